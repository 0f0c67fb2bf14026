"""The wheelchair: its lidars, and the guide that steers it.

What stops it lies below, in `safety`: the range guard, and the geometry that the guard judges.
"""
