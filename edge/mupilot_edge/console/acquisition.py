"""An open board and the one thread that reads it, for checking, recording or playing."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from queue import SimpleQueue

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.recording import REST
from mupilot_edge.boards import Board, Cyton, measure_impedances
from mupilot_edge.console.replay import SimulatedBoard
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.console.traces import Traces
from mupilot_edge.live.calibration.board_reader import BoardReader
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_edge.live.calibration.quality import Quality, QualityWatch

ASSESS_EVERY_S = 0.5
STALE_S = 3.0  # after a longer gap, the electrodes are judged afresh
UNSEEN_CUE_S = 2.0  # a page that is silent for longer has missed most of a cue
ENDED = "the recording has ended: connect again to play it from its start"


@dataclass
class CuedRecording:
    """A recording under way, and what to do when it ends."""

    run: CuedRun
    purpose: str
    tab: BrowserTab  # the one that shows the cues
    done: Callable[["CuedRecording"], None]  # called on the board's thread, once the file is closed
    discarded: bool = False


class Acquisition:
    """Opens the board. Its attributes are replaced whole, so that any thread may read them."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._watch = QualityWatch(board)
        self.traces = Traces(board.rate, board.channel_count)
        self.quality: Quality | None = None
        self.trouble: str | None = None
        self.recording: CuedRecording | None = None
        self.ohms: tuple[float, ...] = ()
        self.measuring = False
        self._closing = False
        self._tasks: SimpleQueue[tuple[Callable[[], None], Future[None]]] = SimpleQueue()
        self._assess_at = 0.0
        self._observed_at = 0.0
        self._observing = threading.Lock()
        board.open()
        self.opened_at = time.time()
        self._thread = threading.Thread(target=self._work, name="board", daemon=True)
        self._thread.start()

    def lend(self, task: Callable[[], None]) -> Future[None]:
        """Run something that reads the board itself, on the board's thread."""
        future: Future[None] = Future()
        self._tasks.put((task, future))
        return future

    def measure_impedances(self) -> None:
        """A task to `lend`."""
        assert isinstance(self.board, Cyton)
        self.measuring = True
        self.ohms = ()
        try:
            for ohms in measure_impedances(self.board):
                self.ohms += (ohms,)
                if self._closing:
                    break
        finally:
            self.measuring = False

    def close(self) -> None:
        """Close any recording and the board, and wait for the thread."""
        self._closing = True
        self._thread.join()

    def _work(self) -> None:
        try:
            while not self._closing:
                self._listen()
                while not self._tasks.empty():
                    self._run(*self._tasks.get())
        finally:
            self._end_recording()
            self.board.close()

    def _run(self, task: Callable[[], None], future: Future[None]) -> None:
        self.trouble = None
        try:
            task()
            future.set_result(None)
        except Exception as error:
            future.set_exception(error)
        with self._observing:
            self._watch = QualityWatch(self.board)
            self.quality = None

    def _listen(self) -> None:
        reader = BoardReader(self.board)
        try:
            while self._tasks.empty() and not self._closing:
                self._read_once(reader)
        except Exception as error:  # this thread must live on, or requests would wait for ever
            traceback.print_exception(error)
            self.trouble = f"an error in mupilot ({error!r}): connect again"
            self._end_recording()
            time.sleep(ASSESS_EVERY_S)
        finally:
            reader.close()

    def _read_once(self, reader: BoardReader) -> None:
        samples = reader.read()
        self.trouble = ENDED if reader.ended else reader.trouble
        if reader.ended:
            self.quality = None
            self._end_recording()
            time.sleep(ASSESS_EVERY_S)
        elif recording := self.recording:
            self._pause_if_unseen(recording)
            recording.run.push(samples, reader.lost)
            self.imagine(recording.run.cue.label if recording.run.cue else REST)
            if recording.run.finished:
                self._end_recording()
        if len(samples):
            self.observe(samples, reader.lost)

    def observe(self, samples: Samples, lost: float) -> None:
        """Keep the traces and the quality current. While a task has the board, another thread
        may call it with the samples that the task has read."""
        with self._observing:
            now = time.monotonic()
            if now - self._observed_at > STALE_S:
                self._watch = QualityWatch(self.board)
                self.quality = None
            self._observed_at = now
            self.traces.push(samples)
            self._watch.push(samples, lost)
            if self._watch.full and now >= self._assess_at:
                self.quality = self._watch.assess()
                self._assess_at = now + ASSESS_EVERY_S
                self._observed_at = time.monotonic()  # the first assessment compiles a kernel

    def _pause_if_unseen(self, recording: CuedRecording) -> None:
        """Cues that nobody sees, or with no signal behind them, would teach the model nonsense."""
        if self.trouble:
            recording.run.pause(self.trouble)
        elif absence := recording.tab.absence(UNSEEN_CUE_S):
            recording.run.pause(f"the page {absence}")
        if recording.run.paused:
            self.hurry(False)

    def _end_recording(self) -> None:
        if recording := self.recording:
            self.hurry(False)
            self.imagine(REST)
            try:
                recording.run.close()
                recording.done(recording)
            finally:
                self.recording = None

    def imagine(self, label: str) -> None:
        """Tell a simulated person what to imagine. A real board ignores it."""
        if isinstance(self.board, SimulatedBoard):
            self.board.person.intent = label

    def hurry(self, on: bool) -> None:
        """Fast-forward a simulated person, or stop doing so."""
        if isinstance(self.board, SimulatedBoard):
            self.board.hurrying = on
