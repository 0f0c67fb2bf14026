"""Lab Streaming Layer recordings."""

import logging
import mmap
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.channels import Role, role_of
from mupilot_trainer.readers.cues import markers_from_column
from mupilot_trainer.readers.labels import tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source, check_size
from mupilot_trainer.readers.text.clock import find_day
from mupilot_trainer.readers.timing import MIN_RATE_HZ, rows_at, settle_timing
from mupilot_trainer.readers.units import find_unit

_STREAM_HEADER, _SAMPLES = 2, 3  # chunk tags
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # where reading resumes after damage
_OWN_MESSAGE = re.compile(r'\{"type": "(command|prompt|answer|stop)"')  # from `run --out lsl`

# It logs a traceback for each damaged chunk; the user gets one warning from us instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def read_xdf(path: Path, options: ReadingOptions) -> Source:
    """The EEG stream of a Lab Streaming Layer recording, with the markers of the others."""
    with path.open("rb") as file:
        whole = _check_chunks(file, path.stat().st_size)
        file.seek(0)
        streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
    eeg = _choose_stream(streams, options)
    source = Source("XDF", np.asarray(eeg["time_series"], float), _rate(eeg))
    source.stamps = eeg["time_stamps"]
    source.day = find_day([_text(header["info"], "datetime")] if header else [], None)
    source.notes.append(f"the EEG is the stream {_name(eeg)}")
    if not whole:
        source.warnings.append("the file was cut short or damaged: what is whole was read")
    settle_timing(source, options)
    source.stamps = eeg["time_stamps"]  # the markers have no other clock
    _sort_channels(source, eeg)
    others = [stream for stream in streams if _holds_markers(stream) and stream is not eeg]
    named = [stream for stream in others if _name(stream) == options.marker_column]
    used = {id(stream) for stream in (eeg, *(named or others))}
    source.left_out += [f"the stream {_name(each)}" for each in streams if id(each) not in used]
    for stream in named or others:
        source.markers += _markers(stream, source)
    return source


def _check_chunks(file: BinaryIO, size: int) -> bool:
    """pyxdf allocates whatever a damaged count asks for. Returns False if a part is missing."""
    position = 4
    channels = {}
    values = 0
    whole = True
    while position < size:
        file.seek(position)
        try:
            length = _read_count(file)
        except ValueError:  # a crash leaves zeros
            if not values:
                raise
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                boundary = content.find(_BOUNDARY, position)
            position = size if boundary < 0 else boundary + len(_BOUNDARY)
            whole = False
            continue
        position = file.tell() + length
        tag = int.from_bytes(file.read(2), "little")
        stream = file.read(4)
        if tag == _STREAM_HEADER:
            count = re.search(rb"<channel_count>\s*(\d+)", file.read(min(length, 4096)))
            channels[stream] = int(count[1]) if count else 1
            check_size(0, channels[stream])
        elif tag == _SAMPLES and file.read(1).strip(b"\0"):
            file.seek(-1, 1)
            if (rows := _read_count(file)) > length:
                raise ValueError("a chunk holds fewer samples than it says")
            values += rows * channels.get(stream, 1)
    check_size(values, 1)
    return whole and position == size


def _read_count(file: BinaryIO) -> int:
    width = file.read(1)[0]
    if width not in (1, 4, 8):
        raise ValueError(f"no chunk starts at byte {file.tell() - 1:,}")
    return int.from_bytes(file.read(width), "little")


def _text(node: Any, key: str) -> str:
    return str((node.get(key) or [""])[0] or "")


def _name(stream: Any) -> str:
    return _text(stream["info"], "name")


def _rate(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate").replace(",", ".") or 0)


def _holds_markers(stream: Any) -> bool:
    info = stream["info"]
    irregular = _rate(stream) == 0 and _text(info, "channel_count") == "1"
    typed = role_of(_text(info, "type")) == Role.MARKER
    return typed or irregular or _text(info, "channel_format") == "string"


def _choose_stream(streams: list[Any], options: ReadingOptions) -> Any:
    filled = [s for s in streams if len(s["time_stamps"]) > 1 and not _holds_markers(s)]
    named = [s for s in filled if _name(s).lower() == (options.stream or "").lower()]
    named = named or [s for n, s in enumerate(filled, start=1) if str(n) == options.stream]
    typed = [s for s in filled if _text(s["info"], "type").lower() in ("eeg", "exg")]
    fast = [s for s in filled if _rate(s) >= MIN_RATE_HZ]
    likely = [s for s in typed if _rate(s) >= MIN_RATE_HZ] or typed or fast
    found = named or ([] if options.insists_on("stream") else likely)
    if len(found) == 1:
        return found[0]
    if not filled:
        raise MupilotError("none of its streams holds samples: check that the EEG was recorded")
    listed = ", ".join(f"{_name(s)} ({s['time_series'].shape[1]} channels)" for s in filled)
    raise MupilotError(
        f"it is not clear which stream is the EEG: give --stream, from {listed}, "
        f"by its name or by its place in this list (1 to {len(filled)})"
    )


def _sort_channels(source: Source, stream: Any) -> None:
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (TypeError, LookupError):
        return
    if len(described) != source.samples.shape[1] or not all(described):
        return
    names = [_text(channel, "label") or _text(channel, "name") for channel in described]
    roles = [role_of(name) if name else Role.EEG for name in names]
    for column, channel in enumerate(described):
        if roles[column] != Role.MARKER and role_of(_text(channel, "type")) == Role.OTHER:
            roles[column] = Role.OTHER  # such as EOG or AUX, whatever its label
    for column in (column for column, role in enumerate(roles) if role == Role.MARKER):
        source.markers += markers_from_column(source.samples[:, column], source.rate)
    if eeg := [column for column, role in enumerate(roles) if role in (Role.EEG, Role.UNKNOWN)]:
        kept = (Role.EEG, Role.UNKNOWN, Role.MARKER)
        source.left_out += [n for n, role in zip(names, roles, strict=True) if role not in kept]
        source.samples = source.samples[:, eeg]
        source.names = [names[column] for column in eeg]
        source.unit = find_unit(_text(described[eeg[0]], "unit"))


def _label(value: object) -> str:
    own = _OWN_MESSAGE.match(str(value))
    return f"event: {own[1]}" if own else tidy_label(value)


def _markers(stream: Any, source: Source) -> list[Marker]:
    times, values = stream["time_stamps"], stream["time_series"]
    if _rate(stream) > 0 and isinstance(values, np.ndarray) and len(times):
        # A regular stream repeats its value, like a marker column.
        runs = markers_from_column(values[:, 0].astype(float), _rate(stream))
        times = times[[round(run.onset * _rate(stream)) for run in runs]]
    else:
        runs = [Marker(0, None, _label(value[0])) for value in values]
    onsets = rows_at(source, times) / source.rate
    return [run._replace(onset=onset) for run, onset in zip(runs, onsets, strict=True)]
