"""Scoring, calibrating and rating a model on held-out EEG, with numpy alone."""
