"""What every other part builds on: errors, files, text, recordings in memory, and compiling."""
