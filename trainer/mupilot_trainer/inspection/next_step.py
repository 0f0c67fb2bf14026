"""The `train` command that fits a recording, and what would still stop it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from mupilot_edge import REST, MupilotError, Recording
from mupilot_edge.base.shell import command_line
from mupilot_edge.choice.trials import MIN_TRIAL_S
from mupilot_edge.live.calibration.quality import NOISY_UV
from mupilot_edge.rating.trials import TRIAL_WINDOW
from mupilot_edge.safety.electrodes import Condition
from mupilot_trainer.inspection.meanings import guess_events, may_mean_rest
from mupilot_trainer.readers import require_plausible_amplitude
from mupilot_trainer.readers.channels import is_electrode
from mupilot_trainer.readers.event_files import find_label_list
from mupilot_trainer.readers.file_names import index_files, likely_classes
from mupilot_trainer.readers.joining import UNKNOWN_CUE
from mupilot_trainer.readers.labels import CLASS_WORDS, PLACEHOLDER, count_labels
from mupilot_trainer.readers.options import ReadingOptions, as_arguments
from mupilot_trainer.readers.reading import Reading
from mupilot_trainer.readers.trial_files import list_files, read_many
from mupilot_trainer.training.checks import checked_store
from mupilot_trainer.training.late_signal import late_signal_advice, likely_delay

REFUSAL = "training will refuse it: "
_SHORTEST_TRIAL_S = TRIAL_WINDOW[0] + MIN_TRIAL_S
_MOST_COLUMNS_TRIED = 4  # the file is read again for each
_STAND_IN = "the class of "  # and a code, until the user names it


def next_step(
    path: str, readings: Sequence[Reading], summary: Mapping[str, Any], options: ReadingOptions
) -> dict[str, Any]:
    """What to add to the summary of these readings, or to change in it."""
    guessed = as_arguments(readings[0].source.read_as | options.given())
    advice: list[str] = []
    if found := _find_cues(path, readings, options, advice):
        options, readings = found
        summary = {**summary, "cues": count_labels(_cue_labels(readings))}
    given = options.given()
    named = {} if options.events else _classes_in_names(path, summary)
    if not options.events:
        _suggest_events(path, named or summary["cues"], given, advice)
        if named and "events" not in given:
            given["events"] = {name: name for name in named}
    _mention_classes(list(given.get("events", {}).values()) or list(summary["cues"]), advice)
    _suggest_channels(summary["channels"], readings[0], given, advice)
    obstacles, recordings = _obstacles(path, readings, options, given)
    if options.cue_at is None and (delay := likely_delay(recordings)):
        advice.append(late_signal_advice(delay, readings[0].source.lead))
        if all(each.source.trials or each.source.marks_trial_starts for each in readings):
            given["cue_at"] = readings[0].source.lead + delay
    if not (summary["markers"] or found or named or options.events_file or Path(path).is_dir()):
        given["events_file"] = "EVENTS.tsv"
    return {
        "markers": named or summary["markers"],
        "warnings": summary["warnings"]
        + _repeats(recordings)
        + [REFUSAL + why for why in obstacles],
        "obstacles": obstacles,
        "advice": advice,
        "runs": [len(each.recording.samples) for each in readings],
        "read_as": command_line("mupilot", "inspect", path, *guessed),
        "next": command_line("mupilot", "train", path, "-o", "model.mupilot", *as_arguments(given)),
    }


def _cue_labels(readings: Sequence[Reading]) -> list[str]:
    return [cue.label for each in readings for cue in each.recording.cues]


def _find_cues(
    path: str, readings: Sequence[Reading], options: ReadingOptions, advice: list[str]
) -> tuple[ReadingOptions, list[Reading]] | None:
    """Options that give classes to a recording that has none, and the result of reading so."""
    source = readings[0].source
    if options.events_file or options.marker_column:
        return None
    ways: dict[str, ReadingOptions] = {}
    if any(marker.label == UNKNOWN_CUE for marker in source.markers):
        withheld = f"The marker {UNKNOWN_CUE} is a cue whose class is kept in another file"
        if listed := find_label_list(Path(path)):
            ways[f"{withheld}, which seems to be {listed.name}."] = replace(
                options, events_file=str(listed)
            )
        else:
            advice.append(f"{withheld}. Give that list of labels with --events-file.")
    part = "array" if source.tree else "column"
    for name in () if source.markers else source.maybe_markers[:_MOST_COLUMNS_TRIED]:
        ways[f"The {part} {name} looks like markers."] = replace(options, marker_column=name)
    for reason, changed in ways.items():
        with suppress(MupilotError):
            again = read_many([path], changed)
            if len(set(_cue_labels(again))) > 1:
                advice.append(reason)
                return changed, again
    return None


def _repeats(recordings: Sequence[Recording]) -> list[str]:
    """What training will say of trials that are there more than once."""
    with suppress(MupilotError):
        if recordings and not any(cue.label.startswith(_STAND_IN) for cue in recordings[0].cues):
            return checked_store(recordings, None)[0].repeat_warnings
    return []


def _classes_in_names(path: str, summary: Mapping[str, Any]) -> dict[str, int]:
    """For a folder in which some files got no class, what their names offer."""
    files = [Path(file).resolve() for file in list_files(path)]
    if len(files) > 1:
        indexes = index_files(files)
        files = [file for file in files if file not in indexes]
    unlabelled = sum(summary["markers"].values()) < len(files)
    return count_labels(likely_classes(files)) if unlabelled else {}


def _suggest_events(
    path: str, counts: Mapping[str, int], given: dict[str, Any], advice: list[str]
) -> None:
    if not counts:
        advice.append(
            "Put the class in the name of each trial's file, or a run's cues in a file beside it, "
            "such as run1_events.tsv, under onset, duration and trial_type."
            if Path(path).is_dir()
            else "List the cues in EVENTS.tsv, under onset, duration and trial_type."
        )
    events = guess_events(counts, Path(path).name)
    if set(events) == set(counts) <= set(CLASS_WORDS):
        return
    given["events"] = events
    if PLACEHOLDER in events.values():
        advice.append(
            "Only you know what the codes mean, and it cannot be trained on until you say. Replace "
            "each CLASS by a movement, such as left, or by rest, and delete the other codes."
        )
    elif any(marker not in CLASS_WORDS for marker in events):
        advice.append(
            "--events is a guess, so check it. Each entry becomes a class: delete those that are "
            "not cues, and write MARKER=rest for one that means no command."
        )
    if marker := may_mean_rest(events):
        advice.append(f"Some labs cue rest with the tongue's marker. If so, write {marker}=rest.")
    if len(events) < len(counts):
        advice.append("The markers that --events leaves out do not look like cues.")


def _mention_classes(classes: Sequence[str], advice: list[str]) -> None:
    movements = set(classes) - {REST, PLACEHOLDER}
    # One of the codes may well be rest.
    if len(movements) + max(0, classes.count(PLACEHOLDER) - 1) > 2:
        advice.append("Two movements are easier than three or more: --best-pair finds your best.")
    elif len(movements) == 1 and REST in classes and PLACEHOLDER not in classes:
        advice.append(f"It trains as one movement against rest: one command, {movements.pop()}.")


def _is_worth_keeping(channel: Mapping[str, Any]) -> bool:
    """The decoder filters hum out, and noise that the whole cap shares is no reason to drop one."""
    if channel["state"] == "noisy":
        return bool(channel["rhythm_uv"] <= NOISY_UV)
    return bool(channel["state"] == Condition.GOOD)


def _suggest_channels(
    channels: list[dict[str, Any]], reading: Reading, given: dict[str, Any], advice: list[str]
) -> None:
    good = [channel["name"] for channel in channels if _is_worth_keeping(channel)]
    if 0 < len(good) < len(channels):
        # A bare number is a place among the columns, which only our own names are sure to match.
        numbered = not any(reading.source.names or ()) and "montage" not in given
        given["channels"] = [name.removeprefix("Channel ") for name in good] if numbered else good
        advice.append("--channels leaves out the channels that are not good.")
    if not any(is_electrode(channel["name"]) for channel in channels):
        # A montage by number also chooses the channels, and keeps each one's pin.
        how = "Replace --channels by" if "channels" in given else "Add"
        names = given.get("channels") or [channel["name"] for channel in channels]
        pairs = zip(names, ("C3", "C4"), strict=False)
        example = ",".join(f"{name.removeprefix('Channel ')}={place}" for name, place in pairs)
        advice.append(
            f"The electrodes have no names. {how} --montage with the place of each channel to "
            f"keep, as in {command_line('--montage', example)}, so that training can use what it "
            "knows of other people."
        )


def _obstacles(
    path: str, readings: Sequence[Reading], options: ReadingOptions, given: Mapping[str, Any]
) -> tuple[list[str], list[Recording]]:
    """What training's own checks say of the command, and the recordings that it would read.

    Each CLASS has a stand-in.
    """
    events = {
        marker: _STAND_IN + marker if name == PLACEHOLDER else name
        for marker, name in given.get("events", {}).items()
    }
    try:
        suggested = ReadingOptions(**{**given, "events": events})
        readings = readings if suggested == options else read_many([path], suggested)
    except MupilotError as error:
        return [str(error)], []
    recordings = [reading.recording for reading in readings]
    fault = _too_short(readings) or _fault(lambda: checked_store(recordings, None))
    if fault and PLACEHOLDER in given.get("events", {}).values():
        # The user is yet to delete the codes that are not cues, so any two will do.
        pairs = combinations(set((suggested.events or {}).values()), 2)
        fault = None if any(_can_train(recordings, pair) for pair in pairs) else fault
    faults = fault, _fault(lambda: require_plausible_amplitude(recordings))
    return [why.replace(_STAND_IN, "marker ") for why in dict.fromkeys(faults) if why], recordings


def _too_short(readings: Sequence[Reading]) -> str | None:
    """Training sees only that the cues are close together, not that they were cut so."""
    longest = max((cue.duration for each in readings for cue in each.recording.cues), default=0)
    if all(each.source.trials for each in readings) and 0 < longest < _SHORTEST_TRIAL_S - 0.01:
        return (
            f"its ready-cut trials of {longest:.2g} s are too short, as a trial needs "
            f"{_SHORTEST_TRIAL_S:g} s: cut them longer, or give the run that they were cut from"
        )
    return None


def _can_train(recordings: Sequence[Recording], classes: Sequence[str]) -> bool:
    kept = [replace(r, cues=[cue for cue in r.cues if cue.label in classes]) for r in recordings]
    return _fault(lambda: checked_store(kept, None)) is None


def _fault(check: Callable[[], object]) -> str | None:
    try:
        check()
    except MupilotError as error:
        return str(error)
    return None
