"""Lidars: their drivers, an emulator, and the check of how one is mounted."""
