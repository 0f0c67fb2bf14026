"""The manual's MOABB code, run as it stands on MOABB's made-up data set."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.support import ROOT

# MOABB's noise, with a rhythm added over one side of the head for each class.
BEFORE = """
import socket
def refuse(*_):
    raise AssertionError("nothing may be downloaded")
socket.socket.connect = refuse

import numpy as np
from moabb.datasets.fake import FakeDataset

class Planted(FakeDataset):
    def _generate_raw(self, n_events, duration):
        raw = super()._generate_raw(n_events, duration)
        rhythm = 3e-5 * np.sin(2 * np.pi * 11 * np.arange(3 * 128) / 128)
        for start, _, code in self._generate_events(n_events, duration):
            raw._data[2 * (code - 1), start : start + len(rhythm)] += rhythm
        return raw

dataset = Planted(
    ["left_hand", "right_hand"], n_sessions=2, n_runs=1, n_subjects=2, n_events=24, seed=1
)
"""
AFTER = """
import json
print(json.dumps({
    "cues": [cue.label for cue in last.cues],
    "evaluated": evaluate(model, last)["scorecard"]["accuracy"],
    "compared": [figures["accuracy"] for figures in result["methods"].values()],
    "people": result["people"],
    "scores": scores["score"].tolist(),
}))
"""


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("moabb"), reason="needs moabb, from the dev extra")
def test_both_ways_find_a_planted_rhythm(tmp_path):
    page = (ROOT / "docs" / "how-to" / "compare.md").read_text(encoding="utf-8")
    _choice_of_set, *blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    folders = ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR", "MNE_DATA", "TMPDIR", "MOABB_RESULTS")
    done = subprocess.run(
        [sys.executable, "-c", "\n".join([BEFORE, *blocks, AFTER])],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(folders, str(tmp_path)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    assert (found["cues"], found["people"]) == (["left", "right"] * 12, ["1", "2"])
    assert len(found["scores"]) == 4
    assert min(found["evaluated"], *found["compared"], *found["scores"]) > 0.9
