"""Counting a board's samples against its stated rate. It does no I/O, and the time is passed in.

A sender that falls behind may queue its samples and stamp each as it leaves, as the OpenBCI GUI
does when it draws under 25 frames a second. The stream then flows evenly with fresh stamps, and
only the count shows how old it is.
"""

import math

# A board's own oscillator may run this much slow. A smaller shortfall cannot be told from that.
CLOCK_TOLERANCE = 0.015
# A link that hiccups catches up within this, and the monitor withholds what came late meanwhile.
CATCH_UP_S = 1.5
# A stream that was late is trusted again once it has fallen no further behind for this long.
RECOVERY_S = 5.0
CATCHING_UP = 1.05  # times the stated rate: a sender that is still working off its queue
JITTER_S = 0.1  # falling behind by less than this, after a gap, does not count against it
# The window is long enough that one burst of a serial driver, 0.48 s, is not taken for haste.
FAST_LIMIT = 1.5  # times the stated rate
FAST_WINDOW_S = 2.0
# A rate that is stated wrongly is out by a factor of two, as between a Cyton and a Daisy. A stream
# beyond this is a recording that is played fast on purpose.
PLAYBACK_SHARE = 3.0


class PaceWatch:
    """Give it each read that brought samples.

    Args:
        rate: The samples a second that the board states.
        limit_s: How far behind the stream may fall. A longer pause is a gap, and the count starts
            again after it, since nothing tells whether the samples of a gap were lost or queued.

    Attributes:
        behind_s: The least age of the newest sample, by the count.
        share: The rate in the last FAST_WINDOW_S, over the stated one.
        late: Why the samples are too old to act on, or None.
        fast: Why the stated rate cannot be right, or None.
    """

    def __init__(self, rate: float, limit_s: float) -> None:
        self.behind_s = 0.0
        self.share = 1.0
        self.late: str | None = None
        self.fast: str | None = None
        self._rate = rate
        self._limit_s = limit_s
        self._lost = 0.0
        self._heard_at = -math.inf
        self._on_time = -math.inf, 0.0  # when it was last within the limit, and how far behind then
        self._worst = -math.inf, JITTER_S  # when it was furthest behind, and how far
        self._window_from = -math.inf
        self._window_count = 0.0

    @property
    def is_playback(self) -> bool:
        """Whether the stream is too fast to be a mistake."""
        return self.share > PLAYBACK_SHARE

    def restart(self) -> None:
        """The link has been opened anew. A stream that was late must still prove itself."""
        self._heard_at = -math.inf

    def push(self, now: float, arrived: int, lost: float = 0.0) -> None:
        """`arrived` samples came at `now`. The board knows of `lost` lost ones in all so far."""
        count = arrived + lost - self._lost
        pause = now - self._heard_at
        self._lost = lost
        self._heard_at = now
        if pause > self._limit_s:
            self._start_counting(now)
            return
        shortfall_s = pause * (1 - CLOCK_TOLERANCE) - count / self._rate
        self.behind_s = max(0.0, self.behind_s + shortfall_s)
        self._window_count += count
        if now - self._window_from >= FAST_WINDOW_S:
            self._judge_rate(now)
        if self.late is not None:
            self._await_recovery(now)
        elif self.behind_s <= self._limit_s:
            self._on_time = now, self.behind_s
        elif now - self._on_time[0] >= CATCH_UP_S:
            self._become_late(now)

    def _start_counting(self, now: float) -> None:
        self.behind_s = 0.0
        self._on_time = now, 0.0
        self._worst = now, JITTER_S
        self._window_from = now
        self._window_count = 0.0

    def _become_late(self, now: float) -> None:
        since, behind_then_s = self._on_time
        share = 1 - CLOCK_TOLERANCE - (self.behind_s - behind_then_s) / (now - since)
        self.late = (
            f"sends only {share * self._rate:.0f} of {self._rate:g} samples a second, so they may "
            "be old: check the link, and close other programs on the computer that sends them"
        )
        self._worst = now, self.behind_s

    def _await_recovery(self, now: float) -> None:
        worst_at, worst_s = self._worst
        if self.behind_s > worst_s:
            self._worst = now, self.behind_s
        elif now - worst_at >= RECOVERY_S and self.share < CATCHING_UP:
            # It keeps its rate and has no queue to work off, so the missing samples were lost.
            self.late = None
            self._start_counting(now)

    def _judge_rate(self, now: float) -> None:
        measured = self._window_count / (now - self._window_from)
        self._window_from = now
        self._window_count = 0.0
        self.share = measured / self._rate
        self.fast = None
        if self.share > FAST_LIMIT:
            self.fast = (
                f"sends {measured:.0f} samples a second, but states {self._rate:g}: correct the "
                "rate in the sender, or wait until it has caught up"
            )
