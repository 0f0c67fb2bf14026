"""From raw microvolts to probabilities and commands."""
