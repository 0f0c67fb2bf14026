"""Putting a live loop together, the same way for every command and for Python."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.boards import Board
from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.control import Control
from mupilot_edge.live.loop import CLOCK, Interlock, Loop, Watcher
from mupilot_edge.live.options import Options
from mupilot_edge.live.parts import Parts, Plug
from mupilot_edge.live.prompt_plugs import plug_guide, plug_learning, plug_questions, plug_web
from mupilot_edge.live.recording import record_run
from mupilot_edge.live.recovery import Sensor
from mupilot_edge.live.status import Event, Timing
from mupilot_edge.live.switches import plug_switches
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.recorder import Recorder
from mupilot_edge.safety.clench import ClenchBrake, brake_of
from mupilot_edge.safety.gate import Limiter
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard

NO_BRAKE = Message(
    "The rider has no brake of their own.",
    Fix(Remedy.TERMINAL_ONLY, "calibrate one with `mupilot brake`"),
)
BRAKE_IS_OFF = "The rider has no brake of their own, since it is switched off for this run."


def plug_lidar(parts: Parts) -> None:
    """Add --lidar as a sensor, and the range guard as its first listener and a limiter."""
    if chosen := parts.options.lidar:
        lidar = make_lidar(chosen) if isinstance(chosen, str) else chosen
        guard = parts.guard = RangeGuard(parts.profile.chair)
        lidar.listeners = [guard.see]
        parts.sensors.append(lidar)
        parts.limiters.append(guard)


def plug_brake(parts: Parts) -> None:
    """Add the rider's jaw-clench brake, for a model that has one."""
    if not parts.options.no_brake and (calibrated := brake_of(parts.model)):
        brake = ClenchBrake(calibrated, parts.model.rate)
        parts.watchers.append(brake.hear)
        parts.limiters.append(brake)
        until = "the rider wakes it" if parts.profile.prompted else "the next arming"
        parts.notes.append(f"A jaw clench stops everything, until {until}.")
    elif parts.motors:
        parts.notices["no_brake"] = BRAKE_IS_OFF if parts.options.no_brake else NO_BRAKE


PLUGS: tuple[Plug, ...] = (
    plug_switches,
    plug_questions,
    plug_lidar,
    plug_brake,
    plug_guide,
    plug_learning,
    plug_web,
)
CONTROL_PLUGS = (plug_questions, plug_guide)  # left out for a caller who brings a control


class LiveLoop(Loop):
    """A live loop with all that the model, the profile and the options ask for.

    It has the model's jaw brake and asks the profile's questions. Making it does every check that
    needs no device, and opens nothing. Either give it to a `LifeCycle`, which opens everything,
    or open what you pass in yourself and call `run`, which opens what the options add.

    `arm`, `stop`, `finish` and `status` are safe from any thread and from signal handlers. All
    that is passed in runs on the loop's thread, and must not wait.

    Args:
        model: What decodes the EEG.
        board: Where the EEG comes from. It must have the model's channels and rate.
        profile: The actions, the questions and the limits.
        outputs: Where commands, prompts and the drive go.
        allow_unfit: Let a model that is not rated for it move motors.
        recorder: Keeps the EEG and the events.
        on_event: Told of each event, after the outputs have been.
        on_hop: Told of each hop's timing, likewise.
        clock: Gives the time in seconds.
        control: Turns EEG into requests, in place of the profile's commands or questions.
        limiters: More checks for the gate, each of which can cut the drive or stop it.
        interlocks: Each gives a reason to stop while there is one, like a pressed switch.
        sensors: Devices to poll before each frame.
        watchers: Each sees the time and the model's channels, [n, channels] in microvolts.
        screens: What shows the prompts, besides outputs. No trial counts unless something does.
            With None, the caller is taken to show them if it gives `on_event` or has no motor.
        options: What `mupilot run` takes as flags.
        plugs: More steps of the assembly, taken after the standard ones.
    """

    def __init__(
        self,
        model: Model,
        board: Board,
        profile: Profile,
        outputs: Sequence[Output] = (),
        *,
        allow_unfit: bool = False,
        recorder: Recorder | None = None,
        on_event: Callable[[Event], None] | None = None,
        on_hop: Callable[[Timing], None] | None = None,
        clock: Callable[[], float] = CLOCK,
        control: Control | None = None,
        limiters: Sequence[Limiter] = (),
        interlocks: Sequence[Interlock] = (),
        sensors: Sequence[Sensor] = (),
        watchers: Sequence[Watcher] = (),
        screens: Sequence[Screen] | None = None,
        options: Options | None = None,
        plugs: Sequence[Plug] = (),
    ) -> None:
        options = options or Options()
        if allow_unfit:
            options = replace(options, allow_unfit=True)
        parts = self.parts = Parts(model, board, profile, list(outputs), options, control)
        parts.simulated_clock = clock is not CLOCK
        parts.limiters += limiters
        parts.interlocks += interlocks
        parts.sensors += sensors
        parts.watchers += watchers
        if on_event is not None:
            parts.listeners.append(on_event)
        for plug in (*PLUGS, *plugs):
            if control is None or plug not in CONTROL_PLUGS:
                plug(parts)
        if screens is not None:
            parts.screens += screens
        elif not parts.screens and (on_event is not None or not parts.motors):
            parts.screens.append(Screen())
        super().__init__(
            parts.model,
            board,
            parts.profile,
            parts.outputs,
            allow_unfit=options.allow_unfit,
            recorder=recorder,
            on_event=self._tell_listeners,
            on_hop=on_hop,
            clock=clock,
            control=parts.control,
            limiters=parts.limiters,
            interlocks=parts.interlocks,
            sensors=parts.sensors,
            watchers=parts.watchers,
            screens=parts.screens,
            guard=parts.guard,
        )
        self._added_outputs = [output for output in parts.outputs if output not in outputs]
        self._added_sensors = [sensor for sensor in parts.sensors if sensor not in sensors]
        self._is_open = False
        if options.sensitivity is not None:
            self.set_sensitivity(options.sensitivity)
            parts.notes.append(f"Sensitivity: {options.sensitivity:g}, where 1 is as trained.")

    @contextmanager
    def opened(self) -> Iterator[Self]:
        """Open the services, outputs, sensors, board and recording. An open board stays so."""
        parts = self.parts
        with ExitStack() as stack:
            self._open(stack, parts.outputs, parts.sensors)
            yield self

    def run(self) -> None:
        """Decode until `finish` or the end of a recording. However it ends, the outputs stop."""
        with ExitStack() as stack:
            if not self._is_open:  # the caller has opened what it passed in, and knows of no more
                self._open(stack, self._added_outputs, self._added_sensors)
            super().run()

    def _open(self, stack: ExitStack, outputs: Sequence[Output], sensors: Sequence[Sensor]) -> None:
        parts = self.parts
        for service in parts.services:
            stack.enter_context(service(self))
        for output in outputs:
            stack.enter_context(output)
        for sensor in sensors:
            sensor.open()
            stack.callback(sensor.close)
        if not parts.board.is_open:
            stack.enter_context(parts.board)
        if parts.options.record:
            self._record(stack, Path(parts.options.record))
        self._is_open = True
        stack.callback(setattr, self, "_is_open", False)

    def _record(self, stack: ExitStack, place: Path) -> None:
        keep_days = self.parts.options.keep_days
        try:
            recorder = record_run(place, self.parts.board, self.model, keep_days)
        except MupilotError as error:
            if not place.is_dir():
                raise
            # A service whose folder has filled up must still start.
            text = self.parts.notices["recording"] = f"this run is not recorded: {error}"
            warnings.warn(text, MupilotWarning, stacklevel=2)
        else:
            self.recorder = stack.enter_context(recorder)

    def _tell_listeners(self, event: Event) -> None:
        for listener in self.parts.listeners:
            listener(event)
