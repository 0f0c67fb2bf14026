"""Runs on the device, from inside a bundle, with the standard library alone."""
