"""A ROS LaserScan topic, through rosbridge."""

import math
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from mupilot_edge.chair.lidars.lidar import Lidar, LidarError
from mupilot_edge.chair.lidars.ros_clock import ASK_EVERY_S, RosClock, seconds_in
from mupilot_edge.outputs.base import OutputError
from mupilot_edge.outputs.rosbridge import Message, Rosbridge, values_of
from mupilot_edge.safety.geometry.scan import NO_ECHO, Scan

LASER_SCAN = "sensor_msgs/msg/LaserScan"
GET_TIME = "/rosapi/get_time"
# The range guard stops well before this. Beyond it the lidar fails too, which names the cause.
LATE_LIMIT_S = 1.0
AHEAD_LIMIT_S = 0.1  # a stamp further in the future shows that the clocks do not agree
_LONGEST_TURN_S = 0.2  # of the slowest lidar; a longer scan_time must not make a scan look fresh


def read_laser_scan(message: Any, now: float) -> Scan:
    """rosbridge sends NaN and both infinities as null, and each means no echo here."""
    try:
        ranges = np.array(message["ranges"], dtype=float)
        angles = message["angle_min"] + message["angle_increment"] * np.arange(len(ranges))
        valid = (ranges >= message["range_min"]) & (ranges <= (message["range_max"] or math.inf))
    except (KeyError, TypeError, ValueError) as error:
        raise LidarError(f"the topic's message is not a valid {LASER_SCAN}") from error
    return Scan(now, angles, np.where(valid & (ranges > 0), ranges, NO_ECHO))


def scan_age(message: Message, clock: RosClock, now: float, wall_clock: float) -> float:
    """Seconds since a LaserScan's last beam, or LidarError if that is too long or not known."""
    header = message.get("header")
    stamp = seconds_in(header.get("stamp")) if isinstance(header, dict) else None
    if stamp is None:
        raise LidarError(
            "the scans have no time stamp, so their age is not known: have the lidar's node set "
            "header.stamp"
        )
    age = clock.age(stamp, now, wall_clock)
    if not -AHEAD_LIMIT_S <= age <= LATE_LIMIT_S:
        cause = f"the scans are stamped {abs(age):.1f} s {'ago' if age > 0 else 'in the future'}"
        if clock.is_known(now):
            fix = "check the network, and that the lidar's node keeps the same time as rosbridge"
        else:
            fix = "check the network, and start rosapi or set both computers' clocks by NTP"
        raise LidarError(f"{cause}: {fix}")
    # The stamp is that of the first beam.
    turn_s = message.get("scan_time")
    if isinstance(turn_s, float) and 0 < turn_s <= _LONGEST_TURN_S:
        age -= turn_s
    return max(0.0, age)


class RosScan(Lidar):
    """Each scan is dated back by its true age, so the range guard finds a late one stale."""

    def __init__(self, host: str, port: int, topic: str = "/scan") -> None:
        super().__init__()
        self.name = f"ros:{host}:{port}"
        self.advice = f"check `ros2 topic hz {topic}`, or name another, as in {self.name},topic=/a"
        self._topic = topic
        self._bridge = Rosbridge(host, port)
        self._thread: threading.Thread | None = None
        self._newest: deque[Scan] = deque(maxlen=1)
        self._failure: Exception | None = None
        self._closing = False

    def connect(self) -> None:
        clock = RosClock()
        try:
            self._bridge.open()
            asked_at = time.monotonic()
            _read_clock(clock, asked_at, self._bridge.call(GET_TIME))
            request = {"op": "subscribe", "topic": self._topic, "type": LASER_SCAN}
            self._bridge.send(request | {"queue_length": 1})
        except OutputError as error:
            raise LidarError(str(error)) from error
        self._newest.clear()
        self._failure = None
        self._closing = False
        self._thread = threading.Thread(
            target=self._listen, args=[clock], name=self.name, daemon=True
        )
        self._thread.start()

    def _listen(self, clock: RosClock) -> None:
        call_id = ""
        asked_at = time.monotonic()
        try:
            while not self._closing:
                if time.monotonic() - asked_at >= ASK_EVERY_S:
                    asked_at = time.monotonic()
                    call_id = self._bridge.ask(GET_TIME)
                for message in self._bridge.receive(0.1):
                    if message.get("op") == "publish":
                        self._take(message.get("msg"), clock)
                    elif message.get("id") == call_id:
                        _read_clock(clock, asked_at, values_of(message))
        except Exception as error:
            self._failure = error

    def _take(self, message: Any, clock: RosClock) -> None:
        now = time.monotonic()
        scan = read_laser_scan(message, now)
        age = scan_age(message, clock, now, time.time())
        self._newest.append(Scan(now - age, scan.angles, scan.ranges))

    def read(self, now: float) -> list[Scan]:
        if self._failure is not None:
            raise LidarError(str(self._failure)) from self._failure
        if not self._newest:
            return []
        scan = self._newest.pop()
        return [Scan(now - (time.monotonic() - scan.time), scan.angles, scan.ranges)]

    def close(self) -> None:
        self._closing = True
        if self._thread is not None:
            self._thread.join()
        self._bridge.close()


def _read_clock(clock: RosClock, asked_at: float, response: Message | None) -> None:
    if response is not None and (ros_time := seconds_in(response.get("time"))) is not None:
        clock.read(asked_at, ros_time)
