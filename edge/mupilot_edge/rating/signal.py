"""Whether the signal is too poor to show imagery. `check`, `inspect` and ratings all ask here."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.recording import Recording

RHYTHM_HZ = (8, 30)  # mu and beta, in which imagery shows
MAINS_HZ = (50, 60)
# All levels are RMS microvolts. In our real OpenBCI calibrations, the median electrode has 2 to 7
# at 8-30 Hz, and under 50 of hum. PhysioNet's people 1-50 have 4 to 28, but for one with 41.
HUM_UV = 100.0  # the decoder filters hum out, but this much means a poor contact
USUAL_UV = (2, 20)  # of the rhythms
LOUD_UV = 30.0  # several times an ordinary person's rhythms
LIVE_UV = 0.1  # a channel with less is flat or railed, which is a fault of its own
MOST_SECONDS = 120  # spread over the recording; more would change no median

REFIT_CAP = "refit both ear clips, add gel, and move away from chargers and mains cables"


class Spectrum:
    """The power in each second of some EEG. Levels are medians, so one blink changes nothing.

    Args:
        samples: Raw microvolts, [n, channels].
        rate: Samples a second.
    """

    def __init__(self, samples: Samples, rate: float) -> None:
        length = max(2, min(len(samples), round(rate)))
        if len(samples) < length:
            samples = np.zeros((length, samples.shape[1]))
        count = min(MOST_SECONDS, len(samples) // length)
        starts = np.linspace(0, len(samples) - length, count).astype(int)
        seconds = np.stack([samples[start : start + length] for start in starts])
        seconds = np.nan_to_num(seconds, posinf=0.0, neginf=0.0)
        taper = np.hanning(length + 1)[:-1, None]
        spectra = np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * taper, axis=1)
        self._power = 2 * np.abs(spectra) ** 2 / (length * np.sum(taper**2))
        self._hertz = np.fft.rfftfreq(length, 1 / rate).round()

    def rms(self, low_hz: float, high_hz: float) -> Array:
        """Microvolts within this band in a typical second, [channels]."""
        inside = (self._hertz >= low_hz) & (self._hertz <= high_hz)
        return np.sqrt(np.median(self._power[:, inside].sum(axis=1), axis=0))

    def hum(self) -> tuple[Array, int]:
        """Microvolts of mains hum, [channels], and whether it is at 50 or 60 Hz."""
        hums = {hertz: self.rms(hertz - 1, hertz + 1) for hertz in MAINS_HZ}
        mains_hz = max(hums, key=lambda hertz: hums[hertz].sum())
        return hums[mains_hz], mains_hz


class SignalLevels(NamedTuple):
    """The median electrode of a cap. What most electrodes share is no single one's fault."""

    rhythm_uv: float  # within RHYTHM_HZ
    hum_uv: float
    mains_hz: int

    @classmethod
    def of(cls, spectrum: Spectrum) -> "SignalLevels":
        """Flat and railed electrodes are left out."""
        rhythms = spectrum.rms(*RHYTHM_HZ)
        hums, mains_hz = spectrum.hum()
        live = rhythms > LIVE_UV
        if not live.any():
            return cls(0.0, 0.0, mains_hz)
        rhythm_uv, hum_uv = np.median([rhythms[live], hums[live]], axis=1).round(1).tolist()
        return cls(rhythm_uv, hum_uv, mains_hz)

    @property
    def fault(self) -> str | None:
        """What is wrong, as a clause, or None for an ordinary signal."""
        hum = f"{self.hum_uv:.0f} uV of mains hum at {self.mains_hz} Hz"
        loud = (
            f"{self.rhythm_uv:.0f} uV at {RHYTHM_HZ[0]}-{RHYTHM_HZ[1]} Hz, "
            f"where {USUAL_UV[0]} to {USUAL_UV[1]} is usual"
        )
        if self.hum_uv > HUM_UV and self.rhythm_uv > USUAL_UV[1]:
            return f"most electrodes carry {hum}, and {loud}"
        if self.hum_uv > HUM_UV:
            return f"most electrodes carry {hum}"
        return f"most electrodes carry {loud}" if self.rhythm_uv > LOUD_UV else None

    @property
    def fix(self) -> str:
        """What to do about the `fault`. Without hum, the likeliest source is muscle."""
        return REFIT_CAP if self.hum_uv > HUM_UV else f"relax the jaw and neck, {REFIT_CAP}"


def typical_levels(recordings: Sequence[Recording]) -> SignalLevels:
    """The levels that at least half of these recordings reach."""
    levels = [SignalLevels.of(Spectrum(each.samples, each.rate)) for each in recordings]
    middle = len(levels) // 2
    by_hum = sorted(levels, key=lambda each: each.hum_uv)[middle]
    return by_hum._replace(rhythm_uv=sorted(each.rhythm_uv for each in levels)[middle])


def poor_signal(card: Mapping[str, Any]) -> SignalLevels | None:
    """The levels in a scorecard, if they have a fault. The scorecards of older models hold none."""
    levels = SignalLevels(**card["signal"]) if card.get("signal") else None
    return levels if levels and levels.fault else None
