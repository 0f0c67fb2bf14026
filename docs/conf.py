"""Sphinx's settings for `make docs`. The pages are plain Markdown, with no directive in them."""

import re
from typing import Any

project = html_title = "mupilot"
extensions = ["myst_parser"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
nitpicky = True
smartquotes = False  # they would turn the two hyphens of a flag into a dash


def _add_navigation(_app: Any, name: str, source: list[str]) -> None:
    """The side bar follows index.md: a group for each heading, with the pages linked under it.

    Sphinx warns of a page that is in no group, so none can be forgotten.
    """
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", section))
        options = [":hidden:", f":caption: {caption}", ""]
        source[0] += "\n".join(["", "```{toctree}", *options, *pages, "```", ""])


def setup(app: Any) -> None:
    """Sphinx calls this at its start."""
    app.connect("source-read", _add_navigation)
