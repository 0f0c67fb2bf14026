"""Volts or microvolts, and whether the result can be EEG."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge import Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards.cyton.protocol import UV_PER_COUNT

MICROVOLTS_PER_UNIT = {
    "V": 1e6,
    "mV": 1e3,
    "uV": 1.0,
    "nV": 1e-3,
    "counts": UV_PER_COUNT,  # a Cyton at its default gain
}
# Scalp EEG has 2 to 30 uV RMS between 8 and 30 Hz. These bounds leave a factor of ten or more.
PLAUSIBLE_UV = (0.1, 300.0)
UNIT_WORDS = {
    "V": "volts",
    "mV": "millivolts",
    "uV": "microvolts",
    "nV": "nanovolts",
    "counts": "Cyton counts",
}
_BAND_HZ = (8.0, 30.0)
_MOST_BLOCKS = 60
_SPELLINGS = {"v": "V", "mv": "mV", "uv": "uV", "µv": "uV", "μv": "uV", "nv": "nV"} | {
    word.removesuffix("s"): unit for unit, word in UNIT_WORDS.items()
}


def find_unit(text: str) -> str | None:
    """The unit that a header's word stands for."""
    return _SPELLINGS.get(text.strip().lower().removesuffix("s"))


def rhythm_amplitude(samples: Array, rate: float) -> Array:
    """Each channel's RMS at 8-30 Hz in a typical second, which offsets and hum do not move."""
    size = min(len(samples), max(8, round(rate)))
    count = min(_MOST_BLOCKS, len(samples) // size)
    starts = np.linspace(0, len(samples) - size, count).astype(int)
    blocks = np.stack([samples[start : start + size] for start in starts]).astype(float)
    taper = np.hanning(size + 2)[1:-1, None]
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    inside = (frequencies >= _BAND_HZ[0]) & (frequencies <= _BAND_HZ[1])
    with np.errstate(all="ignore"):
        blocks -= blocks[:, :1].copy()  # so that a constant gives exactly 0
        spectra = np.fft.rfft((blocks - blocks.mean(axis=1, keepdims=True)) * taper, axis=1)
        power = 2 * np.sum(np.abs(spectra[:, inside]) ** 2, axis=1) / (size * np.sum(taper**2))
    return np.sqrt(np.median(np.nan_to_num(power), axis=0))


def typical_rhythm(samples: Array, rate: float) -> float:
    """The median `rhythm_amplitude` of the channels that move at all, or 0."""
    amplitudes = rhythm_amplitude(samples, rate)
    moving = amplitudes[amplitudes > 0]
    return float(np.median(moving)) if len(moving) else 0.0


def settle_unit(samples: Array, rate: float, stated: str | None) -> tuple[str, str]:
    """The stored numbers' unit and the grounds for it. Volts and microvolts cannot be confused."""
    size = typical_rhythm(samples, rate)
    fitting = [unit for unit in (stated, "uV", "V") if unit and _plausible(size, unit)]
    if stated and (not fitting or fitting[0] == stated):
        return stated, "stated by the format"
    unit = fitting[0] if fitting else "V" if 0 < size < 1e-3 else "uV"
    claim = f", though the file says {UNIT_WORDS[stated]}" if stated else ""
    return unit, f"assumed from the size of the signal{claim}"


def require_plausible_amplitude(recordings: Sequence[Recording]) -> None:
    """Refuse recordings whose typical channel is too large or too small to be EEG."""
    for recording in recordings:
        if not len(recording.samples):
            continue
        name = recording.name or "the recording"
        size = typical_rhythm(recording.samples, recording.rate)
        if size == 0:
            raise MupilotError(
                f"every channel of {name} is flat or railed: check the electrodes and record again"
            )
        if not _plausible(size, "uV"):
            shown = f"{size:,.0f}" if size > 1 else f"{size:.2g}"
            raise MupilotError(
                f"{name} has an implausible amplitude for EEG: {shown} microvolts at 8-30 Hz, "
                f"where {PLAUSIBLE_UV[0]:g} to {PLAUSIBLE_UV[1]:g} is accepted. If the numbers are "
                f"in other units, give --units ({', '.join(MICROVOLTS_PER_UNIT)}); "
                "otherwise leave out bad electrodes with --channels, or record again"
            )


def _plausible(size: float, unit: str) -> bool:
    return PLAUSIBLE_UV[0] <= size * MICROVOLTS_PER_UNIT[unit] <= PLAUSIBLE_UV[1]
