"""EEG in memory, with its cues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import ModelMismatch, MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.wiring import Wiring, channel_key, recommended_wiring, wiring_for

REST = "rest"
SIMULATED = "simulated"  # the equipment that a recording of the simulated person names


class Cue(NamedTuple):
    """What the person was asked to do. Times are in seconds; "rest" means no command."""

    onset: float
    duration: float
    label: str


def _label(label: object) -> str:
    """Any spelling of rest is rest: as a movement, it would fire commands."""
    return REST if str(label).strip().casefold() == REST else str(label)


def find_channels(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """The position in `present` of each wanted channel, whatever its case or padding."""
    keys = [channel_key(name) for name in present]
    missing = [name for name in wanted if channel_key(name) not in keys]
    if missing:
        raise ModelMismatch(
            Message(
                f"no channel named {', '.join(missing)} among {', '.join(present)}",
                Fix(Remedy.NAME_PINS, "name the electrodes with --montage"),
                Fix(
                    Remedy.CALIBRATE_ON_THIS_BOARD,
                    "choose from these with --channels (a model must be trained again on them)",
                ),
            )
        )
    return [keys.index(channel_key(name)) for name in wanted]


@dataclass(frozen=True, eq=False)
class Recording:
    """One continuous run of EEG.

    Args:
        samples: [n, channels] in microvolts.
        rate: Samples a second.
        channels: The name of each column's electrode.
        cues: What the person was asked to do, in any order. They are kept sorted by onset.
    """

    samples: Samples
    rate: float
    channels: Sequence[str]
    cues: Sequence[Cue] = ()
    name: str = field(default="", kw_only=True)  # for messages
    day: str | None = field(default=None, kw_only=True)  # runs of one sitting share it
    simulated: bool = field(default=False, kw_only=True)  # its models never drive a motor
    wiring: Wiring | None = field(default=None, kw_only=True)  # None if the pins are not known
    # Sentences that question any score on it. A rating repeats them, and lets no motor move.
    doubts: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        samples = np.ascontiguousarray(self.samples, dtype=np.float64)
        channels = tuple(str(name) for name in self.channels)
        cues = (
            Cue(float(onset), float(length), _label(label)) for onset, length, label in self.cues
        )
        if samples.ndim != 2 or samples.shape[1] != len(channels):
            raise MupilotError(
                f"samples have shape {samples.shape} but {len(channels)} channels are named: "
                "pass one row for each sample and one column for each channel"
            )
        if not (math.isfinite(self.rate) and self.rate > 0):
            raise MupilotError(f"the rate is {self.rate}: give the samples a second, such as 250")
        if len({channel_key(name) for name in channels}) < len(channels):
            raise MupilotError(f"a name repeats in {', '.join(channels)}: name each channel once")
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "rate", float(self.rate))
        object.__setattr__(self, "channels", channels)
        object.__setattr__(self, "wiring", wiring_for(channels, self.wiring))
        object.__setattr__(self, "cues", tuple(sorted(cues, key=lambda cue: cue.onset)))
        for cue in self.cues:
            if not (math.isfinite(cue.onset) and 0 <= cue.duration < math.inf):
                raise MupilotError(f"{cue} has no usable time: give onset and duration in seconds")

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return len(self.samples) / self.rate

    @property
    def cues_inside(self) -> list[Cue]:
        """The cues that begin within the signal."""
        return [cue for cue in self.cues if -1 / self.rate < cue.onset < self.duration]

    def pick(self, channels: Sequence[str]) -> "Recording":
        """Only these channels, in this order. Each keeps its pin."""
        columns = find_channels(channels, self.channels)
        if columns == list(range(len(self.channels))):
            return self
        names = [self.channels[column] for column in columns]
        # Where no pins were given, the order that is about to be lost may still tell them.
        wiring = self.wiring or recommended_wiring(self.channels)
        return replace(self, samples=self.samples[:, columns], channels=names, wiring=wiring)

    def without_padding(self) -> "Recording":
        """Many files fill their last second with one value, which looks like a dead electrode.

        A longer run of one value is kept, since it is a real fault.
        """
        changing = np.flatnonzero((self.samples != self.samples[-1:]).any(axis=1))
        end = changing[-1] + 1 if len(changing) else len(self.samples)
        is_padded = 1 < len(self.samples) - end <= self.rate
        return replace(self, samples=self.samples[:end]) if is_padded else self

    def crop(self, start: float, stop: float) -> "Recording":
        """The part from `start` to `stop` seconds, with the cues that lie wholly inside it."""
        first = max(0, round(start * self.rate))
        last = round(stop * self.rate)
        slack = 1 / self.rate
        cues = [
            cue._replace(onset=cue.onset - first / self.rate)
            for cue in self.cues
            if cue.onset >= start - slack and cue.onset + cue.duration <= stop + slack
        ]
        return replace(self, samples=self.samples[first:last], cues=cues)
