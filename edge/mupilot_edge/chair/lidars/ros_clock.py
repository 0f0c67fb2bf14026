"""How old a ROS message is, from its stamp. It does no I/O, and the time is passed in.

Comparing a stamp with earlier ones shows only a change in the delay, so a link that is always a
second late would pass. The true age needs ROS's clock in terms of ours. A round trip to rosapi
gives that, and without rosapi the two computers' clocks must agree.
"""

from collections import deque
from typing import Any

ASK_EVERY_S = 1.0
_READINGS = 3  # the best of these is used, so one slow round trip does not age the scans
_KEEP_S = 10.0  # the clocks may have been set since an older reading


def seconds_in(stamp: Any) -> float | None:
    """A builtin_interfaces/Time in seconds, or None if it is missing or was never set."""
    match stamp:
        case {"sec": int(whole), "nanosec": int(part)} | {"secs": int(whole), "nsecs": int(part)}:
            return whole + part / 1e9 or None
    return None


class RosClock:
    """Turns ROS's times into ours, and errs toward older."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float]] = deque(maxlen=_READINGS)  # (asked at, offset)

    def read(self, asked_at: float, ros_time: float) -> None:
        """ROS's clock showed `ros_time` at some moment after we asked, at `asked_at` by ours.

        Taking the earliest such moment can only overstate an age, by the request's way there.
        """
        self._readings.append((asked_at, asked_at - ros_time))

    def is_known(self, now: float) -> bool:
        """Whether a recent round trip has read ROS's clock."""
        return bool(self._offsets(now))

    def age(self, stamp: float, now: float, wall_clock: float) -> float:
        """Seconds since `stamp`. `now` is on our monotonic clock, and `wall_clock` is Unix time."""
        if offsets := self._offsets(now):
            return now - (stamp + max(offsets))
        return wall_clock - stamp

    def _offsets(self, now: float) -> list[float]:
        return [offset for asked_at, offset in self._readings if now - asked_at <= _KEEP_S]
