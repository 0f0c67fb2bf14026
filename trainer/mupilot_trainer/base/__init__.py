"""What the rest of the trainer stands on: trials, their scores, folds and matrix algebra."""
