"""Named places as goals for Nav2, through rosbridge."""

import math
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.day_state import DayState, LastAnswer
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.outputs.base import Output, OutputError, OutputWarning
from mupilot_edge.outputs.rosbridge import Message, Rosbridge
from mupilot_edge.safety.gate import Drive
from mupilot_edge.safety.profile import Action, Place, Profile

NAVIGATE_TO_POSE = "nav2_msgs/action/NavigateToPose"
LOCK_TOPIC = "/mupilot/lock"  # for twist_mux: false while a goal is wanted, ten times a second
CANCEL_S = 2.0  # Nav2 must confirm a cancel within this
# Nav2 sends feedback many times a second, also while it recovers. A server that has died sends
# nothing, and nor does a rosbridge from before March 2026 when a goal is rejected.
FEEDBACK_S = 5.0
_REPEAT_S = 0.1
_CLOSE_S = 0.8
_UNCONFIRMED = "Nav2 has not confirmed the stop, and the chair may be moving still"
_SUCCEEDED, _CANCELED = 4, 5  # of action_msgs/msg/GoalStatus


class Nav2(Output):
    """Blocks on the network, so it runs in the background. It has one goal at a time.

    Many versions of rosbridge read nothing more from a connection while its goal runs, not even a
    cancel. So a second connection calls the action's own cancel service too.
    """

    motor = True
    takes_power = False

    def __init__(
        self,
        host: str,
        port: int,
        profile: Profile,
        action: str = "/navigate_to_pose",
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.name = f"nav2:{host}:{port}"
        self._action = action
        self._clock = clock
        if not any(each.place for each in profile.actions):
            raise MupilotError(
                f"the profile {profile.name} names no place for {self.name}: give --profile a "
                "file with actions such as `place = {x = 1.5, y = 4.0, heading = 90}`"
            )
        self._cancel_service = f"{action}/_action/cancel_goal"
        self._goals = Rosbridge(host, port)
        self._side = Rosbridge(host, port)
        self._last_answer: LastAnswer | None = None
        self._forget()

    def _forget(self) -> None:
        self._goal_id: str | None = None  # until its result comes
        self._next: tuple[str, Place] | None = None  # waits for the last goal to end
        self._heading_for = ""
        self._cancel_by = math.inf
        self._repeat_at = -math.inf
        self._heard_at = 0.0  # the goal's last sign of life

    @property
    def travelling(self) -> bool:
        return self._goal_id is not None or self._next is not None

    def open(self) -> None:
        self._forget()
        try:
            self._goals.open()
            self._side.open()
            self._side.send({"op": "advertise", "topic": LOCK_TOPIC, "type": "std_msgs/msg/Bool"})
            # With no arguments it ends every goal, such as one left by a run that died.
            if self._side.call(self._cancel_service) is None:
                warnings.warn(
                    f"{self._cancel_service} does not answer, so a stop may not reach Nav2: "
                    "start Nav2 before anyone rides, or check action=",
                    OutputWarning,
                    stacklevel=2,
                )
        except BaseException:
            self.close()
            raise

    def command(self, command: Command, action: Action) -> None:
        """Any action ends the goal before it, so one with no place is a stop."""
        self.stop("another command")
        self._next = (action.name, action.place) if action.place else None
        self._keep_up()

    def day(self, state: DayState) -> None:
        """A pause is a stop, since a sleeper can choose none. So is taking an answer back."""
        if state.asleep:
            self.stop("the rider has paused")
        elif state.last and state.last.taken_back and state.last != self._last_answer:
            self.stop("the answer was taken back")
        self._last_answer = state.last

    def move(self, drive: Drive, action: Action | None) -> None:
        self._keep_up()

    def stop(self, reason: str) -> None:
        self._next = None
        if self._goal_id is not None:
            self._cancel_by = min(self._cancel_by, self._clock() + CANCEL_S)
            self._repeat()

    def _keep_up(self) -> None:
        self._side.receive()  # raises once the bridge has gone
        self._hear(self._goals.receive())
        if self._goal_id is None and self._next is not None:
            (self._heading_for, place), self._next = self._next, None
            self._send_goal(place)
        if self._clock() > self._cancel_by:
            raise OutputError(_UNCONFIRMED)
        if self._goal_id is not None and self._clock() - self._heard_at > FEEDBACK_S:
            raise OutputError(
                f"no word from Nav2 for {FEEDBACK_S:g} s on the way to {self._heading_for}, so it "
                "has rejected the goal or died: check that Nav2 is running and active"
            )
        if self._clock() >= self._repeat_at:
            self._repeat()

    def _send_goal(self, place: Place) -> None:
        self._goal_id = f"mupilot-{uuid.uuid4()}"
        self._heard_at = self._clock()
        half = math.radians(place.heading) / 2
        pose = {
            "position": {"x": place.x, "y": place.y, "z": 0.0},
            "orientation": {"x": 0.0, "y": 0.0, "z": math.sin(half), "w": math.cos(half)},
        }
        self._goals.send(
            {
                "op": "send_action_goal",
                "id": self._goal_id,
                "action": self._action,
                "action_type": NAVIGATE_TO_POSE,
                "feedback": True,
                "args": {"pose": {"header": {"frame_id": place.frame}, "pose": pose}},
            }
        )

    def _repeat(self) -> None:
        """The lock, and a cancel that is not confirmed: it may have overtaken its goal."""
        self._repeat_at = self._clock() + _REPEAT_S
        cancelling = self._cancel_by < math.inf
        locked = cancelling or self._goal_id is None
        with suppress(OutputError):  # the other connection may work, and `_keep_up` reports this
            self._side.send({"op": "publish", "topic": LOCK_TOPIC, "msg": {"data": locked}})
            if cancelling:
                self._side.send({"op": "call_service", "service": self._cancel_service, "args": {}})
        if cancelling:
            cancel = {"op": "cancel_action_goal", "id": self._goal_id, "action": self._action}
            with suppress(OutputError):
                self._goals.send(cancel)

    def _hear(self, messages: list[Message]) -> None:
        for message in messages:
            if message.get("op") == "action_feedback" and message.get("id") == self._goal_id:
                self._heard_at = self._clock()
            if message.get("op") == "action_result" and message.get("id") == self._goal_id:
                wanted = self._cancel_by == math.inf
                self._goal_id = None
                self._cancel_by = math.inf
                if not message.get("result"):
                    raise OutputError(f"Nav2 did not take the goal ({message.get('values')})")
                if wanted and message.get("status", _SUCCEEDED) not in (_SUCCEEDED, _CANCELED):
                    raise OutputError(f"Nav2 gave up on the way to {self._heading_for}")

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSE_S
        with suppress(OutputError):
            while self._goal_id is not None and time.monotonic() < deadline:
                self.stop("the output is closing")
                self._hear(self._goals.receive(_REPEAT_S))
        unconfirmed = self._goal_id is not None
        self._forget()
        self._goals.close()
        self._side.close()
        if unconfirmed:
            warnings.warn(f"{_UNCONFIRMED}: cut its power", OutputWarning, stacklevel=2)
