"""A live loop on a scripted board and an injected clock."""

import time
from dataclasses import replace
from unittest import mock

import numpy as np

from mupilot_edge import Verdict
from mupilot_edge.boards import Board, EndOfRecording
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.live import LiveLoop
from mupilot_edge.outputs import Output
from mupilot_edge.rating.centring import source_scatter
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.profile import Action, Limits, Profile
from tests.support import noise, random_model

RATE, RAIL = 250, 187_500.0
# Each movement outlasts the gap to the next command, so only a stop can end the motion.
ENDLESS = Profile("endless", Limits(), {("left",): Action("go", speed=1.0, seconds=5.0)})


def eager_model(**fields):
    """It says "left" whenever it has a signal."""
    fields = {"amplitudes": typical_amplitude(noise(10), RATE), "verdict": Verdict.DRIVE, **fields}
    model = random_model(**fields)
    form = replace(model.form, weights=0 * model.form.weights, bias=np.array([9.0, 0, 0]))
    return replace(model, form=form)


def calibrated_model(**fields):
    """An eager model that knows what the rig's noise looks like."""
    model = eager_model(**fields)
    signals, _good = band_signals(model.form.sections, RATE, noise(20, seed=99))
    return replace(model, centres=source_scatter(signals[:, RATE:]))


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


class Spy(Output):
    name, motor = "spy", True

    def __init__(self, clock):
        self.clock, self.drive, self.commands, self.stops = clock, STILL, [], []
        self.moved_at, self.opened = None, 0

    def open(self):
        self.opened += 1

    def command(self, command, action):
        self.commands.append(command)

    def move(self, drive, action):
        self.drive = drive
        self.moved_at = self.moved_at if drive == STILL else self.clock()

    def stop(self, reason):
        self.drive = STILL
        self.stops.append((self.clock(), reason))


class ScriptedBoard(Board):
    def __init__(self):
        super().__init__("scripted", RATE, 8, RAIL)
        self.script = iter(())

    def _start(self):
        pass

    def _stop(self):
        pass

    def _read(self, timeout):
        block = next(self.script, None)
        if block is None:
            raise EndOfRecording("the script has ended")
        if isinstance(block, Exception):
            raise block
        return block


class Rig:
    """`play` takes a generator of blocks, which may act and assert between them."""

    def __init__(self, model=None, others=(), profile=ENDLESS, motor=True, chunk=2, **options):
        self.clock, self.board, self.events = Clock(), ScriptedBoard(), []
        self.spy, self._chunk = Spy(self.clock), chunk
        self.spy.motor = motor
        self.loop = LiveLoop(
            model or eager_model(),
            self.board,
            profile,
            [*others, self.spy],
            on_event=self.events.append,
            clock=self.clock,
            **options,
        )
        self._seed = 0

    def play(self, script):
        self.board.script = script
        with self.board, mock.patch("mupilot_edge.live.recovery.sleep", self._sleep):
            self.loop.run()
        assert next(script, None) is None, "the loop ended before the script did"

    def _sleep(self, seconds):
        self.clock.now += seconds
        time.sleep(seconds)  # the thread that reopens the board keeps real time

    def stream(self, seconds, spoil=None, chunk=None):
        self._seed, chunk = self._seed + 1, chunk or self._chunk
        samples = noise(seconds, seed=self._seed) + 20_000
        if spoil:
            spoil(samples)
        for start in range(0, len(samples), chunk):
            self.clock.now += chunk / RATE
            yield samples[start : start + chunk]

    def silence(self, seconds):
        for _ in range(round(seconds / 0.02)):
            self.clock.now += 0.02
            yield np.empty((0, 8))

    def get_moving(self, seconds=4):
        self.loop.arm(10)
        yield from self.stream(seconds)
        assert self.moving

    @property
    def moving(self):
        return self.spy.drive != STILL

    def told(self, kind):
        return [event for event in self.events if event.kind == kind]
