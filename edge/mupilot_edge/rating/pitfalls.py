"""Ways in which a score can be high, or low, for the wrong reason."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import REST, Recording, channel_key
from mupilot_edge.choice.trials import trial_span
from mupilot_edge.rating.statistics import agreement
from mupilot_edge.rating.trials import trial_onsets

BLOCKED_SHARE = 0.4  # of the changes of class that a random order would have
BLOCKED_SECONDS = 30.0  # one cue this long is a block by itself
EYES_HZ, RHYTHMS_HZ, MUSCLE_HZ = (1.0, 5.0), (7.0, 30.0), (32.0, 46.0)  # the last is below mains
SURE_T = 5.0  # with dozens of channels and pairs to choose from, luck reaches 3 or 4
NEAR_EYES = re.compile(r"fp.+|af.+|f[78]|.*eog.*")
NEAR_JAW = re.compile(r"(t|ft|tp)\d+")
NEAR_NECK = re.compile(r"(o|po|i)(\d+|z)|p[789]|p10|[am][12]")
NAMED = re.compile(r"(f|fc|c|cp|p|o|t)(\d|z)")
# Slow waves by the eyes are suspect if they tell the classes apart this surely, and this many
# times as surely as the rhythms do.
EYES_T, EYES_LEAD = 4.0, 1.5
SHRINKAGE = 0.2
HAND_AREAS = re.compile(r"(c|cp|fc)([3-6])")


def hand_signs(classes: Sequence[str]) -> Array:
    """-1 for the left hand and 1 for the right, if both are among the classes; else all 0."""
    sides = [re.fullmatch(r"(left|right)[ _-]?(hand|fist)?", name.casefold()) for name in classes]
    signs = np.array([0 if side is None else {"left": -1, "right": 1}[side[1]] for side in sides])
    return signs if {-1, 1} <= set(signs) else np.zeros(len(classes))


def find_pitfalls(
    recordings: Sequence[Recording], window: tuple[float, float], card: Mapping[str, Any]
) -> list[str]:
    """The warnings that question a scorecard. `window` is a trial's, in seconds after its cue."""
    powers = _class_powers(recordings, window)
    channels = [re.sub(r"(?i)^(raw|eeg)[ _-]+", "", name) for name in recordings[0].channels]
    found = [
        *dict.fromkeys(doubt for recording in recordings for doubt in recording.doubts),
        _recorded_in_blocks(recordings, card["classes"]),
        _below_chance(card) or _on_the_wrong_side(powers, channels),
        _eyes_or_muscle(powers, channels) or _not_from_the_motor_cortex(powers, channels, card),
    ]
    return [warning for warning in found if warning]


def _recorded_in_blocks(recordings: Sequence[Recording], classes: Sequence[str]) -> str | None:
    cues = [cue for recording in recordings for cue in recording.cues]
    told = [cue for cue in cues if cue.label in classes]
    _, counts = np.unique([cue.label for cue in told], return_counts=True)
    if len(counts) < 2:
        return None
    changes = sum(cue.label != later.label for cue, later in pairwise(told))
    at_random = len(told) - (counts**2).sum() / len(told)
    if changes > BLOCKED_SHARE * at_random and max(c.duration for c in told) < BLOCKED_SECONDS:
        return None
    return Message(
        "The classes were recorded in blocks, where slow drift alone can score 100 %.",
        Fix(Remedy.CALIBRATE, "record short cues in a random order (`mupilot record`)"),
    )


def _below_chance(card: Mapping[str, Any]) -> str | None:
    if card["accuracy"] is None or card["accuracy_interval"][1] >= 1 / len(card["classes"]):
        return None
    return Message(
        "The score is far below chance, so the labels may be swapped.",
        Fix(Remedy.CHECK_WIRING, "check the wiring (and `--events`)"),
    )


def _periodogram(trials: Array, rate: float) -> tuple[Array, Array]:
    """The frequencies, and the power density of [trials, samples, channels] at each."""
    window = np.hanning(trials.shape[1] + 1)[:-1, None]
    spectra = np.fft.rfft((trials - trials.mean(axis=1, keepdims=True)) * window, axis=1)
    density = 2 * np.abs(spectra) ** 2 / (rate * np.square(window).sum())
    return np.fft.rfftfreq(trials.shape[1], 1 / rate), density


def _class_powers(recordings: Sequence[Recording], window: tuple[float, float]) -> dict[str, Array]:
    """Log power of each class's trials in the three bands: [trials, 3, channels]."""
    rows: dict[str, list[Array]] = {}
    for recording in recordings:
        for cue in recording.cues:
            for onset in trial_onsets(cue, window):
                span = trial_span(recording.rate, onset, window)
                trial = recording.samples[span]
                if span.start >= 0 and len(trial) == span.stop - span.start:
                    rows.setdefault(cue.label, []).append(trial)
    powers = {}
    for label, listed in rows.items():
        trials = np.array([trial for trial in listed if np.isfinite(trial).all()])
        if len(trials) > 2:
            hertz, density = _periodogram(trials, recordings[0].rate)
            bands = [
                (hertz >= low) & (hertz <= high) for low, high in (EYES_HZ, RHYTHMS_HZ, MUSCLE_HZ)
            ]
            powers[label] = np.log(np.array(bands, dtype=float) @ density + 1e-12)
    return powers


def _contrast(first: Array, second: Array) -> Array:
    """Welch's t between two sets of trials."""
    error = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in (first, second)))
    return (first.mean(axis=0) - second.mean(axis=0)) / (error + 1e-6)


def _on_the_wrong_side(powers: Mapping[str, Array], channels: Sequence[str]) -> str | None:
    """Swapped labels still train well, so only the side of the drop gives them away."""
    labels = list(powers)
    signs = hand_signs(labels)
    areas = [HAND_AREAS.fullmatch(channel_key(name)) for name in channels]
    sides = np.array([0 if area is None else 1 - 2 * (int(area[2]) % 2) for area in areas])
    if not signs.any() or not sides.min() < 0 < sides.max():
        return None
    weights = (sides > 0) / (sides > 0).sum() - (sides < 0) / (sides < 0).sum()
    left, right = (powers[labels[i]][:, 1] @ weights for i in (signs.argmin(), signs.argmax()))
    if _contrast(left, right) < SURE_T * 0.7:  # a single test, so less will do
        return None
    return Message(
        "The rhythms drop on the same side as the hand, where the opposite side is usual. "
        "The labels or the left and right electrodes may be swapped.",
        Fix(Remedy.CHECK_WIRING, "check the wiring (and `--events`)"),
    )


def _eyes_or_muscle(powers: Mapping[str, Array], channels: Sequence[str]) -> str | None:
    for first, second in combinations(powers, 2):
        sureness = _contrast(powers[first], powers[second])
        if REST in (first, second):
            # Imagery lowers the power of rest, while muscles and eyes add to it.
            sureness = np.maximum(sureness if second == REST else -sureness, 0)
        sure = np.abs(sureness) >= SURE_T
        sizes = sure * np.abs(powers[first].mean(axis=0) - powers[second].mean(axis=0))
        strongest = int(sizes[1].argmax())
        (slow, rhythms, fast), name = sizes[:, strongest], channels[strongest]
        if not rhythms:
            continue
        key = channel_key(name)
        pair = f"{first} and {second} differ most at {name}"
        if fast >= rhythms or NEAR_JAW.fullmatch(key):
            return (
                f"The pattern looks like muscle: {pair}, as the jaw and neck would make them. "
                "Keep the face, neck and hands relaxed, and record again."
            )
        if slow >= rhythms or NEAR_EYES.fullmatch(key):
            return (
                f"The pattern looks like the eyes: {pair}, as blinks or glances would make them. "
                "Keep the eyes on the centre of the screen, and record again."
            )
    return None


def _not_from_the_motor_cortex(
    powers: Mapping[str, Array], channels: Sequence[str], card: Mapping[str, Any]
) -> str | None:
    """A good score that no single channel explains may still come from the rim of the head."""
    if card["accuracy"] is None or card["accuracy_interval"][0] <= card["chance"]:
        return None
    keys = [channel_key(name) for name in channels]
    places = NEAR_EYES, NEAR_JAW, NEAR_NECK
    rim = np.array([any(place.fullmatch(key) for place in places) for key in keys])
    if rim.all():
        return (
            f"The score may come from the eyes or from muscle: none of {', '.join(channels)} lies "
            "over the motor cortex. Record with electrodes at C3 and C4."
        )
    if not all(label in powers for label in card["classes"]):
        return None
    trials = np.concatenate([powers[label] for label in card["classes"]])
    truth = np.repeat(range(len(card["classes"])), [len(powers[c]) for c in card["classes"]])
    # With no names, any channel may be by the eyes.
    unnamed = not any(NAMED.fullmatch(key) for key in keys)
    eyes = np.array([unnamed or bool(NEAR_EYES.fullmatch(key)) for key in keys])
    by_eyes = told_apart(trials[:, 0, eyes], truth) if eyes.any() else 0.0
    if by_eyes < max(EYES_T, EYES_LEAD * told_apart(trials[:, 1, ~rim], truth)):
        return None
    return (
        "The pattern looks like the eyes: slow waves tell the classes apart better than the "
        "motor rhythms do. Keep the eyes on the centre of the screen, and record again."
    )


def told_apart(features: Array, truth: Array) -> float:
    """The `agreement` of a linear discriminant, on every fifth trial in turn.

    `features` is [trials, features], and `truth` gives each trial's class, counted from 0.
    """
    wanted = np.eye(truth.max() + 1)[truth]
    scores = np.zeros((len(truth), truth.max() + 1))
    features = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-9)
    for fold in range(5):
        held = np.arange(len(truth)) % 5 == fold
        known = features[~held]
        scatter = known.T @ known + SHRINKAGE * len(known) * np.eye(known.shape[1])
        targets = wanted[~held] - wanted[~held].mean(axis=0)
        scores[held] = features[held] @ np.linalg.solve(scatter, known.T @ targets)
    return agreement(scores, truth)
