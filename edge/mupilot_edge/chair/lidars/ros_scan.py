"""A ROS LaserScan topic, through rosbridge."""

import math
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from mupilot_edge.chair.lidars.lidar import Lidar, LidarError
from mupilot_edge.outputs.base import OutputError
from mupilot_edge.outputs.rosbridge import Message, Rosbridge
from mupilot_edge.safety.geometry.scan import NO_ECHO, Scan

LASER_SCAN = "sensor_msgs/msg/LaserScan"
_CLOCK_DRIFT = 0.05  # seconds a second by which the stamps may fall behind our clock unnoticed


def read_laser_scan(message: Any, now: float) -> Scan:
    """rosbridge sends NaN and both infinities as null, and each means no echo here."""
    try:
        ranges = np.array(message["ranges"], dtype=float)
        angles = message["angle_min"] + message["angle_increment"] * np.arange(len(ranges))
        valid = (ranges >= message["range_min"]) & (ranges <= (message["range_max"] or math.inf))
    except (KeyError, TypeError, ValueError) as error:
        raise LidarError(f"the topic's message is not a sound {LASER_SCAN}") from error
    return Scan(now, angles, np.where(valid & (ranges > 0), ranges, NO_ECHO))


class Lateness:
    """How much later than usual a stamped message is. The two clocks need not agree."""

    def __init__(self) -> None:
        self._usual, self._arrived = math.inf, -math.inf

    def of(self, message: Message, arrived: float) -> float:
        match message:
            case {"header": {"stamp": {"sec": int(whole), "nanosec": int(part)}}} if whole or part:
                delay = arrived - whole - part / 1e9
                self._usual = min(delay, self._usual + _CLOCK_DRIFT * (arrived - self._arrived))
                self._arrived = arrived
                return delay - self._usual
        return 0.0


class RosScan(Lidar):
    """A scan that queued up on the network is dated back, so the guard finds it stale."""

    def __init__(self, host: str, port: int, topic: str = "/scan") -> None:
        super().__init__()
        self.name, self._topic, self._bridge = f"ros:{host}:{port}", topic, Rosbridge(host, port)
        self.advice = f"check `ros2 topic hz {topic}`, or name another, as in {self.name},topic=/a"
        self._thread: threading.Thread | None = None
        self._newest: deque[Scan] = deque(maxlen=1)
        self._failure: Exception | None = None
        self._closing = False

    def connect(self) -> None:
        try:
            self._bridge.open()
            request = {"op": "subscribe", "topic": self._topic, "type": LASER_SCAN}
            self._bridge.send(request | {"queue_length": 1})
        except OutputError as error:
            raise LidarError(str(error)) from error
        self._newest.clear()
        self._failure, self._closing = None, False
        self._thread = threading.Thread(target=self._listen, name=self.name, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        lateness = Lateness()
        try:
            while not self._closing:
                for message in self._bridge.receive(0.1):
                    if message.get("op") == "publish":
                        content, now = message.get("msg", {}), time.monotonic()
                        measured = now - lateness.of(content, now)
                        self._newest.append(read_laser_scan(content, measured))
        except Exception as error:
            self._failure = error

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
