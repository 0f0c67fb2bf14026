"""Noticing classes that differ only after the part of a trial that is decoded."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge import REST, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.rating.pitfalls import RHYTHMS_HZ, told_apart
from mupilot_edge.rating.trials import TRIAL_WINDOW

SURE_T = 4.0  # several delays are tried, so luck alone reaches about 3
LEAD = 2.0  # how many times more surely the later window must tell the classes apart
FEWEST_TRIALS = 16
SHORTEST_DELAY_S = 2.0  # people whose cues are in place can take nearly this long to respond
LONGEST_DELAY_S = 6.0
STEP_S = 0.5
_BRIEF_S = 1.0
_SHORTEST_S = 2.0  # from the delayed cue to the trial's end


def likely_delay(recordings: Sequence[Recording]) -> float | None:
    """Seconds by which the cues seem to come too early, or None if they seem to be in place.

    The power of the rhythms is compared between the classes in the usual window, and in the same
    window at each delay. This only informs a hint: no score depends on it.
    """
    cues = [(run, cue) for run in recordings for cue in run.cues_inside]
    if len({cue.label for _, cue in cues} - {REST}) > 1:
        cues = [(run, cue) for run, cue in cues if cue.label != REST]
    labels, truth = np.unique([cue.label for _, cue in cues], return_inverse=True)
    if len(labels) < 2 or len(cues) < FEWEST_TRIALS or np.bincount(truth).min() < 3:
        return None
    length = float(np.median([cue.duration for _, cue in cues]))
    delays = np.arange(0, min(LONGEST_DELAY_S, length - _SHORTEST_S) + 0.01, STEP_S)
    if delays.max(initial=0) < SHORTEST_DELAY_S:
        return None

    def sureness(start: float, stop: float) -> float:
        stop = min(stop, length)
        powers = [_log_power(run, cue.onset + start, cue.onset + stop) for run, cue in cues]
        return told_apart(np.array(powers), truth)

    whole = np.array([sureness(at + TRIAL_WINDOW[0], at + TRIAL_WINDOW[1]) for at in delays])
    if whole.max() < max(SURE_T, LEAD * whole[0]) or delays[whole.argmax()] < SHORTEST_DELAY_S:
        return None
    # Several whole windows hold the difference equally well. Short ones show where it begins,
    # which is soon after the cue, and protocols put their cues on whole seconds.
    starts = delays[delays >= SHORTEST_DELAY_S]
    brief = np.array([sureness(at, at + _BRIEF_S) for at in starts])
    return float(np.floor(starts[np.argmax(brief >= brief.max() / 2)]))


def late_signal_advice(delay: float, cue_at: float | None = None) -> str:
    """What to try, given the result of `likely_delay`.

    `cue_at` is where the cue was taken to lie in its trial, in seconds, if that is known.
    """
    move = f"give --cue-at {delay:g} (or add {delay:g} to it)"
    if cue_at is not None:
        move = f"give --cue-at {cue_at + delay:g}"
    start, stop = (delay + time for time in TRIAL_WINDOW)
    return Message(
        f"The classes differ only later in the trial, as if each cue came about {delay:g} s later.",
        Fix(Remedy.TERMINAL_ONLY, f"{move} if trials were cut before their cue"),
        Fix(Remedy.TERMINAL_ONLY, f"else train with --trial-window {start:g},{stop:g}"),
    )


def _log_power(recording: Recording, start: float, stop: float) -> Array:
    """Of each channel's rhythms between two times, in seconds."""
    first = min(round(start * recording.rate), len(recording.samples) - 2)
    samples = np.nan_to_num(recording.samples[first : round(stop * recording.rate)])
    tapered = (samples - samples.mean(axis=0)) * np.hanning(len(samples))[:, None]
    hertz = np.fft.rfftfreq(len(samples), 1 / recording.rate)
    inside = (hertz >= RHYTHMS_HZ[0]) & (hertz <= RHYTHMS_HZ[1])
    return np.log(np.sum(np.abs(np.fft.rfft(tapered, axis=0)[inside]) ** 2, axis=0) + 1e-12)
