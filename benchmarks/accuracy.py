"""Cued accuracy beside MNE and pyRiemann: eight channels, left against right, by run.

PhysioNet's people 1-50 each train on two runs and are tested on the third, all three ways, from 0.5
to 3.5 s after the cue. The peers get a causal fourth-order Butterworth filter at 8-30 Hz. MNE has
four CSP filters, and pyRiemann OAS covariances. `quickstart` gets the first minute of one run, and
is tested on the other two.
"""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.peers import PEERS, epochs
from benchmarks.recordings import for_each_person, leave_one_out, parser_for, read_runs, trials_of
from mupilot_edge import Model, Recording
from mupilot_trainer import classify_trials, quickstart, train


def correct(model: Model, recording: Recording, after: float = 0.0) -> list[bool]:
    onsets, labels = trials_of(recording, after)
    decoded = classify_trials(model, recording, onsets)
    return [found == label for found, label in zip(decoded, labels, strict=True)]


def measure(data: Path, number: int) -> dict[str, float]:
    scores: dict[str, list[bool]] = defaultdict(list)
    resting = leave_one_out(read_runs(data, number, rest=True))
    for (others, run), (with_rest, _) in zip(
        leave_one_out(read_runs(data, number)), resting, strict=True
    ):
        training, (trials, labels) = epochs(others), epochs([run])
        for name, make in PEERS.items():
            scores[name] += list(make().fit(*training).predict(trials) == labels)
        scores["ncsp+glda"] += correct(train(others, "ncsp+glda"), run)
        model = train(others, leave_out=number)
        scores["default"] += correct(model, run)
        scores["default, with rest"] += correct(train(with_rest, leave_out=number), run)
        even = replace(model, form=replace(model.form, trial_decay_s=None))
        scores["default, whole trial weighted evenly"] += correct(even, run)
        unlabelled = quickstart(replace(run, cues=()).crop(0, 60), leave_out=number)
        for other in others:
            scores["quickstart, 60 s and no labels"] += correct(unlabelled, other)
    return {name: 100 * float(np.mean(hits)) for name, hits in scores.items()}


def main() -> None:
    people = for_each_person(measure, parser_for(__doc__).parse_args())
    table = {name: np.array([person[name] for person in people]) for name in people[0]}
    better_peer = max((table[name] for name in PEERS), key=np.mean)
    print("| Decoder | Accuracy, % | Against the better peer (95 % interval) |\n|---|---|---|")
    for name, scores in table.items():
        gains = scores - better_peer
        half = 1.96 * gains.std() / np.sqrt(max(1, len(gains) - 1))
        gain = f"{gains.mean():+.1f} ({gains.mean() - half:+.1f} to {gains.mean() + half:+.1f})"
        print(f"| {name} | {scores.mean():.1f} | {'' if name in PEERS else gain} |")


if __name__ == "__main__":
    main()
