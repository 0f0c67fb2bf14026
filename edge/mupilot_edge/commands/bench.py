"""`bench`: the live loop's latency on this machine, against a budget."""

import argparse
import json
import math
import sys

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.simulation.lidar_firmware import FIRMWARES

EXIT_OVER_BUDGET = 1
LONGEST_S = 3600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `bench`."""
    parser.add_argument("model", metavar="MODEL", help="a file from `mupilot train`")
    parser.add_argument(
        "--budget",
        type=float,
        default=10.0,
        metavar="MS",
        help="exit with 1 unless 99 %% of hops take less (default: 10)",
    )
    parser.add_argument(
        "--seconds", type=float, default=10.0, help="how long to measure (default: 10)"
    )
    parser.add_argument("--load", action="store_true", help="repeat with every core busy")
    parser.add_argument(
        "--lidar",
        nargs="?",
        const="ld06",
        choices=FIRMWARES,
        help="include an emulated lidar (default: ld06) and the range guard",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `bench`, and give its exit status."""
    from mupilot_edge.bench import measure
    from mupilot_edge.bench.report import build_report, describe
    from mupilot_edge.model import Model

    if not 0 < arguments.seconds <= LONGEST_S:
        raise MupilotError(f"--seconds is {arguments.seconds:g}: give 1 to {LONGEST_S:g}")
    if not 0 < arguments.budget < math.inf:
        raise MupilotError(f"--budget is {arguments.budget:g}: give milliseconds, such as 10")
    model = Model.load(arguments.model)
    runs = {}
    for name in ("idle", "loaded") if arguments.load else ("idle",):
        busy = " with every core busy" if name == "loaded" else ""
        print(f"Measuring for {arguments.seconds:g} s{busy}...", file=sys.stderr)
        runs[name] = measure(model, arguments.seconds, load=name == "loaded", lidar=arguments.lidar)
    report = build_report(model, runs, arguments.budget, arguments.lidar)
    print(json.dumps(report, indent=2) if arguments.json else describe(report))
    return 0 if report["within_budget"] else EXIT_OVER_BUDGET
