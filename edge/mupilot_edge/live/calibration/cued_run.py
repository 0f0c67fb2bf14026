"""One run: the cues, played against the board's own samples and marked in the recording."""

from collections.abc import Callable, Sequence

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.recording import Cue
from mupilot_edge.boards import Board
from mupilot_edge.live.calibration.board_reader import name_electrodes
from mupilot_edge.live.calibration.schedule import GAP_S, LEAD_IN_S, UNLABELLED_S
from mupilot_edge.recorder import Recorder

HARMLESS_LOSS_S = 0.02  # a rhythm survives so short a loss, and a gap costs the whole trial


class CuedRun:
    """With no cues it records `seconds` of plain EEG. Time is counted in samples alone.

    `pause`, `resume` and `finish` may come from any thread; they act at the next `push`.
    Nothing is recorded while paused. A cue that a pause cuts short is marked so, and given again.
    """

    def __init__(
        self, path: PathLike, board: Board, cues: Sequence[Cue], seconds: float = UNLABELLED_S
    ) -> None:
        self.cues = cues
        self._rate = board.rate
        self.seconds = cues[-1].onset + cues[-1].duration + GAP_S[0] if cues else seconds
        self.recorder = Recorder(
            path,
            board.rate,
            name_electrodes(board),
            rail_uv=board.rail_uv,
            equipment=board.name,
            wiring=board.wiring,
        )
        self.cue: Cue | None = None  # the one to show now
        self.on_cue: Callable[[Cue], None] | None = None  # told as each one starts
        self.cues_given = 0
        self.paused: str | None = None  # why
        self._position = 0  # in the schedule, in samples
        self._interrupted = False
        self._finishing = False

    @property
    def elapsed(self) -> float:
        """Seconds of the schedule that have been played."""
        return max(0.0, self._position / self._rate)

    @property
    def finished(self) -> bool:
        """Whether the schedule is over, was ended early, or can no longer be recorded."""
        return self._finishing or self.elapsed >= self.seconds or self.recorder.error is not None

    def pause(self, reason: str) -> None:
        """Hold the cues until `resume`. The first reason is the one that shows."""
        self.paused = self.paused or reason

    def resume(self) -> None:
        """Go on after a pause."""
        self.paused = None

    def finish(self) -> None:
        """End early, and keep what has been recorded."""
        self._finishing = True

    def push(self, samples: Samples, lost: float = 0) -> None:
        """Record microvolts, [n, channels], and move the cues on. `lost` samples came before."""
        if self.paused:
            self._interrupt()
        elif len(samples):
            self._interrupted = False
            if lost >= HARMLESS_LOSS_S * self._rate:
                self.recorder.gap()
            self.recorder.write(samples)
            self._position += len(samples)
            self._advance()

    def close(self) -> None:
        """Close the recording. A cue that is under way counts as interrupted."""
        if self.cue:
            self._interrupt()
        self.recorder.close()

    def _advance(self) -> None:
        if self.cue and self.elapsed >= self.cue.onset + self.cue.duration:
            self.cue = None
        if self.cues_given < len(self.cues) and self.elapsed >= self.cues[self.cues_given].onset:
            # Marked at the first sample after it can be shown, however large this block was.
            self.cue = self.cues[self.cues_given]
            self.cues_given += 1
            self._position = round(self.cue.onset * self._rate)
            self.recorder.cue(self.cue.label, self.cue.duration)
            if self.on_cue:
                self.on_cue(self.cue)

    def _interrupt(self) -> None:
        if self._interrupted:
            return
        self._interrupted = True
        wait = LEAD_IN_S
        self.recorder.gap()
        if self.cue:
            # The file keeps the cut cue at its full length, and the next must not overlap it.
            wait = max(wait, self.cue.onset + self.cue.duration - self.elapsed + GAP_S[0])
            self.cue = None
            self.cues_given = self.cues_given - 1
        if self.cues_given < len(self.cues):
            self._position = round((self.cues[self.cues_given].onset - wait) * self._rate)
