"""The OpenBCI Cyton and its Daisy, over the USB dongle."""
