"""Signal to be played, and the clock that paces it."""

import math
from collections.abc import Sequence
from time import monotonic
from typing import Protocol

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import Recording


class Source(Protocol):
    """EEG on demand: a recording, or a simulated person."""

    @property
    def rate(self) -> float: ...

    @property
    def channels(self) -> Sequence[str]: ...

    def take(self, count: int) -> Samples:
        """The next [count, channels] microvolts; fewer only at the end."""


class RecordingSource:
    """A recording as a `Source`. With `loop`, it starts again at its end."""

    def __init__(self, recording: Recording, *, loop: bool = False) -> None:
        if not len(recording.samples):
            raise MupilotError(f"{recording.name or 'the recording'} is empty: choose another")
        self.rate = recording.rate
        self.channels = recording.channels
        self._samples = recording.samples
        self._loop = loop
        self._position = 0

    def take(self, count: int) -> Samples:
        """The next [count, channels] microvolts; fewer only at the end."""
        stop = self._position + count
        rows = np.arange(self._position, stop if self._loop else min(stop, len(self._samples)))
        self._position += len(rows)
        return self._samples[rows % len(self._samples)]


class Pacer:
    """Says when samples are due. It counts from the start, so lateness never adds up."""

    def __init__(self, rate: float, speed: float) -> None:
        if not speed > 0:
            raise MupilotError(f"a speed of {speed:g} plays nothing: give 1 for real time, or more")
        self._period = 1 / (rate * speed)
        self.restart()

    def restart(self) -> None:
        """Count from now, with no sample due."""
        self._start = monotonic()
        self._taken = 0

    def wait(self) -> float:
        """Seconds until the next sample."""
        return max(0.0, self._start + (self._taken + 1) * self._period - monotonic())

    def take(self, most: int) -> int:
        """How many samples to play now."""
        if self._period == 0:
            return most
        due = math.floor((monotonic() - self._start) / self._period) - self._taken
        count = max(0, min(most, due))
        self._taken += count
        return count
