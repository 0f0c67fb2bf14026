"""Lidars: their drivers, and the check of how one is mounted."""
