"""Takes samples, cues and events from a live loop, and leaves the disk to another thread."""

import math
import threading
import time
import warnings
from collections import deque
from collections.abc import Sequence
from typing import Self, TypeVar

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.files import PathLike, check_writable
from mupilot_edge.base.wiring import Wiring, wiring_for
from mupilot_edge.recorder.bdf import GAP, Annotation, EventKind, Layout
from mupilot_edge.recorder.runs import has_room
from mupilot_edge.recorder.writer import BdfWriter

DEFAULT_RAIL_UV = 1_000_000  # for a board whose range is not known; steps are then 0.12 uV
IDLE_S = 0.4  # with no full record for so long, what there is gets written anyway
SYNC_S = 1.0  # what a power cut can take
BACKLOG_LIMIT_BYTES = 32 << 20  # over ten minutes of a Cyton
BLOCK_OVERHEAD_BYTES = 128
CLOSE_TIMEOUT_S = 10.0
Item = TypeVar("Item")


class Recorder:
    """Writes a new BDF+ file. A context manager.

    No call but `close` waits for the disk. If the disk fills or hangs, recording ends, what was
    written stays readable, and `error` says so. Call `write` from one thread; the rest from any.

    Args:
        path: The file, which must not exist.
        rate: Samples a second.
        channels: The name of each column.
        rail_uv: The board's range in microvolts, which sets the size of a step.
        equipment: The board's name, for the file's header.
        wiring: The electrode on each of the board's pins.
        leave_reserve: End before the disk is full, so that other files can still be written.
    """

    def __init__(
        self,
        path: PathLike,
        rate: float,
        channels: Sequence[str],
        *,
        rail_uv: float | None = None,
        equipment: str = "mupilot",
        wiring: Wiring | None = None,
        leave_reserve: bool = False,
    ) -> None:
        self._leave_reserve = leave_reserve
        self.path = check_writable(path)
        if self.path.suffix.lower() != ".bdf":
            raise MupilotError(f"{self.path} will hold BDF+: give a name that ends in .bdf")
        rail = math.ceil(rail_uv or DEFAULT_RAIL_UV)
        layout = Layout(rate, tuple(channels), rail, wiring_for(channels, wiring))
        self.sample_count = 0
        self.error: str | None = None
        self._shape = (len(layout.channels),)
        self._record_samples = self._wake_at = layout.record_samples
        self._blocks: deque[Samples] = deque()
        self._annotations: deque[Annotation] = deque()
        self._wake = threading.Event()
        self._closing = False
        self._writer = BdfWriter(self.path, layout, equipment)
        self._samples_taken = 0
        self._thread = threading.Thread(target=self._drain, name="recorder", daemon=True)
        self._thread.start()

    def write(self, samples: Samples) -> None:
        """Microvolts [n, channels]. The array is kept, so do not change it afterwards."""
        if samples.shape[1:] != self._shape:
            raise MupilotError(f"samples have shape {samples.shape}: pass [n, {self._shape[0]}]")
        self.sample_count += len(samples)
        if self.error or self._closing or not len(samples):
            return
        self._blocks.append(samples)
        if self.sample_count >= self._wake_at:
            self._wake_at = self.sample_count - self.sample_count % self._record_samples
            self._wake_at += self._record_samples
            self._wake.set()
            values = (self.sample_count - self._samples_taken) * self._shape[0]
            if 8 * values + BLOCK_OVERHEAD_BYTES * len(self._blocks) > BACKLOG_LIMIT_BYTES:
                self._fail("the disk does not keep up")

    def cue(self, label: str, duration: float, *, sample: int | None = None) -> None:
        """Mark a cue as it starts: at the next sample to be written, or at `sample`."""
        if not (label.strip() and 0 <= duration < 1e6):
            raise MupilotError(f"cannot mark {label!r} for {duration} s: give a label and a length")
        self._annotate(label, duration, sample)

    def event(self, kind: EventKind, text: str, *, sample: int | None = None) -> None:
        """Note what happened, as `kind: text`. Training never takes it for a cue."""
        self._annotate(f"{kind}: {text}", 0.0, sample)

    def gap(self, *, sample: int | None = None) -> None:
        """Samples are missing here, or a cue was cut short. Training leaves that trial out."""
        self._annotate(GAP, 0.0, sample)

    def close(self) -> None:
        """Write the rest. Warns if the recording ended early."""
        if self._closing:
            return
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_TIMEOUT_S)
        if self._thread.is_alive():
            self._fail("the disk does not answer")
        if self.error:
            warnings.warn(self.error, MupilotWarning, stacklevel=2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def _annotate(self, text: str, duration: float, sample: int | None) -> None:
        if not (self.error or self._closing):
            at = self.sample_count if sample is None else max(0, sample)
            self._annotations.append(Annotation(at, duration, text))

    def _fail(self, cause: str | None) -> None:
        self.error = self.error or (
            f"recording to {self.path} ended early ({cause}): what was written can be read. "
            "Free some space, or record to another disk"
        )

    def _drain(self) -> None:
        synced = time.monotonic()
        tail_is_stale = False
        last = False
        try:
            while not last:
                idle = not self._wake.wait(IDLE_S)
                self._wake.clear()
                last = self._closing or self.error is not None
                blocks = _take_all(self._blocks)
                annotations = _take_all(self._annotations)
                self._samples_taken += sum(map(len, blocks))
                self._writer.append(blocks, annotations)
                tail_is_stale |= bool(blocks or annotations)
                if tail_is_stale and (idle or last):
                    self._writer.write_tail()
                    tail_is_stale = False
                if last or time.monotonic() - synced >= SYNC_S:
                    self._writer.sync()
                    synced = time.monotonic()
                    if self._leave_reserve and not last and not has_room(self.path.parent):
                        self._fail("the disk is nearly full")
        except OSError as error:
            self._fail(error.strerror)
        finally:
            self._writer.close()


def _take_all(queue: deque[Item]) -> list[Item]:
    return [queue.popleft() for _ in range(len(queue))]
