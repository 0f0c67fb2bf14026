"""Input pins on a Raspberry Pi's header, through libgpiod."""

import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Self

from mupilot_edge.base.errors import MupilotError

DEVICES = Path("/dev")
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # Pi 5, Pi 4, and older


def _load_gpiod() -> ModuleType:
    if sys.platform != "linux":
        raise MupilotError("GPIO pins work only on Linux: use the keyboard to arm and stop")
    try:
        gpiod = importlib.import_module("gpiod")
    except ImportError as error:
        raise MupilotError("GPIO pins need gpiod: pip install gpiod") from error
    if not hasattr(gpiod, "request_lines"):  # Debian 12's python3-libgpiod has the older interface
        raise MupilotError("GPIO pins need gpiod 2 or newer: pip install --upgrade gpiod")
    return gpiod


def find_gpio_chip() -> str:
    """The device of the 40-pin header, whose number differs between models of Pi.

    No line is claimed, so a running service is undisturbed.
    """
    gpiod = _load_gpiod()
    seen = []
    for path in sorted(DEVICES.glob("gpiochip*")):
        try:
            with gpiod.Chip(str(path)) as chip:
                label = chip.get_info().label
        except OSError as error:
            label = error.strerror or "unreadable"
        if label in HEADER_LABELS:
            return str(path)
        seen.append(f"{path} ({label})")
    among = f" among {', '.join(seen)}" if seen else ""
    raise MupilotError(
        f"found no GPIO chip of a Raspberry Pi's header{among}: "
        "join the gpio group, or name the chip with --gpio-chip"
    )


class Pin:
    """An input that reads high unless a closed contact joins it to ground.

    Args:
        chip: The GPIO chip's device, such as /dev/gpiochip0.
        number: The pin's BCM number.
    """

    def __init__(self, chip: str, number: int) -> None:
        gpiod = _load_gpiod()
        self.number = number
        self._low = gpiod.line.Value.INACTIVE
        pulled_up = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT, bias=gpiod.line.Bias.PULL_UP
        )
        try:
            self._line = gpiod.request_lines(chip, consumer="mupilot", config={number: pulled_up})
        except (OSError, ValueError, OverflowError) as error:
            raise MupilotError(
                f"cannot use GPIO {number} of {chip} ({getattr(error, 'strerror', error)}): give a "
                "free pin's BCM number, check --gpio-chip, and join the gpio group"
            ) from error

    def grounded(self) -> bool:
        """False too if the pin cannot be read, so that a stop switch then stops."""
        try:
            return bool(self._line.get_value(self.number) == self._low)
        except OSError:
            return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._line.release()
