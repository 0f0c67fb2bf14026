"""The real live loop, with the game's chair as its output."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from mupilot_edge.boards import Board
from mupilot_edge.console.visitor import Visitor
from mupilot_edge.host.realtime import real_time
from mupilot_edge.live import Event, LiveLoop
from mupilot_edge.live.operator import PRESS_WAIT_S
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.safety.gate import STILL, Drive, State
from mupilot_edge.safety.profile import Action, Profile

PAGE_SILENCE_S = 1.0  # a page asks twenty times a second; Wi-Fi can hold it up for half of one
# At full power. The wheelchair profile then turns 30 degrees a command, or rolls 2 m.
FULL_SPEED_M_S, FULL_TURN_RAD_S = 5.0, math.radians(200)
EVENTS_KEPT = 8


class Chair(Output):
    """Adds up the motion that the gate allows, so that a late frame loses none of it."""

    name = "the game"

    def __init__(self) -> None:
        self.odometer = (0.0, 0.0)  # metres rolled, and radians turned to the right
        self._drive, self._since = STILL, time.monotonic()

    def move(self, drive: Drive, action: Action | None) -> None:
        now, (metres, radians) = time.monotonic(), self.odometer
        if self._drive != STILL and drive != STILL:
            metres += self._drive.speed * FULL_SPEED_M_S * (now - self._since)
            radians += self._drive.turn * FULL_TURN_RAD_S * (now - self._since)
        self.odometer, self._drive, self._since = (metres, radians), drive, now

    def stop(self, reason: str) -> None:
        self._drive = STILL


class Play:
    """The loop never calls the server: it leaves a status and a few events, to be fetched."""

    def __init__(
        self,
        model: Model,
        board: Board,
        profile: Profile,
        outputs: Sequence[Output] = (),
        *,
        priority: bool = True,
        **loop_options: Any,
    ) -> None:
        self.started, self.chair = time.time(), Chair()
        self.events: deque[tuple[int, Event]] = deque(maxlen=EVENTS_KEPT)  # numbered from 1
        self._armed_by: Visitor | None = None
        self._priority = priority
        outputs = [*outputs, self.chair]
        self.loop = LiveLoop(model, board, profile, outputs, on_event=self._keep, **loop_options)
        self.loop.interlock = self._armer_gone

    def run(self) -> None:
        with real_time(priority=self._priority):
            self.loop.run()

    def arm(self, visitor: Visitor) -> None:
        self._armed_by = visitor
        self.loop.arm(PRESS_WAIT_S)

    def _keep(self, event: Event) -> None:
        self.events.append((self.events[-1][0] + 1 if self.events else 1, event))

    def _armer_gone(self) -> str | None:
        """Asked on the loop's thread, so it works even if the server hangs."""
        status = self.loop.status
        if self._armed_by is None or not (status.arming or status.state is State.ARMED):
            return None
        absence = self._armed_by.absence(PAGE_SILENCE_S)
        return absence and f"the page that armed it {absence}"
