"""Maps as ROS's map_server stores them: a picture, and a YAML file that gives its scale."""

import math
import os
import re
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike, write_whole
from mupilot_edge.base.text import read_text
from mupilot_edge.simulation.floor import COARSEST_CELL_M, Floor
from mupilot_edge.simulation.images import read_picture

_USUAL = {"negate": "0", "occupied_thresh": "0.65", "free_thresh": "0.196", "origin": "0, 0"}
_UNKNOWN_GREY = 205 / 255  # what map savers write for a cell that was never seen
_EXAMPLE = "write each line like `resolution: 0.05`"
_MOST_CELLS = 25_000_000  # that a search for trips may cover: 250 m square at 5 cm, in 1.5 GB
_FINEST_SEARCHED_M = 0.025  # smaller cells are merged for that search
_LONGEST_YAML = 100_000  # characters. A map's has a few hundred


def read_map(path: PathLike) -> Floor:
    """The floor in a map's YAML file and the picture that it names.

    Whatever the map does not call free is solid, unknown cells included. The origin's yaw is
    ignored, as most of ROS ignores it.
    """
    if Path(path).suffix.lower() in (".pgm", ".png"):
        raise MupilotError(f"{path} is a map's picture: give the .yaml file that names it")
    text = read_text(path)
    try:
        return _build(Path(path), _USUAL | _entries(text))
    except MupilotError as error:
        raise MupilotError(f"map {path}: {error}") from None


def write_map(floor: Floor, path: PathLike) -> None:
    """The YAML file, and a PGM of the same name beside it."""
    picture = Path(path).with_suffix(".pgm")
    rows, columns = floor.solid.shape
    pixels = np.where(floor.solid[::-1], 0, 254).astype(np.uint8)
    write_whole(picture, f"P5\n{columns} {rows}\n255\n".encode() + pixels.tobytes())
    entries = _USUAL | {
        "image": f'"{picture.name}"',
        "resolution": str(floor.resolution),
        "origin": str([*floor.origin, 0.0]),
    }
    write_whole(path, "".join(f"{key}: {value}\n" for key, value in entries.items()))


def _entries(text: str) -> dict[str, str]:
    """The YAML's table, with each value as it was typed. A list's items are joined by commas."""
    try:
        import yaml
    except ImportError as error:
        raise MupilotError("reading it needs PyYAML: run `pip install pyyaml`") from error
    if len(text) > _LONGEST_YAML:
        raise MupilotError("it is far too long for a map's YAML: check that it is the right file")
    try:
        # This loader builds only strings, lists and tables, so 5e-2 and -nan are left to float().
        table = yaml.load(_tidied(text), yaml.BaseLoader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = "" if mark is None else f" at line {mark.line + 1}"
        raise MupilotError(f"it is not valid YAML{where}: {_EXAMPLE}") from None
    if not isinstance(table, dict):
        raise MupilotError(f"it is not a table of keys: {_EXAMPLE}")
    entries = {}
    for key, value in table.items():
        items = value if isinstance(value, list) else [value]
        entries[key] = ", ".join(item if isinstance(item, str) else "..." for item in items)
    return entries


def _tidied(text: str) -> str:
    """Mend what people and programs often write, though YAML forbids it."""
    text = re.sub(r"\A%YAML:.*", "", text)  # OpenCV's first line
    text = re.sub(r"^```.*", "", text, flags=re.MULTILINE)  # pasted from a manual
    text = text.replace("\t", " ").replace("\xa0", " ")
    text = text.replace("\\", "/")  # a Windows path between double quotes
    return re.sub(r"^ *(\w+) *:", r"\1: ", text, flags=re.MULTILINE)


def _number(key: str, value: str, low: float = -1e8, high: float = 1e8) -> float:
    try:
        number = float({"true": "1", "false": "0"}.get(value.lower(), value))
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise MupilotError(f"{key} is {value!r}: give a number from {low:g} to {high:g}")
    return number


def _build(path: Path, entries: dict[str, str]) -> Floor:
    for key, example in (("image", "map.pgm"), ("resolution", "0.05")):
        if not entries.get(key):
            raise MupilotError(f"it has no {key}: add a line like `{key}: {example}`")
    resolution = _number("resolution", entries["resolution"], 0.002, 1.0)
    corner = [word for word in re.split(r"[\s,\[\]]+", entries["origin"]) if word.strip("-")]
    if len(corner) not in (2, 3):
        raise MupilotError(f"origin is {entries['origin']!r}: give [x, y, yaw]")
    x, y = (_number("origin", word) for word in corner[:2])  # map_saver may write a yaw of -nan
    picture = path.parent / entries["image"]
    if not os.path.exists(picture) and os.path.exists(moved := path.parent / picture.name):
        picture = moved  # map_saver writes the full path on the computer that made the map
    brightness, opaque = read_picture(picture)
    free = _free(brightness, entries) & opaque
    if not free.any() and not opaque.all():
        raise MupilotError(
            f"the floor in its image {picture} is transparent, which counts as unknown: "
            "save the picture on a white background"
        )
    _check_ground(free, resolution)
    return Floor(~free[::-1], resolution, (x, y), path.stem)


def _check_ground(free: Array, resolution: float) -> None:
    """Refuse a floor whose free part would take too much memory, before any is taken."""
    if not free.any() or resolution <= _FINEST_SEARCHED_M:
        return
    depth, width = (int(np.ptp(np.flatnonzero(free.any(axis=axis)))) + 1 for axis in (1, 0))
    if depth * width * math.ceil(resolution / COARSEST_CELL_M) ** 2 > _MOST_CELLS:
        raise MupilotError(
            f"it covers too much ground, {width * resolution:.0f} by {depth * resolution:.0f} m: "
            "crop it, or check its resolution"
        )


def _free(brightness: Array, entries: dict[str, str]) -> Array:
    free, occupied, negate = (
        _number(key, entries[key], 0, 1) for key in ("free_thresh", "occupied_thresh", "negate")
    )
    mode = entries.get("mode", "trinary").lower()
    if mode not in ("trinary", "scale", "raw"):
        raise MupilotError(f"mode is {mode!r}: give trinary, scale or raw")
    occupancy = brightness if negate else 1 - brightness
    if mode == "raw":  # a pixel is the percentage itself
        occupancy = brightness * 2.55
    # Nav2's saver writes a free_thresh of 0.25, by which its own unknown grey would be free.
    unknown = np.abs(brightness - _UNKNOWN_GREY) < 1e-4
    return (occupancy <= min(free, occupied)) & ~unknown
