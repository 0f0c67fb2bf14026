"""Saying and showing what a recording holds."""
