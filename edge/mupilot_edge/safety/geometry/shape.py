"""The chair's outline and motion, its motors, and where its lidar sits.

The chair's frame starts at the middle of the driven axle, with x forward and y to the left.
Angles are radians, counter-clockwise. Only profiles give degrees.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.profile_keys import read_keys

_IN_DEGREES = ("top_turn", "facing", "max_turn")


@dataclass(frozen=True)
class Mount:
    """By default the lidar is on a post ahead of the rider, who hides what is straight behind."""

    x: float = 0.45  # metres ahead of the axle
    y: float = 0.0  # and to its left
    facing: float = 0.0  # where its zero mark points
    mirrored: bool = False  # it hangs upside down
    # Each sector runs counter-clockwise between two bearings.
    blind: tuple[tuple[float, float], ...] = ((math.radians(160), math.radians(200)),)
    reach: float = 12.0  # metres out to which a pale wall gives an echo

    def bearings(self, angles: Array) -> Array:
        """The lidar's own angles as directions from the lidar, with 0 straight ahead."""
        return self.facing - angles if self.mirrored else self.facing + angles

    def hides(self, bearings: Array) -> Array:
        """True for each bearing in a blind sector."""
        hidden = np.zeros(np.shape(bearings), dtype=bool)
        for start, end in self.blind:
            hidden |= (bearings - start) % math.tau <= (end - start) % math.tau
        return hidden

    def points(self, scan: Scan) -> Array:
        """The echoes outside the blind sectors, in the chair's frame: [n, 2]."""
        bearings = self.bearings(scan.angles)
        kept = scan.echoes & ~self.hides(bearings)
        bearings, ranges = bearings[kept], scan.ranges[kept]
        return np.column_stack(
            [self.x + ranges * np.cos(bearings), self.y + ranges * np.sin(bearings)]
        )


@dataclass(frozen=True)
class Motors:
    """A profile's [motors] table, which the set-up writes. Powers are fractions of full power."""

    swapped: bool = False  # the driver's left output turns the right wheel
    left_reversed: bool = False  # forward power turns the left wheel backward
    right_reversed: bool = False
    dead_band: float = 0.0  # the power at which the chair starts to roll
    turn_dead_band: float = 0.0  # and to turn on the spot
    swivel: float = 0.0  # the power that it takes besides to swing the casters round
    lag_s: float = 0.35  # from a change of power until the lidar shows it, on average
    boost: float = 0.2  # the most that speed control may add, for a carpet or a sill
    max_power: float = 0.5  # the most that either motor is ever given
    max_speed: float = 0.4  # m/s, whatever [limits] allows
    max_turn: float = math.radians(40)  # a second, likewise

    def to_driver(self, speed: float, turn: float) -> tuple[float, float]:
        """What the driver must be sent, so that the wheels get this speed and turn."""
        left, right = self._reverse(speed + turn, speed - turn)
        if self.swapped:
            left, right = right, left
        return (left + right) / 2, (left - right) / 2

    def to_wheels(self, speed: float, turn: float) -> tuple[float, float]:
        """The left and the right wheel's power, when the driver is sent this speed and turn."""
        left, right = speed + turn, speed - turn
        if self.swapped:
            left, right = right, left
        return self._reverse(left, right)

    def _reverse(self, left: float, right: float) -> tuple[float, float]:
        return -left if self.left_reversed else left, -right if self.right_reversed else right


@dataclass(frozen=True)
class Chair:
    """By default a mid-wheel chair of 0.65 by 1.05 m. The outline includes the rider's feet."""

    front: float = 0.6  # metres ahead of the axle
    back: float = 0.45  # metres behind it
    width: float = 0.65
    top_speed: float = 1.6  # m/s at full power
    top_turn: float = math.radians(200)  # a second, on the spot at full power
    braking: float = 1.0  # m/s lost each second once the power is cut
    lidar: Mount = Mount()
    motors: Motors | None = None  # None until the chair has been through the set-up

    @property
    def corners(self) -> Array:
        """[4, 2], counter-clockwise from the front left."""
        front = self.front
        back = -self.back
        side = self.width / 2
        return np.array([[front, side], [back, side], [back, -side], [front, -side]])

    @property
    def radius(self) -> float:
        """Of the circle that it sweeps when it turns on the spot."""
        return math.hypot(max(self.front, self.back), self.width / 2)

    @property
    def turn_braking(self) -> float:
        """Radians a second lost each second. The same wheels brake a roll and a turn."""
        return self.braking * self.top_turn / self.top_speed

    def velocity(self, speed: float, turn: float) -> tuple[float, float]:
        """Fractions of full power as m/s and radians a second. A positive turn is clockwise."""
        return speed * self.top_speed, -turn * self.top_turn

    def clearance(self, points: Array) -> Array:
        """From each point in the chair's frame to the outline, or 0 inside it: [n, 2] -> [n]."""
        along = np.maximum(points[:, 0] - self.front, -self.back - points[:, 0])
        across = np.abs(points[:, 1]) - self.width / 2
        return np.asarray(np.hypot(np.maximum(along, 0), np.maximum(across, 0)))


def read_chair(document: Mapping[str, Any]) -> Chair:
    """The chair in a profile's [chair], [lidar] and [motors] tables. Any may be absent."""
    shape = _in_radians(read_keys(document.get("chair", {}), "chair"))
    place = _in_radians(read_keys(document.get("lidar", {}), "lidar"))
    if "blind" in place:
        place["blind"] = _sectors(place["blind"])
    mount = Mount(**place)
    motors = _motors(document["motors"]) if "motors" in document else None
    chair = Chair(**shape, lidar=mount, motors=motors)
    x, y = chair.lidar.x, chair.lidar.y
    if not (-chair.back <= x <= chair.front and abs(y) <= chair.width / 2):
        raise MupilotError(
            f"the lidar at x = {x:g}, y = {y:g} is outside the chair's outline: "
            "correct lidar.x and lidar.y, or enlarge [chair] to take it in"
        )
    return chair


def _motors(table: Any) -> Motors:
    motors = Motors(**_in_radians(read_keys(table, "motors")))
    if max(motors.dead_band, motors.turn_dead_band) >= motors.max_power:
        raise MupilotError(
            f"motors.max_power is {motors.max_power:g}, which is within a dead band, so the chair "
            "could not move: raise it, or run the set-up again"
        )
    return motors


def _in_radians(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: math.radians(each) if key in _IN_DEGREES else each for key, each in table.items()}


def _sectors(value: Any) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list) or not all(_is_sector(sector) for sector in value):
        raise MupilotError(
            f"lidar.blind is {value!r}: give pairs of degrees, counter-clockwise from straight "
            "ahead, such as [[160, 200]] for the view behind, or [] for none"
        )
    return tuple((math.radians(start), math.radians(end)) for start, end in value)


def _is_sector(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(_is_between(edge, -360, 360) for edge in value)
        and (value[1] - value[0]) % 360 > 0
    )


def _is_between(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high
