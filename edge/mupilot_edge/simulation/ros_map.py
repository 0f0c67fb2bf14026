"""Maps as ROS's map_server stores them: a picture, and a YAML file that gives its scale."""

import math
import re
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike, write_whole
from mupilot_edge.base.text import read_text
from mupilot_edge.simulation.floor import COARSEST_CELL_M, Floor
from mupilot_edge.simulation.images import MAX_PIXELS, read_picture

_USUAL = {"negate": "0", "occupied_thresh": "0.65", "free_thresh": "0.196", "origin": "0, 0"}
_UNKNOWN_GREY = 205 / 255  # what map savers write for a cell that was never seen
_QUOTED = r"""\"[^"\n]*"|'[^'\n]*'"""
_KEY = r"""(?:^[ \t]*|[{,]\s*)["']?(\w+)["']?[ \t]*:"""
_VALUE = rf"\s*\[[^\]]*\]|(?:[ \t]*\n\s*-[ \t].*)+|[ \t]*(?:{_QUOTED})"


def read_map(path: PathLike) -> Floor:
    """Whatever the map does not call free is solid, unknown cells included.

    The origin's yaw is ignored, as most of ROS ignores it.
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
    """A map's YAML is one flat table, which spares the Pi a YAML library."""
    text = re.sub(rf"({_QUOTED})|(?:^|(?<=\s))#.*", lambda found: found[1] or "", text, flags=re.M)
    plain = r"[^,}\n]*" if text.lstrip("- \n").startswith("{") else ".*"
    pairs = re.findall(rf"{_KEY}({_VALUE}|{plain})", text, flags=re.M)
    return {key: value.strip().strip("\"'") for key, value in pairs}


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
    x, y, *_ = (_number("origin", word) for word in corner)
    picture = path.parent / entries["image"]
    if not picture.exists() and (moved := path.parent / picture.name).exists():
        picture = moved  # map_saver writes the full path on the computer that made the map
    brightness, opaque = read_picture(picture)
    if brightness.size * math.ceil(resolution / COARSEST_CELL_M) ** 2 > 4 * MAX_PIXELS:
        raise MupilotError("it covers too much ground: crop it, or check its resolution")
    return Floor(~(_free(brightness, entries) & opaque)[::-1], resolution, (x, y), path.stem)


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
