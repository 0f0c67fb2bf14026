"""The pictures of ROS maps, PGM and PNG, read with numpy alone."""

import re
import struct
import zlib
from pathlib import Path

import numba
import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError

MAX_PIXELS = 50_000_000  # 350 m square at 5 cm
_PNG_MARK = b"\x89PNG\r\n\x1a\n"
_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PNM_HEAD = re.compile(rb"P([2356])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")


def read_picture(path: Path) -> tuple[Array, Array]:
    """Each pixel's brightness from 0 to 1, and whether it is opaque. Row 0 is the top."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise MupilotError(
            f"cannot read its image {path} ({error.strerror}): keep the two files together"
        ) from error
    try:
        if content.startswith(_PNG_MARK):
            return _read_png(content)
        if head := _PNM_HEAD.match(content):
            brightness = _read_pnm(head, content[head.end() :])
            return brightness, np.ones(brightness.shape, bool)
    except MupilotError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise MupilotError(f"its image {path} is damaged or cut short: save it again") from None
    raise MupilotError(f"its image {path} is neither PGM nor PNG: save it as one of those")


def _check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_PIXELS:
        raise MupilotError(
            f"its image is {width} by {height} pixels: give one with 1 to {MAX_PIXELS:,} in all"
        )


def _read_pnm(head: re.Match[bytes], body: bytes) -> Array:
    kind, width, height, white = map(int, head.groups())
    _check_size(width, height)
    if not white:
        raise ValueError
    count = width * height * (3 if kind in (3, 6) else 1)
    if kind in (2, 3):
        values = np.array(re.sub(rb"#.*", b"", body).split()[:count], np.float32)
    else:
        values = np.frombuffer(body, ">u2" if white > 255 else "u1", count)
    return values.reshape(height, width, -1).mean(axis=2, dtype=np.float32) / white


def _read_png(content: bytes) -> tuple[Array, Array]:
    chunks: dict[bytes, bytearray] = {}
    at = len(_PNG_MARK)
    while b"IEND" not in chunks:
        length, name = struct.unpack_from(">I4s", content, at)
        chunks.setdefault(name, bytearray()).extend(content[at + 8 : at + 8 + length])
        at += length + 12
    width, height, depth, colour, _, _, interlaced = struct.unpack(">IIBBBBB", chunks[b"IHDR"])
    _check_size(width, height)
    if interlaced:
        raise MupilotError("its image is an interlaced PNG: save it without interlacing")
    if depth not in (1, 2, 4, 8, 16):
        raise ValueError
    channels = _PNG_CHANNELS[colour]
    line = 1 + (width * channels * depth + 7) // 8
    packed = zlib.decompressobj().decompress(chunks[b"IDAT"], line * height)
    lines = np.frombuffer(packed, np.uint8).reshape(height, line).copy()
    _undo_filters(lines, max(channels * depth // 8, 1))
    values = lines[:, 1:]
    if depth == 16:
        values, depth = values[:, ::2], 8
    elif depth < 8:
        shifts = np.arange(8 - depth, -1, -depth, dtype=np.uint8)
        values = (values[..., None] >> shifts & 2**depth - 1).reshape(height, -1)[:, :width]
    pixels = values.reshape(height, width, channels)
    opaque = pixels[..., -1] == 255 if colour in (4, 6) else np.ones((height, width), bool)
    if colour == 3:
        opaque = np.frombuffer(bytes(chunks.get(b"tRNS", b"")).ljust(256, b"\xff"), "u1") == 255
        opaque = opaque[pixels[..., 0]]
        pixels, depth = np.frombuffer(chunks[b"PLTE"], "u1").reshape(-1, 3)[pixels[..., 0]], 8
    colours = pixels[..., :-1] if colour in (4, 6) else pixels
    return colours.mean(axis=2, dtype=np.float32) / (2**depth - 1), opaque


@numba.njit(cache=True)
def _undo_filters(lines: Array, pixel_bytes: int) -> None:
    """PNG stores each byte less a guess from its neighbours. A line's first byte says which."""
    for row in range(lines.shape[0]):
        kind = lines[row, 0]
        for at in range(1, lines.shape[1] if kind else 0):
            before = at - pixel_bytes
            left = lines[row, before] * 1 if before > 0 else 0  # times 1 widens the byte
            up = lines[row - 1, at] * 1 if row else 0
            if kind == 4:
                corner = lines[row - 1, before] * 1 if row and before > 0 else 0
                plane = left + up - corner
                guess = left if abs(plane - left) <= abs(plane - up) else up
                guess = guess if abs(plane - guess) <= abs(plane - corner) else corner
            else:
                guess = left if kind == 1 else up if kind == 2 else (left + up) // 2
            lines[row, at] = (lines[row, at] + guess) & 255
