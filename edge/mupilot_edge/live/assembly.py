"""Putting a live loop together from a command's options, the same way for every command."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from mupilot_edge.boards import Board
from mupilot_edge.boards.board import RECORDING_NAME
from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.live.guiding import plug_guide
from mupilot_edge.live.loop import LiveLoop
from mupilot_edge.live.options import Options
from mupilot_edge.live.parts import Parts, Plug
from mupilot_edge.live.questions import plug_questions
from mupilot_edge.live.status import Event
from mupilot_edge.live.switches import plug_switches
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.safety.clench import ClenchBrake, brake_of
from mupilot_edge.safety.motors import warn_of_replay
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard


def plug_lidar(parts: Parts) -> None:
    """Add --lidar as a sensor, and the range guard as its first listener and a limiter."""
    if chosen := parts.options.lidar:
        lidar = make_lidar(chosen) if isinstance(chosen, str) else chosen
        guard = RangeGuard(parts.profile.chair)
        lidar.listeners = [guard.see]
        parts.sensors.append(lidar)
        parts.limiters.append(guard)


def plug_brake(parts: Parts) -> None:
    """Add the rider's jaw-clench brake, for a model that has one."""
    if not parts.options.no_brake and (calibrated := brake_of(parts.model)):
        brake = ClenchBrake(calibrated, parts.model.rate)
        parts.watchers.append(brake.hear)
        parts.limiters.append(brake)
        parts.notes.append("A jaw clench stops everything, until the next arming.")
    elif parts.motors:
        parts.notes.append("The rider has no brake of their own: `mupilot brake` calibrates one.")


PLUGS: tuple[Plug, ...] = (plug_switches, plug_questions, plug_lidar, plug_brake, plug_guide)


@dataclass(frozen=True)
class Assembly:
    loop: LiveLoop
    parts: Parts

    @contextmanager
    def opened(self) -> Iterator[LiveLoop]:
        """Open the services, outputs, sensors and board. A board that is open already stays so."""
        parts = self.parts
        with ExitStack() as stack:
            for service in parts.services:
                stack.enter_context(service(self.loop))
            for output in parts.outputs:
                stack.enter_context(output)
            for sensor in parts.sensors:
                sensor.open()
                stack.callback(sensor.close)
            if not parts.board.is_open:
                stack.enter_context(parts.board)
            yield self.loop


def assemble(
    model: Model,
    board: Board,
    profile: Profile,
    outputs: Sequence[Output] = (),
    options: Options | None = None,
    *,
    plugs: Sequence[Plug] = (),
    on_event: Callable[[Event], None] | None = None,
    **loop_options: Any,
) -> Assembly:
    """Make every check that needs no device, and open nothing.

    The caller's `plugs` run after the standard ones. `loop_options` go to `LiveLoop`.
    """
    parts = Parts(model, board, profile, list(outputs), options or Options())
    if on_event is not None:
        parts.listeners.append(on_event)
    for plug in (*PLUGS, *plugs):
        plug(parts)

    def tell_listeners(event: Event) -> None:
        for listener in parts.listeners:
            listener(event)

    loop_options.setdefault("allow_unfit", parts.options.allow_unfit)
    loop = LiveLoop(
        parts.model,
        board,
        parts.profile,
        parts.outputs,
        control=parts.control,
        limiters=parts.limiters,
        interlocks=parts.interlocks,
        sensors=parts.sensors,
        watchers=parts.watchers,
        on_event=tell_listeners,
        **loop_options,
    )
    if (sensitivity := parts.options.sensitivity) is not None:
        loop.set_sensitivity(sensitivity)
        parts.notes.append(f"Sensitivity: {sensitivity:g}, where 1 is as trained.")
    if board.name == RECORDING_NAME:
        warn_of_replay(parts.motors)
    return Assembly(loop, parts)
