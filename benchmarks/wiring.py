"""Accuracy of the default method for candidate montages, left against right, by run.

The people and splits are those of the accuracy benchmark. The best montage of each size is the
recommended one, though differences under about a point and a half are noise.
"""

from pathlib import Path

import numpy as np

from benchmarks.recordings import for_each_person, leave_one_out, parser_for, read_runs
from mupilot_edge.rating.trials import filter_recording
from mupilot_trainer.base.trials import cut_trials, trial_scores
from mupilot_trainer.methods.default.method import DefaultMethod

MONTAGES = (
    "C3 C4 Cz Pz",
    "C3 C4 CP3 CP4",
    "C3 C4 FC3 FC4",
    "C3 C4 C1 C2",
    "C3 C4 C5 C6",
    "FC3 FC4 CP3 CP4",
    "FC3 FC4 C3 Cz C4 CP3 CP4 Pz",
    "FC3 FC4 C3 C4 CP3 CP4 C1 C2",
    "FC3 FC4 C3 C4 CP3 CP4 C5 C6",
    "C3 C4 CP3 CP4 C1 C2 C5 C6",
    "FC1 FC2 C3 C4 CP1 CP2 CP5 CP6",
    "FC5 FC6 FC1 FC2 C3 C4 CP3 CP4",
    "FC3 FC4 C3 Cz C4 CP3 CP4 Pz C5 C6 C1 C2 CP1 CP2 CP5 CP6",
    "FC3 FC4 C3 Cz C4 CP3 CP4 Pz C5 C6 C1 C2 FCz CPz CP5 CP6",
    "FC3 FC4 C3 Cz C4 CP3 CP4 Pz FC5 FC6 FC1 FC2 CP1 CP2 CP5 CP6",
    "FC3 FC4 C3 Cz C4 CP3 CP4 Pz C5 C6 C1 C2 FC1 FC2 CP1 CP2",
)


def measure(data: Path, number: int) -> list[float]:
    runs, method, scores = read_runs(data, number, None), DefaultMethod(number), []
    sections = method.sections(runs[0].rate)
    for montage in MONTAGES:
        hits = []
        for others, run in leave_one_out([run.pick(montage.split()) for run in runs]):
            training, test = (
                cut_trials([filter_recording(each, sections) for each in part], ["left", "right"])
                for part in (others, [run])
            )
            hits += list(trial_scores(method.fit(training), test).argmax(axis=1) == test.labels)
        scores.append(100 * float(np.mean(hits)))
    return scores


def main() -> None:
    scores = np.mean(for_each_person(measure, parser_for(__doc__).parse_args()), axis=0)
    print("| Channels | Electrodes | Accuracy, % |\n|---|---|---|")
    for montage, score in zip(MONTAGES, scores, strict=True):
        print(f"| {len(montage.split())} | {montage} | {score:.1f} |")


if __name__ == "__main__":
    main()
