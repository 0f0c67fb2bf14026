"""How good each electrode's contact is, over the last few seconds, and what to do about it."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.boards import Board, BoardError, BurstWatch
from mupilot_edge.live.calibration.board_reader import SILENT, name_electrodes
from mupilot_edge.live.recovery import FIRST_SAMPLE_S
from mupilot_edge.rating.signal import HUM_UV, LOUD_UV, SignalLevels, Spectrum
from mupilot_edge.safety.electrodes import Condition, describe, judge_channels
from mupilot_edge.safety.monitor import LOSS_LIMIT

WINDOW_S = 3  # levels are medians over its seconds, so that one blink changes nothing
BAND_HZ = (7, 40)
NOISY_UV = 50.0  # RMS in the band; 99 % of PhysioNet's windows lie below it
# So far above the rest, it is not the brain.
ODD_ONE_OUT_TIMES = 4.0
ODD_ONE_OUT_UV = 15.0
NOTABLE_LOSS = LOSS_LIMIT / 5

State = Literal["good", "noisy", "flat", "railed"]
_SHARED_FAULT = "every electrode is {}, so look at what they share: {}"
_SHARED_FIXES = {
    "noisy": "refit both ear clips, relax the jaw, and move away from chargers and mains cables",
    "flat": "check that the cap is plugged into the board",
    "railed": "refit the reference ear clip (SRB) and the ground clip (BIAS)",
}


@dataclass(frozen=True)
class Electrode:
    """One electrode's contact, with its signal and its mains hum in microvolts."""

    name: str
    pin: int  # from 1, as printed on the board
    state: State
    signal_uv: float
    hum_uv: float
    advice: str | None


@dataclass(frozen=True)
class Quality:
    """The whole cap's contact and the link's state, over the last few seconds."""

    electrodes: list[Electrode]
    mains_hz: int
    hum_uv: float  # on the worst electrode
    loss: float  # the share of samples that never arrived
    advice: list[str]  # empty if all is well
    burst_s: float | None = None  # how far apart, if the serial driver delivers in bursts


class QualityWatch:
    """Keeps the last WINDOW_S seconds of a board's stream. Push each block as it arrives."""

    def __init__(self, board: Board, clock: Callable[[], float] = time.monotonic) -> None:
        self._board = board
        self._names = name_electrodes(board)
        self._size = WINDOW_S * round(board.rate)
        self._blocks: deque[tuple[Samples, float]] = deque()
        self._held = 0
        self._bursts = BurstWatch(board.rate)
        self._clock = clock

    @property
    def full(self) -> bool:
        """Whether a whole window of signal has come."""
        return self._held >= self._size

    def push(self, samples: Samples, lost: float) -> None:
        """Take microvolts, [n, channels], and how many samples were lost before them."""
        if len(samples):
            self._bursts.push(self._clock(), len(samples))
        self._blocks.append((samples, lost))
        self._held += len(samples)
        while self._held - len(self._blocks[0][0]) >= self._size:
            self._held -= len(self._blocks.popleft()[0])

    def assess(self) -> Quality:
        """Only once it is `full`."""
        board = self._board
        samples = np.concatenate([block for block, _ in self._blocks])[-self._size :]
        spectrum = Spectrum(samples, board.rate)
        signals = spectrum.rms(*BAND_HZ)
        hums, mains_hz = spectrum.hum()
        levels = SignalLevels.of(spectrum)
        conditions = judge_channels(samples, board.rate, board.rail_uv)
        live = signals[[condition is Condition.GOOD for condition in conditions]]
        usual = float(np.median(live)) if len(live) else math.inf
        limit = min(NOISY_UV, max(ODD_ONE_OUT_UV, ODD_ONE_OUT_TIMES * usual))
        if levels.fault:  # the usual electrode is then no standard for the others
            limit = min(limit, LOUD_UV)
        electrodes = []
        for column, name in enumerate(self._names):
            signal = round(float(signals[column]), 1)
            hum = round(float(hums[column]), 1)
            state, advice = _judge(name, conditions[column], signal > limit, hum > HUM_UV)
            electrodes.append(Electrode(name, board.pins[column] + 1, state, signal, hum, advice))
        lost = sum(count for _, count in self._blocks)
        loss = lost / (lost + self._held)
        worst_hum = max(electrode.hum_uv for electrode in electrodes)
        tips = _advise(electrodes, levels, loss) + (
            [self._bursts.advice] if self._bursts.advice else []
        )
        burst_s = self._bursts.period_s and round(self._bursts.period_s, 2)
        return Quality(electrodes, mains_hz, worst_hum, round(loss, 4), tips, burst_s)


def listen(board: Board) -> Quality:
    """Read an open board for one window, and judge it."""
    watch = QualityWatch(board)
    while not watch.full:
        before = board.lost_packets
        samples = board.read(FIRST_SAMPLE_S)
        if not len(samples):
            raise BoardError(SILENT)
        watch.push(samples, (board.lost_packets - before) / board.packets_per_sample)
    return watch.assess()


def _judge(name: str, condition: Condition, loud: bool, hums: bool) -> tuple[State, str | None]:
    if condition is not Condition.GOOD:
        return "railed" if condition is Condition.RAILED else "flat", describe(condition, name)
    if hums:
        return "noisy", f"{name} picks up mains hum: part the hair under it, or add gel"
    if loud:
        return "noisy", f"{name} is noisy: relax the jaw, press it down, and keep its lead still"
    return "good", None


def _advise(electrodes: list[Electrode], levels: SignalLevels, loss: float) -> list[str]:
    alike: dict[str, list[str]] = {}
    for electrode in electrodes:
        if electrode.advice:
            words = electrode.advice.removeprefix(electrode.name)
            alike.setdefault(words, []).append(electrode.name)
    advice = [
        (f"each of {', '.join(names)}" if len(names) > 1 else names[0]) + words
        for words, names in alike.items()
    ]
    state = electrodes[0].state
    if levels.fault and len(electrodes) > 1:
        dead = [each.advice for each in electrodes if each.advice and each.state != "noisy"]
        advice = [f"{levels.fault}: {levels.fix}", *dead]
    elif advice and len(electrodes) > 1 and all(each.state == state for each in electrodes):
        advice = [_SHARED_FAULT.format(state, _SHARED_FIXES[state])]
    if loss > NOTABLE_LOSS:
        advice.append(
            f"{loss:.0%} of the packets are lost: bring the dongle closer, on a USB extension lead"
        )
    return advice
