"""Several methods on the same splits, for one person or many."""
