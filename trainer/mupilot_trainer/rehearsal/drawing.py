"""Trips drawn on their floor, and the report that holds them."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from scipy.ndimage import maximum_filter

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.files import PathLike
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.trips import ARRIVED_WITHIN_M
from mupilot_trainer.rehearsal import words
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.rehearse import Rehearsal
from mupilot_trainer.report.page import Page, Section, write_page

_WALL = "#39414d"
_FLOOR = "#fbfaf7"
_FURNITURE = "#d9d2c3"
_DARK = "#111111"
_SILL = "#e0a030"
_FAINT = "#857d6e"
_PATH = "#1769c2"
_GOAL = "#1f8a4c"
_WRONG = "#c8401e"
_WHOLE_M = 25.0  # of a larger floor, only the part about the trip is drawn
_WALL_M = 0.1
_BEYOND = "#e6e8eb"  # solid ground deeper than a wall is drawn pale
_MOST_DRAWN = 20


def draw_journey(journey: Journey, width: float = 8.0) -> Figure:
    """The path, with a number at each place where the chair asked. `width` is in inches."""
    trip = journey.trip
    trail = np.array([*journey.world.trail, journey.world.pose])[:, :2]
    way = trip.way_from(trip.start.point)
    low, high = np.array(trip.floor.origin), np.add(trip.floor.origin, trip.floor.size)
    if max(trip.floor.size) > _WHOLE_M:
        both = np.concatenate([way, trail])
        low = np.maximum(both.min(axis=0) - 5, low)
        high = np.minimum(both.max(axis=0) + 5, high)
    across, up = high - low
    figure = Figure((width, min(width * up / across, width) + 0.35), layout="constrained")
    axes = figure.subplots()
    _draw_floor(axes, trip.floor, trail)
    axes.add_patch(Circle(trip.goal, ARRIVED_WITHIN_M, color=_GOAL, alpha=0.12, lw=0))
    axes.plot(*trail.T, color=_PATH, lw=2.2, solid_capstyle="round", label="path")
    axes.plot(*trip.goal, "*", color=_GOAL, ms=14, label="goal")
    corners = journey.profile.chair.corners
    axes.fill(
        *journey.world.trail[0].outward(corners).T, fc="none", ec=_PATH, lw=1.2, label="start"
    )
    axes.fill(*journey.world.pose.outward(corners).T, color=_PATH, alpha=0.35, lw=0, label="end")
    for number, stop in enumerate(journey.halts, 1):
        wrong = any(each.answer not in (None, each.wanted) for each in stop)
        badge = {"boxstyle": "circle,pad=0.25", "fc": _WRONG if wrong else _PATH, "ec": "white"}
        x, y = stop[0].pose.point
        axes.text(x, y, str(number), color="white", size=8, ha="center", va="center", bbox=badge)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_floor(axes: Axes, floor: Floor, trail: Array) -> None:
    (left, bottom), (width, height) = floor.origin, floor.size
    extent = left, left + width, bottom, bottom + height
    inside = ~floor.solid
    for _, *box in floor.furniture:
        x, y, right, top = np.rint((np.array(box) - floor.origin * 2) / floor.resolution).astype(
            int
        )
        inside[y:top, x:right] = True
    outside = ~maximum_filter(inside, 2 * round(_WALL_M / floor.resolution) + 1)
    shades = ListedColormap([_FLOOR, _WALL, _BEYOND])
    picture = floor.solid.astype(np.uint8) + outside
    axes.imshow(picture, shades, vmin=0, vmax=2, origin="lower", extent=extent)
    furniture = [thing[1:] for thing in floor.furniture]
    for boxes, colour in ((furniture, _FURNITURE), (floor.dark, _DARK), (floor.sills, _SILL)):
        for x, y, right, top in boxes:
            axes.add_patch(Rectangle((x, y), right - x, top - y, color=colour, lw=0.8))
    for name, x, middle in floor.rooms:
        heights = middle + np.array([0, 0.85, -0.85])  # the first that is clear of the path
        clear = np.hypot(trail[:, 0] - x, trail[:, 1] - heights[:, None]).min(axis=1)
        y = heights[np.minimum(clear, 0.6).argmax()]
        axes.text(x, y, name, color=_FAINT, size=8.5, ha="center", va="center", zorder=1.5)


def write_report(path: PathLike, title: str, rehearsal: Rehearsal) -> None:
    """Write one HTML page: the table of trips, and the first few drawn with their questions."""
    result = rehearsal.as_json()
    subtitle = f"Profile {result['profile']}, on {result['map']}"
    page = Page(
        title,
        subtitle,
        words.headline(result),
        words.meaning(result),
        words.advice(result),
        result["warnings"],
    )

    def sections() -> Iterator[Section]:
        rows = [words.trip_row(*pair) for pair in enumerate(result["each_trip"], 1)]
        yield Section("Trips", words.CAVEAT, rows=[words.HEADING, *rows])
        for row, journey in zip(rows[:_MOST_DRAWN], rehearsal.journeys, strict=False):
            yield _trip_section(f"Trip {row[0]}: {row[2]} after {row[3]}", journey)

    write_page(path, page, sections())


def _trip_section(title: str, journey: Journey) -> Section:
    rows = [
        (
            str(number),
            ", ".join(each.options),
            each.wanted,
            each.answer or "none",
            f"{each.seconds:.0f}",
        )
        for number, stop in enumerate(journey.halts, 1)
        for each in stop
    ]
    text = f"The chair drove {journey.world.metres:.0f} m."
    for fault in journey.faults:
        text += f" It stopped until an attendant came: {fault.reason}."
    if rows:
        text += " Numbers mark where it asked, in red where an answer was wrong."
        rows.insert(0, ("Place", "Options", "Wanted", "Answer", "Seconds"))
    return Section(title, text, draw_journey(journey), rows)
