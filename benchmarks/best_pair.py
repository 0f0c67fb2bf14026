"""The recommended pair of movements beside left against right, on held-out runs.

It uses the two PhysioNet people of whom we hold all four movements. One run of left and right and
one of hands and feet are held out, all three ways.
"""

from pathlib import Path

import numpy as np

from benchmarks.recordings import CHANNELS, parser_for, read_runs
from mupilot_edge import REST, Model, Recording
from mupilot_trainer import classify_trials, read_recording, train

FOLDERS = {1: "physionet", 4: "feet"}  # of the people who also imagined both fists and both feet
EVENTS = {"T0": REST, "T1": "hands", "T2": "feet"}


def correct(model: Model, runs: list[Recording]) -> list[bool]:
    right = []
    for run in runs:
        cues = [cue for cue in run.cues if cue.label in model.movements]
        decoded = classify_trials(model, run, [cue.onset for cue in cues])
        right += [found == cue.label for found, cue in zip(decoded, cues, strict=True)]
    return right


def measure(data: Path, number: int) -> tuple[list[str], float, float]:
    """One run of each kind is held out, all three ways: the pairs chosen, and both accuracies."""
    sides = read_runs(data, number, rest=True)
    paths = [data / FOLDERS[number] / f"S{number:03}R{run:02}.edf" for run in (6, 10, 14)]
    limbs = [read_recording(path, EVENTS, CHANNELS) for path in paths]
    rounds, chosen, by_pair, by_side = list(zip(sides, limbs, strict=True)), [], [], []
    for held_out in rounds:
        others = [each for each in rounds if each is not held_out]
        model = train([run for each in others for run in each], best_pair=True)
        chosen.append(" and ".join(model.movements))
        by_pair += correct(model, list(held_out))
        by_side += correct(train([side for side, _ in others]), list(held_out))
    return chosen, 100 * float(np.mean(by_pair)), 100 * float(np.mean(by_side))


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    print("| Person | Recommended | Its accuracy, % | Left against right, % |\n|---|---|---|---|")
    for number in FOLDERS:
        chosen, by_pair, by_side = measure(data, number)
        print(f"| {number} | {'; '.join(chosen)} | {by_pair:.1f} | {by_side:.1f} |")


if __name__ == "__main__":
    main()
