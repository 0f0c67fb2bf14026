"""The whole path with no hardware: a person, training, the emulator and the live loop."""

KEPT_MODEL, KEPT_RECORDING = "demo.mupilot", "demo.bdf"
