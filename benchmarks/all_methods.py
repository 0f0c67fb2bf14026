"""Every method on the same people and splits.

PhysioNet people 1-50, eight channels, left against right, each of three runs left out in turn.
Run it as `python -m benchmarks.all_methods [DATA_FOLDER]`.

`default` and `auto` see the training runs' rest too. An interval is for one comparison, and p is
adjusted for all of them. A FIR filter's delay moves the trial's window 0.25 s earlier, which may
explain its lead.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.recordings import CHANNELS, parser_for, read_runs
from mupilot_trainer.comparison.compare import compare
from mupilot_trainer.comparison.people import Subject
from mupilot_trainer.comparison.plan import Plan
from mupilot_trainer.methods.registry import every_method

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


def physionet(data: Path, count: int, channels: Sequence[str] | None = CHANNELS) -> list[Subject]:
    return [
        Subject(f"S{n:03}", partial(read_runs, data, n, channels, rest=True))
        for n in range(1, count + 1)
    ]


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
            gain = f"{100 * test['difference']:+z.1f} ({low:+z.1f} to {high:+z.1f})"
            p = "<0.01" if test["p"] < 0.01 else f"{test['p']:.2f}"
        hop = f"{figures['hop_us']:.1f}" if figures["hop_us"] else ""
        cells = f"`{name}`", f"{100 * figures['accuracy']:.1f}", gain, p, hop, figures["runs"]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
