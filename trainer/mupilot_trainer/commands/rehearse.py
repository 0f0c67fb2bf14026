"""mupilot rehearse: could this person drive? Simulated trips on their held-out EEG."""

import argparse
import json
import sys
import warnings
from itertools import count
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.files import REPORT, check_output
from mupilot_trainer.commands.options import add_reading_arguments, read_for_model
from mupilot_trainer.rehearsal import words

MOST_TRIPS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `rehearse`."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="a file from `mupilot train`")
    add("recordings", nargs="+", metavar="RECORDING", help="cued runs that the model has not seen")
    add("--map", metavar="FILE.yaml", help="a ROS map (default: a built-in flat)")
    add("--profile", default="guided", help="guided (default), steps, wheelchair or a TOML file")
    add("--no-lidar", action="store_true", help="drive with no range guard and no guide")
    add("--trips", type=int, default=5, metavar="N", help="how many (default: 5)")
    add("--seed", type=int, default=0, metavar="N", help="for other trips and trials (default: 0)")
    add("--report", metavar="FILE.html", help="write a page with each path drawn")
    add("--json", action="store_true", help="print the result as JSON")
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `rehearse`, and give its exit status."""
    if not 1 <= arguments.trips <= MOST_TRIPS:
        raise MupilotError(f"--trips is {arguments.trips}: give 1 to {MOST_TRIPS}")
    if arguments.seed < 0:
        raise MupilotError(f"--seed is {arguments.seed}: give 0 or more")
    if arguments.report:
        inputs = [arguments.model, *arguments.recordings, arguments.map, arguments.profile]
        check_output(arguments.report, REPORT, others=[each for each in inputs if each])
    from mupilot_edge import Model
    from mupilot_edge.safety.profile import load_profile
    from mupilot_edge.simulation.flats import built_in_flat
    from mupilot_edge.simulation.ros_map import read_map
    from mupilot_edge.simulation.trips import draw_trip
    from mupilot_trainer.rehearsal.rehearse import rehearse

    model = Model.load(arguments.model)
    profile = load_profile(arguments.profile)
    floor = read_map(arguments.map) if arguments.map else built_in_flat()
    recordings = read_for_model(arguments, model, cued=True)
    trips = (draw_trip(floor, arguments.seed, number) for number in range(arguments.trips))
    numbers = count(1)
    progress = sys.stderr if arguments.json else sys.stdout

    def show(trip: dict[str, Any]) -> None:
        if (number := next(numbers)) == 1:
            print(_line(words.HEADING), file=progress)
        print(_line(words.trip_row(number, trip)), file=progress, flush=True)

    rehearsal = rehearse(
        model, recordings, profile, trips, arguments.seed, not arguments.no_lidar, show
    )
    for doubt in rehearsal.warnings:
        warnings.warn(doubt, MupilotWarning, stacklevel=1)
    result = rehearsal.as_json()
    if arguments.json:
        print(json.dumps(result))
    else:
        lines = words.headline(result), words.meaning(result), *words.advice(result), words.CAVEAT
        print("", *lines, sep="\n")
    if arguments.report:
        from mupilot_trainer.rehearsal.drawing import write_report

        write_report(arguments.report, f"Rehearsal of {Path(arguments.model).name}", rehearsal)
    return 0


def _line(cells: tuple[str, ...]) -> str:
    widths = (4, 8, 8, 5, 8, 9, 5, 9, 5, 9)
    return "  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
