"""The charts that a model's report and a comparison's report share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from mupilot_edge import REST
from mupilot_edge.base.arrays import Array

WIDTH = 9.6
GREY = "#7b8794"
# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ as well.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_LINES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "o^sDvP"


def colour(index: int, label: str = "") -> str:
    """The colour of the class at `index`. Rest, known by its `label`, is always grey."""
    return GREY if label == REST else _COLOURS[index % len(_COLOURS)]


def line_style(index: int, label: str) -> dict[str, Any]:
    """Keywords for `plot` that give this class its colour, dashes and legend entry."""
    dashes = ":" if label == REST else _LINES[index % len(_LINES)]
    return {"color": colour(index, label), "linestyle": dashes, "label": label}


def marker(index: int) -> str:
    """The matplotlib marker of the class at `index`."""
    return _MARKERS[index % len(_MARKERS)]


def panels(
    count: int, height: float, columns: int = 4, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` axes in rows `height` inches tall. `options` go to `subplots`."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((min(WIDTH, 6.0 * columns), height * rows))
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for spare in grid[count:]:
        spare.remove()
    return figure, list(grid[:count])


def legend(axes: Axes, **options: Any) -> None:
    """Beside the axes, unless placed. Unlike Axes.legend, it keeps names that start with "_"."""
    artists = *axes.lines, *axes.collections
    named = [a for a in artists if not str(a.get_label()).startswith(("_child", "_nolegend_"))]
    place = options or {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    axes.legend(named, [f" {artist.get_label()}" for artist in named], **place)


def draw_confusion(axes: Axes, confusion: Array, classes: Sequence[str]) -> None:
    """Counts of trials, [cued, decoded], shaded by their share of the row."""
    shares = confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(confusion):
        ink = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=ink, size=12)
    axes.set_xticks(range(len(classes)), classes)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="decoded", ylabel="cued")


def draw_roc(axes: Axes, curves: Mapping[str, tuple[Array, Array]]) -> None:
    """`curves` gives, by name, whether each trial was the class sought, and its score for that."""
    axes.plot([0, 1], [0, 1], color="#cbd2d9", linewidth=1)
    for index, (name, (sought, scores)) in enumerate(curves.items()):
        if sought.any() and not sought.all():
            false, true, _ = roc_curve(sought, scores)
            axes.plot(false, true, **line_style(index, f"{name} (area {auc(false, true):.2f})"))
    axes.set(xlabel="share of other trials taken for it", ylabel="share found", aspect="equal")
    legend(axes, loc="lower right")


def margin(scores: Array, column: int) -> Array:
    """How far one class is ahead of the best other: scores [trials, classes] -> [trials]."""
    return scores[:, column] - np.delete(scores, column, axis=1).max(axis=1)


def separation(features: Array, labels: Array) -> Array:
    """The share of each feature's variance that lies between the classes.

    `features` is [trials, ...], and `labels` is [trials].
    """
    centred = features - features.mean(axis=0)
    between = sum(
        (labels == k).mean() * centred[labels == k].mean(axis=0) ** 2 for k in set(labels)
    )
    return between / (centred.var(axis=0) + 1e-9)


def draw_points(axes: Axes, points: Array, groups: Array, names: Sequence[str]) -> None:
    """A scatter of `points` [n, 2]. `groups` [n] holds an index into `names` for each."""
    for index, name in enumerate(names):
        if (chosen := groups == index).any():
            look: dict[str, Any] = {
                "color": colour(index, name),
                "marker": marker(index),
                "linewidths": 0,
            }
            axes.scatter(points[chosen, 0], points[chosen, 1], 26, alpha=0.75, label=name, **look)
    legend(axes)


def cluster_figure(example: Mapping[str, Any], classes: Sequence[str]) -> Figure:
    """A model's `facts.clusters`: its trials as they were grouped, and as they were cued."""
    points, clusters = np.array(example["points"]), np.array(example["clusters"])
    figure, (found, cued) = panels(2, 3.4, sharex=True, sharey=True)
    names = [*(f"cluster {number + 1}" for number in range(clusters.max() + 1)), "noise"]
    draw_points(found, points, clusters % len(names), names)
    draw_points(cued, points, np.array(example["labels"]), classes)
    found.set(title="found without labels", xlabel="first component", ylabel="second component")
    cued.set(title="what was cued", xlabel="first component")
    return figure
