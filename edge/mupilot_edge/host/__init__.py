"""What mupilot asks of the computer that it runs on."""
