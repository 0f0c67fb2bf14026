"""Boards that stand in for a cap: a recording, and a person whom the trainer simulates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.recording import SIMULATED, Cue, Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.boards.sources import Source
from mupilot_edge.choice.question import Prompt
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.form import hop_length
from mupilot_edge.model import Model

SHORTEST_CUE_S = 3.0  # some files mark only the instant at which a cue began
SIMULATED_PINS = 8


class CuedReplay(ReplayBoard):
    """A recording that shows its cues, played at `speed` times its own pace."""

    def __init__(self, recording: Recording, montage: Sequence[str | None], speed: float) -> None:
        self._montage = montage
        self._speed = speed
        self.recording = self._original = recording.without_padding()
        super().__init__(self.recording, speed=speed)
        self.set_montage(montage)
        self._played = 0

    @property
    def elapsed(self) -> float:
        """Seconds played."""
        return self._played / self.rate

    @property
    def cue(self) -> Cue | None:
        """What the person in the recording was being asked to do."""
        now = self.elapsed
        cue = next((cue for cue in reversed(self.recording.cues) if cue.onset <= now), None)
        return cue if cue and now < cue.onset + (cue.duration or SHORTEST_CUE_S) else None

    def rewound_for(self, model: Model) -> "CuedReplay":
        """From the start, at the model's rate, and with the model's names for the cues."""
        names = model.facts.events
        original = self._original
        cues = [cue._replace(label=names.get(cue.label, cue.label)) for cue in original.cues]
        board = CuedReplay(
            resample(replace(original, cues=cues), model.rate), self._montage, self._speed
        )
        board._original = original
        return board

    def _read(self, timeout: float) -> Samples:
        samples = super()._read(timeout)
        self._played += len(samples)
        return samples


class CuedSource(Source, Protocol):
    """EEG that follows what the person is told to imagine."""

    intent: str

    def follow(self, prompt: Prompt | None, wanted: str | None) -> None:
        """Imagine what the prompt gives the `wanted` option, and otherwise rest."""


class SimulatedBoard(ReplayBoard):
    """Such a person as a board, which `hurrying` fast-forwards."""

    def __init__(self, person: CuedSource, speed: float = 1.0) -> None:
        super().__init__(person, speed=speed)
        self.name = SIMULATED
        self.person = person
        self.hurrying = False

    def _read(self, timeout: float) -> Samples:
        if not self.hurrying:
            return super()._read(timeout)
        self._pacer.restart()
        return self.person.take(hop_length(self.rate))
