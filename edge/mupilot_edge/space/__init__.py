"""The plane that the chair moves in: scans, its own shape, and maps."""
