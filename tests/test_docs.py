"""The manual keeps step with the product."""

import importlib.util
import re
import shlex
import sys

import pytest

from mupilot_edge import cli as edge_cli
from mupilot_trainer import cli
from tests.support import ROOT, data_file

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    typed = [shlex.split(line.split(" > ")[0], comments=True) for line in lines]
    return [words for words in typed if words and words[0] in ("mupilot", "mupilot-edge")]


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
    for program, *words in commands(page):
        with pytest.raises(SystemExit, match="0"):  # an option may exit by itself, as --help does
            sys.exit((cli if program == "mupilot" else edge_cli).main(words))


def test_the_public_recording_walkthrough_runs(tmp_path, monkeypatch, capsys):
    for run in 4, 8, 12:
        (tmp_path / f"S029R{run:02}.edf").symlink_to(data_file(f"physionet/S029R{run:02}.edf"))
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "getting-started.md"
    offline = [
        w[1:] for w in commands(page) if "s29.mupilot" in w and w[1] in ("train", "evaluate")
    ]
    assert [cli.main(words) for words in offline] == [0, 0]
    exec(blocks(page, "python")[0], {})
    assert "Command(time=" in capsys.readouterr().out
