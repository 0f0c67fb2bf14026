"""The built-in flat, and a generator of others."""

import math
import random
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mupilot_edge.simulation.floor import Floor

DOOR_M = 0.9  # in the built-in flat
DOOR_WIDTHS_M = (0.76, 0.8, 0.8, 0.84, 0.9, 0.9)  # each door of a generated flat draws one
CELL_M = 0.02  # fine enough for each of those widths
_BUILT_IN_CELL_M = 0.05
_SILL_CHANCE = 0.4  # for each door
_DARK_CHANCE = 0.5  # that a flat has a dark piece of furniture


class _Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.top - self.bottom)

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
_ARCH = _Box(2.4, 5.1, 3.8, 5.2)  # to the kitchen
_DOORS = (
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


def built_in_flat(door_m: float = DOOR_M, sills: bool = False, dark: Collection[str] = ()) -> Floor:
    """Two bedrooms, a study and a bathroom off a hall 1.5 m wide.

    Its doors are `door_m` metres wide, to the nearest 2 cm, and each has a sill if `sills` is set.
    `dark` names the furniture that gives no echo, such as "sofa".
    """
    doors = [_narrowed(door, door_m) for door in _DOORS]
    cell_m = _BUILT_IN_CELL_M if door_m == DOOR_M else CELL_M
    things = [box for _, box in _FURNITURE]
    floor = _draw([*_ROOMS.values(), _ARCH, *doors], things, cell_m, "the built-in flat")
    floor.furniture = [(name, *box) for name, box in _FURNITURE]
    floor.rooms = [
        (name, (box.left + box.right) / 2, (box.bottom + box.top) / 2)
        for name, box in _ROOMS.items()
        if name != "hall"  # every path crosses its middle
    ]
    if sills:
        floor.sills = [*doors]
    floor.dark = [box for name, box in _FURNITURE if name in dark]
    return floor


def open_hall() -> Floor:
    """A hall of 30 by 15 m with six pillars. Its far walls are beyond the lidar's reach."""
    pillars = [_Box(x, y, x + 0.6, y + 0.6) for x in (7.2, 14.7, 22.2) for y in (4.7, 9.7)]
    return _draw([_Box(0, 0, 30, 15)], pillars, _BUILT_IN_CELL_M, "the open hall")


def generate_flat(
    seed: int, door_m: float | None = None, sills: bool | None = None, dark: int | None = None
) -> Floor:
    """A flat whose size, corridor, walls, doors and clutter vary with the seed.

    `door_m` is the width of every door in metres, to the nearest 2 cm. `sills` says whether every
    door has a sill or none has. `dark` is how many pieces of furniture give no echo, largest first.
    What is left as None varies with the seed too: doors from 0.76 to 0.9 m, some with sills, and
    in half of the flats one dark piece.
    """
    draw = random.Random(seed)
    width = _snap(draw.uniform(11, 20))
    depth = _snap(draw.uniform(7, 13))
    wall = draw.choice([0.06, 0.1, 0.1, 0.16, 0.2, 0.3])
    largest = draw.uniform(4.5, 7.5)
    rooms = []
    parts = [_Box(0, 0, width, depth)]
    if draw.random() < 0.65:
        side = _snap(draw.uniform(2.8, depth - 4.2))
        corridor = _Box(0, side, width, side + _snap(draw.uniform(1.2, 2.0)))
        rooms = [corridor]
        parts = [_Box(0, 0, width, side - wall), _Box(0, corridor.top + wall, width, depth)]
    corridors = len(rooms)
    rooms += [room for part in parts for room in _divide(part, wall, largest, draw)]
    openings = _join(rooms, corridors, wall, draw)
    most = draw.choice([2, 3, 5] if dark else [0, 2, 3, 5])
    things = [box for room in rooms[corridors:] for box in _furnish(room, openings, most, draw)]

    doors = [_narrowed(door, door_m or draw.choice(DOOR_WIDTHS_M)) for door in openings]
    floor = _draw(rooms + doors, things, CELL_M, f"generated flat {seed}")
    floor.furniture = [("", *box) for box in things]
    if sills is None:
        floor.sills = [door for door in doors if draw.random() < _SILL_CHANCE]
    elif sills:
        floor.sills = [*doors]
    if dark is None:
        dark = 1 if draw.random() < _DARK_CHANCE else 0
    floor.dark = [*sorted(things, key=lambda box: -box.area)[:dark]]
    return floor


def _snap(metres: float) -> float:
    return round(metres / CELL_M) * CELL_M


def _narrowed(door: _Box, width: float) -> _Box:
    """A door of DOOR_M made `width` wide, about the same middle."""
    if width == DOOR_M:
        return door
    if door.top - door.bottom > door.right - door.left:
        return _narrowed(door.flipped(), width).flipped()
    left = _snap((door.left + door.right - width) / 2)
    return door._replace(left=left, right=left + _snap(width))


def _draw(free: list[_Box], things: list[_Box], cell_m: float, name: str) -> Floor:
    extent = max(box.top for box in free), max(box.right for box in free)
    solid = np.ones([math.ceil(side / cell_m) for side in extent], bool)
    for boxes, filled in ((free, False), (things, True)):
        for box in boxes:
            left, bottom, right, top = (round(edge / cell_m) for edge in box)
            solid[bottom:top, left:right] = filled
    return Floor(solid, cell_m, name=name)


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
    left = _snap(max(one.left, other.left) + offset)
    bottom = min(one.top, other.top)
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
