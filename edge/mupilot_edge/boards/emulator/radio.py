"""How commands cross from the dongle to the board, after OpenBCI's RadioHost32bit.ino.

Only the board can start an exchange. An idle one polls every 48 ms. The dongle queues its buffer
at one poll. At the next, the board takes it and the dongle wipes the buffer, with any bytes that
were added in between.
"""

import math

POLL_S = 0.048


class Radio:
    """It has no clock: the time is passed in."""

    def __init__(self, now: float) -> None:
        self.lost_bytes = 0
        self._poll_s = POLL_S
        self._poll_at = now + self._poll_s
        self._buffer = self._queued = b""
        self._wipe_is_due = False

    def wait(self, now: float) -> float:
        """Seconds until `carry` has something to do."""
        return max(0.0, self._poll_at - now) if self._buffer or self._queued else math.inf

    def carry(self, data: bytes, now: float, streaming: bool) -> bytes:
        """Take what the computer wrote at `now`, and give what has reached the board by then."""
        if streaming:
            # Each packet is an exchange, so nothing waits. Only an idle poll wipes the buffer.
            arrived, self._queued, self._buffer = self._queued + self._buffer + data, b"", b""
            self._wipe_is_due |= bool(arrived)
            self._poll_at = now + self._poll_s
            return arrived
        arrived = b""
        while self._poll_at <= now:
            arrived += self._poll()
            self._poll_at += self._poll_s
        self._buffer += data
        return arrived

    def _poll(self) -> bytes:
        if not self._wipe_is_due:
            self._queued = self._buffer
            self._buffer = b""
            self._wipe_is_due = bool(self._queued)
            return b""
        self.lost_bytes += len(self._buffer)
        arrived = self._queued
        self._queued = b""
        self._buffer = b""
        self._wipe_is_due = False
        return arrived
