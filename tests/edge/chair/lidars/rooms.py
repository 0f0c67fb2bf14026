"""Rooms of straight walls and a simulated chair, apart from the product's own simulator."""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from mupilot_edge.safety.gate import Drive, Gate
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.safety.range_guard import RangeGuard

ANGLES = np.arange(450) * math.tau / 450
HOP_S = 0.04


def walls(*corners):
    """[n, 2, 2]: a wall from each corner to the next."""
    return np.array(list(pairwise(corners)), dtype=float)


def box(west, south, east, north):
    return walls((west, south), (east, south), (east, north), (west, north), (west, south))


def ranges_from(room, x, y, bearings):
    start, along = room[:, 0] - (x, y), room[:, 1] - room[:, 0]
    cos, sin = np.cos(bearings)[:, None], np.sin(bearings)[:, None]
    with np.errstate(all="ignore"):
        across = cos * along[:, 1] - sin * along[:, 0]
        ranges = (start[:, 0] * along[:, 1] - start[:, 1] * along[:, 0]) / across
        part = (start[:, 0] * sin - start[:, 1] * cos) / across
    return np.where((ranges > 0) & (part >= 0) & (part <= 1), ranges, np.inf).min(axis=1)


def scan_of(room, time=0.0, pose=(0, 0, 0), chair=Chair(), seed=0, dropped=0.04):  # noqa: B008
    random, (x, y, heading), lidar = np.random.default_rng(seed), pose, chair.lidar
    cos, sin = math.cos(heading), math.sin(heading)
    bearings = lidar.facing + (-ANGLES if lidar.mirrored else ANGLES)
    at = x + cos * lidar.x - sin * lidar.y, y + sin * lidar.x + cos * lidar.y
    ranges = ranges_from(room, *at, heading + bearings) + random.normal(0, 0.008, len(ANGLES))
    ranges[lidar.hides(bearings)] = 0.3  # the rider
    ranges[(random.random(len(ANGLES)) < dropped) | (ranges > 12)] = np.nan
    return Scan(time, ANGLES, ranges)


class Ride:
    """The real gate and guard, on a chair with inertia, unequal motors and a late lidar."""

    def __init__(self, room, pose=(0, 0, 0), chair=Chair(), veer=0.08, haste=1.0):  # noqa: B008
        self.room, self.chair, self.veer, self.haste = room, chair, veer, haste
        self.pose, self.velocity = np.array(pose, dtype=float), np.zeros(2)
        self.guard, self.now, self.hops = RangeGuard(chair), 0.0, 0
        self.gate = Gate(load_profile("wheelchair"), 0.0, [self.guard])
        self.gate.settling, self.closest = None, math.inf
        self._late = deque([self.pose.copy()] * 4, 4)
        self._look()
        self.gate.arm(0.0)

    def _look(self):
        self.guard.see(scan_of(self.room, self.now, self._late[0], self.chair, self.hops))

    def clearance(self):
        parts = np.linspace(0, 1, 400)[:, None, None]
        points = (self.room[:, 0] * (1 - parts) + self.room[:, 1] * parts).reshape(-1, 2)
        cos, sin = math.cos(self.pose[2]), math.sin(self.pose[2])
        return self.chair.clearance((points - self.pose[:2]) @ [[cos, -sin], [sin, cos]]).min()

    def drive(self, speed, turn, seconds):
        """Wish for a drive for so long. Returns how far the chair went, and turned."""
        start, chair = self.pose.copy(), self.chair
        most = np.array([chair.braking, chair.turn_braking]) * HOP_S
        for _ in range(round(seconds / HOP_S)):
            self.now, self.hops = self.now + HOP_S, self.hops + 1
            if self.hops % 5 in (0, 3):
                self._look()
                self.closest = min(self.closest, self.clearance())
            self.gate.hear(self.now)
            self.gate.follow(self.now, Drive(speed, turn))
            self.gate.tick(self.now)
            target = np.array(chair.velocity(*self.gate.drive)) * self.haste
            self.velocity += np.clip(target - self.velocity, -most, most)
            (roll, spin), heading = self.velocity * HOP_S, self.pose[2]
            self.pose += roll * math.cos(heading), roll * math.sin(heading), spin + self.veer * roll
            self._late.append(self.pose.copy())
        return math.dist(start[:2], self.pose[:2]), self.pose[2] - start[2]
