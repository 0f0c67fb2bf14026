"""The verdicts and warnings that people get, with their true labels and with shuffled ones.

Each of PhysioNet's people is trained on all three runs, and on four shuffles of their left and
right labels.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.recordings import for_each_person, parser_for, read_runs
from mupilot_edge import REST, Model, Recording, Verdict
from mupilot_trainer import train

SHUFFLES = 4


def shuffled(recording: Recording, random: np.random.Generator) -> Recording:
    labels = iter(random.permutation([cue.label for cue in recording.cues if cue.label != REST]))
    cues = [c if c.label == REST else c._replace(label=next(labels)) for c in recording.cues]
    return replace(recording, cues=cues)


def measure(data: Path, number: int) -> tuple[Model, list[Verdict]]:
    runs, random = read_runs(data, number, rest=True), np.random.default_rng(number)
    mixed = ([shuffled(run, random) for run in runs] for _ in range(SHUFFLES))
    return train(runs, leave_out=number), [train(each, leave_out=number).verdict for each in mixed]


def main() -> None:
    people = for_each_person(measure, parser_for(__doc__).parse_args())
    true = Counter(model.verdict for model, _ in people)
    mixed = Counter(verdict for _, verdicts in people for verdict in verdicts)
    print("| Verdict | True labels | Shuffled labels |\n|---|---|---|")
    for verdict in Verdict.UNUSABLE, Verdict.GAMES, Verdict.DRIVE:
        print(f"| {verdict} |", *(f"{each[verdict]} of {each.total()} |" for each in (true, mixed)))
    for number, (model, _) in enumerate(people, 1):
        for warning in model.info["warnings"]:
            print(f"S{number:03}: {warning}")


if __name__ == "__main__":
    main()
