"""ROS 2 velocity commands through rosbridge."""

import warnings

from mupilot_edge.base.errors import MupilotWarning
from mupilot_edge.outputs.base import Output, OutputError, SendWhileMoving
from mupilot_edge.outputs.rosbridge import Message, Rosbridge
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action

TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"


class Ros(Output):
    """Blocks on the network, so it runs in the background.

    `speed` (m/s) and `turn` (rad/s) are the robot's at full power; the profile's limits scale them.
    With `stamped` left out, each opening asks ROS which type the topic has.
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
    ) -> None:
        self.name, self._bridge = f"ros:{host}:{port}", Rosbridge(host, port)
        self._topic, self._speed, self._turn = topic, speed, turn
        self._given_type = None if stamped is None else TWIST_STAMPED if stamped else TWIST
        self._type = self._given_type or TWIST
        self._chatter = SendWhileMoving()

    def open(self) -> None:
        self._bridge.open()
        try:
            self._type = self._given_type or self._ask_type()
            self._bridge.send({"op": "advertise", "topic": self._topic, "type": self._type})
        except BaseException:
            self.close()
            raise

    def _ask_type(self) -> str:
        """A subscriber of the other type would get nothing, and ROS would not say so."""
        found = self._bridge.topic_type(self._topic)
        for known in (TWIST, TWIST_STAMPED):
            if found in (known, known.replace("/msg/", "/")):
                return known
        if found:
            raise OutputError(
                f"the ROS topic {self._topic} carries {found}, not velocities: name the robot's "
                f"own, as in --out {self.name},topic=/diff_drive_controller/cmd_vel"
            )
        cause, fix = (
            ("rosapi does not answer", "start rosbridge with its launch file, which runs rosapi")
            if found is None
            else (f"no ROS node uses {self._topic}", "start the robot first, or check topic=")
        )
        warnings.warn(
            f"{cause}, so {self.name} sends Twist, which a robot that takes TwistStamped ignores: "
            f"{fix}, or add stamped=true or stamped=false",
            MupilotWarning,
            stacklevel=2,
        )
        return TWIST

    def _publish(self, drive: Drive) -> None:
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
        self._bridge.receive()  # raises once the bridge has gone
        if self._chatter.worth_sending(drive):
            self._publish(drive)

    def stop(self, reason: str) -> None:
        self._publish(STILL)

    def close(self) -> None:
        self._bridge.close()
