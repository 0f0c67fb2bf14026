"""The report of `compare`, from its result with details."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mupilot_edge import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.rating.ladder import Rating
from mupilot_trainer.comparison import text
from mupilot_trainer.comparison.people import Subject
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.report import charts
from mupilot_trainer.report.model_report import model_sections
from mupilot_trainer.report.page import Page, Section, write_page
from mupilot_trainer.training.train import train_and_assess

MOST_IN_DETAIL = 4


def write_comparison_report(
    path: PathLike,
    result: dict[str, Any],
    people: Sequence[Subject],
    options: Mapping[str, Any],
    trial_window: tuple[float, float] | None = None,
) -> None:
    """Write the page of `compare` as one HTML file.

    Args:
        path: The file to write.
        result: What `compare --json` prints.
        people: Those who were compared. The first is trained again, for a close-up.
        options: The options of the methods, for that training.
        trial_window: Its trials' start and stop in seconds after the cue, if not the usual ones.
    """
    ranked = dict(sorted(result["methods"].items(), key=lambda item: -item[1]["accuracy"]))
    winners = text.above_chance(result)
    headline = "No winner"
    if winners:
        headline = f"Highest accuracy: {winners[0]}, {text.percent(ranked[winners[0]]['accuracy'])}"
    page = Page(
        "Comparison of methods",
        text.setting(result),
        headline,
        f"Always naming the commonest class would score {text.percent(result['chance'])}.",
        [*text.verdict_lines(result), *text.findings(result["methods"])],
    )
    first = next(person for person in people if person.name in result["people"])
    deployable = [name for name in winners if ranked[name]["hop_us"] is not None]
    close_up = _close_up(deployable[0], first, options, trial_window) if deployable else ()
    write_page(path, page, chain(_sections(result, ranked), close_up))


def _close_up(
    name: str, person: Subject, options: Mapping[str, Any], window: tuple[float, float] | None
) -> Iterator[Section]:
    """What `train --report` would show of a method, for one person."""
    title = f"A close-up of {name}, trained on {person.name}"
    try:
        recordings = list(person.load())
        method = find_method(name, **options)
        model, assessment = train_and_assess(recordings, method, trial_window=window)
    except MupilotError as error:  # training asks more of the data than comparing does
        yield Section(title, f"It could not be trained: {error}.")
        return
    rating = Rating.of(model)
    yield Section(title, " ".join([f"They reach the level “{rating.standing}”.", *rating.warnings]))
    yield from model_sections(model, assessment)


def _sections(result: dict[str, Any], ranked: dict[str, Any]) -> Iterator[Section]:
    classes = result["classes"]
    leaders = dict(list(ranked.items())[:MOST_IN_DETAIL])
    yield Section(
        "Accuracy",
        "Bars are 95 % intervals, and the dotted line is chance. Faint dots are people.",
        _accuracies(ranked, result["chance"]),
        list(text.method_rows(result)),
    )
    figure, grid = charts.panels(len(leaders), 2.7)
    for axes, (name, figures) in zip(grid, leaders.items(), strict=True):
        charts.draw_confusion(axes, np.array(figures["confusion"]), classes)
        axes.set_title(name)
    yield Section("Confusion", "Held-out trials of the highest-scoring methods.", figure)
    yield Section(
        "ROC",
        f"Finding {classes[-1]} among the held-out trials, with everyone's scores pooled.",
        _roc(leaders, len(classes) - 1),
    )
    if featured := {
        name: each["features"] for name, each in leaders.items() if each.get("features")
    }:
        yield Section(
            "Features of these methods",
            "The first person's trials, by the two features that part the classes best. They were "
            "fitted on these same trials, so trust the accuracy, not this picture.",
            _features(featured, classes),
        )
    for study, title in text.STUDIES.items():
        if any(result.get(study, {}).values()):
            rows = list(text.study_rows(title, result[study]))
            yield Section(
                f"Accuracy by {title}",
                "Bars are 95 % intervals.",
                _study(result[study], title),
                rows,
            )
    for name, figures in ranked.items():
        if clusters := figures.get("clusters"):
            figure = charts.cluster_figure(clusters["example"], classes)
            yield Section(f"Clusters of {name}", "The training trials of one split.", figure)


def _error_bars(points: list[Mapping[str, Any]]) -> Any:
    return 100 * np.abs([np.subtract(point["interval"], point["accuracy"]) for point in points]).T


def _accuracies(ranked: dict[str, Any], chance: float) -> Figure:
    figure = Figure((charts.WIDTH, 0.8 + 0.32 * len(ranked)))
    axes = figure.subplots()
    rows = range(len(ranked))
    for row, figures in enumerate(ranked.values()):
        people = 100 * np.array(list(figures["people"].values()))
        axes.scatter(people, np.full(len(people), row), 14, charts.GREY, alpha=0.3, linewidths=0)
    means = [100 * figures["accuracy"] for figures in ranked.values()]
    errors = _error_bars(list(ranked.values()))
    axes.errorbar(means, rows, xerr=errors, fmt="o", color=charts.colour(0), capsize=3)
    axes.axvline(100 * chance, color=charts.GREY, linestyle=":")
    axes.set_yticks(rows, list(ranked))
    axes.set(xlabel="accuracy, %", ylim=(len(ranked) - 0.5, -0.5))
    return figure


def _roc(leaders: dict[str, Any], sought: int) -> Figure:
    figure, (axes,) = charts.panels(1, 4.2)
    curves = {}
    for name, figures in leaders.items():
        labels, scores = (
            np.concatenate([person[key] for person in figures["held_out"].values()])
            for key in ("labels", "scores")
        )
        curves[name] = labels == sought, charts.margin(scores, sought)
    charts.draw_roc(axes, curves)
    return figure


def _features(featured: dict[str, Any], classes: list[str]) -> Figure:
    figure, grid = charts.panels(len(featured), 3.2, columns=2)
    for axes, (name, people) in zip(grid, featured.items(), strict=True):
        first = next(iter(people.values()))
        values, labels = np.array(first["values"]), np.array(first["labels"])
        best = np.resize(np.argsort(-charts.separation(values, labels)), 2)
        charts.draw_points(axes, values[:, best], labels, classes)
        axes.set(title=name, xlabel=f"feature {best[0] + 1}", ylabel=f"feature {best[1] + 1}")
    return figure


def _study(study: dict[str, list[dict[str, Any]]], title: str) -> Figure:
    figure, (axes,) = charts.panels(1, 3.4)
    values = list(dict.fromkeys(point["value"] for points in study.values() for point in points))
    for index, (name, points) in enumerate(item for item in study.items() if item[1]):
        places = [values.index(point["value"]) + 0.04 * index for point in points]
        heights = [100 * point["accuracy"] for point in points]
        axes.plot(places, heights, marker=charts.marker(index), **charts.line_style(index, name))
        axes.errorbar(
            places,
            heights,
            _error_bars(list(points)),
            fmt="none",
            color=charts.colour(index),
            alpha=0.4,
        )
    axes.set_xticks(range(len(values)), [str(value) for value in values])
    axes.set(xlabel=title, ylabel="accuracy, %")
    charts.legend(axes)
    return figure
