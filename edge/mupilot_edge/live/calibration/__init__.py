"""Before training: checking the electrodes, and recording cued movements."""
