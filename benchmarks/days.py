"""Training on earlier days and testing on later ones, with and without `adapt`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import correct
from benchmarks.peers import PEERS, epochs
from benchmarks.recordings import DAISY_EVENTS, parser_for
from mupilot_edge import Cue, Recording
from mupilot_trainer import adapt, read_recording, train

GRAZ_PEOPLE = (1, 2, 4, 5)
GRAZ_CENTRING_S = 80.0  # twenty trials
DAISY_CENTRING_S = 60.0


def graz_day(data: Path, person: int, day: int) -> Recording:
    """The day's four-second trials, end to end."""
    with np.load(data / "graz" / f"2b-B{person:02}-day{day}.npz") as file:
        trials, rate = file["X"], float(file["rate"])
        length = trials.shape[2] / rate
        cues = [Cue(index * length, length, label) for index, label in enumerate(file["y"])]
        return Recording(np.hstack(list(trials)).T, rate, file["channels"], cues)


def measure(
    earlier: Sequence[Recording], later: Sequence[Sequence[Recording]], centring_s: float
) -> dict[str, float]:
    """Each later day starts with the stretch that `adapt` gets, on which nothing is scored."""
    scored = [(day, run, centring_s * (run is day[0])) for day in later for run in day]
    scores: dict[str, list[bool]] = {}
    for name, make in PEERS.items():
        peer = make().fit(*epochs(earlier))
        cut = [epochs([run], after) for _, run, after in scored]
        scores[name] = [hit for trials, labels in cut for hit in peer.predict(trials) == labels]
    model = train(earlier)
    scores["default"] = [hit for _, run, after in scored for hit in correct(model, run, after)]
    scores["default + adapt"] = [
        hit
        for day, run, after in scored
        for hit in correct(adapt(model, replace(day[0], cues=()).crop(0, centring_s)), run, after)
    ]
    return {name: 100 * float(np.mean(hits)) for name, hits in scores.items()}


def main() -> None:
    data, rows = parser_for(__doc__).parse_args().data, {}
    for person in GRAZ_PEOPLE:
        days = [graz_day(data, person, day) for day in range(1, 6)]
        rows[f"Graz B{person:02}"] = measure(days[:3], [days[3:4], days[4:]], GRAZ_CENTRING_S)
    names = list(rows["Graz B01"])
    rows["Graz, mean"] = {n: float(np.mean([row[n] for row in rows.values()])) for n in names}
    daisy = [
        [
            read_recording(path, DAISY_EVENTS)
            for path in sorted(data.glob(f"openbci/daisy-day{day}-*"))
        ]
        for day in (1, 2, 3)
    ]
    rows["Daisy, day 1 to day 2"] = measure(daisy[0], daisy[1:2], DAISY_CENTRING_S)
    rows["Daisy, days 1-2 to day 3"] = measure(daisy[0] + daisy[1], daisy[2:], DAISY_CENTRING_S)
    print(f"| Accuracy, % | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    for title, row in rows.items():
        print(f"| {title} | {' | '.join(f'{value:.1f}' for value in row.values())} |")


if __name__ == "__main__":
    main()
