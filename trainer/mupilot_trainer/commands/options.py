"""The options that every command which reads recordings shares."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from mupilot_edge.base.errors import MupilotWarning
from mupilot_trainer.readers.options import DEFAULT_CUE_DURATION_S, UNITS, ReadingOptions

if TYPE_CHECKING:
    from mupilot_edge import Model, Recording

_ABOUT_CUES = ("events", "cue_duration")


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options. The command adds its own positional argument, `recordings`."""
    add = parser.add_argument_group("reading recordings").add_argument
    add("--events", metavar="T1=left,...", help="the markers to use and the class of each")
    add("--channels", metavar="C3,Cz,...", help="the channels to keep, in order (default: all)")
    add(
        "--montage",
        metavar="C3,C4,...",
        help="the electrodes of a file that has no names: all in order, or as 1=C3,8=C4",
    )
    add(
        "--cue-duration",
        type=float,
        metavar="SECONDS",
        help=f"the length of a cue whose marker has none (default: {DEFAULT_CUE_DURATION_S:g})",
    )
    add("--events-file", metavar="FILE", help="a table of cues, such as a BIDS events.tsv")
    add("--marker-column", metavar="NAME", help="the column or channel that holds the cues")
    add("--file-rate", type=float, metavar="HZ", help="the rate at which the file was recorded")
    add("--units", choices=UNITS, help="the unit of the file's numbers")
    add("--stream", metavar="NAME", help="the EEG: an XDF stream (name or number), or an array")
    add("--scale", metavar="MICROVOLTS", help="of one stored unit: a number, or an array's path")
    add(
        "--cue-at",
        type=float,
        metavar="SECONDS",
        help="how long after the start of a ready-cut trial its cue comes",
    )
    add(
        "--cue-marker",
        metavar="CODE",
        help="the marker whose cues get a list of labels in turn, such as 783",
    )
    add = parser.add_argument_group(
        "reading MATLAB and NumPy files",
        "`mupilot inspect` shows each array's path. --stream names the samples, and "
        "--marker-column the labels.",
    ).add_argument
    add("--axes", metavar="trials,channels,samples", help="the order of the samples' axes")
    add("--rate-from", metavar="PATH", help="the array that holds the rate")
    add("--names-from", metavar="PATH", help="the array that names the channels")
    add("--onsets-from", metavar="PATH", help="the array of each label's sample number or time")


def add_window_argument(parser: argparse.ArgumentParser) -> None:
    """Add --trial-window, for the commands that fit a model."""
    parser.add_argument(
        "--trial-window",
        type=_window,
        metavar="START,STOP",
        help="the part of each trial to decode, in seconds after its cue (default: 0.5,3.5)",
    )


def _window(text: str) -> tuple[float, float]:
    try:
        start, stop = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give two times such as 1,4, not {text!r}") from None
    return start, stop


def reading_options(
    arguments: argparse.Namespace, stored: Mapping[str, Any] | None = None
) -> ReadingOptions:
    """The options given. `stored`, an earlier result's `to_json()`, fills in the others."""
    names = [field.name for field in fields(ReadingOptions) if field.name != "remembered"]
    given = {name: getattr(arguments, name, None) for name in names}
    given = {name: value for name, value in given.items() if value is not None}
    kept = {name: value for name, value in (stored or {}).items() if name in names}
    return ReadingOptions(**kept | given, remembered=frozenset(kept.keys() - given.keys()))


def read_recordings(arguments: argparse.Namespace) -> list[Recording]:
    """Read `arguments.recordings`, which is one path or several."""
    return _read(arguments, reading_options(arguments))


def read_for_model(arguments: argparse.Namespace, model: Model, cued: bool) -> list[Recording]:
    """Read as at training, but for the options given, and keep the model's channels."""
    return _read(arguments, reading_options(arguments, _as_at_training(model, cued)))


def read_to_play(path: str, model: Model | None, given: Mapping[str, Any]) -> Recording:
    """A file for a board to play. It needs no cues, but they get the model's names for them."""
    from mupilot_trainer.readers.trial_files import read_joined

    stored = _as_at_training(model, cued=False) if model else None
    reading = read_joined(path, reading_options(argparse.Namespace(**given), stored))
    reading.warn()
    names = model.facts.events if model else {}
    cues = [cue._replace(label=names.get(cue.label, cue.label)) for cue in reading.recording.cues]
    return replace(reading.recording, cues=cues)


def _as_at_training(model: Model, cued: bool) -> dict[str, Any]:
    stored = {**model.facts.reading, "channels": list(model.channels)}
    return {name: value for name, value in stored.items() if cued or name not in _ABOUT_CUES}


def _read(arguments: argparse.Namespace, options: ReadingOptions) -> list[Recording]:
    from mupilot_trainer.readers.trial_files import read_many

    paths = arguments.recordings
    readings = read_many(paths if isinstance(paths, list) else [paths], options)
    for reading in readings:
        reading.warn()
    for units in sorted({reading.units for reading in readings if "assumed" in reading.units}):
        print(f"Units: {units}.", file=sys.stderr)
    recordings = [reading.recording for reading in readings]
    if arguments.events and options.events:
        found = {cue.label for recording in recordings for cue in recording.cues}
        for marker, name in options.events.items():
            if name not in found:
                message = f"no recording has the marker {marker}, so {name} has no trials"
                warnings.warn(message, MupilotWarning, stacklevel=3)
    return recordings
