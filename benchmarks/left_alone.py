"""A rider left alone: how soon they wake the chair, and how often it sets off when parked."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.choices import GRASP_CHANNELS, GRASP_EVENTS, held_out, joined
from benchmarks.recordings import for_each_person, leave_one_out, parser_for, read_runs
from mupilot_edge import REST, Answer, Choice, Model, Question, Recording, Wake
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.evidence import CuedEvidence, trial_evidence
from mupilot_edge.choice.rider import Rider
from mupilot_edge.choice.scoring import PROMPT_S
from mupilot_edge.live.day import DRIVE, MENU, plan_day
from mupilot_edge.live.questions import ANSWER_S
from mupilot_edge.live.scripts import Script
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.refresh.adapting import adapt_and_tell
from mupilot_edge.safety.profile import load_profile
from mupilot_trainer import read_recording, train

WAKE_WITHIN_S, WAKINGS = 180.0, 40
LEVELS = (0.6, 1.5)  # times the amplitude, at every other trial
COUNTED = ("wakes", "answers", "calls for help", "sets off")
WAKING = "waking"

Rows = dict[str, list[Array]]


class OpenWays(Script):
    """Stands for the guide of a chair that has five ways to go."""

    acts_itself = True

    def next_question(self) -> Question:
        return Question("Which way?", ["left", "ahead", "right", "door", "back"], name="way")


def parked(model: Model, rows: Iterator[Array], hours: float, seed: int) -> Array:
    """What is COUNTED an hour, from arming on, under the guided profile's own menu and sleep."""
    profile = load_profile("guided")
    day, seeds = plan_day(profile, OpenWays()), itertools.count(seed << 16)
    counts: Counter[str] = Counter()
    now, end = 0.0, hours * 3600
    while now < end:
        if (question := day.next_question()) is None:
            wake = Wake(model, next(seeds))
            while not wake.awake and now < end:
                wake.hear(next(rows))
                now += PROMPT_S
            counts["wakes"] += wake.awake
            day.woke(now)
            continue
        choice = Choice.of(model, question, profile.asking, next(seeds))
        while not choice.done:
            choice.hear(next(rows))
        now += profile.asking.think_s + choice.prompts * PROMPT_S + ANSWER_S
        counts["answers"] += choice.answer is not None
        counts["sets off"] += day.branch == DRIVE and choice.answer not in (None, MENU)
        day.answered(Answer(now, question, choice.answer, choice.prompts), choice.belief)
        counts["calls for help"] += day.help is not None
        day.help = None
    return np.array([counts[name] for name in COUNTED]) / hours


def drawn(pools: Sequence[Array], random: np.random.Generator) -> Iterator[Array]:
    """For ever, a random row of each pool in turn."""
    for pool in itertools.cycle(pools):
        yield pool[random.integers(len(pool))]


def fidgets(evidence: CuedEvidence, random: np.random.Generator) -> Iterator[Array]:
    """For ever, a random trial of a random class."""
    pools = list(evidence.values())
    while True:
        pool = pools[random.integers(len(pools))]
        yield pool[random.integers(len(pool))]


def at_levels(runs: Sequence[Recording]) -> list[list[Recording]]:
    return [[replace(run, samples=run.samples * level) for run in runs] for level in LEVELS]


def waking(model: Model, evidence: CuedEvidence, seed: int) -> Array:
    """The share of tries that wake it in time, and the median number of cues that they take."""
    rider, wakes = Rider(evidence, seed), [Wake(model, (seed << 16) + n) for n in range(WAKINGS)]
    woke = [rider.wake(wake, int(WAKE_WITHIN_S / PROMPT_S)) for wake in wakes]
    return np.array([100 * np.mean(woke), np.median([wake.prompts for wake in wakes])])


def spliced(title: str, model: Model, runs: Sequence[Recording], hours: float, seed: int) -> Rows:
    random, evidence = np.random.default_rng(seed), held_out(model, runs)
    signals = {
        "at rest": drawn([evidence[REST]], random),
        "fidgeting": fidgets(evidence, random),
        "level jumps": drawn([held_out(model, each)[REST] for each in at_levels(runs)], random),
    }
    rows = {f"{title}, {name}": [parked(model, s, hours, seed)] for name, s in signals.items()}
    return rows | {f"{WAKING} {title}": [waking(model, evidence, seed)]}


def physionet_person(data: Path, number: int, hours: float) -> Rows:
    folds = []
    for fold, (training, test) in enumerate(leave_one_out(read_runs(data, number, rest=True))):
        if prompted_rating(model := train(training)) is PromptedRating.FIT:
            folds.append(spliced("PhysioNet", model, [test], hours, 3 * number + fold))
    return joined(folds)


def days(data: Path, hours: float) -> Rows:
    runs = [[read_recording(p) for p in sorted(data.glob(f"days/day{d}-*"))] for d in (1, 2)]
    return joined([spliced("days", train(runs[d]), runs[1 - d], hours, d) for d in (0, 1)])


def continuous(model: Model, runs: Sequence[Recording], start_s: float) -> Array:
    """The rows that waking cues would cut from these runs, one after another."""
    return np.vstack(
        [trial_evidence(model, run, np.arange(start_s, run.duration - 4, PROMPT_S)) for run in runs]
    )


def idle(data: Path, hours: float) -> Rows:
    """Each grasp model that is rated fit, on each idle person in turn, re-centred on their rest."""
    people = [
        [read_recording(path), read_recording(str(path).replace("rest_", "arithmetic_"))]
        for path in sorted(data.glob("idle/*-rest_raw.fif"))
    ]
    rows: Rows = defaultdict(list)
    for first_run in sorted(data.glob("grasp/*R1.edf")):
        paths = sorted(data.glob(f"grasp/{first_run.name[:3]}R?.edf"))
        trained = train([read_recording(path, GRASP_EVENTS, GRASP_CHANNELS) for path in paths])
        if prompted_rating(trained) is not PromptedRating.FIT:
            continue
        signals: dict[str, list[Array]] = defaultdict(list)
        for runs in people:
            model = adapt_and_tell(trained, runs[0])[0]
            low, high = (continuous(model, each, 2.0) for each in at_levels(runs))
            signals["continuous"] += list(continuous(model, runs, 2.0))
            signals["level jumps"] += list(np.where(np.arange(len(low))[:, None] % 2, low, high))
        for title, signal in signals.items():
            tests = rows[f"idle, {title}"]
            tests.append(parked(trained, itertools.cycle(signal), hours, len(tests)))
    return rows


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--hours", type=float, default=8.0, help="parked, for each model")
    arguments = parser.parse_args()
    data, hours = arguments.data, arguments.hours
    people = for_each_person(partial(physionet_person, hours=hours), arguments)
    rows = joined([*people, days(data, hours), idle(data, hours)])
    for title in [title for title in rows if title.startswith(WAKING)]:
        shares, cues = np.transpose(rows.pop(title))
        print(
            f"{title}: {shares.mean():.1f} % of tries woke it within {WAKE_WITHIN_S:g} s, in a "
            f"median of {np.median(cues):g} cues. {np.sum(shares > 50)} of {len(shares)} models "
            "rated fit woke it so on most tries."
        )
    print(f"\n| An hour, parked for {hours:g} | {' | '.join(COUNTED)} | Models |")
    print(f"|{'---|' * (len(COUNTED) + 2)}")
    for title, models in rows.items():
        means = " | ".join(f"{value:.3f}" for value in np.mean(models, axis=0))
        print(f"| {title} | {means} | {len(models)} |")


if __name__ == "__main__":
    main()
