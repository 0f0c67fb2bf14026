"""The same turns, a sample at a time, through the header's gate and through the live loop."""

import math
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from mupilot_edge.boards import Board, EndOfRecording
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.live import LiveLoop
from mupilot_edge.safety.profile import Action, Limits, Profile
from mupilot_edge.safety.profile_keys import SILENCE_LIMIT_S
from mupilot_export import c_header
from tests.export.builds import build_program, scratch_folder

ELAPSED_MS, LOST, REQUEST, HAS_SAMPLE, SAMPLE = range(5)  # the columns of a turn
ARM, STOP = 1, 2


class Told(NamedTuple):
    time: float  # seconds of signal
    kind: str
    text: str


def turns_of(samples, rate):
    """An even stream, with a request to arm at its start."""
    turns = np.zeros((len(samples), SAMPLE + samples.shape[1]), np.float32)
    turns[:, ELAPSED_MS] = 1000 / rate
    turns[:, HAS_SAMPLE] = 1
    turns[:, SAMPLE:] = samples
    turns[0, REQUEST] = ARM
    return turns


@cache
def _program(model, build):
    source = Path(__file__).with_name("gating.c")
    return build_program(source, {"model.h": c_header(model)}, build)


def in_c(model, turns, build="sanitized"):
    folder = scratch_folder()
    turns.tofile(folder / "turns.f32")
    printed = subprocess.check_output(_program(model, build), cwd=folder, input="", text=True)
    lines = [line.split(" ", 2) for line in printed.splitlines()]
    return [Told(int(count) / model.rate, kind, text.strip()) for count, kind, text in lines]


class _Turns(Board):
    def __init__(self, model, turns):
        super().__init__("turns", model.rate, len(model.channels), RAIL_UV)
        self.now, self._turns = 0.0, iter(turns.astype(float))
        self.packets_per_sample = 2

    def _start(self):
        pass

    def _stop(self):
        pass

    def _read(self, timeout):
        if (turn := next(self._turns, None)) is None:
            raise EndOfRecording("the turns have ended")
        self.now += turn[ELAPSED_MS] / 1000
        self.lost_packets += round(2 * turn[LOST])
        if turn[REQUEST] == ARM:
            self.loop.arm(math.inf)
        if turn[REQUEST] == STOP:
            self.loop.stop()
        return turn[None, SAMPLE:][: int(turn[HAS_SAMPLE])]


def in_python(model, turns):
    board, events = _Turns(model, turns), []
    profile = Profile("any", Limits(), {(label,): Action(label) for label in model.movements})
    # The header has a motor's patience with silence.
    with mock.patch("mupilot_edge.safety.motors.GAME_PATIENCE_S", SILENCE_LIMIT_S):
        board.loop = LiveLoop(
            model,
            board,
            profile,
            on_event=events.append,
            clock=lambda: board.now,
        )
    with board:
        board.loop.run()
    return [
        Told(event.time, event.kind, event.label or event.text)
        for event in events
        if event.kind in ("armed", "stopped", "command", "withheld")
        and event.time * model.rate < turns[:, HAS_SAMPLE].sum() - 0.5  # not the end of the run
    ]
