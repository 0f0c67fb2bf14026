"""From recordings to a rated model."""
