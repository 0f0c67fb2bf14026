"""The pictures of ROS maps, PGM and PNG, read with Pillow."""

from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_PIXELS = 50_000_000  # 350 m square at 5 cm
_PNG_MARK = b"\x89PNG"
_PNM_MARKS = (b"P1", b"P2", b"P3", b"P4", b"P5", b"P6")


def read_picture(path: Path) -> tuple[Array, Array]:
    """Each pixel's brightness from 0 to 1, and whether it is opaque: twice [rows, columns].

    Row 0 is the top. A picture that is too large is refused from its header.
    """
    try:
        file = path.open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise MupilotError(
            f"cannot read its image {path} ({cause}): keep the two files together"
        ) from error
    try:
        with file:
            return _pixels(_open(file, path))
    except MupilotError:
        raise
    except (OSError, ValueError, SyntaxError):  # Pillow raises the last for a broken header
        raise MupilotError(f"its image {path} is damaged or cut short: save it again") from None


def _open(file: BinaryIO, path: Path) -> "Image":
    """Read only the header. `PIL.Image.open` would refuse a huge one without giving its size."""
    try:
        from PIL.PngImagePlugin import PngImageFile
        from PIL.PpmImagePlugin import PpmImageFile
    except ImportError as error:
        raise MupilotError("reading its image needs Pillow: run `pip install pillow`") from error
    mark = file.read(len(_PNG_MARK))
    file.seek(0)
    if not mark.startswith((_PNG_MARK, *_PNM_MARKS)):
        raise MupilotError(f"its image {path} is neither PGM nor PNG: save it as one of those")
    picture = PngImageFile(file) if mark == _PNG_MARK else PpmImageFile(file)
    width, height = picture.size
    if width * height > MAX_PIXELS:
        raise MupilotError(
            f"its image {path} is {width} by {height} pixels: give one with 1 to {MAX_PIXELS:,} "
            "in all"
        )
    return picture


def _pixels(picture: "Image") -> tuple[Array, Array]:
    opaque = np.ones(picture.size[::-1], bool)
    if picture.mode.startswith("I"):  # 16 bits of grey
        return np.asarray(picture, np.float32) / 65535, opaque
    if picture.mode in ("1", "L"):
        return np.asarray(picture.convert("L"), np.float32) / 255, opaque
    pixels = np.asarray(picture.convert("RGBA"))
    if picture.mode != "RGB":
        opaque = pixels[..., 3] == 255
    return pixels[..., :3].mean(axis=2, dtype=np.float32) / 255, opaque
