"""From probabilities to commands. The rule is stated on AccumulatorSettings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.base.errors import ModelMismatch
from mupilot_edge.base.recording import REST
from mupilot_edge.decoding.settings import AccumulatorSettings, Decodable

NO_COMMAND = -1
_SIGNATURE = "int64(float64[:, ::1], float64[:, ::1], float64, float64, int64, int64[::1])"
_THRESHOLDS, _EVIDENCE, _PAUSE = range(3)  # rows of the state; the pause is in the first column
_FLOAT64 = np.dtype(np.float64)


class Command(NamedTuple):
    """A movement that the decoder has settled on, and when."""

    time: float  # seconds of signal, at the end of the hop that fired it
    label: str


def _accumulate(
    probabilities: Array, state: Array, decay: float, floor: float, pause_hops: int, fired: Array
) -> int:
    """Fills the start of `fired`, and returns the number of commands."""
    thresholds, evidence = state[_THRESHOLDS], state[_EVIDENCE]
    commands = 0
    for row in range(len(probabilities)):
        fired[row] = NO_COMMAND
        if state[_PAUSE, 0] > 0:
            state[_PAUSE, 0] -= 1
            continue
        best = -1.0
        for index in range(len(evidence)):
            gathered = decay * evidence[index] + (1 - decay) * (probabilities[row, index] - floor)
            evidence[index] = gathered if gathered > 0 and thresholds[index] < np.inf else 0.0
            margin = evidence[index] - thresholds[index]
            if margin >= 0 and margin > best:
                best = margin
                fired[row] = index
        if fired[row] != NO_COMMAND:
            state[_PAUSE, 0] = pause_hops
            commands += 1
            for index in range(len(evidence)):
                evidence[index] = 0.0
    return commands


class _Evidence:
    def __init__(self, settings: AccumulatorSettings, classes: Sequence[str]) -> None:
        self._kernel = compile_kernel(_accumulate, _SIGNATURE)
        self._rule = float(settings.decay), float(settings.floor), int(settings.pause_hops)
        self._width = len(classes)
        self._state = np.zeros((3, self._width))
        self._state[_THRESHOLDS] = np.where(np.array(classes) == REST, np.inf, settings.thresholds)
        self._fired = np.empty(1, np.int64)

    @property
    def evidence(self) -> Array:
        """The evidence for each class, [classes], from 0 to 1. It fires at its threshold."""
        return self._state[_EVIDENCE].copy()

    def clear(self) -> None:
        """Drop the evidence gathered so far, as after an artifact. A pause goes on."""
        self._state[_EVIDENCE] = 0.0

    def _gather(self, probabilities: ArrayLike) -> tuple[int, int]:
        """The numbers of rows and of commands. Most hops have none, and then allocate nothing."""
        rows = np.ascontiguousarray(probabilities, _FLOAT64)
        shape = rows.shape
        if len(shape) != 2 or shape[1] != self._width:
            raise ModelMismatch(
                f"probabilities have shape {shape}: pass the rows that Decoder.push gives"
            )
        if shape[0] > len(self._fired):
            self._fired = np.empty(shape[0], np.int64)
        return shape[0], self._kernel(rows, self._state, *self._rule, self._fired)


class EvidenceCounter(_Evidence):
    """The accumulator without a clock, for tuning thresholds.

    Args:
        settings: The thresholds, decay, floor and pause.
        classes: The name of each column of the probabilities.
    """

    def push(self, probabilities: ArrayLike) -> Array:
        """Probabilities [hops, classes] -> the index of the class fired, or NO_COMMAND, [hops]."""
        rows, _commands = self._gather(probabilities)
        return self._fired[:rows].copy()


class Accumulator(_Evidence):
    """Turns the rows of `Decoder.push` into commands, by the settings that `model` holds."""

    def __init__(self, model: Decodable) -> None:
        super().__init__(model.accumulator, model.classes)
        self._classes = model.classes
        self._hop = model.hop
        self._rate = model.rate
        self._hops = 0

    def push(self, probabilities: ArrayLike) -> list[Command]:
        """Probabilities [hops, classes] -> the commands fired, timed from the first hop."""
        rows, commands = self._gather(probabilities)
        first = self._hops + 1
        self._hops += rows
        if not commands:
            return []
        return [
            Command((first + row) * self._hop / self._rate, self._classes[index])
            for row, index in enumerate(self._fired[:rows].tolist())
            if index != NO_COMMAND
        ]
