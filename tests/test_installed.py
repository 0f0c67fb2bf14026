"""mupilot as users get it: outside the checkout, with only the files that were packaged."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT, need_program

pytestmark = pytest.mark.slow

PIP = sys.executable, "-m", "pip", "--quiet"


def from_a_wheel(folder):
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("mupilot-*.whl"))


def from_git(_folder):
    need_program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [from_a_wheel, from_git])
def test_the_demo_runs_outside_the_checkout(source, tmp_path):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", "--no-deps", "--target", site, source(tmp_path)], check=True)

    def run(*words):
        outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
        return subprocess.run(
            words, **outside, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    where = run(sys.executable, "-c", "import mupilot_trainer; print(mupilot_trainer.__file__)")
    assert where.startswith(str(site))
    assert json.loads(run(site / "bin" / "mupilot", "demo", "--speed", "4", "--json"))["hits"] > 0
    packaged = {path.relative_to(site).as_posix() for path in site.rglob("*")}
    for data in "mupilot_trainer/report/page.html", "mupilot_export/deploy/mupilot.service":
        assert data in packaged
