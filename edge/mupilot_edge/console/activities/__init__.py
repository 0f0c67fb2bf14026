"""What can be done under Play. Each keeps its state here, so every tab shows the same."""
