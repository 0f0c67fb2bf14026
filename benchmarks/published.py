"""The papers' experiments, rerun on the public data that we have.

Run it as `python -m benchmarks.published [DATA_FOLDER] [--only NAME]`.

We hold only fragments of the papers' data, so only each finding's direction can be checked.
PhysioNet here means people 1-50, 22 channels and 30 trials to train, split by run. What the papers
found, in percent, and on what:

Olias et al. 2019, in Olias's doctoral thesis (Seville), on nine people of Graz 2a: csp+lda 76.9,
csp+slda 78.2, ncsp+glda 79.2 and ncsp+tslr 79.6, or with four classes 56.3, 58.0, 58.6 and 60.8. We
have one of them, as covariances only, so ncsp-block stands in for ncsp. Normalisation took clean
trials from 77.2 to 78.7, and those with marked artifacts from 75.6 to 79.0. We add a simulated 0.4
s burst to a fifth of the trials on 8 channels, in training too.

Garcia Ramos 2020, on Graz 2a: LDA 77.2, kNN 76.6, MDM 76.2 and ucsp+kmeans 62.4.

Eidnes 2011, on PhysioNet with 64 channels and 90 trials in ten folds: sbcsp 65.1, with OAS 68.0,
and boosted 69.0. On Competition III's set IVa, the common average took 86.4 to 84.4.

Jamalkhah and Pesarakloo, on Competition IV's set 1: CSP 92 and ICA 56.

Karlsson and Eriksson 2014: training on an earlier day 62, on a later one 58, and on both 61. We use
four other people of Graz 2b, at C3 and C4, re-centred.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.geometry.base import sqrtm

from benchmarks.all_methods import physionet
from benchmarks.days import graz_day
from benchmarks.recordings import for_each_person, parser_for, read_runs
from mupilot_edge import Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.form import hop_length
from mupilot_trainer.base.trials import Trials, trial_scores
from mupilot_trainer.comparison.compare import compare
from mupilot_trainer.comparison.paired import mean_interval
from mupilot_trainer.comparison.people import Subject
from mupilot_trainer.comparison.plan import Plan
from mupilot_trainer.comparison.protocols import Protocol
from mupilot_trainer.comparison.scoring import split_trials
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.training.trial_store import TrialStore

LADDER = ("csp+lda", "csp+slda", "ncsp+glda", "ncsp+tslr")
MONTE_CARLO_RUNS = 40
GRAZ_RATE = 250
BURST_S, BURST_GAIN, BURST_SHARE = 0.4, 8.0, 0.2
EIDNES_BANDS = ":bands=" + "/".join(f"{low}-{low + 4}" for low in range(2, 45, 2))


def report(title: str, people: Sequence[Subject], plan: Plan, jobs: int | None) -> dict[str, Any]:
    result = compare(people, plan, jobs=jobs, progress=True)
    tests = {test["method"]: test for test in result["tests"]}
    print(f"\n{title}")
    for name, figures in result["methods"].items():
        line = f"  {name.replace(EIDNES_BANDS, ':2-48 Hz')}: {100 * figures['accuracy']:.1f} %"
        if test := tests.get(name):
            low, high = (100 * end for end in test["interval"])
            line += (
                f", {100 * test['difference']:+.1f} against the first ({low:+.1f} to {high:+.1f})"
            )
        print(line, flush=True)
    return result


def a09_ladder(arguments: argparse.Namespace, classes: int) -> None:
    """Only covariances are to hand, so the block form stands in for per-sample normalisation."""
    with np.load(arguments.data / "graz" / "2a-A09-covariances.npz") as data:
        roots, names, days = sqrtm(data["C"].astype(float)), data["y"], data["day"]
        channels = tuple(data["channels"])
    # A covariance's root, padded to whole hops, is an epoch with that covariance.
    epochs = np.pad(roots, ((0, 0), (0, 0), (0, -len(channels) % hop_length(GRAZ_RATE))))
    methods = [find_method(name.replace("ncsp", "ncsp-block")) for name in LADDER]
    random, scores = np.random.default_rng(0), []
    for group in combinations(np.unique(names), classes):
        labels = np.searchsorted(group, names)
        every = Trials(epochs[:, None].astype(np.float32), labels, group, channels, GRAZ_RATE)
        for run in range(MONTE_CARLO_RUNS):
            today = days == 1 + run % 2
            drawn = np.array(
                [random.permutation(np.flatnonzero(today & (names == n))) for n in group]
            )
            train, test = every.subset(drawn[:, :20].ravel()), every.subset(drawn[:, 20:40].ravel())
            right = [trial_scores(m.fit(train), test).argmax(1) == test.labels for m in methods]
            scores.append(np.mean(right, axis=1))
    print(f"\nA09, {classes} classes, 20 trials a class to train, random splits within a day")
    for method, accuracy in zip(methods, np.mean(scores, axis=0), strict=True):
        print(f"  {method.name}: {100 * accuracy:.1f} %", flush=True)


def ladder(arguments: argparse.Namespace) -> None:
    a09_ladder(arguments, 2)
    a09_ladder(arguments, 4)
    people = physionet(arguments.data, arguments.people, None)
    report("PhysioNet, 22 channels, 8 filters, by run", people, Plan(LADDER), arguments.jobs)


def with_bursts(run: Recording, random: np.random.Generator) -> tuple[Recording, list[bool]]:
    """Simulated artifacts in real EEG: white noise from one random direction, in some trials."""
    samples, length = run.samples.copy(), round(BURST_S * run.rate)
    hit = random.permutation(len(run.cues)) < BURST_SHARE * len(run.cues)
    for cue in (cue for cue, chosen in zip(run.cues, hit, strict=True) if chosen):
        start = round((cue.onset + random.uniform(0.5, 3.5 - BURST_S)) * run.rate)
        burst = np.outer(random.normal(size=length), random.normal(size=len(run.channels)))
        samples[start : start + length] += BURST_GAIN * np.diff(run.samples, axis=0).std() * burst
    return replace(run, samples=samples), hit.tolist()


def artifact_scores(data: Path, number: int, names: Sequence[str]) -> Array:
    """[methods, (clean, contaminated)], with bursts among the training trials as well."""
    runs, random, scores = read_runs(data, number), np.random.default_rng(number), []
    for _ in range(5):
        spoiled, hits = zip(*(with_bursts(run, random) for run in runs), strict=True)
        store, hit = TrialStore(spoiled), np.concatenate(hits)
        assert len(hit) == len(store.labels), "a burst cost a trial"
        right = np.zeros((len(names), len(hit)))
        for split in Protocol("runs").splits(store):
            for row, method in zip(right, map(find_method, names), strict=True):
                train, test, tested = split_trials(store, method.sections(store.rate), split)
                row[tested] = trial_scores(method.fit(train), test).argmax(1) == test.labels
        scores.append([right[:, ~hit].mean(axis=1), right[:, hit].mean(axis=1)])
    return np.mean(scores, axis=0).T


def artifacts(arguments: argparse.Namespace) -> None:
    names = "csp+glda", "ncsp-block+glda", "ncsp+glda"
    scores = 100 * np.array(for_each_person(partial(artifact_scores, names=names), arguments))
    print(f"\nPhysioNet, 8 channels, by run, simulated bursts in {BURST_SHARE:.0%} of the trials")
    for column, kind in enumerate(("clean", "contaminated")):
        means = zip(names, scores[:, :, column].mean(axis=0), strict=True)
        low, high = mean_interval(scores[:, -1, column] - scores[:, 0, column])
        figures = ", ".join(f"{name} {mean:.1f} %" for name, mean in means)
        print(f"  {kind}: {figures}; last against first {low:+.1f} to {high:+.1f}", flush=True)


def sub_bands(arguments: argparse.Namespace) -> None:
    names = "sbcsp", "sbcsp:covariance=oas", "sbcsp-boosted"
    people = physionet(arguments.data, arguments.people, None)
    plan = Plan([*names, *(name + EIDNES_BANDS for name in names)])
    report("PhysioNet, 22 channels, by run", people, plan, arguments.jobs)


def _graz_days(data: Path, person: int) -> list[Recording]:
    return [replace(graz_day(data, person, n), day=str(n)).pick(["C3", "C4"]) for n in (1, 2, 3)]


def days(arguments: argparse.Namespace) -> None:
    people = [Subject(f"B{n:02}", partial(_graz_days, arguments.data, n)) for n in (1, 2, 4, 5)]
    methods = "time-ensemble:vote=majority", "time-ensemble-svm:vote=majority", "time-ensemble"
    plan = Plan(methods, Protocol("days"))
    result = report("Graz 2b, C3 and C4, days 1 and 2 against day 3", people, plan, arguments.jobs)
    for name, points in result["training_days"].items():
        print(f"  {name}:", ", ".join(f"{p['value']} {100 * p['accuracy']:.1f} %" for p in points))


def filters_and_heads(arguments: argparse.Namespace) -> None:
    names = "csp+lda", "csp+knn", "csp+mdm", "ucsp+kmeans", "ica+lda", "csp+lda:prefilter=car"
    people = physionet(arguments.data, arguments.people, None)
    report("PhysioNet, 22 channels, 8 filters, by run", people, Plan(names), arguments.jobs)


EXPERIMENTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "ladder": ladder,
    "artifacts": artifacts,
    "heads": filters_and_heads,
    "days": days,
    "sub-bands": sub_bands,
}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--only", choices=EXPERIMENTS, help="one experiment (default: all)")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else EXPERIMENTS:
        EXPERIMENTS[name](arguments)


if __name__ == "__main__":
    main()
