"""The simulated person, as a board that can be fast-forwarded."""

from typing import Protocol

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.recording import SIMULATED
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.boards.sources import Source
from mupilot_edge.choice.question import Prompt
from mupilot_edge.form import hop_length

SIMULATED_PINS = 8


class CuedSource(Source, Protocol):
    intent: str

    def follow(self, prompt: Prompt | None, wanted: str | None) -> None: ...


class SimulatedBoard(ReplayBoard):
    def __init__(self, person: CuedSource, speed: float = 1.0) -> None:
        super().__init__(person, speed=speed)
        self.name, self.person = SIMULATED, person
        self.hurrying = False

    def _read(self, timeout: float) -> Samples:
        if not self.hurrying:
            return super()._read(timeout)
        self._pacer.restart()
        return self.person.take(hop_length(self.rate))
