"""An open board and the one thread that reads it, for checking, recording or playing."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from queue import SimpleQueue

from mupilot_edge.base.arrays import Samples
from mupilot_edge.boards import Board, Cyton, measure_impedance
from mupilot_edge.calibration.board_reader import BoardReader
from mupilot_edge.calibration.cued_run import CuedRun
from mupilot_edge.calibration.quality import Quality, QualityWatch
from mupilot_edge.console.simulated import SimulatedBoard
from mupilot_edge.console.traces import Traces
from mupilot_edge.console.visitor import Visitor
from mupilot_edge.eeg.recording import REST

ASSESS_EVERY_S = 0.5
UNSEEN_CUE_S = 2.0  # a page that is silent for longer has missed most of a cue
ENDED = "the recording has ended: connect again to play it from its start"


@dataclass
class Sitting:
    take: CuedRun
    visitor: Visitor  # who is being shown the cues
    done: Callable[
        [CuedRun, Visitor], None
    ]  # called on the board's thread, once the file is closed


class Station:
    """Opens the board. Its attributes are replaced whole, so that any thread may read them."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._watch = QualityWatch(board)
        self.traces = Traces(board.rate, board.channel_count)
        self.quality: Quality | None = None
        self.trouble: str | None = None
        self.sitting: Sitting | None = None
        self.ohms: tuple[float, ...] = ()
        self.measuring = self._closing = False
        self._tasks: SimpleQueue[tuple[Callable[[], None], Future[None]]] = SimpleQueue()
        self._assess_at = 0.0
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
        self.measuring, self.ohms = True, ()
        try:
            for column in range(self.board.channel_count):
                if not self._closing:
                    self.ohms += (measure_impedance(self.board, column),)
        finally:
            self.measuring = False

    def close(self) -> None:
        self._closing = True
        self._thread.join()

    def _work(self) -> None:
        try:
            while not self._closing:
                self._listen()
                while not self._tasks.empty():
                    self._run(*self._tasks.get())
        finally:
            self._end_sitting()
            self.board.close()

    def _run(self, task: Callable[[], None], future: Future[None]) -> None:
        self.trouble = None
        try:
            task()
            future.set_result(None)
        except Exception as error:
            future.set_exception(error)
        self._watch, self.quality = QualityWatch(self.board), None

    def _listen(self) -> None:
        feed = BoardReader(self.board)
        try:
            while self._tasks.empty() and not self._closing:
                self._turn(feed)
        except Exception as error:  # this thread must live on, or requests would wait for ever
            traceback.print_exception(error)
            self.trouble = f"an error in mupilot ({error!r}): connect again"
            self._end_sitting()
            time.sleep(ASSESS_EVERY_S)
        finally:
            feed.close()

    def _turn(self, feed: BoardReader) -> None:
        samples = feed.read()
        self.trouble = ENDED if feed.ended else feed.trouble
        if feed.ended:
            self._end_sitting()
            time.sleep(ASSESS_EVERY_S)
        elif sitting := self.sitting:
            self._mind(sitting)
            sitting.take.push(samples, feed.lost)
            self.imagine(sitting.take.cue.label if sitting.take.cue else REST)
            if sitting.take.finished:
                self._end_sitting()
        if len(samples):
            self._show(samples, feed.lost)

    def _show(self, samples: Samples, lost: float) -> None:
        self.traces.push(samples)
        self._watch.push(samples, lost)
        if self._watch.full and time.monotonic() >= self._assess_at:
            self.quality = self._watch.assess()
            self._assess_at = time.monotonic() + ASSESS_EVERY_S

    def _mind(self, sitting: Sitting) -> None:
        """Cues that nobody sees, or with no signal behind them, would teach the model nonsense."""
        if self.trouble:
            sitting.take.pause(self.trouble)
        elif absence := sitting.visitor.absence(UNSEEN_CUE_S):
            sitting.take.pause(f"the page {absence}")
        if sitting.take.paused:
            self.hurry(False)

    def _end_sitting(self) -> None:
        if sitting := self.sitting:
            self.hurry(False)
            self.imagine(REST)
            try:
                sitting.take.close()
                sitting.done(sitting.take, sitting.visitor)
            finally:
                self.sitting = None

    def imagine(self, label: str) -> None:
        if isinstance(self.board, SimulatedBoard):
            self.board.person.intent = label

    def hurry(self, on: bool) -> None:
        if isinstance(self.board, SimulatedBoard):
            self.board.hurrying = on
