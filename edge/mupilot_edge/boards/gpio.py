"""Finding the GPIO chip behind a Raspberry Pi's header. Its number differs between models."""

import struct
import sys
from pathlib import Path

from mupilot_edge.base.errors import MupilotError

DEVICES = Path("/dev")
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # Pi 5, Pi 4, and older
# From linux/gpio.h.
CHIP_INFO = struct.Struct("=32s32sI")  # name, label, lines
GET_CHIP_INFO = 0x8044B401


def find_gpio_chip() -> str:
    """The device of the 40-pin header. No line is claimed, so a running service is undisturbed."""
    if sys.platform != "linux":
        raise MupilotError("GPIO pins work only on Linux: use the keyboard to arm and stop")
    seen = []
    for chip in sorted(DEVICES.glob("gpiochip*")):
        try:
            label = _read_label(chip)
        except OSError as error:
            label = error.strerror or "unreadable"
        if label in HEADER_LABELS:
            return str(chip)
        seen.append(f"{chip} ({label})")
    raise MupilotError(
        f"found no GPIO chip of a Raspberry Pi's header{' among ' * bool(seen)}{', '.join(seen)}: "
        "join the gpio group, or name the chip with --gpio-chip"
    )


def _read_label(chip: Path) -> str:
    import fcntl  # POSIX only

    info = bytearray(CHIP_INFO.size)
    with chip.open("rb", buffering=0) as device:
        fcntl.ioctl(device.fileno(), GET_CHIP_INFO, info)
    return CHIP_INFO.unpack(info)[1].partition(b"\0")[0].decode(errors="replace")
