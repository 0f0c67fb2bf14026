"""What a command's option groups fill in before a live loop is made."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from mupilot_edge.boards import Board
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.control import Control
from mupilot_edge.live.loop import Interlock, Loop, Watcher
from mupilot_edge.live.options import Options
from mupilot_edge.live.recovery import Sensor
from mupilot_edge.live.status import Event
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.safety.gate import Limiter
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard


@dataclass
class Parts:
    """What a loop will be made of. Each plug reads `options` and adds its own, opening nothing."""

    model: Model
    board: Board
    profile: Profile
    outputs: list[Output]
    options: Options
    control: Control | None = None  # None is self-paced
    guard: RangeGuard | None = None  # of --lidar; speed control follows its odometry
    limiters: list[Limiter] = field(default_factory=list)
    interlocks: list[Interlock] = field(default_factory=list)
    sensors: list[Sensor] = field(default_factory=list)
    watchers: list[Watcher] = field(default_factory=list)
    screens: list[Screen] = field(default_factory=list)
    listeners: list[Callable[[Event], None]] = field(default_factory=list)  # must not wait
    simulated_clock: bool = False  # the loop's time may run faster than any thread can follow
    # Each is entered before the devices open, and left after they close.
    services: list[Callable[[Loop], AbstractContextManager[Any]]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # sentences to show at the start
    # Warnings that hold for the whole run, by kind. A page goes on showing them.
    notices: dict[str, str] = field(default_factory=dict)

    @property
    def motors(self) -> list[str]:
        """The names of the outputs that are motors."""
        return [output.name for output in self.outputs if output.motor]


Plug: TypeAlias = Callable[[Parts], None]
