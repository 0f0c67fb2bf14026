"""Asking until sure: one reliable answer from several unreliable trials. Nothing here does I/O."""
