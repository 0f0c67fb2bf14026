"""A simulated lidar with an LD06's beams and noise."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import NO_ECHO
from mupilot_edge.safety.geometry.shape import Mount
from mupilot_edge.simulation.floor import Floor

BEAMS = 450
TURN_S = 0.1
REACH_M = 12.0
NOISE_M = 0.01  # one standard deviation, to which each metre of range adds NOISE_SHARE
NOISE_SHARE = 0.002
DROPPED = 0.04  # the share of beams with no echo in real captures
RIDER_M = 0.25  # a blind sector echoes from the rider, at about this range


class Pedestrian(NamedTuple):
    """Someone standing in the way, as a disc."""

    x: float
    y: float
    radius: float = 0.2


def measure(
    floor: Floor,
    mount: Mount,
    pose: Pose,
    angles: Array,
    random: np.random.Generator,
    people: Sequence[Pedestrian] = (),
) -> Array:
    """Noisy ranges in metres, or NO_ECHO, from a chair at `pose`: [beams] -> [beams].

    `angles` are the lidar's own, in radians.
    """
    bearings = mount.bearings(angles)
    lidar = Pose(*pose.place(mount.x, mount.y), pose.heading)
    ranges = floor.cast(lidar, bearings, REACH_M)
    if floor.dark:
        reached = np.minimum(ranges, REACH_M)[:, None]
        hits = lidar.outward(reached * np.column_stack([np.cos(bearings), np.sin(bearings)]))
        absorbed_at = np.where(floor.is_dark(hits), ranges, np.nan)
    else:
        absorbed_at = np.full(len(ranges), np.nan)
    for person in people:
        np.minimum(ranges, _ranges_to(person, lidar, bearings), out=ranges)
    ranges[ranges == absorbed_at] = NO_ECHO  # unless someone stands in front of the dark thing
    ranges[mount.hides(bearings)] = RIDER_M
    ranges[(ranges > REACH_M) | (random.random(len(ranges)) < DROPPED)] = NO_ECHO
    return ranges + random.standard_normal(len(ranges)) * (NOISE_M + NOISE_SHARE * ranges)


def _ranges_to(person: Pedestrian, lidar: Pose, bearings: Array) -> Array:
    distance = math.dist(lidar.point, person[:2])
    off = bearings + lidar.heading - math.atan2(person.y - lidar.y, person.x - lidar.x)
    along, depth = distance * np.cos(off), person.radius**2 - (distance * np.sin(off)) ** 2
    return np.where((depth >= 0) & (along > 0), along - np.sqrt(np.abs(depth)), np.inf)
