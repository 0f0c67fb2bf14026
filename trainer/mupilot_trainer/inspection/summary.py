"""What was found in a recording, as plain data."""

from typing import Any

import numpy as np

from mupilot_edge import Recording
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.live.calibration.quality import NOISY_UV
from mupilot_edge.rating.signal import HUM_UV, LOUD_UV, RHYTHM_HZ, SignalLevels, Spectrum
from mupilot_edge.safety.electrodes import (
    RAIL_FRACTION,
    Condition,
    judge_channels,
    typical_amplitude,
)
from mupilot_trainer.readers.cues import is_remark
from mupilot_trainer.readers.labels import count_labels
from mupilot_trainer.readers.reading import Reading

_CYTON_RAILS_UV = [RAIL_UV * 24 / gain for gain in (24, 12, 8, 6, 4, 2, 1)]
_GANGLION_RAIL_UV = 15_686.0


def summarise(reading: Reading) -> dict[str, Any]:
    """The facts that `inspect` prints, as JSON. Times are in seconds, amplitudes in microvolts."""
    recording, source = reading.recording, reading.source
    labels = [marker.label for marker in source.markers]
    sent = len(recording.samples) + (source.lost or 0)
    spectrum = Spectrum(recording.samples, recording.rate)
    levels = SignalLevels.of(spectrum)
    return {
        "name": recording.name,
        "format": source.format,
        "board": source.board,
        "day": recording.day,
        "rate": recording.rate,
        "samples": len(recording.samples),
        "duration": recording.duration,
        "joined_trials": source.trials,
        "units": reading.units,
        "lost_samples": source.lost,
        "lost_fraction": None if source.lost is None else source.lost / sent,
        "gaps": len(source.gaps),
        "channels": _channels(recording, source.board, spectrum),
        "signal": levels._asdict(),
        "markers": count_labels(label for label in labels if not is_remark(label)),
        "remarks": count_labels(label.split(":")[0] for label in labels if is_remark(label)),
        "cues": count_labels(cue.label for cue in recording.cues),
        "left_out": source.left_out,
        "arrays": source.tree,
        "notes": source.notes,
        "warnings": [*_signal_warning(levels), *source.warnings],
    }


def _signal_warning(levels: SignalLevels) -> list[str]:
    return [f"the signal is poor, as {levels.fault}: {levels.fix}"] if levels.fault else []


def _channels(recording: Recording, board: str | None, spectrum: Spectrum) -> list[dict[str, Any]]:
    samples, rate = recording.samples, recording.rate
    conditions = judge_channels(samples, rate, _rail(recording, board))
    rhythms = spectrum.rms(*RHYTHM_HZ)
    hums, _mains_hz = spectrum.hum()
    limit = LOUD_UV if SignalLevels.of(spectrum).fault else NOISY_UV
    loud = (rhythms > limit) | (hums > HUM_UV)
    states = [
        "noisy" if condition is Condition.GOOD and noisy else str(condition)
        for condition, noisy in zip(conditions, loud, strict=True)
    ]
    amplitudes = typical_amplitude(samples, rate)
    return [
        {
            "name": name,
            "state": states[column],
            "offset_uv": float(np.median(samples[:, column])),
            "amplitude_uv": float(np.nan_to_num(amplitudes[column])),
            "rhythm_uv": float(rhythms[column]),
            "hum_uv": float(hums[column]),
        }
        for column, name in enumerate(recording.channels)
    ]


def _rail(recording: Recording, board: str | None) -> float | None:
    """Files do not store the gain, so take the highest one whose range holds the samples."""
    peak = max(recording.samples.max(), -recording.samples.min())
    rails = [_GANGLION_RAIL_UV] if board == "Ganglion" else _CYTON_RAILS_UV
    return next((rail for rail in rails if RAIL_FRACTION * peak <= rail), None)
