"""From probabilities to commands. The rule is stated on AccumulatorSettings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.arrays import Array
from mupilot_edge.compiling import compile_kernel
from mupilot_edge.errors import ModelMismatch
from mupilot_edge.model import AccumulatorSettings, Model
from mupilot_edge.recording import REST

NO_COMMAND = -1
_SIGNATURE = (
    "int64(float64[:, ::1], float64[::1], float64[::1], float64, float64, int64, int64, int64[::1])"
)


class Command(NamedTuple):
    time: float  # seconds of signal, at the end of the hop that fired it
    label: str


def _accumulate(
    probabilities: Array,
    thresholds: Array,
    evidence: Array,
    decay: float,
    floor: float,
    pause_hops: int,
    pausing: int,
    fired: Array,
) -> int:
    for row in range(len(probabilities)):
        fired[row] = NO_COMMAND
        if pausing > 0:
            pausing -= 1
            continue
        best = -1.0
        for index in range(len(evidence)):
            gathered = decay * evidence[index] + (1 - decay) * (probabilities[row, index] - floor)
            evidence[index] = gathered if gathered > 0 and thresholds[index] < np.inf else 0.0
            margin = evidence[index] - thresholds[index]
            if margin >= 0 and margin > best:
                best, fired[row] = margin, index
        if fired[row] != NO_COMMAND:
            pausing = pause_hops
            for index in range(len(evidence)):
                evidence[index] = 0.0
    return pausing


class EvidenceCounter:
    """The accumulator without a clock: `push` gives a class index or NO_COMMAND for each hop."""

    def __init__(self, settings: AccumulatorSettings, classes: Sequence[str]) -> None:
        self._kernel = compile_kernel(_accumulate, _SIGNATURE)
        self._rule = float(settings.decay), float(settings.floor), int(settings.pause_hops)
        self._thresholds = np.where(np.array(classes) == REST, np.inf, settings.thresholds)
        self._evidence = np.zeros(len(classes))
        self._pausing = 0

    @property
    def evidence(self) -> Array:
        return self._evidence.copy()

    def clear(self) -> None:
        """Drop the evidence gathered so far, as after an artifact. A pause goes on."""
        self._evidence[:] = 0.0

    def push(self, probabilities: ArrayLike) -> Array:
        rows = np.ascontiguousarray(probabilities, np.float64)
        if rows.shape[1:] != self._evidence.shape:
            raise ModelMismatch(
                f"probabilities have shape {rows.shape}: pass the rows that Decoder.push gives"
            )
        fired = np.empty(len(rows), np.int64)
        self._pausing = self._kernel(
            rows, self._thresholds, self._evidence, *self._rule, self._pausing, fired
        )
        return fired


class Accumulator:
    """Turns the rows of `Decoder.push` into commands."""

    def __init__(self, model: Model) -> None:
        self._counter = EvidenceCounter(model.accumulator, model.classes)
        self._classes, self._hop, self._rate = model.classes, model.hop, model.rate
        self._hops = 0

    @property
    def evidence(self) -> Array:
        """For each class; a command fires at `model.accumulator.thresholds`."""
        return self._counter.evidence

    def clear(self) -> None:
        self._counter.clear()

    def push(self, probabilities: ArrayLike) -> list[Command]:
        commands = []
        for index in self._counter.push(probabilities).tolist():
            self._hops += 1
            if index != NO_COMMAND:
                commands.append(Command(self._hops * self._hop / self._rate, self._classes[index]))
        return commands
