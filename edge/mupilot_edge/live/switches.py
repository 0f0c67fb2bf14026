"""A stop switch and an arm button on GPIO pins, through Linux's character device."""

import os
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards.gpio import find_gpio_chip
from mupilot_edge.live.loop import LiveLoop
from mupilot_edge.live.operator import PRESS_WAIT_S
from mupilot_edge.live.parts import Parts

ARM_HOLD_S = 1.0  # a knock is not a deliberate act

# From linux/gpio.h. Two calls are not worth a library that the Pi would have to carry.
LINE_REQUEST = struct.Struct("=I252x32sQ264xI24xi")  # offset, consumer, flags, lines, descriptor
LINE_VALUES = struct.Struct("=QQ")  # bits, mask
GET_LINE, GET_VALUES = 0xC250B407, 0xC010B40E
INPUT_WITH_PULL_UP = 1 << 2 | 1 << 8


class Pin:
    """An input that reads high unless a closed contact joins it to ground."""

    def __init__(self, chip: str, number: int) -> None:
        if sys.platform != "linux":
            raise MupilotError("GPIO pins work only on Linux: use the keyboard to arm and stop")
        import fcntl  # POSIX only

        self.number, self._ioctl = number, fcntl.ioctl
        try:
            request = bytearray(LINE_REQUEST.pack(number, b"mupilot", INPUT_WITH_PULL_UP, 1, 0))
            with open(chip, "rb", buffering=0) as device:
                self._ioctl(device.fileno(), GET_LINE, request)
        except (OSError, struct.error) as error:
            raise MupilotError(
                f"cannot use GPIO {number} of {chip} ({getattr(error, 'strerror', error)}): give a "
                "free pin's BCM number, check --gpio-chip, and join the gpio group"
            ) from error
        self._descriptor = LINE_REQUEST.unpack(request)[-1]

    def grounded(self) -> bool:
        """False too if the pin cannot be read."""
        values = bytearray(LINE_VALUES.pack(0, 1))
        try:
            self._ioctl(self._descriptor, GET_VALUES, values)
        except OSError:
            return False
        return not LINE_VALUES.unpack(values)[0] & 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        os.close(self._descriptor)


class Switches:
    """A loop's interlock. The loop itself polls it, so there is no thread to die unnoticed.

    The stop switch is normally closed, so a broken wire stops. The arm button is normally open,
    and counts only after it has been seen released, so a jammed one never arms.
    """

    def __init__(
        self,
        stop: Pin | None,
        arm: Pin | None,
        on_arm: Callable[[], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._stop, self._arm, self._on_arm, self._clock = stop, arm, on_arm, clock
        self._released_at: float | None = None

    def __call__(self) -> str | None:
        if self._stop is not None and not self._stop.grounded():
            self._released_at = None
            return f"the stop switch on GPIO {self._stop.number} is pressed, or its wire is broken"
        if self._arm is not None:
            now = self._clock()
            if not self._arm.grounded():
                self._released_at = now
            elif self._released_at is not None and now - self._released_at >= ARM_HOLD_S:
                self._released_at = None
                self._on_arm()
        return None


def plug_switches(parts: Parts) -> None:
    """--stop-switch and --arm-button."""
    numbers = parts.options.stop_switch, parts.options.arm_button

    @contextmanager
    def watching(loop: LiveLoop) -> Iterator[None]:
        chip = parts.options.gpio_chip or find_gpio_chip()
        with ExitStack() as stack:
            stop, arm = (
                None if number is None else stack.enter_context(Pin(chip, number))
                for number in numbers
            )
            loop.interlocks.append(Switches(stop, arm, lambda: loop.arm(PRESS_WAIT_S)))
            yield

    if numbers != (None, None):
        parts.services.append(watching)
