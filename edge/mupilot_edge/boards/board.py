"""What every source of live EEG offers, and whether one suits a model."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import ModelMismatch, MupilotError, MupilotWarning
from mupilot_edge.eeg.recording import channel_key
from mupilot_edge.model import Model

RECORDING_NAME = "the recording"
RATE_TOLERANCE = 1e-3  # files store rates such as 249.99; the bands move by under 0.03 Hz


class BoardError(MupilotError):
    """The board cannot be reached, or its link died. It may be closed and opened again."""


class EndOfRecording(BoardError):
    """A replayed recording has no more samples."""


class Board(ABC):
    """A stream of microvolts. All attributes are known before `open`."""

    packets_per_sample = 1

    def __init__(self, name: str, rate: float, pin_count: int, rail_uv: float | None) -> None:
        self.name, self.rate, self.pin_count, self.rail_uv = name, float(rate), pin_count, rail_uv
        self.channels: tuple[str, ...] | None = None  # None until the wiring is told
        self.pins = tuple(range(pin_count))  # the pin behind each column, from 0
        self.lost_packets = 0  # in all, over every opening; lost samples are not filled in
        self.is_open = False
        self._columns: list[int] | None = None

    @property
    def channel_count(self) -> int:
        return len(self.pins)

    def set_montage(self, montage: Sequence[str | None]) -> None:
        """Name the electrode on each pin. Pins with no name are left out of `read`."""
        wired = {pin: name for pin, name in enumerate(montage) if name}
        if not wired or max(wired) >= self.pin_count:
            raise MupilotError(
                f"the montage takes {max(wired, default=-1) + 1} pins but {self.name} has "
                f"{self.pin_count}: name 1 to {self.pin_count} of them, or change --board"
            )
        if len({channel_key(name) for name in wired.values()}) < len(wired):
            raise MupilotError(f"a name repeats in {', '.join(wired.values())}: name each once")
        self.pins, self.channels = tuple(wired), tuple(wired.values())
        self._columns = None if len(wired) == self.pin_count else list(wired)

    def open(self) -> None:
        """Connect and start streaming. Does nothing if already open."""
        if not self.is_open:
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
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None:
        """Also called after a `_start` that failed part way."""

    @abstractmethod
    def _read(self, timeout: float) -> Samples:
        """Every pin."""


def check_fit(model: Model, board: Board) -> list[int]:
    """The column of `board.read` for each of the model's channels, or ModelMismatch.

    A board with no montage is taken to carry the model's channels in order. If it has pins to
    spare, it is given that montage with a warning, so that they are neither read nor recorded.
    """
    if not math.isclose(model.rate, board.rate, rel_tol=RATE_TOLERANCE):
        raise ModelMismatch(
            f"the model was trained at {model.rate:g} Hz but {board.name} sends "
            f"{board.rate:g} Hz: {_rate_advice(model, board)}"
        )
    wanted = len(model.channels)
    if board.channels is not None:
        return _find_electrodes(model, board.channels)
    if wanted > board.channel_count:
        raise ModelMismatch(
            f"the model needs {wanted} channels but {board.name} has {board.channel_count}: "
            "train again with --channels naming the electrodes that you wear"
        )
    if wanted < board.channel_count:
        warnings.warn(
            f"the model has {wanted} channels but {board.name} has {board.channel_count}, so they "
            f"are taken from the first pins, as with --montage {','.join(model.channels)}: "
            "if they are wired otherwise, say so with --montage",
            MupilotWarning,
            stacklevel=2,
        )
        board.set_montage(model.channels)
    return list(range(wanted))


def _find_electrodes(model: Model, present: Sequence[str]) -> list[int]:
    keys = [channel_key(name) for name in present]
    if missing := [name for name in model.channels if channel_key(name) not in keys]:
        raise ModelMismatch(
            f"the model needs {', '.join(missing)} but the board's channels are "
            f"{', '.join(present)}: put each on a pin and name it in --montage"
        )
    return [keys.index(channel_key(name)) for name in model.channels]


def _rate_advice(model: Model, board: Board) -> str:
    if board.name == "cyton" and model.rate == 125:
        return "a Cyton with a Daisy fitted needs --board cyton-daisy"
    if board.name == "cyton-daisy" and model.rate == 250 and len(model.channels) <= 8:
        return "--board cyton reads the first 8 pins at 250 Hz, with the Daisy fitted or not"
    if board.name == RECORDING_NAME and model.rate in (125, 250):
        return "play it through `mupilot emulate RECORDING --model MODEL`, which resamples"
    return f"train again with --rate {board.rate:g}"
