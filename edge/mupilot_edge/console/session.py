"""What a page can ask for. There is one board and one model, however many pages are open."""

import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import Cyton, check_fit, likely_ports
from mupilot_edge.calibration import schedule
from mupilot_edge.calibration.cued_run import CuedRun
from mupilot_edge.console.library import Library
from mupilot_edge.console.play import Play
from mupilot_edge.console.setup import Setup
from mupilot_edge.console.simulated import SimulatedBoard
from mupilot_edge.console.station import Sitting, Station
from mupilot_edge.console.visitor import Visitor
from mupilot_edge.eeg.recording import REST, SIMULATED, Cue
from mupilot_edge.model import Model


class Session:
    """Requests that wait go through `queue`, one at a time. The rest act at once, so that a stop
    never stands in line, and no arming can be left standing in line behind a stop."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.library = Library(setup.folder, setup.laptop)
        if setup.model is not None:
            self.library.choose(setup.model)
        self.station: Station | None = None
        self.play: Play | None = None
        self.ports = likely_ports()
        self.last_recording: dict[str, str] | None = None
        self._playing: Future[None] | None = None
        self._queued: set[Future[None]] = set()
        self._worker = ThreadPoolExecutor(1, "console")

    @property
    def busy(self) -> bool:
        return bool(self._queued)

    def queue(self, visitor: Visitor, work: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                work()
            except Exception as error:
                _report(visitor, error)
            self.library.refresh()

        if not self.library.closed:
            future = self._worker.submit(attempt)
            self._queued.add(future)
            future.add_done_callback(self._queued.discard)

    def close(self) -> None:
        self.stop()
        self.library.close()
        self._worker.shutdown(cancel_futures=True)
        self._release_board()

    # These wait.

    def look_around(self) -> None:
        self.ports = likely_ports()

    def connect(self, board: str, port: str, montage: list[str]) -> None:
        choice = self.setup.boards.get(board)
        if choice is None:
            raise MupilotError(f"{board!r} is not on offer: start the console with --board")
        if Path(port).is_file():
            raise MupilotError(f"{port} is a file: give a serial port, or leave it empty")
        made = choice.make(port or None, [name.strip() or None for name in montage])
        self.disconnect()
        self.station = Station(made)

    def disconnect(self) -> None:
        self._refuse_while_recording()
        self._release_board()

    def measure_impedance(self) -> None:
        station = self._free_station()
        if not isinstance(station.board, Cyton):
            raise MupilotError("only a Cyton can measure impedance here: go by the head map")
        station.lend(station.measure_impedances).result()

    def calibrate(self, visitor: Visitor, name: str, minutes: float, feet: bool) -> None:
        cues = schedule.plan_cues(minutes, schedule.HANDS_AND_FEET if feet else schedule.HANDS)
        self._record(visitor, name, "calibration", cues, lambda path: self.library.train([path]))

    def quickstart(self, visitor: Visitor, name: str) -> None:
        self._record(visitor, name, "quickstart", [], self.library.quickstart)

    def adapt(self, visitor: Visitor, name: str, model: str) -> None:
        path = self.library.folder.find(model)
        check_fit(Model.load(path), self._free_station().board)  # before the minute is spent
        self._record(visitor, name, "refresh", [], partial(self.library.adapt, path))

    def train(self, recordings: list[str]) -> None:
        paths = [self.library.folder.find(name) for name in dict.fromkeys(recordings)]
        self.end_play()
        self.library.train(sorted(paths, key=lambda path: path.stat().st_mtime))

    def choose_model(self, model: str) -> None:
        path = self.library.folder.find(model)
        self.end_play()
        self.library.choose(path)

    def export(self, kind: str) -> None:
        self.end_play()
        self.library.export(kind)

    def start_play(self, visitor: Visitor) -> None:
        if self.play is not None:
            return
        model, station = self.library.need_model().model, self._free_station()
        play = self.play = self.setup.make_play(model, station.board, self.setup.profile)

        def run() -> None:
            try:
                play.run()
            except Exception as error:
                _report(visitor, error)
            finally:
                station.imagine(REST)
                self.play = None

        self._playing = station.lend(run)

    def end_play(self) -> None:
        if play := self.play:
            play.loop.finish()
        if self._playing:
            self._playing.result()

    # These act at once.

    def arm(self, visitor: Visitor) -> None:
        if not (play := self.play):
            raise MupilotError("nothing is running, so there is nothing to arm: start the game")
        play.arm(visitor)

    def stop(self) -> None:
        if play := self.play:
            play.loop.stop("STOP was pressed")

    def imagine(self, label: str) -> None:
        if self.play and (station := self.station):
            station.imagine(label)

    def pause(self) -> None:
        if sitting := self.sitting:
            sitting.take.pause("you asked for a break")

    def resume(self, visitor: Visitor) -> None:
        if sitting := self.sitting:
            sitting.visitor = visitor
            sitting.take.resume()

    def finish(self) -> None:
        if sitting := self.sitting:
            sitting.take.finish()

    def hurry(self) -> None:
        if (station := self.station) and station.sitting:
            station.hurry(True)

    def cancel(self) -> None:
        self.library.cancel()

    @property
    def sitting(self) -> Sitting | None:
        return station.sitting if (station := self.station) else None

    def _record(
        self,
        visitor: Visitor,
        name: str,
        purpose: str,
        cues: Sequence[Cue],
        make_model: Callable[[Path], None],
    ) -> None:
        station = self._free_station()
        if station.trouble:
            raise MupilotError(station.trouble)
        label = f"{SIMULATED} {name}" if isinstance(station.board, SimulatedBoard) else name
        path = self.library.folder.new_recording(label, purpose)

        def wrap_up(take: CuedRun) -> None:
            self.last_recording = {"name": path.name, "purpose": purpose}
            if take.recorder.error:
                raise MupilotError(take.recorder.error)
            if self.setup.laptop:
                self.library.chosen = None  # or an older verdict could pass for this one's
                make_model(path)

        def done(take: CuedRun, watcher: Visitor) -> None:
            self.queue(watcher, partial(wrap_up, take))

        station.sitting = Sitting(CuedRun(path, station.board, cues), visitor, done)

    def _free_station(self) -> Station:
        if self.station is None:
            raise MupilotError("no board is connected: go to Connect first")
        self._refuse_while_recording()
        self.end_play()
        return self.station

    def _refuse_while_recording(self) -> None:
        if self.sitting:
            raise MupilotError("a recording is under way: finish it first")

    def _release_board(self) -> None:
        self.end_play()
        station, self.station = self.station, None
        if station:
            station.close()


def _report(visitor: Visitor, error: Exception) -> None:
    if isinstance(error, MupilotError):
        visitor.problem = str(error)
    else:
        traceback.print_exception(error)
        visitor.problem = f"an error in mupilot ({error!r}): the terminal has the details"
