"""A model as a library for the Arduino IDE and PlatformIO."""
