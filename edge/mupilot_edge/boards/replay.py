"""A recording, or any other source, as a board."""

import sys
import time
from collections.abc import Sequence

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.recording import Recording
from mupilot_edge.base.wiring import UNUSED_PIN
from mupilot_edge.boards.board import RECORDING_NAME, Board, EndOfRecording
from mupilot_edge.boards.sources import Pacer, RecordingSource, Source
from mupilot_edge.form import hop_length


class ReplayBoard(Board):
    """`speed` may be math.inf. Opening it again goes on from where it was."""

    names_its_channels = True
    real_time = False

    def __init__(
        self,
        source: Recording | Source,
        *,
        speed: float = 1.0,
        loop: bool = False,
        rail_uv: float | None = None,
    ) -> None:
        super().__init__(RECORDING_NAME, source.rate, len(source.channels), rail_uv)
        self.channels = tuple(source.channels)
        wiring = source.wiring if isinstance(source, Recording) else None
        self.wiring_is_guessed = wiring is None
        if wiring is not None:
            self.pins = tuple(pin - 1 for pin in wiring.values())
        self._recorded_pins = self.pins
        self._pins_known = wiring is not None
        self._source = (
            RecordingSource(source, loop=loop) if isinstance(source, Recording) else source
        )
        self._pacer = Pacer(source.rate, speed)
        # In real time a stall leaves a backlog, as with a board. A fast replay must not look so.
        self._most = sys.maxsize if speed <= 1 else max(1, hop_length(source.rate))

    def set_montage(self, montage: Sequence[str | None]) -> None:
        """By the pins that the recording was made with, or else by its columns."""
        named = {pin: name for pin, name in enumerate(montage) if name and name != UNUSED_PIN}
        if named.keys() <= set(self._recorded_pins):
            montage = [named.get(pin) for pin in self._recorded_pins]
        super().set_montage(montage)
        self.pins = tuple(self._recorded_pins[column] for column in self.pins)
        self.wiring_is_guessed = not self._pins_known

    def _start(self) -> None:
        self._pacer.restart()

    def _stop(self) -> None:
        """There is nothing to release."""

    def _read(self, timeout: float) -> Samples:
        deadline = time.monotonic() + timeout
        while not (count := self._pacer.take(self._most)):
            if (left := deadline - time.monotonic()) <= 0:
                return self._nothing()
            time.sleep(min(left, self._pacer.wait()))
        samples = self._source.take(count)
        if not len(samples):
            raise EndOfRecording("the recording has ended")
        return samples
