"""The one path from any file or MNE object to a Recording."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mupilot_edge import Cue, Recording
from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.messages import prefixed
from mupilot_edge.base.shell import command_line
from mupilot_trainer.readers.bids import bids_channel_notes
from mupilot_trainer.readers.channels import choose_channels, is_electrode, tidy_names
from mupilot_trainer.readers.columns import find_eeg, find_pins
from mupilot_trainer.readers.cues import make_cues, without_gaps, without_repeats
from mupilot_trainer.readers.event_files import find_event_file, find_label_list, read_event_file
from mupilot_trainer.readers.formats import blaming_the_file, read_sources
from mupilot_trainer.readers.mending import (
    drop_first_rows,
    fill_holes,
    left_over_rows,
    mend_first_sample,
)
from mupilot_trainer.readers.options import ReadingOptions, as_arguments
from mupilot_trainer.readers.source import MAX_RATE_HZ, Marker, Source, Unclear, check_size
from mupilot_trainer.readers.units import MICROVOLTS_PER_UNIT, UNIT_WORDS, settle_unit


@dataclass(frozen=True)
class Reading:
    """A recording, and what was found on the way to it."""

    recording: Recording
    source: Source  # without its samples
    units: str  # in words, with the grounds

    def warn(self) -> None:
        """Give each of the source's warnings as a MupilotWarning."""
        for message in self.source.warnings:
            warnings.warn(f"{self.recording.name}: {message}", MupilotWarning, stacklevel=3)


def read_runs(origin: Any, options: ReadingOptions) -> list[Reading]:
    """Read each run of a file or an MNE object. Errors name it; warnings wait in the result."""
    if not isinstance(origin, str | os.PathLike):
        from mupilot_trainer.readers.binary.mne_files import from_mne

        source = from_mne(origin, options)
        return [_finish(source, source.format, options)]
    try:
        with naming(origin):
            return _read_file(Path(origin), options)
    except Unclear as error:
        guess = as_arguments(options.given() | error.guess)
        command = command_line("mupilot", "inspect", origin, *guess)
        raise MupilotError(f"{error}\nThe best guess is:\n  {command}") from None


def _read_file(path: Path, options: ReadingOptions) -> list[Reading]:
    events_file = options.events_file or find_event_file(path)
    options = replace(options, events_file=str(events_file) if events_file else None)
    sources = read_sources(path, options)
    if len(sources) > 1:
        if events_file:
            raise MupilotError("it holds several runs, and an event file fits one: give --stream")
        names = (f"{path.name} run {number}" for number in range(1, len(sources) + 1))
        return [_finish(each, name, options) for each, name in zip(sources, names, strict=True)]
    (source,) = sources
    source.notes += bids_channel_notes(path)
    awaits_labels = any(marker.label == options.cue_marker for marker in source.markers)
    if awaits_labels and not events_file and (listed := find_label_list(path)):
        options = replace(options, events_file=str(listed))
    return [_finish(source, path.name, options)]


@contextmanager
def naming(what: object) -> Iterator[None]:
    """Let every error begin with the name of what was being read."""
    try:
        yield
    except MupilotError as error:
        error.args = (prefixed(f"{what}: ", error),)
        raise


def with_cues_placed(reading: Reading, options: ReadingOptions) -> Reading:
    """Move each cue to where --cue-at says that it lies in its trial."""
    source, recording = reading.source, reading.recording
    if options.cue_at is None or not recording.cues:
        return reading
    if not (source.trials or source.marks_trial_starts):
        if options.insists_on("cue_at"):
            source.warnings.append(
                "it is a run with its cues marked, so --cue-at was not used: to decode a later "
                "part of each trial, train with --trial-window"
            )
        return reading
    if source.trials and source.lead and not options.insists_on("cue_at"):
        return reading  # the file says where they lie
    delay = options.cue_at - source.lead
    lost = delay if source.trials else 0.0  # a ready-cut trial still ends where it did
    if (shortest := min(cue.duration for cue in recording.cues)) <= lost:
        raise MupilotError(
            f"{recording.name}: --cue-at is {options.cue_at:g}, but a trial lasts only "
            f"{shortest + source.lead:g} s: give the seconds from its start to its cue"
        )
    cues = [Cue(onset + delay, duration - lost, label) for onset, duration, label in recording.cues]
    source.markers = [marker._replace(onset=marker.onset + delay) for marker in source.markers]
    source.lead = options.cue_at
    return replace(reading, recording=replace(recording, cues=cues))


def _finish(source: Source, name: str, options: ReadingOptions) -> Reading:
    _check(source, options)
    if events_file := options.events_file:
        with naming(f"event file {Path(events_file).name}"), blaming_the_file("a table"):
            source.markers = read_event_file(Path(events_file), source, options)
        source.notes.append(f"the markers are from {Path(events_file).name}")
    names = tidy_names(source.names, source.samples.shape[1])
    wired = "montage" in options.remembered and any(map(is_electrode, names))
    montage = None if wired else options.montage
    eeg = find_eeg(source, names, options)
    columns = choose_channels(names, eeg, montage, options.channels)
    pins = find_pins(source, names, eeg, montage)
    samples, units = _to_microvolts(source, list(columns.values()), options)
    fill_holes(samples, source)
    mend_first_sample(samples, source)
    samples = _without_old_rows_in_its_one_trial(samples, source)
    cues = _cues(source, len(samples) / source.rate, options)
    origin: dict[str, Any] = {"name": name, "day": source.day, "simulated": source.simulated}
    origin["doubts"] = tuple(source.doubts)
    origin["wiring"] = {name: pins[c] for name, c in columns.items() if c in pins} or None
    return Reading(Recording(samples, source.rate, list(columns), cues, **origin), source, units)


def _check(source: Source, options: ReadingOptions) -> None:
    check_size(*source.samples.shape)
    if len(source.samples) < 2:
        raise MupilotError("it holds fewer than two samples: check that the recording was saved")
    if not 1 <= source.rate <= MAX_RATE_HZ:
        raise MupilotError(f"its rate is {source.rate:g} Hz, which no EEG has: check its header")
    if options.file_rate not in (None, source.rate) and "file_rate" not in options.remembered:
        source.warnings.append(f"its own rate of {source.rate:g} Hz was used, not --file-rate")


def _to_microvolts(
    source: Source, columns: list[int], options: ReadingOptions
) -> tuple[Samples, str]:
    """Takes the samples from the source, so that they are not held twice."""
    samples = source.samples
    source.samples = np.empty((0, 0))
    if columns != list(range(samples.shape[1])):
        samples = samples[:, columns]
    samples = np.ascontiguousarray(samples, dtype=float)
    if scale := _scale(source, options):
        samples *= scale
        grounds = "as --scale says" if options.scale else "assumed from the layout (see --scale)"
        size = options.scale if isinstance(options.scale, str) else f"{scale:g}"
        return samples, f"{size} microvolts each, {grounds}"
    if options.units and not ("units" in options.remembered and source.unit):
        unit = options.units
        grounds = "as --units says"
    else:
        unit, grounds = settle_unit(samples, source.rate, source.unit)
    if unit != "uV":
        with np.errstate(all="ignore"):
            samples *= MICROVOLTS_PER_UNIT[unit]
    return samples, f"{UNIT_WORDS[unit]}, {grounds}"


def _scale(source: Source, options: ReadingOptions) -> float | None:
    """Microvolts in a stored unit, where a factor says so and not the name of a unit."""
    if isinstance(options.scale, float) and (options.insists_on("scale") or not source.unit):
        return options.scale
    return None if options.units and not options.scale else source.scale


def _without_old_rows_in_its_one_trial(samples: Samples, source: Source) -> Samples:
    if len(source.markers) != 1:
        return samples
    onset, duration, label = source.markers[0]
    old = left_over_rows(len(samples), source)
    overlap = old / source.rate - onset
    if not 0 <= onset < old / source.rate or overlap >= (duration or np.inf):
        return samples
    source.markers = [Marker(0, duration and duration - overlap, label)]
    return drop_first_rows(samples, old, source)


def _cues(source: Source, length: float, options: ReadingOptions) -> list[Cue]:
    half = 0.5 / source.rate
    timed = [marker for marker in source.markers if np.isfinite(marker.onset)]
    source.markers = without_repeats(timed)
    if len(source.markers) < len(timed):
        source.notes.append(f"{len(timed) - len(source.markers)} markers came twice and count once")
    made = make_cues(source.markers, options.events, options.cue_duration)
    inside = [
        Cue(max(onset, 0), duration if onset + duration <= length + half else length - onset, label)
        for onset, duration, label in made
        if -half <= onset < length
    ]
    cues, spoiled = without_gaps(inside, source.gaps, source.rate)
    if made and not inside and len(made) > 1:
        source.warnings.append(_clocks_differ(made, length))
    elif len(inside) < len(made):
        source.notes.append(f"{len(made) - len(inside)} markers lie outside the recording")
    if spoiled:
        source.warnings.append(
            f"{spoiled} of {len(inside)} trials span a gap in the data and were left out"
        )
    return cues


def _clocks_differ(cues: list[Cue], length: float) -> str:
    middle = float(np.median([cue.onset for cue in cues]))
    distance, side = (-middle, "before") if middle < 0 else (middle - length, "after")
    shown = f"{distance:,.0f}" if distance < 1e6 else f"{distance:.1e}".replace("e+0", "e")
    return (
        f"all {len(cues)} markers lie about {shown} s {side} the EEG, so their clocks differ: "
        "stamp both from one clock (LSL's local_clock), or give the cues with --events-file"
    )
