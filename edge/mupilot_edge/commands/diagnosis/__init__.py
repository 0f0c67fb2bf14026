"""Finding and explaining set-up problems."""
