"""When a lidar's turns really ended, from the uneven times at which their scans are read."""

import math

_JITTER_S = 0.07  # a scan waits for the loop's next frame, and in a USB adapter
_SHORTEST_S = 0.05  # scans can arrive in a burst, but no lidar here turns faster
_LONGEST_TURN_S = 0.25
_SMOOTHING = 0.1


class ScanClock:
    """A lidar turns evenly. The time between arrivals would put 40 % of noise on a velocity."""

    def __init__(self) -> None:
        self._turn_s = 0.1
        self._arrived_at = -math.inf
        self._ended_at = -math.inf

    def interval(self, time: float) -> float:
        """The seconds between the last scan and one that arrived at `time`. Inf for the first."""
        gap = time - self._arrived_at
        self._arrived_at = time
        if 0 <= gap <= _LONGEST_TURN_S:
            self._turn_s += _SMOOTHING * (gap - self._turn_s)
        before = self._ended_at
        due = before + self._turn_s
        if abs(time - due) <= _JITTER_S:
            self._ended_at = due + 2 * _SMOOTHING * (time - due)
        else:
            self._ended_at = time
        return max(self._ended_at - before, _SHORTEST_S)
