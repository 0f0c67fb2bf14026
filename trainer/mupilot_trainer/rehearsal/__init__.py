"""Trips in a simulated chair, driven by recorded EEG through the real guide, guard and gate."""
