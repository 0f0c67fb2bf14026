"""A model and its runtime, packed for a Raspberry Pi and installed over ssh."""
