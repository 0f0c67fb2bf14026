"""The built-in flat, and a generator of others."""

import math
import random
from typing import NamedTuple

import numpy as np

from mupilot_edge.simulation.floor import Floor

DOOR_M = 0.9
CELL_M = 0.05


class _Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    def grown(self, across: float, up: float) -> "_Box":
        return _Box(self.left - across, self.bottom - up, self.right + across, self.top + up)

    def shared(self, other: "_Box") -> tuple[float, float]:
        """The width and height of the overlap. A gap is negative."""
        return (
            min(self.right, other.right) - max(self.left, other.left),
            min(self.top, other.top) - max(self.bottom, other.bottom),
        )

    def flipped(self) -> "_Box":
        return _Box(self.bottom, self.left, self.top, self.right)


_ROOMS = {
    "living room": _Box(0.0, 0.0, 4.8, 5.1),
    "kitchen": _Box(0.0, 5.2, 4.8, 8.6),
    "entrance": _Box(4.9, 0.0, 6.6, 3.6),
    "hall": _Box(4.9, 3.6, 10.1, 5.1),
    "study": _Box(6.7, 0.0, 10.1, 3.5),
    "bathroom": _Box(4.9, 5.2, 7.6, 8.6),
    "guest room": _Box(7.7, 5.2, 11.6, 8.6),
    "bedroom": _Box(10.2, 0.0, 14.2, 5.1),
}
_DOORS = (
    _Box(2.4, 5.1, 3.8, 5.2),  # the arch to the kitchen
    _Box(4.8, 3.9, 4.9, 4.8),
    _Box(7.6, 3.5, 8.5, 3.6),
    _Box(5.8, 5.1, 6.7, 5.2),
    _Box(8.6, 5.1, 9.5, 5.2),
    _Box(10.1, 3.9, 10.2, 4.8),
)
_FURNITURE = (
    ("sofa", _Box(0.0, 0.9, 0.9, 3.1)),
    ("table", _Box(1.3, 1.5, 1.85, 2.5)),
    ("television", _Box(4.4, 1.1, 4.8, 2.7)),
    ("armchair", _Box(1.4, 0.0, 2.25, 0.85)),
    ("shelves", _Box(0.0, 4.75, 1.8, 5.1)),
    ("worktop", _Box(1.6, 8.0, 4.8, 8.6)),
    ("fridge", _Box(4.15, 7.3, 4.8, 8.0)),
    ("table", _Box(0.0, 6.0, 1.2, 7.4)),
    ("coats", _Box(4.9, 0.6, 5.2, 2.0)),
    ("desk", _Box(7.4, 0.0, 9.0, 0.7)),
    ("shelves", _Box(9.75, 0.9, 10.1, 3.0)),
    ("bath", _Box(4.9, 7.85, 6.6, 8.6)),
    ("toilet", _Box(6.95, 7.9, 7.4, 8.6)),
    ("basin", _Box(4.9, 6.4, 5.35, 7.1)),
    ("bed", _Box(10.6, 6.6, 11.6, 8.6)),
    ("wardrobe", _Box(7.7, 8.0, 9.3, 8.6)),
    ("bed", _Box(12.2, 0.9, 14.2, 2.5)),
    ("table", _Box(13.75, 2.55, 14.2, 3.0)),
    ("wardrobe", _Box(12.0, 4.5, 14.2, 5.1)),
)


def built_in_flat() -> Floor:
    """Two bedrooms, a study and a bathroom off a hall 1.5 m wide, with 0.9 m doors."""
    floor = _draw([*_ROOMS.values(), *_DOORS], [box for _, box in _FURNITURE], "the built-in flat")
    floor.furniture = [(name, *box) for name, box in _FURNITURE]
    floor.rooms = [
        (name, (box.left + box.right) / 2, (box.bottom + box.top) / 2)
        for name, box in _ROOMS.items()
        if name != "hall"  # every path crosses its middle
    ]
    return floor


def generate_flat(seed: int) -> Floor:
    """A flat with 0.9 m doors. Its size, corridor, walls, doors and clutter vary with the seed."""
    draw = random.Random(seed)
    width, depth = _snap(draw.uniform(11, 20)), _snap(draw.uniform(7, 13))
    wall, largest = draw.choice([0.05, 0.1, 0.1, 0.15, 0.2, 0.3]), draw.uniform(4.5, 7.5)
    rooms, parts = [], [_Box(0, 0, width, depth)]
    if draw.random() < 0.65:
        side = _snap(draw.uniform(2.8, depth - 4.2))
        rooms = [corridor := _Box(0, side, width, side + _snap(draw.uniform(1.2, 2.0)))]
        parts = [_Box(0, 0, width, side - wall), _Box(0, corridor.top + wall, width, depth)]
    corridors = len(rooms)
    rooms += [room for part in parts for room in _divide(part, wall, largest, draw)]
    doors = _join(rooms, corridors, wall, draw)
    most = draw.choice([0, 2, 3, 5])
    things = [box for room in rooms[corridors:] for box in _furnish(room, doors, most, draw)]
    floor = _draw(rooms + doors, things, f"generated flat {seed}")
    floor.furniture = [("", *box) for box in things]
    return floor


def _snap(metres: float) -> float:
    return round(metres / CELL_M) * CELL_M


def _draw(free: list[_Box], things: list[_Box], name: str) -> Floor:
    extent = max(box.top for box in free), max(box.right for box in free)
    solid = np.ones([math.ceil(side / CELL_M) for side in extent], bool)
    for boxes, filled in ((free, False), (things, True)):
        for box in boxes:
            left, bottom, right, top = (round(edge / CELL_M) for edge in box)
            solid[bottom:top, left:right] = filled
    return Floor(solid, CELL_M, name=name)


def _divide(box: _Box, wall: float, largest: float, draw: random.Random) -> list[_Box]:
    """Split a space across its longer side until each room is small enough."""
    width, depth = box.right - box.left, box.top - box.bottom
    if depth > width + CELL_M:
        return [room.flipped() for room in _divide(box.flipped(), wall, largest, draw)]
    if width <= largest:
        return [box]
    cut = _snap(box.left + draw.uniform(2.1, width - 2.1 - wall))
    halves = box._replace(right=cut), box._replace(left=cut + wall)
    return [room for half in halves for room in _divide(half, wall, largest, draw)]


def _door(one: _Box, other: _Box, wall: float, draw: random.Random) -> _Box | None:
    """A door in the wall between two rooms, if they share enough of one."""
    across, up = one.shared(other)
    if up > across:
        door = _door(one.flipped(), other.flipped(), wall, draw)
        return door.flipped() if door else None
    if across < DOOR_M + 0.2 or up < -wall - CELL_M / 2:
        return None
    spare = across - DOOR_M
    offset = draw.choice([0.1, spare - 0.1, draw.uniform(0, spare), draw.uniform(0, spare)])
    left, bottom = _snap(max(one.left, other.left) + offset), min(one.top, other.top)
    return _Box(left, bottom, left + DOOR_M, bottom + wall)


def _join(rooms: list[_Box], corridors: int, wall: float, draw: random.Random) -> list[_Box]:
    """Doors enough to reach every room, from the corridor if it can be, and a few more."""
    pairs = [(one, other) for other in range(len(rooms)) for one in range(other)]
    pairs.sort(key=lambda pair: draw.random() - 0.6 * (pair[0] < corridors))
    group = list(range(len(rooms)))
    doors = []
    for one, other in pairs:
        wanted = group[one] != group[other] or draw.random() < 0.1
        if wanted and (door := _door(rooms[one], rooms[other], wall, draw)):
            doors.append(door)
            group = [group[one] if member == group[other] else member for member in group]
    return doors


def _furnish(room: _Box, doors: list[_Box], most: int, draw: random.Random) -> list[_Box]:
    """Boxes that leave the doors clear. Most stand against a wall."""
    things = []
    for _ in range(draw.randint(most // 2, most)):
        width, depth = (_snap(draw.uniform(0.3, draw.choice([0.7, 1.8]))) for _ in range(2))
        left = _snap(draw.uniform(room.left, room.right - width))
        bottom = _snap(draw.uniform(room.bottom, room.top - depth))
        against = draw.randrange(5)
        left = {0: room.left, 1: room.right - width}.get(against, left)
        bottom = {2: room.bottom, 3: room.top - depth}.get(against, bottom)
        thing = _Box(left, bottom, left + width, bottom + depth)
        if all(min(thing.shared(door.grown(1.2, 1.2))) <= 0 for door in doors):
            things.append(thing)
    return things
