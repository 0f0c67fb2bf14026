"""Simulated chairs that differ from their profile, under the real gate, guard and speed control."""

import math
import time
from dataclasses import replace

import numpy as np

from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.chair.speed_control import SpeedControl
from mupilot_edge.live import Options, chair_setup
from mupilot_edge.safety.gate import STILL, Drive, Gate, State
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair, Motors
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation import setup_room
from mupilot_edge.simulation.body import Body
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.live_chair import Wheels
from mupilot_edge.simulation.outside_body import OutsideBody
from mupilot_edge.simulation.world import World

FRAME_S = 0.05
STORED = load_profile("wheelchair")
MOTORS = Motors(dead_band=0.07, turn_dead_band=0.07)
MEASURED = replace(STORED, chair=Chair(top_turn=math.radians(330), motors=MOTORS))
RIGHT_WIRING = ((1, 0), (0, 1))


def room(length=12.0, width=6.0):
    return Floor(np.zeros((round(width / 0.05), round(length / 0.05)), bool), 0.05)


class TwoMotors:
    """Each wheel follows its power, less a load, in 0.12 s. `held` blocks both, or is a pair."""

    def __init__(self, x, y, heading, wiring=RIGHT_WIRING, load=0.07, gain=1.72, slope=0.0):
        self.pose, self.wiring, self.load, self.gain = (x, y, heading), wiring, load, gain
        self.slope = slope  # m/s that it adds, once the brakes are off
        self.wheels, self.held = np.zeros(2), False
        self.metres = self.fastest = 0.0

    def step(self, left, right, seconds):
        power = np.array(self.wiring) @ (left, right)
        target = self.gain * np.sign(power) * np.maximum(np.abs(power) - self.load, 0)
        target += self.slope if power.any() else 0
        self.wheels += (target * (1, 0.96) - self.wheels) * (1 - math.exp(-seconds / 0.12))
        self.wheels[np.broadcast_to(self.held, 2)] = 0
        speed, spin = self.wheels.mean(), (self.wheels[1] - self.wheels[0]) / 0.56
        self.pose = (*Pose(*self.pose).place(speed * seconds, 0), self.pose[2] + spin * seconds)
        self.metres += abs(speed) * seconds
        self.fastest = max(self.fastest, abs(speed))


class Ours:
    """The rehearsal's own chair, with faults that `seed` draws."""

    def __init__(self, seed):
        self._body = Body(STORED.chair, Pose(4, 3, 0), np.random.default_rng(seed))
        self.pose, self.metres = self._body.pose, 0.0

    def step(self, left, right, seconds):
        self._body.step((left + right) / 2, (left - right) / 2, seconds)
        self.pose = self._body.pose
        self.metres += abs(self._body.speed) * seconds


class Drives:
    """`powers` holds what the motors were sent in each frame."""

    def __init__(self, chair, profile=MEASURED, floor=None, seed=0):
        self.chair, self.powers = chair, []
        body = OutsideBody(chair)
        self.world = World(floor or room(), profile.chair, body.pose, seed, body=body)
        self.guard = RangeGuard(profile.chair)
        self.control = SpeedControl(profile, self.guard)
        self.gate = Gate(profile, 0.0, [self.guard, self.control])
        self.gate.settling = None
        self.gate.arm(0.0)
        self.drive(0, 0, 0.5)

    def drive(self, speed, turn, seconds):
        """Ask for m/s and rad/s. Returns the mean of each that the chair made."""
        described, start, metres = self.guard.chair, self.chair.pose, self.chair.metres
        for _ in range(round(seconds / FRAME_S)):
            now = self.world.time + FRAME_S
            sent = self.control.to_driver(self.powers[-1]) if self.powers else STILL
            if scan := self.world.advance(now, sent):
                self.guard.see(scan)
            self.gate.hear(now)
            self.gate.follow(now, Drive(speed / described.top_speed, -turn / described.top_turn))
            self.gate.tick(now)
            self.powers.append(self.control.power(now, self.gate.drive))
        return (self.chair.metres - metres) / seconds, (self.chair.pose[2] - start[2]) / seconds

    @property
    def reason(self):
        return self.gate.fault.reason if self.gate.state is State.STOPPED else None


class Devices(Lidar):
    """A lidar and motors for a `SetupRun`, on the world's own clock."""

    def __init__(self, monkeypatch, chair=None):
        super().__init__()
        self.world = World(setup_room.clear_room(), chair or Chair(), setup_room.START)
        self.wheels = Wheels()
        self.turning = 0.0
        monkeypatch.setattr(chair_setup, "make_output", lambda *_: self.wheels)

    def make_run(self, source, target, specs=("sabertooth:x",), options=None):
        options = replace(options or Options(), lidar=self)
        self.run = SETUP_RUN(source, target, specs, options, lambda: self.world.time, self._sleep)
        return self.run

    def open(self):
        self._scans = []

    def read(self, now):
        scans, self._scans = self._scans, []
        return scans

    def _sleep(self, seconds):
        if self.run.setup.question:
            time.sleep(0.01)  # someone answers in real time
        heading = self.world.pose.heading
        if scan := self.world.advance(self.world.time + seconds, self.wheels.drive):
            self._scans.append(scan)
        if self.wheels.drive != STILL:
            self.turning = math.sin(self.world.pose.heading - heading)

    def right_answer(self, options):
        if "left" in options:
            return "left" if self.turning > 0 else "right"
        return options[0]


SETUP_RUN = chair_setup.SetupRun
