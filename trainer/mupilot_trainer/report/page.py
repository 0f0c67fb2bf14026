"""One page with nothing loaded from outside. Whatever users named stays text."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from mupilot_edge.base.files import PathLike, write_whole
from mupilot_edge.cli import version
from mupilot_edge.rating.ladder import Rating

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a dollar sign in a name is not a formula
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9.5,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Section:
    """A heading and a paragraph, with a table, a chart or both. Text in backticks is code."""

    title: str
    text: str
    figure: Figure | None = None
    rows: Sequence[Sequence[str]] = ()  # the first is the heading


@dataclass(frozen=True)
class Page:
    """What stands above the sections: the names, the conclusion, and what to do about it."""

    title: str
    subtitle: str
    headline: str
    meaning: str = ""
    advice: Sequence[str] = ()
    warnings: Sequence[str] = ()
    rating: Rating | None = None  # shown as its ladder, and the sections then open on request


def _png(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def write_page(path: PathLike, page: Page, sections: Iterable[Section]) -> None:
    """Write one HTML file to `path`, whole or not at all.

    Pass `sections` as a generator, so that its figures are drawn in the report's style.
    """
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Very long or non-Latin names spoil a chart's look at most; the tables hold them whole.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        write_whole(
            path, template.render(page=page, sections=sections, png=_png, version=version())
        )
