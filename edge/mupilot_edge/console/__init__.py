"""One page that leads from connecting a board to playing a game."""
