"""What every source of live EEG offers."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.wiring import UNUSED_PIN, Wiring, channel_key

RECORDING_NAME = "the recording"

_log = logging.getLogger(__name__)


class BoardError(MupilotError):
    """The board cannot be reached, or its link died. It may be closed and opened again."""


class EndOfRecording(BoardError):
    """A replayed recording has no more samples."""


class Board(ABC):
    """A stream of microvolts. All attributes are known before `open`.

    A new board passes its facts to this constructor, and overrides `_start`, `_stop` and `_read`.

    Args:
        name: How messages name it.
        rate: Samples a second.
        pin_count: How many inputs it has.
        rail_uv: The largest microvolts that it can measure, or None if that is not known.
    """

    packets_per_sample = 1
    real_time = True  # false for a replay, which may rightly run slower or faster than its rate
    link_caps_rate = False  # its link could not carry a playback, so that is an emulator's
    names_its_channels = False  # as a file does, so that no pin can be mistaken for another
    delay_s: float | None = None  # how old the newest sample was when read, if the source tells

    def __init__(self, name: str, rate: float, pin_count: int, rail_uv: float | None) -> None:
        self.name, self.rate, self.pin_count, self.rail_uv = name, float(rate), pin_count, rail_uv
        self.channels: tuple[str, ...] | None = None  # None until the wiring is told
        self.pins = tuple(range(pin_count))  # the pin behind each column, from 0
        self.wiring_is_guessed = False  # neither the user nor the model told it
        self.lost_packets = 0  # in all, over every opening; lost samples are not filled in
        self.is_open = False
        self._columns: list[int] | None = None

    @property
    def channel_count(self) -> int:
        """The columns of `read`: one for each pin that has an electrode."""
        return len(self.pins)

    @property
    def wiring(self) -> Wiring | None:
        """To be stored with a recording. None unless it is known."""
        if self.channels is None or self.wiring_is_guessed:
            return None
        return {name: pin + 1 for name, pin in zip(self.channels, self.pins, strict=True)}

    def set_montage(self, montage: Sequence[str | None]) -> None:
        """Name the electrode on each pin. Pins with no name are left out of `read`."""
        wired = {pin: name for pin, name in enumerate(montage) if name and name != UNUSED_PIN}
        if not wired or max(wired) >= self.pin_count:
            raise MupilotError(
                Message(
                    f"the montage takes {max(wired, default=-1) + 1} pins but {self.name} has "
                    f"{self.pin_count}",
                    f"name 1 to {self.pin_count} of them",
                    Fix(Remedy.CHOOSE_BOARD, "change --board"),
                )
            )
        if len({channel_key(name) for name in wired.values()}) < len(wired):
            raise MupilotError(f"a name repeats in {', '.join(wired.values())}: name each once")
        self.pins, self.channels = tuple(wired), tuple(wired.values())
        self.wiring_is_guessed = False
        self._columns = None if len(wired) == self.pin_count else list(wired)

    def open(self) -> None:
        """Connect and start streaming. Does nothing if already open."""
        if not self.is_open:
            _log.debug("opening %s", self.name)
            try:
                self._start()
            except BaseException:
                self._stop()
                raise
            self.is_open = True

    def close(self) -> None:
        """Never raises for a dead link."""
        if self.is_open:
            self.is_open = False
            self._stop()

    def read(self, timeout: float) -> Samples:
        """A new array [n, channel_count] as soon as there is a sample; empty after `timeout` s."""
        if not self.is_open:
            raise BoardError(f"{self.name} is closed: open it before reading")
        samples = self._read(timeout)
        return samples if self._columns is None else samples.take(self._columns, axis=1)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def _nothing(self) -> Samples:
        return np.empty((0, self.pin_count))

    @abstractmethod
    def _start(self) -> None:
        """Connect and start streaming, or raise BoardError."""

    @abstractmethod
    def _stop(self) -> None:
        """Also called after a `_start` that failed part way."""

    @abstractmethod
    def _read(self, timeout: float) -> Samples:
        """Microvolts, [n, pin_count]. Wait up to `timeout` seconds for the first sample.

        Add what was lost to `lost_packets`, and raise BoardError once the link is dead.
        """
