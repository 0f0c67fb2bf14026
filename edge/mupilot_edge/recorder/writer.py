"""A BDF+ file that is whole after every write."""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.recorder.bdf import PADDING, RECORD_COUNT_AT, Annotation, Layout, field


class BdfWriter:
    """Makes the file at `path`, which must not exist. Its methods wait for the disk."""

    def __init__(self, path: Path, layout: Layout, equipment: str) -> None:
        self._layout = layout
        header = layout.header(datetime.now(), equipment)
        self._header_bytes = len(header)
        self._records = 0  # not counting a padded tail
        self._held: Samples = np.empty((0, len(layout.channels)))
        self._last: Samples = self._held
        self._waiting: list[Annotation] = []
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise MupilotError(
                f"{path} exists, and a recording is never overwritten: choose another name"
            ) from None
        except OSError as error:
            raise MupilotError(
                f"cannot write {path} ({error.strerror}): choose another folder"
            ) from error
        try:
            self._put(0, header)
        except OSError as error:
            self._file.close()
            path.unlink()
            raise MupilotError(
                f"cannot write {path} ({error.strerror}): free some space"
            ) from error

    def append(self, blocks: list[Samples], annotations: list[Annotation]) -> None:
        """Write the records that are complete."""
        self._waiting = sorted(self._waiting + annotations, key=lambda note: note.sample)
        samples = np.concatenate([self._held, *blocks])
        size = self._layout.record_samples
        whole = len(samples) // size
        records = [
            self._layout.record(self._records + index, block, self._waiting)
            for index, block in enumerate(
                samples[: whole * size].reshape(whole, size, samples.shape[1])
            )
        ]
        self._store(records)
        self._records += whole
        self._held = samples[whole * size :]
        self._last = samples[-1:] if len(samples) else self._last

    def write_tail(self) -> None:
        """Write all the rest, padded with the last sample. Later records take its place."""
        size = self._layout.record_samples
        end = self._records * size + len(self._held)
        begun = [note for note in self._waiting if note.sample < end]
        begun += [note for note in self._waiting if note.sample == end and not note.duration]
        if not len(self._last) or not (begun or len(self._held)):
            return
        for count in range(1, len(begun) + 2):
            padding = count * size - len(self._held)
            notes = [*begun, Annotation(end, padding / self._layout.rate, PADDING)]
            samples = np.concatenate([self._held, np.repeat(self._last, padding, axis=0)])
            records = [
                self._layout.record(self._records + index, block, notes)
                for index, block in enumerate(np.split(samples, count))
            ]
            if not notes:
                break
        self._store(records)

    def sync(self) -> None:
        """Wait until what was written would survive a power cut."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Close the file, with nothing more written."""
        self._file.close()

    def _store(self, records: list[bytes]) -> None:
        if not records:
            return
        try:
            self._put(self._offset(self._records), b"".join(records))
        except OSError:
            with suppress(OSError):  # keep the whole records that did fit
                written = os.fstat(self._file.fileno()).st_size - self._header_bytes
                self._end_at(written // self._layout.record_bytes)
            raise
        self._end_at(self._records + len(records))

    def _end_at(self, records: int) -> None:
        self._file.truncate(self._offset(records))
        self._put(RECORD_COUNT_AT, field(records, 8))

    def _offset(self, records: int) -> int:
        return self._header_bytes + records * self._layout.record_bytes

    def _put(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        while data:
            data = data[self._file.write(data) :]
