"""Every method on the same people and splits, as the table in docs/methods.md.

PhysioNet people 1-50, eight channels, left against right, each of three runs left out in turn.
Run it as `python -m benchmarks.all_methods DATA_FOLDER`.
"""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from mupilot_edge import Recording
from mupilot_trainer import read_recording
from mupilot_trainer.comparison.compare import compare
from mupilot_trainer.comparison.people import Person
from mupilot_trainer.comparison.plan import Plan
from mupilot_trainer.methods.registry import every_method

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
BASELINE = "csp+lda"
OPTIONS = (
    "ncsp+glda:filters=auto",
    "ncsp+glda:prefilter=car",
    "ncsp+glda:prefilter=small-laplacian",
    "ncsp+glda:prefilter=large-laplacian",
    "ncsp+glda:covariance=ledoit-wolf",
    "ncsp+glda:covariance=oas",
    "ncsp+glda:mean=riemannian",
    "ncsp+glda:mean=robust",
    "ncsp+glda:band-filter=chebyshev2",
    "ncsp+glda:band-filter=fir",
    "ncsp+glda:features=log-difference",
    "ncsp+glda:trend",
    "ncsp+glda:electrodes=4",
    "ncsp+mdm:mean=arithmetic",
    "divcsp+lda:beta=0.5",
    "time-ensemble:vote=majority",
)


def read_runs(data: Path, number: int, channels: Sequence[str] | None) -> list[Recording]:
    paths = [data / "physionet" / f"S{number:03}R{run:02}.edf" for run in (4, 8, 12)]
    return [read_recording(path, {"T1": "left", "T2": "right"}, channels) for path in paths]


def physionet(data: Path, count: int, channels: Sequence[str] | None = CHANNELS) -> list[Person]:
    return [Person(f"S{n:03}", partial(read_runs, data, n, channels)) for n in range(1, count + 1)]


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that holds physionet/ and graz/")
    parser.add_argument("--people", type=int, default=50, help="how many of PhysioNet's")
    parser.add_argument("--jobs", type=int, help="processes to use (default: every core)")
    return parser


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    plan = Plan(list(dict.fromkeys([BASELINE, *every_method(), *OPTIONS])))
    people = physionet(arguments.data, arguments.people)
    result = compare(people, plan, jobs=arguments.jobs, progress=True)
    tests = {test["method"]: test for test in result["tests"]}
    print(f"| Method | Accuracy, % | Against `{BASELINE}` (95 % interval) | p | Hop, us | Runs |")
    print("|---|---|---|---|---|---|")
    for name, figures in sorted(result["methods"].items(), key=lambda item: -item[1]["accuracy"]):
        gain = p = ""
        if test := tests.get(name):
            low, high = (100 * end for end in test["interval"])
            gain = f"{100 * test['difference']:+.1f} ({low:+.1f} to {high:+.1f})"
            p = "<0.01" if test["p"] < 0.01 else f"{test['p']:.2f}"
        hop = f"{figures['hop_us']:.1f}" if figures["hop_us"] else ""
        cells = f"`{name}`", f"{100 * figures['accuracy']:.1f}", gain, p, hop, figures["runs"]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
