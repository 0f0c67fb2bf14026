"""Recognising a serial driver that hands over the stream in large, regular bursts.

The FTDI drivers of Windows and macOS do so by default: they wait until 4 kB have come, which is
0.48 s of a Cyton. No sample is lost, but most are late.
"""

import sys
from collections import deque

PAUSE_S = 0.1  # a healthy dongle pauses for 16 ms at most
LONGEST_PERIOD_S = 1.0  # a longer pause is a link that went silent
BURSTS_TO_BE_SURE = 3
TOLERANCE = 0.3  # of a period; a busy computer reads each burst a little late

_FIXES = {
    "win32": "in Device Manager, open the dongle's COM port, go to Port Settings > Advanced, "
    "set Latency Timer to 1, and plug the dongle in again",
    "darwin": "this Mac's driver ignores the request for less latency, so use Linux or a "
    "Raspberry Pi for motors, or see OpenBCI's page FTDI Buffer Fix on OS X",
    "linux": "set the dongle's latency timer to 1 ms, as in "
    "`echo 1 | sudo tee /sys/bus/usb-serial/devices/ttyUSB0/latency_timer`",
}


def latency_fix() -> str:
    """How to lower the dongle's latency on this operating system."""
    return _FIXES.get(sys.platform, _FIXES["linux"])


def burst_advice(period_s: float) -> str:
    """The cause and the fix for bursts that come every `period_s` seconds."""
    return (
        f"the serial driver holds samples back and delivers them every {period_s:.2f} s: "
        f"{latency_fix()}"
    )


class BurstWatch:
    """Give it each read that brought samples. It has no clock and does no I/O.

    `period_s` is the time from one burst to the next while they are regular and complete,
    and otherwise None. It takes three or four bursts to tell, which is under 2 s.
    """

    def __init__(self, rate: float) -> None:
        self.period_s: float | None = None
        self._rate = rate
        self._periods: deque[float] = deque(maxlen=BURSTS_TO_BE_SURE)
        self._heard_at = self._burst_at = -float("inf")
        self._burst_samples = 0

    @property
    def advice(self) -> str | None:
        """The cause and the fix, while there are bursts."""
        return None if self.period_s is None else burst_advice(self.period_s)

    def push(self, now: float, count: int) -> None:
        """`count` samples came at `now`."""
        pause = now - self._heard_at
        self._heard_at = now
        if pause > PAUSE_S:
            self._end_burst(now - self._burst_at, pause)
            self._burst_at = now
            self._burst_samples = 0
        elif self._periods and now - self._burst_at > LONGEST_PERIOD_S:
            self._forget()  # the stream flows evenly again
        self._burst_samples += count

    def _end_burst(self, period: float, pause: float) -> None:
        slack = TOLERANCE * period
        # A link that drops out also pauses, but never makes up the samples.
        complete = abs(self._burst_samples / self._rate - period) <= slack
        if not (period <= LONGEST_PERIOD_S and complete and pause >= period - slack):
            self._forget()
            return
        self._periods.append(period)
        mean = sum(self._periods) / len(self._periods)
        regular = all(abs(each - mean) <= TOLERANCE * mean for each in self._periods)
        self.period_s = mean if regular and len(self._periods) == BURSTS_TO_BE_SURE else None

    def _forget(self) -> None:
        self._periods.clear()
        self.period_s = None
