"""Whole held-out runs replayed, with the thresholds that training chose, beside an MNE baseline.

The splits are those of the accuracy benchmark, with rest, and each run is scored as the scorecard
is. The baseline is MNE's CSP with six filters and a three-class LDA, on 1 s windows at 16 Hz, with
smoothing of 0.9 and a 1 s pause. Its one threshold is set in hindsight, to give our false rate.
Part of our lead comes from slower evidence and a longer pause. PhysioNet's rests last only 4 s, so
long rest is not measured here.
"""

from pathlib import Path

import numpy as np

from benchmarks.peers import SLIDING_HZ, mne_pipeline, sliding_windows, training_windows
from benchmarks.recordings import for_each_person, leave_one_out, parser_for, read_runs
from mupilot_edge import Command
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.accumulator import NO_COMMAND, EvidenceCounter
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.rating.self_paced import Tally
from mupilot_trainer import replay, train

TARGETS = (0.3, 1.0, 3.0)
THRESHOLDS = np.linspace(0.3, 0.98, 69)
SMOOTHING = 0.9


def _counts(tally: Tally) -> list[float]:
    return [tally.hits, tally.wrong, tally.cues, tally.false, tally.rest_s / 60]


def measure(data: Path, number: int) -> tuple[Array, Array]:
    ours, baseline = [Tally() for _ in TARGETS], [Tally() for _ in THRESHOLDS]
    for others, run in leave_one_out(read_runs(data, number, rest=True)):
        for target, tally in zip(TARGETS, ours, strict=True):
            tally.add(
                run.cues, replay(train(others, leave_out=number, false_per_minute=target), run)
            )
        peer = mne_pipeline(6).fit(*training_windows(others))
        windows, ends, _ = sliding_windows(run)
        probabilities, classes = peer.predict_proba(windows), list(peer.classes_)
        for threshold, tally in zip(THRESHOLDS, baseline, strict=True):
            rule = AccumulatorSettings((threshold,) * len(classes), SMOOTHING, 0.0, SLIDING_HZ)
            fired = EvidenceCounter(rule, classes).push(probabilities)
            rows = np.flatnonzero(fired != NO_COMMAND)
            tally.add(run.cues, [Command(ends[row], classes[fired[row]]) for row in rows])
    return np.array([_counts(each) for each in ours]), np.array(
        [_counts(each) for each in baseline]
    )


def _rates(counts: Array) -> tuple[Array, Array, Array]:
    hits, wrong, cues, false, minutes = counts.T
    return 100 * hits / cues, 100 * wrong / cues, false / minutes


def main() -> None:
    people = for_each_person(measure, parser_for(__doc__).parse_args())
    ours, baseline = (np.sum([person[side] for person in people], axis=0) for side in (0, 1))
    peer_hits, peer_wrong, peer_false = _rates(baseline[::-1])
    peer_false = np.maximum.accumulate(peer_false)
    print("| Asked for | False a minute | Hits, % | Wrong, % | MNE hits | MNE wrong | Hits ratio |")
    print("|---|---|---|---|---|---|---|")
    for target, hits, wrong, false in zip(TARGETS, *_rates(ours), strict=True):
        peer = [np.interp(false, peer_false, column) for column in (peer_hits, peer_wrong)]
        cells = " | ".join(f"{value:.1f}" for value in (hits, wrong, *peer))
        print(f"| {target:g} | {false:.2f} | {cells} | {hits / peer[0]:.2f} |")
    own = np.array([_rates(person[0][TARGETS.index(1.0)]) for person in people])
    print(
        f"\nAsked for 1: {(own[:, 0] >= 50).sum()} of {len(own)} people hit half their cues, and "
        f"{(own[:, 2] > 3).sum()} get over 3 false commands a minute."
    )


if __name__ == "__main__":
    main()
