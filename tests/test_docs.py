"""The manual keeps step with the product."""

import importlib.util
import re
import sys

import pytest

from mupilot_edge import cli as edge_cli
from mupilot_trainer import cli
from tests.manual import PAGES, commands, each_page
from tests.support import ROOT


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@each_page
def test_links_and_benchmarks_exist(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists() and (not anchor or anchor in anchors(linked)), (target, anchor)
    for module in re.findall(r"python -m ((?:benchmarks|mupilot)[\w.]+)", text):
        assert importlib.util.find_spec(module), module


@each_page
def test_every_command_line_is_accepted(page, monkeypatch):
    monkeypatch.setattr(edge_cli, "_run_for_a_person", lambda *_: 0)
    for (program, *words), _target in commands(page):
        with pytest.raises(SystemExit, match="0"):  # an option may exit by itself, as --help does
            sys.exit((cli if program == "mupilot" else edge_cli).main(words))


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
