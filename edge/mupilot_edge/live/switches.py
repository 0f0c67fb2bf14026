"""A stop switch and an arm button on GPIO pins."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from mupilot_edge.boards.gpio import Pin, find_gpio_chip
from mupilot_edge.live.loop import Loop
from mupilot_edge.live.operator import PRESS_WAIT_S
from mupilot_edge.live.parts import Parts

ARM_HOLD_S = 1.0  # a knock is not a deliberate act


class Switches:
    """A loop's interlock. The loop itself polls it, so there is no thread to die unnoticed.

    The stop switch is normally closed, so a broken wire stops. The arm button is normally open,
    and counts only after it has been seen released, so a jammed one never arms.
    `stops` gives the loop's count of stops: one that comes while the button is held undoes it.
    A press first goes to `clear_help`, whatever the stops, and arms only if no call was sounding.
    """

    def __init__(
        self,
        stop: Pin | None,
        arm: Pin | None,
        on_arm: Callable[[], None],
        clock: Callable[[], float] = time.monotonic,
        stops: Callable[[], int] = lambda: 0,
        clear_help: Callable[[], bool] = lambda: False,
    ) -> None:
        self._stop = stop
        self._arm = arm
        self._on_arm = on_arm
        self._clock = clock
        self._stops = stops
        self._clear_help = clear_help
        self._stops_when_released = 0
        self._released_at: float | None = None

    def __call__(self) -> str | None:
        reason = None
        if self._stop is not None and not self._stop.grounded():
            reason = (
                f"the stop switch on GPIO {self._stop.number} is pressed, or its wire is broken, "
                "or a bumper in its circuit touches something"
            )
        if self._arm is not None:
            self._watch_button(self._arm.grounded(), stopping=reason is not None)
        return reason

    def _watch_button(self, pressed: bool, stopping: bool) -> None:
        now = self._clock()
        if not pressed:
            self._released_at = now
            self._stops_when_released = self._stops()
        elif self._released_at is not None and now - self._released_at >= ARM_HOLD_S:
            self._released_at = None
            overtaken = stopping or self._stops() != self._stops_when_released
            if not self._clear_help() and not overtaken:
                self._on_arm()


def plug_switches(parts: Parts) -> None:
    """--stop-switch and --arm-button."""
    numbers = parts.options.stop_switch, parts.options.arm_button

    @contextmanager
    def watching(loop: Loop) -> Iterator[None]:
        chip = parts.options.gpio_chip or find_gpio_chip()
        with ExitStack() as stack:
            stop, arm = (
                None if number is None else stack.enter_context(Pin(chip, number))
                for number in numbers
            )
            switches = Switches(
                stop,
                arm,
                on_arm=lambda: loop.arm(PRESS_WAIT_S),
                stops=lambda: loop.stops,
                clear_help=loop.clear_help,
            )
            loop.interlocks.append(switches)
            yield

    if numbers != (None, None):
        parts.services.append(watching)
