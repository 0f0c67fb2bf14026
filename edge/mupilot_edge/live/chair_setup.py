"""The chair's set-up on real devices, the same for the terminal and the phone."""

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.realtime import real_time
from mupilot_edge.boards.gpio import Pin, find_gpio_chip
from mupilot_edge.chair.lidars.choosing import make_lidar, serial_port
from mupilot_edge.chair.setup.gated import ChairSetup
from mupilot_edge.chair.setup.procedure import MOST_POWER, RUNWAY_M, SetupError
from mupilot_edge.chair.setup.saving import check_target, save, summary
from mupilot_edge.live.loop import CLOCK, Interlock
from mupilot_edge.live.options import Options
from mupilot_edge.live.switches import Switches
from mupilot_edge.outputs import Output, make_output
from mupilot_edge.outputs.serial_motors import SerialMotors
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.profile import Action, load_profile

FRAME_S = 0.04
PREPARATION = (
    "Nobody may sit in the chair. It turns on the spot and rolls about 2 m, for a minute or two, "
    f"at up to {MOST_POWER:.0%} power.",
    f"Put it on level floor with 1 m clear all round, and {RUNWAY_M:g} m clear in one direction. "
    "The room needs walls or furniture on every side.",
    "Stand 1 m off, with a hand on the stop switch. Its first moves may go in any direction.",
)
_MEASURING = Action("set-up")


class SetupRun:
    """Measures the chair that the profile `source` outlines, and writes the profile `target`.

    `specs` are the words after each --out, of which it uses the motors. Of `options` it uses the
    lidar and the stop switch. Making it does every check that needs no device, and opens nothing.
    `answer`, `stop` and reading `setup` are safe from any thread. Each of `interlocks` gives a
    reason to stop while there is one, and is asked until the chair has made its last move.
    """

    def __init__(
        self,
        source: PathLike,
        target: PathLike,
        specs: Sequence[str],
        options: Options,
        clock: Callable[[], float] = CLOCK,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        profile = load_profile(source)
        if not (chosen := options.lidar):
            raise MupilotError("the chair measures itself by its lidar: add --lidar ld06:PORT")
        self.lidar = make_lidar(chosen) if isinstance(chosen, str) else chosen
        self.motors = _motors([make_output(spec, profile) for spec in specs])
        if isinstance(chosen, str) and (port := serial_port(chosen)):
            _check_port(port, self.motors)
        check_target(source, target)
        self.setup = ChairSetup(profile)
        self.interlocks: list[Interlock] = []
        self._source = source
        self._target = target
        self._options = options
        self._clock = clock
        self._sleep = sleep
        self._stops: deque[str] = deque()

    def answer(self, option: str) -> None:
        """Answer the set-up's question."""
        self.setup.answer(option)

    def stop(self, reason: str = "the emergency stop") -> None:
        """Cut the power, and end the set-up with nothing written."""
        self._stops.append(reason)

    def run(self, on_frame: Callable[[], None] = lambda: None) -> list[str]:
        """Open the devices, measure, and write the profile. Returns sentences to show.

        `on_frame` is called before each frame, and must not wait. It raises `SetupError` if the
        set-up was stopped or has failed. However it ends, the motors are stopped.
        """
        setup = self.setup
        with ExitStack() as stack:
            self._open(stack)
            stack.enter_context(real_time())
            while not setup.over:
                on_frame()
                self._frame()
                self._sleep(FRAME_S)
        if setup.measured is None:
            raise SetupError(f"the set-up ended, and wrote nothing: {setup.failure}")
        save(self._source, self._target, setup.measured)
        return [*summary(setup.measured), *setup.notes]

    def _open(self, stack: ExitStack) -> None:
        options = self._options
        if options.stop_switch is not None:
            chip = options.gpio_chip or find_gpio_chip()
            pin = stack.enter_context(Pin(chip, options.stop_switch))
            self.interlocks.append(Switches(pin, None, lambda: None))
        for motor in self.motors:
            stack.enter_context(motor)
        stack.enter_context(self.lidar)
        self.lidar.listeners = [self.setup.see]

    def _frame(self) -> None:
        setup = self.setup
        self.lidar.poll(self._clock())
        now = self._clock()
        if not setup.parked:  # seating the rider may well begin with a press of the stop switch
            self._stops.extend(filter(None, (interlock() for interlock in self.interlocks)))
        if self._stops:
            setup.stop(now, self._stops[0])
        power = setup.frame(now)
        for motor in self.motors:
            motor.move(power, None if power == STILL else _MEASURING)


def _check_port(lidar_port: str, motors: Sequence[Output]) -> None:
    ports = [os.path.realpath(motor.path) for motor in motors if isinstance(motor, SerialMotors)]
    if os.path.realpath(lidar_port) in ports:
        raise MupilotError(f"--lidar and --out both name {lidar_port}: give each a port of its own")


def _motors(outputs: Sequence[Output]) -> list[Output]:
    if motors := [output for output in outputs if output.takes_power]:
        return motors
    if any(output.motor for output in outputs):
        raise MupilotError(
            "this output holds a velocity by itself, so there are no motors to measure: describe "
            "the chair in [chair] and [lidar], and see `mupilot check --lidar`"
        )
    raise MupilotError("there are no motors to measure: add --out sabertooth:PORT")
