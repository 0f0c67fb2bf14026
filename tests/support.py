"""Helpers that tests of all three packages share."""

import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter

from mupilot_edge import Model
from mupilot_edge.form import Form
from mupilot_edge.model import AccumulatorSettings

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("MUPILOT_DATA", ROOT.parent / "shared" / "data"))
PATIENCE_S = 240  # only so that a failure ends, however busy the machine
EIGHT_CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
PHYSIONET_EVENTS = {"T0": "rest", "T1": "left", "T2": "right"}
DAISY_EVENTS = {"1": "right", "2": "left", "3": "rest"}


def data_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the real recording {name}: set MUPILOT_DATA to the data folder")
    return path


def need_program(name):
    return shutil.which(name) or pytest.skip(f"needs {name} on the PATH")


def wait_until(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def noise(seconds, channels=8, rate=250, seed=0):
    """Simulated microvolts with no signal in them."""
    return np.random.default_rng(seed).normal(0, 10, (round(seconds * rate), channels))


def random_model(
    channels=8,
    rate=250,
    classes=("left", "right", "rest"),
    filters=6,
    window_hops=25,
    segments=1,
    normalise=True,
    seed=0,
    **fields,
):
    """Untrained matrices of a realistic size, whose probabilities move on `noise`."""
    random = np.random.default_rng(seed)
    bands = [(8, 13), (13, 20), (20, 30)]
    form = Form(
        sections=np.array([butter(4, band, "band", fs=rate, output="sos") for band in bands]),
        whiteners=(np.eye(channels) + random.normal(0, 0.1, (3, channels, channels))) / 2,
        filters=random.normal(0, 0.5 / np.sqrt(channels), (3, filters, channels)),
        weights=random.normal(0, 0.3, (len(classes), segments * 3 * (filters + 1))),
        bias=np.zeros(len(classes)),
        window_hops=window_hops,
        normalise=normalise,
        segments=segments,
    )
    names = EIGHT_CHANNELS if channels == 8 else [f"E{index + 1}" for index in range(channels)]
    fields.setdefault("accumulator", AccumulatorSettings((0.6,) * len(classes)))
    return Model(names, rate, classes, form, **fields)
