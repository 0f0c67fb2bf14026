"""The report of `train` and `evaluate`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mupilot_edge import REST, Model
from mupilot_edge.base.files import PathLike
from mupilot_edge.decoding.accumulator import EvidenceCounter
from mupilot_edge.rating.assessment import Assessment
from mupilot_edge.rating.ladder import Rating
from mupilot_edge.rating.scorecard import Playback
from mupilot_edge.rating.text import (
    CHOICES_TITLE,
    choice_rows,
    headline,
    rating_rows,
    scorecard_rows,
    scorecard_title,
)
from mupilot_trainer.report import charts
from mupilot_trainer.report.eeg_charts import EegCharts
from mupilot_trainer.report.page import Page, Section, write_page
from mupilot_trainer.training.pairs import PAIRS_NOTE, pair_rows, pair_verdict

TIMELINE_ROW_S = 130.0
TIMELINE_ROWS = 6


def write_model_report(path: PathLike, title: str, model: Model, assessment: Assessment) -> None:
    """Write one HTML file to `path`: the ladder and the next step, and under them the details."""
    names = ", ".join(each.name for each in assessment.recordings)
    subtitle = (
        f"Method {model.facts.method or 'unknown'}; {', '.join(model.classes)}; "
        f"{', '.join(model.channels)} at {model.rate:g} Hz. Scored on {names}."
    )
    rating = Rating.from_json(assessment.rating)
    page = Page(title, subtitle, headline(rating), warnings=rating.warnings, rating=rating)
    write_page(path, page, model_sections(model, assessment))


def model_sections(model: Model, assessment: Assessment) -> Iterator[Section]:
    """The tables and charts of a model's held-out `assessment`, drawn as they are asked for."""
    rating = Rating.from_json(assessment.rating)
    card = assessment.rating["scorecard"]
    text = "Motors go by these: the first to guide a chair, and the second to steer directly."
    yield Section("The two ratings", text, rows=[("Rating", "Result"), *rating_rows(rating)])
    rows = [("Measure", "Result"), *scorecard_rows(card)]
    yield Section("Scorecard", f"{scorecard_title(card)} in brackets.", rows=rows)
    if answers := choice_rows(card):
        text = f"{CHOICES_TITLE}, with no feedback. Each is asked until the answer is sure."
        yield Section("Questions", text, rows=[("Measure", "Result"), *answers])
    if pairs := pair_rows(model):
        yield Section("The best pair", f"{pair_verdict(model)} {PAIRS_NOTE}", rows=pairs)
    yield Section(
        "Replay",
        "Lines are the evidence for each movement, and bands are its cues. A command (a marker) "
        "fires when evidence reaches the dotted threshold. Markers on white are false commands, or "
        f"late ones. At most {TIMELINE_ROWS} rows are shown.",
        _timeline(assessment.playbacks),
    )
    if not card["trials"]:
        return
    yield Section(
        "Confusion and ROC",
        "Cued trials. A curve along the diagonal is chance; one that hugs the top left is perfect.",
        _confusion_and_roc(model, assessment),
    )
    eeg = EegCharts(model, assessment.recordings)
    yield Section(
        "Patterns",
        "Where the most telling signals come from; the sign means nothing. A hand shows over the "
        "opposite side, near C3 or C4, and the feet near Cz. The forehead means eyes, and one "
        "electrode at the edge means muscle or a poor contact.",
        eeg.patterns(),
    )
    yield Section(
        "Spectra",
        "Imagery lowers the mu peak (8-13 Hz) and beta (13-30 Hz) over the side opposite the hand.",
        eeg.spectra(),
    )
    yield Section(
        "The drop in power over time",
        "Power in the model's bands around a cue. The shaded part is the trial.",
        eeg.power_over_time(),
    )
    yield Section(
        "Features",
        "Each trial, by the two filters that part the classes best. They were picked on these "
        "same trials, so trust the scorecard, not this picture.",
        eeg.features(),
    )
    if clusters := model.facts.clusters:
        text = "The training trials, as the method grouped them and as they were cued."
        yield Section("Clusters", text, charts.cluster_figure(clusters, model.trial_classes))


def _confusion_and_roc(model: Model, assessment: Assessment) -> Figure:
    figure, (table, curves) = charts.panels(2, 3.6)
    charts.draw_confusion(
        table, np.array(assessment.rating["scorecard"]["confusion"]), model.trial_classes
    )
    truth = np.concatenate([playback.truth for playback in assessment.playbacks])
    scores = np.concatenate([playback.scores for playback in assessment.playbacks])
    sought = list(enumerate(model.movements))[len(model.movements) == 2 :]  # two would mirror
    charts.draw_roc(curves, {name: (truth == k, charts.margin(scores, k)) for k, name in sought})
    return figure


def _timeline(playbacks: list[Playback]) -> Figure:
    rows = [
        (playback, start)
        for playback in playbacks
        for start in np.arange(0, max(playback.recording.duration - 5, 1), TIMELINE_ROW_S)
    ][:TIMELINE_ROWS]
    figure, grid = charts.panels(len(rows), 1.7, columns=1, sharey=True)
    figure.set_size_inches(charts.WIDTH, figure.get_figheight() + 0.6)
    span_s = min(TIMELINE_ROW_S, max(playback.recording.duration for playback, _ in rows))
    for axes, (playback, start) in zip(grid, rows, strict=True):
        _draw_playback(axes, playback)
        axes.set(xlim=(start, start + span_s), ylabel="evidence")
        axes.set_title(playback.recording.name, loc="left")
    grid[-1].set_xlabel("seconds into the scored stretch")
    charts.legend(grid[0], loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderpad=0)
    return figure


def _draw_playback(axes: Axes, playback: Playback) -> None:
    model = playback.model
    counter = EvidenceCounter(model.accumulator, model.classes)
    evidence = []
    for row in playback.probabilities:
        counter.push(row[None])
        evidence.append(counter.evidence)
    times = np.arange(1, len(evidence) + 1) * model.hop / model.rate
    curves = np.reshape(evidence, (-1, len(model.classes)))
    for index, label in enumerate(model.movements):
        threshold = model.accumulator.thresholds[index]
        ink = charts.colour(index)
        axes.plot(times, curves[:, index], linewidth=1, **charts.line_style(index, label))
        axes.axhline(threshold, color=charts.GREY, linestyle=":", linewidth=1)
        fired = [command.time for command in playback.commands if command.label == label]
        axes.scatter(
            fired, [threshold] * len(fired), 48, ink, marker=charts.marker(index), zorder=3
        )
    for cue in playback.recording.cues:
        if cue.label != REST:
            ink = charts.colour(model.movements.index(cue.label))
            axes.axvspan(cue.onset, cue.onset + cue.duration, color=ink, alpha=0.14, linewidth=0)
            where: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": True}
            axes.text(
                cue.onset + cue.duration / 2, 0.98, cue.label[:1], ha="center", va="top", **where
            )
    axes.set_ylim(0, 1.35 * max(model.accumulator.thresholds))
