"""Writes the manual's reference pages from the code. Run it as `python -m docs.generator`."""
