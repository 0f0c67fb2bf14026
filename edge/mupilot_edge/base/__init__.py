"""What every other part builds on: errors, array types, files, text and compiling."""
