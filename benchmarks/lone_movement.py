"""One movement against rest beside MNE and pyRiemann, on an OpenBCI cap: runs 1-2 to runs 3-4.

The eight channels are C3, Cz, C4, P3, Pz, P4, F3 and F4. The default method reads 0.5 to 4 s after
the cue, so the peers are given that window as well as their usual one. Its constants for this task
were chosen with these five people in view, and nearby settings gave 77 to 81 %.
"""

from pathlib import Path

import numpy as np

from benchmarks.choices import GRASP_CHANNELS, GRASP_EVENTS
from benchmarks.peers import PEERS, epochs
from benchmarks.recordings import parser_for
from mupilot_edge import Model, Recording
from mupilot_trainer import classify_trials, read_recording, train

MONTAGES = {"8 channels": GRASP_CHANNELS, "15 channels": None}
WINDOW_ENDS_S = (3.5, 4.0)  # the peers' usual window, and ours


def accuracy(model: Model, runs: list[Recording]) -> float:
    decoded = [classify_trials(model, run, [cue.onset for cue in run.cues]) for run in runs]
    return float(np.mean(np.concatenate(decoded) == [cue.label for r in runs for cue in r.cues]))


def measure(paths: list[Path], channels: tuple[str, ...] | None) -> dict[str, float]:
    runs = [read_recording(path, GRASP_EVENTS, channels) for path in paths]
    figures, model = {}, train(runs[:2])
    for end in WINDOW_ENDS_S:
        training, test = (epochs(part, end=end, rest=True) for part in (runs[:2], runs[2:]))
        for name, make in PEERS.items():
            figures[f"{name}, 0.5-{end:g} s, %"] = 100 * make().fit(*training).score(*test)
    return {**figures, "default, %": 100 * accuracy(model, runs[2:])}


def main() -> None:
    folder = parser_for(__doc__).parse_args().data / "grasp"
    people = [sorted(folder.glob(f"{first.name[:3]}R?.edf")) for first in folder.glob("*R1.edf")]
    columns = [[measure(paths, channels) for paths in people] for channels in MONTAGES.values()]
    print(f"| Mean of {len(people)} people | {' | '.join(MONTAGES)} |\n|---|---|---|")
    for name in columns[0][0]:
        means = (f"{np.mean([person[name] for person in column]):.1f}" for column in columns)
        print(f"| {name} | {' | '.join(means)} |")


if __name__ == "__main__":
    main()
