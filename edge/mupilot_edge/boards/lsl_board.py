"""A Lab Streaming Layer stream as a board."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.wiring import UNUSED_PIN, channel_key
from mupilot_edge.boards.board import Board, BoardError
from mupilot_edge.boards.lsl_streams import (
    Channel,
    find_stream,
    load_pylsl,
    microvolts_in,
    read_channels,
)
from mupilot_edge.boards.pace import PaceWatch

PREFIX = "lsl"
CONNECT_S = 5.0
DELAY_LIMIT_S = 1.0  # beyond this even a game or a cue is out of step
OTHER_CLOCK_S = 60.0  # stamps this far in the past come from some other clock
CLOCK_DRIFT = 1e-3  # how fast a sender's own clock may run from ours
VOLTS_BELOW, VOLTS_SAMPLES = 0.5, 25  # in microvolts, some channel always exceeds this
_SETTINGS = ("units", "host")
_CHUNK = 256


class Timekeeper:
    """Judges a stream's age by its stamps, taken to be on our clock, and by counting its samples.

    Stamps show a late network, and the count shows a queue in the sender. It does no I/O.
    """

    def __init__(self, rate: float) -> None:
        self.delay_s = 0.0
        self._least_age = math.inf
        self._heard_at = 0.0
        self._pace = PaceWatch(rate, DELAY_LIMIT_S)

    def push(self, now: float, newest_stamp: float, count: int) -> str | None:
        """What is wrong and how to mend it, or None.

        Push all that has come, since a backlog of our own is no fault of the stream.
        """
        age = now - newest_stamp
        self._least_age = min(age, self._least_age + CLOCK_DRIFT * (now - self._heard_at))
        self._heard_at = now
        # With stamps from another clock, only a growing delay can be seen.
        on_our_clock = 0 <= self._least_age < OTHER_CLOCK_S
        stamped_s = age if on_our_clock else age - self._least_age
        self._pace.push(now, count)
        self.delay_s = max(stamped_s, self._pace.behind_s)
        if stamped_s > DELAY_LIMIT_S:
            return f"is {stamped_s:.1f} s behind: check the sending program and the network"
        # The live loop keeps a playback from motors.
        return self._pace.late or (None if self._pace.is_playback else self._pace.fast)


class LslBoard(Board):
    """The stream must be running when this is made, since only it knows its rate and channels.

    With no `stream` name it is the one stream of type EEG. Its columns count as pins.
    """

    def __init__(self, stream: str = "", settings: Mapping[str, str] | None = None) -> None:
        settings = settings or {}
        if unknown := settings.keys() - set(_SETTINGS):
            raise MupilotError(f"LSL has no setting {min(unknown)}: use {' or '.join(_SETTINGS)}")
        self._pylsl = load_pylsl()
        self._host = settings.get("host")
        self._found: Any = find_stream(stream, self._host)
        self._stream = self._found.name()
        rate = self._found.nominal_srate()
        count = self._found.channel_count()
        super().__init__(f"{PREFIX}:{self._stream}", rate, count, rail_uv=None)
        if not rate > 0 or self._found.channel_format() == self._pylsl.cf_string:
            raise BoardError(f"{self.name} is not a regular stream of numbers: choose one of EEG")
        self._described = self._connect()[1]
        self._scales = self._choose_scales(settings.get("units"))
        self._unit_is_assumed = not (settings.get("units") or any(c.unit for c in self._described))
        self._own_montage = self._read_montage()
        if self._own_montage:
            self.set_montage(self._own_montage)
        self.delay_s = 0.0
        self._inlet: Any = None

    def set_montage(self, montage: Sequence[str | None]) -> None:
        super().set_montage(montage)
        own = self._own_montage
        self.names_its_channels = bool(own) and all(
            channel_key(name) == channel_key(own[pin])
            for pin, name in zip(self.pins, self.channels or (), strict=True)
        )
        self.wiring_is_guessed = self.names_its_channels  # its columns need not be a board's pins

    def _read_montage(self) -> list[str]:
        """Empty unless every EEG channel has a name of its own."""
        names = [each.electrode if each.is_eeg else UNUSED_PIN for each in self._described]
        wired = [name for name in names if name != UNUSED_PIN]
        distinct = {channel_key(name) for name in wired if name}
        return [name for name in names if name] if wired and len(distinct) == len(wired) else []

    def _choose_scales(self, given: str | None) -> Array:
        units = [given or (each.is_eeg and each.unit) or "uV" for each in self._described]
        if unknown := [unit for unit in units if microvolts_in(unit) is None]:
            raise MupilotError(
                f"the unit of {self.name} is {unknown[0]!r}, which is not a voltage: give "
                "--board-setting units=uV (or V, mV or nV), or have the sender convert it"
            )
        return np.array([microvolts_in(unit) for unit in units])

    def _connect(self) -> tuple[Any, list[Channel]]:
        # liblsl would otherwise reconnect in silence, and hide the gap.
        inlet = self._pylsl.StreamInlet(
            self._found, recover=False, processing_flags=self._pylsl.proc_clocksync
        )
        try:
            return inlet, read_channels(inlet.info(CONNECT_S))
        except RuntimeError as error:  # all of pylsl's errors
            raise self._gone() from error

    def _start(self) -> None:
        self._found = self._found or find_stream(self._stream, self._host)
        inlet, described = self._connect()
        if (described, self._found.nominal_srate()) != (self._described, self.rate):
            raise BoardError(f"{self.name} has changed its channels or rate: start mupilot again")
        try:
            inlet.time_correction(CONNECT_S)  # the first takes a while, and a read must not wait
            inlet.open_stream(CONNECT_S)
        except RuntimeError as error:
            raise self._gone() from error
        self._inlet, self._timekeeper, self.delay_s = inlet, Timekeeper(self.rate), 0.0
        self._small_samples = 0 if self._unit_is_assumed else None

    def _stop(self) -> None:
        self._inlet = self._found = None  # pylsl disconnects when an inlet is dropped

    def _read(self, timeout: float) -> Samples:
        try:
            first, stamp = self._inlet.pull_sample(timeout)
            if first is None:
                return self._nothing()
            rows = [first]
            while (chunk := self._inlet.pull_chunk(0.0, _CHUNK))[1]:
                rows += chunk[0]
                stamp = chunk[1][-1]
        except RuntimeError as error:
            raise self._gone() from error
        trouble = self._timekeeper.push(self._pylsl.local_clock(), stamp, len(rows))
        self.delay_s = self._timekeeper.delay_s
        if trouble:
            raise BoardError(f"{self.name} {trouble}")
        samples = np.array(rows, dtype=float) * self._scales
        if self._small_samples is not None:
            self._check_unit(samples, self._small_samples)
        return samples

    def _check_unit(self, samples: Samples, small_before: int) -> None:
        """Volts that are taken for microvolts would be blamed on flat electrodes."""
        largest = np.abs(samples[:, self.pins]).max()
        if largest >= VOLTS_BELOW:
            self._small_samples = None
        elif largest > 0:
            self._small_samples = small_before + len(samples)
            if self._small_samples >= VOLTS_SAMPLES:
                raise BoardError(
                    f"{self.name} states no unit, and its numbers are too small for microvolts: "
                    "add --board-setting units=V"
                )

    def _gone(self) -> BoardError:
        return BoardError(f"{self.name} has gone, or does not answer: start its sender again")


class AbsentStream(Board):
    """Takes a stream's place in a dry run, so that everything else can still be checked."""

    def _start(self) -> None:
        raise BoardError(f"{self.name} was not running: start it, and then mupilot")

    def _stop(self) -> None:
        """It never opens."""

    def _read(self, timeout: float) -> Samples:
        return self._nothing()
