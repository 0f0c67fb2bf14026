"""The time and memory of `train`, scorecard included, beside cross-validating MNE CSP + LDA.

It uses one PhysioNet person. The longer sets repeat that person's runs with a trace of noise.
"""

import timeit
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.peers import mne_pipeline, training_windows
from benchmarks.recordings import leave_one_out, parser_for, read_runs
from mupilot_edge import Recording
from mupilot_trainer import train


def cross_validate_peer(runs: Sequence[Recording]) -> None:
    for others, run in leave_one_out(runs):
        mne_pipeline().fit(*training_windows(others)).score(*training_windows([run]))


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """The best of three times in seconds, and the peak of memory in MB."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(timeit.repeat(work, number=1, repeat=3)), peak / 1e6


def main() -> None:
    runs = read_runs(parser_for(__doc__).parse_args().data, 29, rest=True)
    random = np.random.default_rng(0)
    # Training refuses exact copies, so each gets a trace of noise.
    tenfold = [
        replace(run, samples=run.samples + random.normal(0, 0.1, run.samples.shape))
        for run in runs * 10
    ]
    train(runs)
    costs = {
        "MNE CSP + LDA, cross-validated on sliding windows": cost(
            lambda: cross_validate_peer(runs)
        ),
        "`train`, 3 runs (45 trials and their rest)": cost(lambda: train(runs)),
        "`train`, 5 runs": cost(lambda: train(tenfold[:5])),
        "`train`, 30 runs": cost(lambda: train(tenfold)),
    }
    peer_s = next(iter(costs.values()))[0]
    print("| Work | Seconds | Times the peer | Peak memory, MB |\n|---|---|---|---|")
    for name, (seconds, megabytes) in costs.items():
        print(f"| {name} | {seconds:.2f} | {seconds / peer_s:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
