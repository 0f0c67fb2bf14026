"""The bytes of a BDF+ file: a text header, then records of 24-bit samples and annotations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.wiring import Wiring

MAGIC = b"\xffBIOSEMI"
HEADER_BYTES = 256  # and as many again for each signal
RECORD_COUNT_AT = 236
# Label, sensor, unit, physical and digital minimum and maximum, filters, samples a record, spare.
SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
SENSOR = "EEG electrode"
ON_PIN = " on pin "
ANNOTATIONS = "BDF Annotations"
PADDING = "BAD_padding"  # fills the last record; readers of EDF skip what starts with BAD
GAP = "BAD_gap"
LABELLED_BY_ANSWER = "cues were labelled by this answer"  # the text of an event
FULL_SCALE = 2**23 - 1
ANNOTATION_BYTES = 300  # in each record; what does not fit goes in the next
LONGEST_TEXT_BYTES = 200
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"  # strftime's follow the locale
EventKind = Literal["command", "gate", "board", "event"]


class Annotation(NamedTuple):
    """A text at a sample's index, with its duration in seconds."""

    sample: int
    duration: float
    text: str


def field(value: object, width: int) -> bytes:
    """A value as a header holds it: ASCII, padded to `width` bytes."""
    return str(value).encode("ascii", "replace")[:width].ljust(width)


def _seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Layout:
    """The shape of one file's header and records."""

    rate: float
    channels: Sequence[str]
    rail_uv: int
    wiring: Wiring | None = None

    def __post_init__(self) -> None:
        for name in self.channels:
            if not re.fullmatch(r"[ -~]{1,16}", name):
                raise MupilotError(
                    f"a recording cannot hold the channel name {name!r}: "
                    "use up to 16 ASCII characters"
                )

    @property
    def record_samples(self) -> int:
        """Short records, so that little waits to be written and little padding ends a file."""
        whole = (self.rate / parts for parts in (5, 4, 2) if self.rate % parts == 0)
        return max(1, round(next(whole, self.rate)))

    @property
    def record_bytes(self) -> int:
        """The size of one record, with its annotations."""
        return 3 * self.record_samples * len(self.channels) + ANNOTATION_BYTES

    def header(self, start: datetime, equipment: str) -> bytes:
        """The file's header, for a recording that begins at this time."""
        rail = self.rail_uv
        digital = (-FULL_SCALE, FULL_SCALE)
        signals: list[tuple[object, ...]] = [
            (name, self._sensor(name), "uV", -rail, rail, *digital, "", self.record_samples, "")
            for name in self.channels
        ]
        signals.append(
            (ANNOTATIONS, "", "", -1, 1, -FULL_SCALE - 1, FULL_SCALE, "", ANNOTATION_BYTES // 3, "")
        )
        day = f"{start:%d}-{_MONTHS.split()[start.month - 1]}-{start.year}"
        fields = [
            ("X X X X", 80),  # nothing about the person
            (f"Startdate {day} X X {equipment.replace(' ', '_')}", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16),
            (HEADER_BYTES * (len(signals) + 1), 8),
            ("BDF+C", 44),
            (0, 8),
            (_seconds(self.record_samples / self.rate), 8),
            (len(signals), 4),
        ]
        for index, width in enumerate(SIGNAL_FIELD_WIDTHS):
            fields += [(signal[index], width) for signal in signals]
        return MAGIC + b"".join(field(value, width) for value, width in fields)

    def _sensor(self, name: str) -> str:
        return f"{SENSOR}{ON_PIN}{self.wiring[name]}" if self.wiring else SENSOR

    def record(self, number: int, samples: Samples, waiting: list[Annotation]) -> bytes:
        """One record. The annotations that have begun and that fit are taken off `waiting`."""
        scaled = np.nan_to_num(samples.T * (FULL_SCALE / self.rail_uv), nan=FULL_SCALE)
        counts = np.ascontiguousarray(np.rint(scaled).clip(-FULL_SCALE, FULL_SCALE), "<i4")
        first = number * self.record_samples
        notes = f"+{_seconds(first / self.rate)}\x14\x14\0".encode()
        while waiting and waiting[0].sample < first + self.record_samples:
            note = self._encode(waiting[0])
            if len(notes) + len(note) > ANNOTATION_BYTES:
                break
            notes += note
            del waiting[0]
        signal = counts.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        return signal + notes.ljust(ANNOTATION_BYTES, b"\0")

    def _encode(self, note: Annotation) -> bytes:
        text = re.sub(r"[\x00-\x1f]", " ", note.text).encode(errors="replace")
        whole_letters = text[:LONGEST_TEXT_BYTES].decode(errors="ignore")
        duration = f"\x15{_seconds(note.duration)}" if note.duration else ""
        return f"+{_seconds(note.sample / self.rate)}{duration}\x14{whole_letters}\x14\0".encode()
