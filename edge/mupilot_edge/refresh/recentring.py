"""Moving a model to where the day's EEG is centred, and judging how far that is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import Recording
from mupilot_edge.decoding.electrode_kernel import FLAT_UV
from mupilot_edge.form import POWER_FLOOR
from mupilot_edge.model import Model
from mupilot_edge.rating.centring import recentre, source_scatter
from mupilot_edge.rating.trials import Filtered
from mupilot_edge.safety.drift import Reference, change_between
from mupilot_edge.safety.electrodes import typical_amplitude

MIN_USABLE_S = 15.0  # a minute is better; below this the centre is mostly noise
# Just beyond what one person's days show: `python -m benchmarks.days` measures them.
LEVELS_BETWEEN_DAYS = (0.6, 1.65)  # amplitude, as a fraction of the calibration's
PATTERN_BETWEEN_DAYS = 1.1
BALANCE_BETWEEN_DAYS = 0.35  # the spread over the bands of their log power ratios
ALL_BETWEEN_DAYS = 1.2  # those three as one distance, each in units of its limit
LEAST_COUPLING = 0.5
CHANCE_CORRELATION = 0.05  # what a minute of unrelated signals shows


def centre_of(runs: Sequence[Filtered]) -> Array:
    """The source-normalised covariance of the runs' usable EEG: [bands, channels, channels]."""
    usable = np.hstack([run.usable() for run in runs])
    recording = runs[0].recording
    if (seconds := usable.shape[1] / recording.rate) < MIN_USABLE_S:
        raise MupilotError(
            f"{recording.name or 'the recording'} holds {seconds:.0f} s of usable EEG, and at "
            f"least {MIN_USABLE_S:g} s is needed: record a minute of sitting still, eyes open"
        )
    return source_scatter(usable)


def centres_of(model: Model) -> Array:
    """The model's centres, [bands, channels, channels]. Raises `MupilotError` if it has none."""
    if model.centres is None:
        raise MupilotError("this model does not hold the centre of its EEG: train it again")
    return model.centres


def _used_channels(model: Model) -> Array:
    return np.diagonal(centres_of(model), axis1=1, axis2=2).sum(axis=0) > FLAT_UV**2


def on_used_channels(model: Model, centre: Array) -> Array:
    """A channel that was dead at training has no weights, and must not leak into the others."""
    used = _used_channels(model)
    return np.where(np.outer(used, used), centre, 0.0)


def moved_to(model: Model, centre: Array, recording: Recording) -> Model:
    """The model for EEG that rests at `centre`, with the recording's amplitudes and wiring."""
    amplitudes = typical_amplitude(recording.samples, recording.rate)
    used = _used_channels(model)
    if dead := np.array(model.channels)[used & (amplitudes < FLAT_UV)].tolist():
        raise MupilotError(
            Message(
                f"{', '.join(dead)} is flat or railed in this recording, and the model needs it",
                "reseat it and record again",
                Fix(Remedy.CHECK_ELECTRODES, "first check the electrodes (`mupilot check`)"),
            )
        )
    centre = on_used_channels(model, centre)
    if recording.wiring:
        model = model.with_facts(wiring=dict(recording.wiring))
    return replace(
        model,
        form=recentre(model.form, centres_of(model), centre),
        centres=centre,
        amplitudes=np.where(used, amplitudes, 0.0),
    )


class DayChange(NamedTuple):
    """How today's EEG differs from the calibration's."""

    level: float  # the median electrode's amplitude, as a fraction of the calibration's
    pattern: float  # as the safety gate measures it, once each electrode's own gain is taken out
    balance: float  # how unevenly the bands have changed: each person has a spectrum of their own
    coupling: float  # how much the electrodes move together, as a fraction of the calibration's

    @property
    def overall(self) -> float:
        """Level, pattern and balance as one distance, each in units of its limit."""
        level = np.log(self.level) / np.log(LEVELS_BETWEEN_DAYS[1])
        pattern = self.pattern / PATTERN_BETWEEN_DAYS
        balance = self.balance / BALANCE_BETWEEN_DAYS
        return float(np.linalg.norm([level, pattern, balance]))


def _correlation(centres: Array, used: Array) -> float:
    """The typical one between two electrodes. The head spreads EEG over them, but not noise."""
    shared = centres[:, used][:, :, used]
    sizes = np.sqrt(np.diagonal(shared, axis1=1, axis2=2) + POWER_FLOOR)
    pairs = (shared / sizes[:, :, None] / sizes[:, None])[:, ~np.eye(used.sum(), dtype=bool)]
    return max(float(np.sqrt(np.square(pairs).sum() / max(pairs.size, 1))), CHANCE_CORRELATION)


def day_change(calibrated: Array, today: Array) -> DayChange:
    """The change between two centres, each [bands, channels, channels]."""
    before, now = (np.diagonal(each, axis1=1, axis2=2) for each in (calibrated, today))
    ratios = np.log((now + POWER_FLOOR) / (before + POWER_FLOOR))
    used = before.sum(axis=0) > FLAT_UV**2
    gains = np.exp(ratios.mean(axis=0) / 2)
    pattern = change_between(calibrated, today / np.outer(gains, gains)).pattern
    whiteners = Reference(calibrated).whiteners
    powers = np.linalg.eigvalsh(whiteners.swapaxes(1, 2) @ today @ whiteners)
    balance = np.log(powers.clip(POWER_FLOOR)).mean(axis=1).std()
    coupling = _correlation(today, used) / _correlation(calibrated, used)
    return DayChange(float(np.median(gains[used])), pattern, float(balance), coupling)


def beyond_days(calibrated: Array, today: Array, scored: bool = False) -> str | None:
    """How today's EEG differs by more than one person's days do, or None if it does not.

    Unless it is `scored` on cues, which show a stranger up, it may not be near every limit at once.
    """
    change = day_change(calibrated, today)
    if not LEVELS_BETWEEN_DAYS[0] <= change.level <= LEVELS_BETWEEN_DAYS[1]:
        return f"it is {change.level:.2g} times as strong"
    if change.coupling < LEAST_COUPLING:
        return "its electrodes do not move together, as with noise or a cap that is off"
    if change.pattern > PATTERN_BETWEEN_DAYS:
        return "its pattern over the electrodes is another"
    if change.balance > BALANCE_BETWEEN_DAYS:
        return "its rhythms are in other bands"
    if not scored and change.overall > ALL_BETWEEN_DAYS:
        return "its strength, pattern and rhythms have all changed"
    return None
