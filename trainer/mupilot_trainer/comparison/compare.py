"""Running a plan over people, in parallel."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer.comparison import scoring, summary
from mupilot_trainer.comparison.hop_cost import hop_microseconds
from mupilot_trainer.comparison.people import Subject
from mupilot_trainer.comparison.plan import Plan
from mupilot_trainer.comparison.scoring import Entry
from mupilot_trainer.comparison.summary import Scored
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.registry import where_it_runs

FITS_WORTH_A_POOL = 200  # starting the workers takes as long as about this many fits


def compare(
    people: Sequence[Subject], plan: Plan, *, jobs: int | None = None, progress: bool = False
) -> dict[str, Any]:
    """The figures of every method, fit for JSON. `jobs` is by default every core, if worth it."""
    entries = plan.entries()
    spread = partial(_spread, jobs=jobs, fits=len(entries), progress=progress)
    if len(people) == 1:
        scored = [plan.score(people[0], partial(spread, scoring.score_split, unit="split"))]
    else:
        tasks = [(plan, person) for person in people]
        results = spread(_try_person, tasks, unit="person", fits=3 * len(entries))
        scored = _usable(people, list(results))
    names = list(plan.methods)
    mains = {entry.method: method for entry, method in entries if entry.study == scoring.MAIN}
    return {
        "methods": {name: _method_figures(scored, name, mains[name], plan) for name in names},
        "tests": summary.paired_tests(scored, names),
        "protocol": "+".join(sorted({person.protocol for person in scored})),
        "classes": list(scored[0].classes),
        "chance": summary.chance(scored, Entry(names[0])),
        "people": [person.name for person in scored],
        "left_out": [p.name for p in people if p.name not in {one.name for one in scored}],
        **_studies(scored, [entry for entry, _ in entries]),
    }


def without_details(result: dict[str, Any]) -> dict[str, Any]:
    """A comparison's result without each trial's scores and features."""
    methods = {
        name: {key: value for key, value in figures.items() if key not in ("held_out", "features")}
        for name, figures in result["methods"].items()
    }
    return {**result, "methods": methods}


def _spread(
    work: Callable[..., Any],
    tasks: list[tuple[Any, ...]],
    *,
    unit: str,
    jobs: int | None,
    fits: int,
    progress: bool,
) -> Iterable[Any]:
    wanted = jobs or (-1 if fits * len(tasks) >= FITS_WORTH_A_POOL else 1)
    pool = Parallel(min(effective_n_jobs(wanted), len(tasks)), return_as="generator")
    results = pool(delayed(work)(*task) for task in tasks)
    hidden = None if progress else True  # with None, tqdm draws only on a terminal
    return tqdm(results, "comparing", len(tasks), leave=False, unit=unit, disable=hidden)


def _try_person(plan: Plan, person: Subject) -> tuple[Scored | MupilotError, list[str]]:
    """A worker's errors and warnings are carried back, to be told once and in order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MupilotWarning)
        result: Scored | MupilotError
        try:
            result = plan.score(person)
        except MupilotError as error:
            result = error
    return result, [str(warning.message) for warning in caught]


def _usable(
    people: Sequence[Subject], results: Sequence[tuple[Scored | MupilotError, list[str]]]
) -> list[Scored]:
    """One person's bad file does not cost the others' results."""
    scored = [result for result, _ in results if isinstance(result, Scored)]
    if not scored:
        raise MupilotError(
            f"{people[0].name}: {results[0][0]}" if people else "there are no people"
        )
    kinds = [person.classes for person in scored]
    classes = max(kinds, key=kinds.count)
    for message in dict.fromkeys(_complaints(people, results, classes)):
        warnings.warn(message, MupilotWarning, stacklevel=2)
    return [person for person in scored if person.classes == classes]


def _complaints(
    people: Sequence[Subject],
    results: Sequence[tuple[Scored | MupilotError, list[str]]],
    classes: Sequence[str],
) -> Iterator[str]:
    for person, (result, messages) in zip(people, results, strict=True):
        yield from messages
        if not isinstance(result, Scored):
            yield f"left out {person.name}: {result}"
        elif result.classes != classes:
            yield (
                f"left out {person.name}, who has {', '.join(result.classes)} where the others "
                f"have {', '.join(classes)}"
            )


def _method_figures(
    people: Sequence[Scored], name: str, method: Method, plan: Plan
) -> dict[str, Any]:
    entry = Entry(name)
    first = people[0]
    form = first.outcomes[entry][0].form
    figures = {
        **summary.accuracy(people, entry),
        "runs": where_it_runs(method),
        "hop_us": form and hop_microseconds(form, first.channels, first.rate),
        "people": {person.name: float(person.right(entry).mean()) for person in people},
        "confusion": summary.confusion(people, entry),
        **summary.findings(people, entry),
    }
    if plan.details:
        figures["held_out"] = summary.held_out_scores(people, entry)
        figures["features"] = {person.name: person.features[name] for person in people}
    return figures


def _studies(people: Sequence[Scored], planned: Sequence[Entry]) -> dict[str, Any]:
    """study -> method -> points. A point that some split lacks the trials for is left out."""
    studies: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for entry in dict.fromkeys([*planned, *people[0].outcomes]):
        if entry.study == scoring.MAIN:
            continue
        points = studies.setdefault(entry.study, {}).setdefault(entry.method, [])
        whole = (
            len(p.outcomes.get(entry, ())) == len(p.outcomes[Entry(entry.method)]) for p in people
        )
        if not all(whole):
            message = f"the learning curve leaves out {entry.value}: a split lacks the trials"
            warnings.warn(message, MupilotWarning, stacklevel=2)
            continue
        points.append({"value": entry.value, **summary.accuracy(people, entry)})
        if entry.study == scoring.BEST_ELECTRODES:
            points[-1]["electrodes"] = summary.findings(people, entry)["electrodes"]
    return studies
