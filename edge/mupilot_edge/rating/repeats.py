"""Finding trials that hold the same EEG, which would otherwise be tested on each other.

People repeat trials, cut overlapping windows, or add copies that are noisy, scaled, shifted or
reversed, to have more data for a neural network. The waveform gives a copy away: once each trial's
spectrum is flattened, two pieces of real EEG are uncorrelated at every lag.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import Recording
from mupilot_edge.choice.trials import MIN_TRIAL_S
from mupilot_edge.rating.signal import RHYTHM_HZ
from mupilot_edge.rating.trials import trial_onsets

BAND_HZ = RHYTHM_HZ  # what the decoders use: a copy that differs here gives nothing away
SMOOTHING_HZ = 3.0  # of the spectrum that a trial is divided by
COMPONENTS = 4  # the strongest principal components, which added noise changes least
PROBE_S = 0.5  # the shortest overlap that is found
PROBE_CORRELATION = 0.5  # a probe that matches this well has its whole overlap compared
COPY_CORRELATION = 0.55
COPY_Z = 10.0  # Fisher's z of that correlation, in standard errors
# The search takes time in the square of the trials. If so many of them have no copy, the copies
# are too few to move a score, and the others are not looked for.
SCREENED_TRIALS = 200
COUNTED_ONCE = " (trials that hold the same EEG more than once count once)"
_SEARCH_RATE_HZ = 120.0  # lags are tried this often a second, and then refined to the sample
_TAPER_S = 0.05


@dataclass(frozen=True, eq=False)
class Repeats:
    """What `find_repeats` made of some recordings.

    Attributes:
        recordings: The same runs, without the cues whose EEG an earlier cue holds. A run that had
            such cues says so in its `doubts`, so that its rating lets no motor move.
        families: For each run, a number for each of its `cues_inside`. Cues with one number were
            cut from one stretch of EEG, and belong in one fold.
        warnings: Those doubts.
    """

    recordings: list[Recording]
    families: list[list[int]]
    warnings: list[str]


def find_repeats(
    recordings: Sequence[Recording], window: tuple[float, float], *, one_a_family: bool = False
) -> Repeats:
    """Keep each piece of EEG once.

    Args:
        recordings: Runs with one rate and one order of channels.
        window: A trial's start and stop, in seconds after its cue.
        one_a_family: Keep only the first cue of a family, even of those that do not overlap.
    """
    cues = [(run, cue) for run, each in enumerate(recordings) for cue in each.cues_inside]
    owners, trials = _cut(recordings, window)
    copies: list[set[int]] = [set() for _ in cues]
    family = np.arange(len(cues))
    for first, second in _matching_pairs(trials, recordings[0].rate):
        earlier, later = sorted((owners[first], owners[second]))
        copies[later].add(earlier)
        if cues[earlier][1].label == cues[later][1].label:
            low, high = sorted((family[earlier], family[later]))
            family[family == high] = low
    kept: set[int] = set()
    for number in range(len(cues)):
        if kept.isdisjoint(copies[number]) and (family[number] == number or not one_a_family):
            kept.add(number)

    result = Repeats([], [], [])
    for run, recording in enumerate(recordings):
        own = [number for number, (owner, _) in enumerate(cues) if owner == run]
        left = [number for number in own if number in kept]
        if any(copies[number] for number in own):
            result.warnings.append(_warning(recording.name, len(own), len(left)))
            doubts = (*recording.doubts, result.warnings[-1])
            recording = replace(recording, cues=[cues[n][1] for n in left], doubts=doubts)
        result.recordings.append(recording)
        result.families.append(family[left].tolist())
    return result


def counted_once(recordings: Sequence[Recording], window: tuple[float, float]) -> list[Recording]:
    """The runs with one cue of each family, for a score that has no folds to keep them in."""
    return find_repeats(recordings, window, one_a_family=True).recordings


def _warning(name: str, given: int, kept: int) -> str:
    counted = f", so only {kept} of its {given} cues count" if kept < given else ""
    return (
        f"{name or 'A recording'} holds the same EEG more than once, as repeated, overlapping or "
        f"altered copies of trials{counted}. The score may still be too high. Give each trial "
        "once, as it was recorded."
    )


def _cut(
    recordings: Sequence[Recording], window: tuple[float, float]
) -> tuple[list[int], list[Array]]:
    """The number of each trial's cue, and the trials, [samples, channels] each."""
    owners = []
    trials = []
    number = 0
    for recording in recordings:
        onsets = np.array([*(cue.onset for cue in recording.cues_inside), np.inf])
        for cue in recording.cues_inside:
            # A window that is longer than the time between cues does not make them copies.
            limit = onsets[np.searchsorted(onsets, cue.onset + MIN_TRIAL_S)] + window[0]
            for onset in trial_onsets(cue, window):
                times = onset + window[0], min(onset + window[1], limit)
                start, stop = (max(0, round(time * recording.rate)) for time in times)
                trial = recording.samples[start:stop]
                if len(trial) > 1.5 * PROBE_S * recording.rate and np.isfinite(trial).all():
                    owners.append(number)
                    trials.append(trial)
            number += 1
    return owners, trials


def _flattened(trial: Array, rate: float) -> Array:
    """A trial with equal power at each frequency of the band, and none outside it.

    Mains hum, a steady rhythm or an electrode's pop would otherwise make any two trials alike.
    """
    steps = np.diff(trial, axis=0)
    limit = 3 * np.sort(np.abs(steps), axis=0)[len(steps) * 3 // 4]
    from_edge = np.minimum(np.arange(len(steps)), np.arange(len(steps))[::-1])
    taper = np.sin(np.pi / 2 * np.minimum(1, from_edge / (_TAPER_S * rate))) ** 2
    spectrum = np.fft.rfft(steps.clip(-limit, limit) * taper[:, None], axis=0)
    hertz = np.fft.rfftfreq(len(steps), 1 / rate)
    inside = (hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])
    neighbours = np.abs(hertz[inside, None] - hertz[inside]) <= SMOOTHING_HZ / 2
    level = np.sqrt(neighbours.astype(float) @ np.abs(spectrum[inside]) ** 2)
    spectrum[inside] /= np.maximum(level, 1e-9)
    spectrum[~inside] = 0
    return np.fft.irfft(spectrum, len(steps), axis=0).astype(np.float32)


def _waveforms(trials: Sequence[Array], rate: float) -> list[Array]:
    """Each trial's strongest components, [samples, components], with bursts clipped."""
    flat = [_flattened(trial, rate) for trial in trials]
    powers, directions = np.linalg.eigh(np.mean([x.T @ x / len(x) for x in flat], axis=0))
    strong = np.flatnonzero(powers > 1e-3 * powers[-1])[-COMPONENTS:]
    whitener = directions[:, strong] / np.sqrt(powers[strong])
    return [(each @ whitener).clip(-1.5, 1.5) for each in flat]


def _matching_pairs(trials: Sequence[Array], rate: float) -> list[tuple[int, int]]:
    if len(trials) < 2 or rate < 2 * BAND_HZ[0]:
        return []
    waves = _waveforms(trials, rate)
    if not waves[0].shape[1]:  # every channel is flat
        return []
    every = np.arange(len(waves))
    if len(every) > SCREENED_TRIALS:
        screened = np.random.default_rng(0).choice(every, SCREENED_TRIALS, replace=False)
        if next(_search(waves, screened, rate), None) is None:
            return []
    return list(_search(waves, every, rate))


def _search(waves: Sequence[Array], sought: Array, rate: float) -> Iterator[tuple[int, int]]:
    """Look for a short probe of each sought trial at every lag of every other trial.

    Where two trials overlap, one holds the start of the other, so the probe is the start. A second
    probe, from the middle and backwards, finds copies that were reversed in time.
    """
    length = round(PROBE_S * rate)
    tap = max(1, int(rate / (2 * BAND_HZ[1])))
    stride = max(1, int(rate / _SEARCH_RATE_HZ))
    probes = [(int(n), waves[n], round(_TAPER_S * rate)) for n in sought]
    probes += [(int(n), waves[n][::-1], (len(waves[n]) - length) // 2) for n in sought]
    patterns = _unit_rows(np.array([wave[at : at + length : tap].T for _, wave, at in probes]))
    for other, wave in enumerate(waves):
        pieces = _unit_rows(sliding_window_view(wave, length, axis=0)[::stride, :, ::tap])
        correlations = patterns @ pieces.T
        np.abs(correlations, out=correlations)
        for row in np.flatnonzero(correlations.max(axis=1) > PROBE_CORRELATION):
            number, probed, at = probes[row]
            lag = stride * int(correlations[row].argmax()) - at
            lags = range(lag - stride // 2, lag + stride // 2 + 1)
            if number != other and any(_is_copy(probed, wave, near, rate) for near in lags):
                yield number, other


def _unit_rows(pieces: Array) -> Array:
    rows = pieces.reshape(len(pieces), -1)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)


def _is_copy(first: Array, second: Array, lag: int, rate: float) -> bool:
    """Whether the two agree wherever they overlap, with `first` starting `lag` samples later."""
    first, second = first[max(0, -lag) :], second[max(0, lag) :]
    overlap = min(len(first), len(second))
    first, second = first[:overlap], second[:overlap]
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    correlation = min(abs(float(np.vdot(first, second))) / max(float(norms), 1e-9), 0.9999)
    degrees_of_freedom = 2 * (BAND_HZ[1] - BAND_HZ[0]) * first.size / rate
    z = np.arctanh(correlation) * np.sqrt(degrees_of_freedom)
    return bool(correlation > COPY_CORRELATION and z > COPY_Z)
