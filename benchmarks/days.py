"""Training on earlier days and testing on later ones: with `adapt`, `refresh` or neither.

Beside the peers, Graz 2b trains on days 1-3 and is tested on days 4 and 5. `adapt` gets each day's
first 20 trials without labels, or a Daisy's first minute, and no decoder is scored on those.

Beside `refresh`, both get the day's whole first run, and are scored on its other runs. Graz's
trials have no rest. The grasp and PhysioNet sets have one sitting, so they show only what a refresh
does when the day has not changed. Each model of left and right is also refreshed on a run with
mirrored leads, and on one with shuffled labels.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from benchmarks.accuracy import correct
from benchmarks.peers import PEERS, epochs
from benchmarks.recordings import DAISY_EVENTS, parser_for, read_runs
from benchmarks.verdicts import shuffled
from mupilot_edge import Cue, Model, MupilotWarning, Recording, Verdict
from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.refresh.mirroring import mirror_order
from mupilot_edge.refresh.recentring import DayChange, beyond_days, centres_of, day_change
from mupilot_trainer import adapt, evaluate, read_recording, refresh, train

GRAZ_PEOPLE = (1, 2, 4, 5)
GRAZ_CENTRING_S = 80.0  # twenty trials
DAISY_CENTRING_S = 60.0
GRASP_EVENTS = {"OVTK_GDF_Right": "grasp", "OVTK_GDF_Tongue": "rest"}
GRASP_CHANNELS = ("C3", "Cz", "C4", "P3", "Pz", "P4", "F3", "F4")


def graz_day(data: Path, person: int, day: int) -> Recording:
    """The day's four-second trials, end to end."""
    with np.load(data / "graz" / f"2b-B{person:02}-day{day}.npz") as file:
        trials, rate = file["X"], float(file["rate"])
        length = trials.shape[2] / rate
        cues = [Cue(index * length, length, label) for index, label in enumerate(file["y"])]
        return Recording(np.hstack(list(trials)).T, rate, file["channels"], cues)


def daisy_days(data: Path) -> list[list[Recording]]:
    paths = (sorted(data.glob(f"openbci/daisy-day{day}-*")) for day in (1, 2, 3))
    return [[read_recording(path, DAISY_EVENTS) for path in day] for day in paths]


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


def accuracy_table(data: Path) -> None:
    rows = {}
    for person in GRAZ_PEOPLE:
        days = [graz_day(data, person, day) for day in range(1, 6)]
        rows[f"Graz B{person:02}"] = measure(days[:3], [days[3:4], days[4:]], GRAZ_CENTRING_S)
    names = list(rows["Graz B01"])
    rows["Graz, mean"] = {n: float(np.mean([row[n] for row in rows.values()])) for n in names}
    daisy = daisy_days(data)
    rows["Daisy, day 1 to day 2"] = measure(daisy[0], daisy[1:2], DAISY_CENTRING_S)
    rows["Daisy, days 1-2 to day 3"] = measure(daisy[0] + daisy[1], daisy[2:], DAISY_CENTRING_S)
    print(f"| Accuracy, % | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    for title, row in rows.items():
        print(f"| {title} | {' | '.join(f'{value:.1f}' for value in row.values())} |")


def pairs_of_days(data: Path, people: int) -> Iterator[tuple[str, Model, list[Recording]]]:
    """A model, and the runs of another day. Grasp and PhysioNet have only one sitting."""
    days = [[read_recording(path) for path in sorted(data.glob(f"days/day{n}-*"))] for n in (1, 2)]
    for trained, today in permutations(days):
        yield "days, both ways", train(trained), today
    for trained, today in permutations(daisy_days(data), 2):
        if len(today) > 1:
            yield "Daisy, four pairs of days", train(trained), today
    for person in GRAZ_PEOPLE:
        model = train([graz_day(data, person, day) for day in (1, 2, 3)])
        for day in (graz_day(data, person, number) for number in (4, 5)):
            parts = day.crop(0, GRAZ_CENTRING_S), day.crop(GRAZ_CENTRING_S, day.duration)
            yield "Graz, days 1-3 to 4 and 5", model, list(parts)
    for first in sorted(data.glob("grasp/S*R1.edf")):
        paths = sorted(data.glob(f"grasp/{first.name[:3]}R*.edf"))
        runs = [read_recording(path, GRASP_EVENTS, GRASP_CHANNELS) for path in paths]
        yield "grasp, run 1 to runs 2-4", train(runs[0]), runs[1:]
    for number in range(1, people + 1):
        runs = read_runs(data, number, rest=True)
        yield "PhysioNet, run 4 to runs 8 and 12", train(runs[0], leave_out=number), runs[1:]


def figures(model: Model, runs: Sequence[Recording]) -> list[float]:
    card = evaluate(model, runs)["scorecard"]
    rest = card["false_per_minute"] is not None
    return [100 * card["accuracy"], *([100 * card["hits"], card["false_per_minute"]] * rest)]


def guards(model: Model, refreshed: Model, run: Recording) -> list[bool]:
    """Whether mirrored leads are found, and whether anything is found or earned that is not so."""
    mirrored = refresh(model, replace(run, samples=run.samples[:, mirror_order(run.channels)]))
    mixed = refresh(model, shuffled(run, np.random.default_rng(len(run.samples))))
    earned = mixed.verdict is not Verdict.UNUSABLE or prompted_rating(mixed) is PromptedRating.FIT
    return [*(each.info["refresh"]["mirrored"] for each in (mirrored, refreshed)), earned]


def new_day_tables(data: Path, people: int) -> None:
    """Each way gets the day's first run, and is scored on the others."""
    scores: dict[str, list[list[list[float]]]] = {}
    checks: dict[str, list[list[bool]]] = {}
    changes: dict[str, list[DayChange]] = {}
    physionet: list[tuple[Array, Array]] = []
    for title, model, (first, *others) in pairs_of_days(data, people):
        adapted = adapt(model, replace(first, cues=()))
        refreshed = refresh(model, first)
        ways = model, adapted, refreshed
        if model.movements == ("left", "right"):
            checks.setdefault(title, []).append(guards(model, refreshed, first))
        scores.setdefault(title, []).append([figures(each, others) for each in ways])
        centres = centres_of(model), centres_of(adapted)
        changes.setdefault(title, []).append(day_change(*centres))
        physionet += [centres] * title.startswith("PhysioNet")
    print("| Accuracy %, hits %, false a minute | unchanged | adapt | refresh |\n|---|---|---|---|")
    for title, rows in scores.items():
        cells = (", ".join(f"{value:.1f}" for value in way) for way in np.mean(rows, axis=0))
        print(f"| {title} | {' | '.join(cells)} |")
    print(f"\n| Change | {' | '.join(DayChange._fields)} | overall |\n|{'---|' * 6}")
    for title, own in changes.items():
        columns = np.array([(*change, change.overall) for change in own]).T
        cells = (f"{min(column):.2f} to {max(column):.2f}" for column in columns)
        print(f"| {title} | {' | '.join(cells)} |")
    print("\n| Runs | mirrored, and found | not, but found | shuffled, and rated fit |")
    print("|---|---|---|---|")
    for title, found in checks.items():
        print(f"| {title} |", *(f"{count} of {len(found)} |" for count in np.sum(found, axis=0)))
    strangers = [bool(beyond_days(one[0], other[1])) for one, other in permutations(physionet, 2)]
    print(f"\nadapt drops the rating for {100 * np.mean(strangers):.0f} % of PhysioNet strangers.")


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    warnings.simplefilter("ignore", MupilotWarning)  # the tables count what they would say
    accuracy_table(arguments.data)
    print()
    new_day_tables(arguments.data, arguments.people)


if __name__ == "__main__":
    main()
