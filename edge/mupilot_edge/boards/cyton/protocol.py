"""The Cyton's numbers, shared by the reader and the emulator.

A packet is HEADER, a counter, eight big-endian signed 24-bit values, six aux bytes and a footer.
With a Daisy, an even counter carries pins 9-16 and the odd one after it pins 1-8.
"""

BAUD = 115_200
PACKET_RATE = 250
PACKET_BYTES = 33
PACKET_PINS = 8
HEADER = 0xA0
FIRST_FOOTER, LAST_FOOTER = 0xC0, 0xC6
END_OF_REPLY = b"$$$"

FULL_SCALE = 2**23 - 1
RAIL_UV = 4.5e6 / 24  # a reset sets the gain to 24
UV_PER_COUNT = RAIL_UV / FULL_SCALE

PIN_LETTERS = b"12345678QWERTYUI"  # how commands name pins 1-16
LEAD_OFF_AMPERES = 6e-9
LEAD_OFF_HZ = 31.25
SERIES_OHMS = 2200.0  # on the board, in line with each pin
