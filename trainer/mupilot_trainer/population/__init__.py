"""Fitting the population prior that ships with the default method."""
