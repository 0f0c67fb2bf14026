"""Helpers for tests that read a board."""

import time

import numpy as np

from mupilot_edge import Recording
from mupilot_edge.boards.cyton.protocol import UV_PER_COUNT
from mupilot_edge.boards.emulator import CytonEmulator
from tests.support import PATIENCE_S, noise

HALF_A_COUNT = 0.51 * UV_PER_COUNT


def signal(seconds=2.0, channels=8, rate=250):
    """Noise on electrode offsets of both signs."""
    samples = noise(seconds, channels, rate) + np.linspace(-60_000, 60_000, channels)
    return Recording(samples, rate, [f"E{index + 1}" for index in range(channels)])


def emulated(daisy=False, **options):
    recording = signal(2, 16, 125) if daisy else signal()
    return CytonEmulator(recording, daisy=daisy, **{"speed": 20, "loop": True} | options)


def read_samples(board, count):
    blocks, deadline = [], time.monotonic() + PATIENCE_S
    while sum(map(len, blocks)) < count:
        assert time.monotonic() < deadline, f"only {sum(map(len, blocks))} of {count} samples came"
        blocks.append(board.read(0.1))
    return np.concatenate(blocks)[:count]
