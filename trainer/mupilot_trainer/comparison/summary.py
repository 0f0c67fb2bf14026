"""From each split's scores to the figures of a comparison."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.statistics import proportion
from mupilot_trainer.comparison import paired
from mupilot_trainer.comparison.scoring import Entry, Outcome


@dataclass(eq=False)
class Scored:
    """One person's outcomes, split by split."""

    name: str
    protocol: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float
    labels: Array
    cues: Array
    outcomes: dict[Entry, list[Outcome]] = field(default_factory=dict)
    features: dict[str, Any] = field(default_factory=dict)

    def tested(self, entry: Entry) -> Array:
        return np.concatenate([outcome.test for outcome in self.outcomes[entry]])

    def scores(self, entry: Entry) -> Array:
        return np.concatenate([outcome.scores for outcome in self.outcomes[entry]])

    def right(self, entry: Entry) -> Array:
        return self.scores(entry).argmax(axis=1) == self.labels[self.tested(entry)]

    def right_once(self, entry: Entry) -> Array:
        """A cue is one piece of evidence, however many trials it holds or splits test it."""
        return self.right(entry)[np.unique(self.cues[self.tested(entry)], return_index=True)[1]]


def accuracy(people: Sequence[Scored], entry: Entry) -> dict[str, Any]:
    """The mean over people. Its interval is no narrower than their cues alone allow."""
    each = np.array([person.right(entry).mean() for person in people])
    trials = sum(len(set(person.tested(entry))) for person in people)
    cues = sum(len(person.right_once(entry)) for person in people)
    by_cues = proportion(each.mean() * cues, cues)
    low, high = by_cues["low"], by_cues["high"]
    if len(people) > 1:
        by_people = paired.mean_interval(each)
        low = max(0.0, min(low, by_people[0]))
        high = min(1.0, max(high, by_people[1]))
    return {"accuracy": float(each.mean()), "interval": [low, high], "trials": trials}


def chance(people: Sequence[Scored], entry: Entry) -> float:
    """What always naming each person's commonest class would score."""
    tested = [person.labels[person.tested(entry)] for person in people]
    return float(np.mean([np.bincount(labels).max() / len(labels) for labels in tested]))


def confusion(people: Sequence[Scored], entry: Entry) -> list[list[int]]:
    """Rows are the cued class, and columns the decoded."""
    counts = np.zeros((len(people[0].classes),) * 2, dtype=int)
    for person in people:
        np.add.at(counts, (person.labels[person.tested(entry)], person.scores(entry).argmax(1)), 1)
    return counts.tolist()


def findings(people: Sequence[Scored], entry: Entry) -> dict[str, Any]:
    """What the fits chose, commonest first, and how their clusters looked."""
    details = [outcome.details for person in people for outcome in person.outcomes[entry]]
    found: dict[str, Any] = {}
    if "chosen" in details[0]:
        found["chosen"] = dict(Counter(one["chosen"] for one in details).most_common())
    if "electrodes" in details[0]:
        counts = Counter(name for one in details for name in one["electrodes"])
        found["electrodes"] = [
            name for name, _ in counts.most_common(len(details[0]["electrodes"]))
        ]
    if "clusters" in details[0]:
        reports = [one["clusters"] for one in details]
        found["clusters"] = {
            **{key: _mean(reports, key) for key in ("count", "noise", "silhouette", "homogeneity")},
            "example": {key: reports[0][key] for key in ("points", "clusters", "labels")},
        }
    return found


def _mean(reports: Sequence[dict[str, Any]], key: str) -> float | None:
    values = [report[key] for report in reports if report[key] is not None]
    return float(np.mean(values)) if values else None


def paired_tests(people: Sequence[Scored], names: Sequence[str]) -> list[dict[str, Any]]:
    """Each method against the first. `p` is Wilcoxon's over people if enough, else McNemar's."""
    tests = [_paired_test(people, Entry(name), Entry(names[0])) for name in names[1:]]
    raw = [
        test["mcnemar_mid_p"] if test["wilcoxon_p"] is None else test["wilcoxon_p"]
        for test in tests
    ]
    return [{**test, "p": p} for test, p in zip(tests, paired.holm(raw), strict=True)]


def _paired_test(people: Sequence[Scored], entry: Entry, baseline: Entry) -> dict[str, Any]:
    gains = np.array([one.right(entry).mean() - one.right(baseline).mean() for one in people])
    pair = (np.concatenate([one.right_once(e) for one in people]) for e in (entry, baseline))
    return {
        "method": entry.method,
        "against": baseline.method,
        "difference": float(gains.mean()),
        "interval": list(paired.mean_interval(gains)) if len(people) > 1 else None,
        "mcnemar_mid_p": paired.mcnemar_mid_p(*pair),
        "wilcoxon_p": paired.wilcoxon_p(gains),
    }


def held_out_scores(people: Sequence[Scored], entry: Entry) -> dict[str, Any]:
    """For each person, the tested trials with their labels and scores, as JSON."""
    return {
        person.name: {
            "trials": person.tested(entry).tolist(),
            "labels": person.labels[person.tested(entry)].tolist(),
            "scores": person.scores(entry).round(5).tolist(),
        }
        for person in people
    }
