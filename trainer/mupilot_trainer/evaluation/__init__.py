"""Scoring a model honestly, on data that it was not fitted to."""
