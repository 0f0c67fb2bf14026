"""The live loop's slowest turn, in processor time, with everything on.

A simulated person answers the guide on generated flats and in the open hall. The loop decodes,
asks, learns, watches for a jaw clench, records, parses an LD06's bytes, guards, steers, holds its
speed and drives a Sabertooth on a pseudo-terminal. The clock is simulated. A turn is all that the
loop's own thread does between two reads of the board, so the simulation is not counted.
"""

import argparse
import itertools
import tempfile
import time
from contextlib import nullcontext
from unittest import mock

import numpy as np

from mupilot_edge import Model
from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.realtime import real_time
from mupilot_edge.boards import Board, EndOfRecording
from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.chair.lidars.ld06 import Ld06, Ld06Parser
from mupilot_edge.choice.question import Question
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_edge.live.day import DRIVE
from mupilot_edge.live.guiding import Guided
from mupilot_edge.live.options import Options
from mupilot_edge.outputs import make_output
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import generate_flat, open_hall
from mupilot_edge.simulation.lidar_firmware import Ld06Firmware
from mupilot_edge.simulation.lidar_model import measure
from mupilot_edge.simulation.live_chair import Wheels
from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator
from mupilot_edge.simulation.trips import Trip, draw_trip
from mupilot_edge.simulation.world import World
from mupilot_trainer import train
from mupilot_trainer.simulator import SimulatedPerson

RATE = 250
HOP = 10
LONGEST_S = 240.0  # of each trip
PROFILE = load_profile("guided")


class WiredLd06(Ld06):
    """The real parser, on bytes that are handed to it."""

    def __init__(self) -> None:
        super().__init__("simulated")
        self._parser = Ld06Parser()
        self.unread = b""

    def open(self) -> None:
        """There is no port."""

    def _take(self) -> bytes:
        taken, self.unread = self.unread, b""
        return taken


class Rider(Board):
    """A board whose every read moves the whole simulation on by one hop, and times the loop."""

    loop: LiveLoop

    def __init__(self, trip: Trip, seed: int) -> None:
        super().__init__("simulated rider", RATE, 8, 187_500.0)
        self.now = 0.0
        self.turns: list[float] = []  # seconds of the thread's processor time
        self.trip = trip
        self.world = world = World(trip.floor, PROFILE.chair, trip.start, seed)
        self.wheels = Wheels()
        self.lidar = WiredLd06()
        random = np.random.default_rng(seed)
        self._firmware = Ld06Firmware(
            lambda angles: measure(world.floor, world.chair.lidar, world.pose, angles, random)
        )
        self._person = SimulatedPerson()
        self._question: Question | None = None
        self._wanted: str | None = None
        self._returned_at: float | None = None

    def _start(self) -> None:
        pass

    def _stop(self) -> None:
        pass

    def _read(self, timeout: float) -> Samples:
        if self._returned_at is not None:
            self.turns.append(time.thread_time() - self._returned_at)
        if self.now > LONGEST_S or self.trip.arrived(self.world.pose.point):
            raise EndOfRecording("the trip is over")
        self.now += HOP / RATE
        self.world.advance(self.now, self.wheels.drive)
        self.lidar.unread += self._firmware.run_until(self.now)
        prompt = self.loop.status.prompt
        if prompt is not None and prompt.question is not self._question:
            self._question = prompt.question
            self._wanted = self._wants(prompt.question)
        self._person.follow(prompt, self._wanted)
        samples = self._person.take(HOP)
        self._returned_at = time.thread_time()
        return samples

    def _wants(self, question: Question) -> str:
        assert isinstance(self.loop.control, Guided)
        if ways := self.loop.control.ways:
            return self.trip.best_option(self.world.pose, ways)
        return DRIVE if DRIVE in question.options else question.options[0]


def ride(model: Model, trip: Trip, seed: int) -> Rider:
    """One trip through a whole live loop."""
    rider = Rider(trip, seed)
    with SabertoothEmulator() as driver, tempfile.TemporaryDirectory() as folder:
        rider.loop = LiveLoop(
            model,
            rider,
            PROFILE,
            [make_output(f"sabertooth:{driver.port}", PROFILE), rider.wheels],
            options=Options(lidar=rider.lidar, record=folder, allow_unfit=True),
            clock=lambda: rider.now,
            on_event=lambda event: None,
        )
        with rider.loop.opened() as loop, real_time(priority=False):
            loop.arm(20)
            loop.run()
    return rider


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=4, help="every fourth is in the open hall")
    parser.add_argument("--in-loop", action="store_true", help="plan on the loop's own thread")
    arguments = parser.parse_args()
    person = SimulatedPerson()
    model = train([person.perform(plan_cues(3, seed=run)) for run in range(2)])
    model = model.with_facts(brake={"rest_uv": [5.0] * 8, "threshold": 10.0})
    in_loop = mock.patch.object(Guide, "planning_in_background", lambda *_: nullcontext())
    print("| Floor | Turns | Median | 99.9 % | Slowest | Slowest both times |\n" + "|---" * 6 + "|")
    for seed in range(arguments.trips):
        floor = open_hall() if seed % 4 == 3 else generate_flat(seed, dark=1)
        runs = []
        # With the same prompts a trip repeats exactly, but a pause of the host machine does not.
        for _ in range(2):
            prompts = mock.patch("mupilot_edge.choice.draws.fresh_seed", itertools.count().__next__)
            with prompts, in_loop if arguments.in_loop else nullcontext():
                runs.append(ride(model, draw_trip(floor, seed), seed).turns)
        figures = *np.percentile(runs, [50, 99.9, 100]), np.min(runs, axis=0).max()
        cells = " | ".join(f"{1e3 * figure:.2f} ms" for figure in figures)
        print(f"| {floor.name} | {len(runs[0])} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
