"""ROS 2 velocity commands through rosbridge."""

import logging
import math
import time
import warnings
from collections.abc import Callable

from mupilot_edge.outputs.base import Output, OutputError, OutputWarning, SendWhileMoving
from mupilot_edge.outputs.rosbridge import Message, Rosbridge, values_of
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action

TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
TOPIC_TYPE = "/rosapi/topic_type"
# rosbridge takes connections as soon as it starts, but finds rosapi and the robot only later.
DISCOVERY_S = 3.0
ASK_EVERY_S = 0.5
# rosbridge keeps a publisher for 10 s after its client has left, and takes no other type meanwhile.
RELEASE_S = 11.0

_log = logging.getLogger(__name__)


class Ros(Output):
    """Blocks on the network, so it runs in the background.

    A robot that takes the other type of message would get nothing, and ROS would not say so. So
    while the type is not known it is asked for again and again, and it is guessed only once the
    robot has to move: from then on, rosapi may name our own guess as the topic's type.

    Args:
        host: rosbridge's.
        port: rosbridge's.
        topic: Where the robot listens for velocities.
        stamped: Whether it takes TwistStamped. With None, each opening asks ROS.
        speed: The robot's m/s at full power. The profile's limits scale it.
        turn: Likewise, in rad/s.
    """

    motor = True
    takes_power = False

    def __init__(
        self,
        host: str,
        port: int,
        topic: str = "/cmd_vel",
        stamped: bool | None = None,
        speed: float = 1.0,
        turn: float = 2.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.name = f"ros:{host}:{port}"
        self._bridge = Rosbridge(host, port)
        self._topic = topic
        self._speed = speed
        self._turn = turn
        self._clock = clock
        self._type_is_given = stamped is not None
        self._type = TWIST_STAMPED if stamped else TWIST
        self._type_was_learnt = False  # at some opening, so that it is the best guess for the next
        self._guessing = False
        self._advertised = False
        self._has_moved = False
        self._asked = "", 0.0  # the id and the time of the last question to rosapi
        self._released_at = -math.inf  # when rosbridge has forgotten a wrong guess
        self._chatter = SendWhileMoving()

    def open(self) -> None:
        if self._clock() < self._released_at:
            raise OutputError(f"rosbridge still holds {self._topic} with another type: wait")
        self._bridge.open()
        try:
            self._advertised = False
            self._guessing = not (self._type_is_given or self._learn_type())
            if not self._guessing:
                self._advertise()
        except BaseException:
            self.close()
            raise

    def _advertise(self) -> None:
        self._bridge.send({"op": "advertise", "topic": self._topic, "type": self._type})
        self._advertised = True

    def _learn_type(self) -> bool:
        """False if ROS does not tell it in time."""
        deadline = self._clock() + DISCOVERY_S
        while True:
            response = self._bridge.call(TOPIC_TYPE, topic=self._full_topic)
            if found := self._type_in(response):
                self._type = found
                self._type_was_learnt = True
                return True
            if self._clock() >= deadline:
                break
            self._bridge.receive(ASK_EVERY_S)
        _log.debug("no type for %s, so it is taken to be %s", self._topic, self._type)
        if not self._type_was_learnt:
            self._warn_of_guess(rosapi_answers=response is not None)
        return False

    @property
    def _full_topic(self) -> str:
        return "/" + self._topic.lstrip("/")

    def _type_in(self, response: Message | None) -> str | None:
        """TWIST or TWIST_STAMPED from rosapi's response, or None if it names no type."""
        found = (response or {}).get("type")
        for known in (TWIST, TWIST_STAMPED):
            if found in (known, known.replace("/msg/", "/")):
                return known
        if found:
            raise OutputError(
                f"the ROS topic {self._topic} carries {found}, not velocities: name the robot's "
                f"own, as in --out {self.name},topic=/diff_drive_controller/cmd_vel"
            )
        return None

    def _warn_of_guess(self, rosapi_answers: bool) -> None:
        if rosapi_answers:
            cause = f"no ROS node uses {self._topic}"
            fix = "start the robot first, or check topic="
        else:
            cause = "rosapi does not answer"
            fix = "start rosbridge with its launch file, which runs rosapi"
        warnings.warn(
            f"{cause}, so {self.name} sends Twist, which a robot that takes TwistStamped ignores: "
            f"{fix}, or add stamped=true or stamped=false",
            OutputWarning,
            stacklevel=2,
        )

    def _check_guess(self, messages: list[Message]) -> None:
        call_id, asked_at = self._asked
        for message in messages:
            found = self._type_in(values_of(message)) if message.get("id") == call_id else None
            if found is not None and not (self._advertised and found == self._type):
                self._take_type(found)
                return
        if self._clock() - asked_at >= ASK_EVERY_S:
            self._asked = self._bridge.ask(TOPIC_TYPE, topic=self._full_topic), self._clock()

    def _take_type(self, found: str) -> None:
        self._type = found
        self._type_was_learnt = True
        self._guessing = False
        if self._advertised:
            self._released_at = self._clock() + RELEASE_S
            raise OutputError(
                f"the robot takes {found.rpartition('/')[2]}, and has had nothing so far: "
                f"arm again in {RELEASE_S:g} s"
            )
        self._advertise()

    def _publish(self, drive: Drive) -> None:
        if not self._advertised:
            # A robot that we have never moved needs no stop from us.
            if drive == STILL and not self._has_moved:
                return
            self._advertise()
        self._has_moved = self._has_moved or drive != STILL
        # In ROS a positive turn is to the left.
        message: Message = {
            "linear": {"x": drive.speed * self._speed, "y": 0.0, "z": 0.0},
            "angular": {"x": 0.0, "y": 0.0, "z": 0.0 - drive.turn * self._turn},
        }
        if self._type == TWIST_STAMPED:
            # rosbridge fills in a missing stamp. The robot ages commands by it, so a stamp from
            # our clock, if that ran ahead, would keep the robot moving after we had died.
            message = {"header": {"frame_id": "base_link"}, "twist": message}
        self._bridge.send({"op": "publish", "topic": self._topic, "msg": message})

    def move(self, drive: Drive, action: Action | None) -> None:
        messages = self._bridge.receive()  # raises once the bridge has gone
        if self._guessing:
            self._check_guess(messages)
        if self._chatter.worth_sending(drive):
            self._publish(drive)

    def stop(self, reason: str) -> None:
        self._publish(STILL)

    def close(self) -> None:
        self._bridge.close()
