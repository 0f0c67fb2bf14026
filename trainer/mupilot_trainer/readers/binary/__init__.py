"""Recordings in binary formats, read through their own libraries."""
