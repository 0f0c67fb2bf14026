"""The manual keeps step with the product."""

import importlib.util
import json
import re
import subprocess
import sys

import pytest

from docs.generator import __main__ as generator
from mupilot_edge import cli as edge_cli
from mupilot_trainer import cli
from tests.manual import DOCS, PAGES, commands, each_page, name_of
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


def test_the_index_lists_every_page():
    index = (DOCS / "index.md").read_text("utf-8")
    others = [name_of(page) for page in PAGES if page.name not in ("README.md", "index.md")]
    assert [name for name in others if f"({name})" not in index] == []


def test_the_hand_written_pages_stay_short():
    texts = [page.read_text("utf-8") for page in PAGES]
    written = [text for text in texts if not text.startswith(generator.NOTICE)]
    assert sum(len(text.split()) for text in written) <= 25_000


@pytest.mark.slow
@pytest.mark.parametrize("name", generator.MAKERS)
def test_the_generated_reference_is_current(name):
    committed = (DOCS / "reference" / name).read_text("utf-8")
    assert committed == generator.page(name), "run `make docs`, and commit the result"


def test_the_reference_has_every_name_that_a_release_promised():
    reference = (DOCS / "reference" / "python.md").read_text("utf-8")
    headings = set(re.findall(r"^### `(\w+)`", reference, re.MULTILINE))
    for record in (ROOT / "tests" / "promises").glob("release-???????.json"):
        names = {name.partition(":")[2] for name in json.loads(record.read_text())["names"]}
        assert names - headings <= {"main"}  # fit_prior's, which is run and not imported


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("sphinx"), reason="needs the dev extra")
def test_a_broken_link_or_anchor_fails_the_site(tmp_path):
    links = "[Good](other.md#sound), [no anchor](other.md#nowhere), [no page](missing.md)"
    (tmp_path / "index.md").write_text(f"# Index\n\n{links}\n\n## All\n\n[Other](other.md)\n")
    (tmp_path / "other.md").write_text("# Other\n\n## Sound\n")
    flags = re.search(r"sphinx-build (.*) --doctree-dir", (ROOT / "Makefile").read_text())[1]
    words = [*flags.split(), "-b", "dummy", "-c", DOCS, tmp_path, tmp_path / "site"]
    done = subprocess.run([sys.executable, "-m", "sphinx", *words], capture_output=True, text=True)
    assert done.returncode == 1
    assert sorted(re.findall("sound|nowhere|missing(?!])", done.stderr)) == ["missing", "nowhere"]
