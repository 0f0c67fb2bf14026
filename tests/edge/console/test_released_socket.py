"""A program written for the first release's socket still finds its requests and its keys."""

import json

import pytest

from mupilot_edge.console import requests

BARE = "stop arm pause resume finish hurry cancel look_around disconnect measure_impedance"
REQUESTS = {action: {} for action in [*BARE.split(), "start_play", "end_play"]} | {
    "look": {"hidden": False, "traces": True},
    "imagine": {"label": "feet"},
    "connect": {"board": "cyton", "port": "", "montage": ["C3", ""]},
    "calibrate": {"name": "me", "minutes": 7, "feet": True},
    "quickstart": {"name": ""},
    "adapt": {"name": "me", "model": "me.mupilot"},
    "train": {"recordings": ["me.bdf"]},
    "choose_model": {"model": "me.mupilot"},
    "export": {"kind": "onnx"},
}
PARTS = "ports busy job recordings lastRecording models quality take"
KEYS = {
    "setup": "canTrain folder minutes boards",
    "model": "verdict meaning advice warnings refreshed scorecard name path inFolder notes exports",
    "board": "name opening simulated rate channels pins traceRate trouble hasImpedance ohms",
    "steering": "bars moves pairSeconds",
    "play": "started time state fault waiting arming action evidence latencyMs odometer events",
}


def test_each_of_its_requests_is_taken():
    for action, fields in REQUESTS.items():
        assert requests.parse(json.dumps({"action": action, **fields})) == (action, fields)


@pytest.mark.slow
def test_a_frame_has_each_of_its_keys(page):
    assert not page.do("start_play")
    assert page.state.keys() >= set(PARTS.split())
    for part, keys in KEYS.items():
        assert page.state[part].keys() >= set(keys.split())
