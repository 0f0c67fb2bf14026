"""The real recordings that benchmarks share."""

import argparse
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

from mupilot_edge import REST, Recording
from mupilot_trainer import read_recording

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
HANDS = {"T1": "left", "T2": "right"}
DAISY_EVENTS = {"1": "right", "2": "left", "3": REST}
DATA = Path(os.environ.get("MUPILOT_DATA", Path(__file__).parents[2] / "shared" / "data"))

Result = TypeVar("Result")


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="holds physionet/")
    parser.add_argument("--people", type=int, default=50, help="how many of PhysioNet's")
    parser.add_argument("--jobs", type=int, help="processes to use (default: every core)")
    return parser


def read_runs(
    data: Path, number: int, channels: Sequence[str] | None = CHANNELS, rest: bool = False
) -> list[Recording]:
    paths = [data / "physionet" / f"S{number:03}R{run:02}.edf" for run in (4, 8, 12)]
    return [
        read_recording(path, HANDS | ({"T0": REST} if rest else {}), channels) for path in paths
    ]


def for_each_person(
    measure: Callable[[Path, int], Result], arguments: argparse.Namespace
) -> list[Result]:
    numbers = range(1, arguments.people + 1)
    jobs = (delayed(measure)(arguments.data, number) for number in numbers)
    results = Parallel(arguments.jobs or -1, return_as="generator")(jobs)
    return list(tqdm(results, total=len(numbers), unit="person", leave=False, disable=None))


def leave_one_out(runs: Sequence[Recording]) -> Iterator[tuple[list[Recording], Recording]]:
    for held_out in runs:
        yield [run for run in runs if run is not held_out], held_out


def trials_of(
    recording: Recording, after: float = 0.0, rest: bool = False
) -> tuple[list[float], list[str]]:
    """The onset and label of each movement cue, and with `rest` of each rest cue too."""
    cues = [cue for cue in recording.cues if (rest or cue.label != REST) and cue.onset >= after]
    return [cue.onset for cue in cues], [cue.label for cue in cues]
