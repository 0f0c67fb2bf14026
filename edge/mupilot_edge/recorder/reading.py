"""Reading the recorder's files on a device that has no MNE."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import get_args

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.recording import SIMULATED, Cue, Recording
from mupilot_edge.base.wiring import Wiring, recommended_wiring, wired_in_order, wiring_for
from mupilot_edge.recorder import bdf

_ANNOTATION = re.compile(r"\+([\d.]+)(?:\x15([\d.]+))?\x14([^\x14\0]+)\x14\0")
_EVENT_PREFIXES = tuple(f"{kind}: " for kind in get_args(bdf.EventKind))
SELF_LABELLED = (
    "Some trials were labelled by your answers, which favours those that were easy to read, so "
    "the score is too high. To rate the model for motors, refresh it with a cued run."
)
_BOARD_PINS = {"cyton": 8, "cyton-daisy": 16, "CYTON_BOARD": 8, "CYTON_DAISY_BOARD": 16}


def read_bdf(path: PathLike) -> Recording:
    """A file that Recorder wrote, even if cut short, with its whole cues and without padding."""
    recording = _read(path)
    gaps = [round(note.onset * recording.rate) for note in recording.cues if note.label == bdf.GAP]

    def is_whole_cue(note: Cue) -> bool:
        first, last = (
            round(at * recording.rate) for at in (note.onset, note.onset + note.duration)
        )
        is_cue = not note.label.startswith(("BAD", *_EVENT_PREFIXES))
        return is_cue and not any(first < gap < last for gap in gaps)

    doubts = label_doubts(note.label for note in recording.cues)
    return replace(recording, cues=list(filter(is_whole_cue, recording.cues)), doubts=doubts)


def label_doubts(annotations: Iterable[str]) -> tuple[str, ...]:
    """For `Recording.doubts`, from the texts of a file's annotations."""
    return (SELF_LABELLED,) if f"event: {bdf.LABELLED_BY_ANSWER}" in annotations else ()


def read_events(path: PathLike) -> list[tuple[float, str]]:
    """The time and text of each `Recorder.event`. Any other file has none."""
    try:
        notes = _read(path).cues
    except MupilotError:
        return []
    return [(note.onset, note.label) for note in notes if note.label.startswith(_EVENT_PREFIXES)]


def read_wiring(path: PathLike) -> Wiring | None:
    """The pins in a file that Recorder wrote, from its header alone. Any other file has none."""
    try:
        with open(path, "rb") as file:
            header = file.read(bdf.HEADER_BYTES)
            if not header.startswith(bdf.MAGIC):
                return None
            return _wiring(header + file.read(bdf.HEADER_BYTES * max(0, int(header[252:]))))
    except (OSError, ValueError, IndexError):
        return None


def _wiring(content: bytes) -> Wiring | None:
    names, sensors = (fields[:-1] for fields in _fields(content, int(content[252:256]))[:2])
    pins = [sensor.removeprefix(bdf.SENSOR + bdf.ON_PIN) for sensor in sensors]
    if all(pin.isdecimal() for pin in pins):
        return wiring_for(names, dict(zip(names, map(int, pins), strict=True)))
    if set(sensors) != {bdf.SENSOR}:
        return None
    # A file that states no pins has its channels in pin order, but may have skipped some.
    equipment = _equipment(content).removeprefix("brainflow:")
    uses_every_pin = _BOARD_PINS.get(equipment) == len(names)
    return wired_in_order(names) if uses_every_pin else recommended_wiring(names)


def _equipment(content: bytes) -> str:
    return content[88:168].decode("ascii", "replace").strip().rpartition(" ")[2]


def _day(content: bytes) -> str | None:
    try:
        return datetime.strptime(content[168:176].decode(), "%d.%m.%y").date().isoformat()
    except ValueError:
        return None


def _read(path: PathLike) -> Recording:
    """With every annotation as a cue."""
    try:
        with open(path, "rb") as file:
            if file.read(len(bdf.MAGIC)) != bdf.MAGIC:  # it may be huge
                raise ValueError("another format")
            return _parse(bdf.MAGIC + file.read(), Path(path).name)
    except OSError as error:
        raise MupilotError(f"cannot read {path} ({error.strerror}): check the name") from error
    except (ValueError, IndexError, ArithmeticError) as error:
        raise MupilotError(
            f"{path} is empty, damaged or not recorded by mupilot, and mupilot-edge reads nothing "
            "else: use the laptop's `mupilot` command, which reads other formats"
        ) from error


def _parse(content: bytes, name: str) -> Recording:
    count = int(content[252:256])
    record_s = float(content[244:252])
    labels, _, units, low, high, digital_low, digital_high, _, sizes, _ = _fields(content, count)
    if not (
        labels[-1] == bdf.ANNOTATIONS and set(units[:-1]) == {"uV"} and len(set(sizes[:-1])) == 1
    ):
        raise ValueError("another layout")
    size = int(sizes[0])
    channels = count - 1
    record_bytes = 3 * sum(map(int, sizes))
    body = np.frombuffer(content, np.uint8, offset=bdf.HEADER_BYTES * (count + 1))
    records = body[: len(body) // record_bytes * record_bytes].reshape(-1, record_bytes)
    if not len(records):
        raise ValueError("no samples")
    counts = _integers(records[:, : 3 * size * channels]).reshape(-1, channels, size)
    ranges = np.array([low, high, digital_low, digital_high], float)[:, :-1]
    with np.errstate(all="raise"):
        scale = (ranges[1] - ranges[0]) / (ranges[3] - ranges[2])
    samples = counts.transpose(0, 2, 1).reshape(-1, channels) * scale
    samples += ranges[0] - ranges[2] * scale
    text = records[:, 3 * size * channels :].tobytes().decode(errors="replace")
    notes = [Cue(float(at), float(span or 0), what) for at, span, what in _ANNOTATION.findall(text)]
    rate = size / record_s
    end = min((round(n.onset * rate) for n in notes if n.label == bdf.PADDING), default=None)
    return Recording(
        samples[:end],
        rate,
        labels[:-1],
        notes,
        name=name,
        day=_day(content),
        simulated=_equipment(content) == SIMULATED,
        wiring=_wiring(content),
    )


def _fields(content: bytes, count: int) -> list[list[str]]:
    """Each field of the signals' headers, for every signal."""
    fields = []
    at = bdf.HEADER_BYTES
    for width in bdf.SIGNAL_FIELD_WIDTHS:
        starts = range(at, at + count * width, width)
        fields.append([content[start : start + width].decode("ascii").strip() for start in starts])
        at += count * width
    return fields


def _integers(triples: Array) -> Array:
    words = np.zeros((triples.size // 3, 4), np.uint8)
    words[:, 1:] = triples.reshape(-1, 3)
    return words.view("<i4") >> 8
