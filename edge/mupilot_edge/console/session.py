"""The one board, model and live loop that all tabs share, and the queue of slow requests."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST
from mupilot_edge.boards import Board, Cyton, check_fit, likely_ports, wiring_warning
from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.console.acquisition import Acquisition
from mupilot_edge.console.activities.base import Activity
from mupilot_edge.console.leads import MIRRORED
from mupilot_edge.console.library import Library
from mupilot_edge.console.lidar_view import LidarWatch
from mupilot_edge.console.play import Play
from mupilot_edge.console.replay import CuedReplay, SimulatedBoard
from mupilot_edge.console.setup import Setup
from mupilot_edge.console.storage import Storage
from mupilot_edge.console.tab import BrowserTab, describe_error
from mupilot_edge.console.wording import CONSOLE_SCREEN, RIDE_SCREEN
from mupilot_edge.model import Model

REPLAY_ENDED = "the recording has ended"


class Session:
    """Requests that wait go through `queue`, one at a time. The rest act at once, so that a stop
    never stands in line, and no arming can be left standing in line behind a stop."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.life = setup.life
        self.notices: dict[str, str] = {}  # by kind; see `standing_notices`
        self.devices_held = False  # see `hold_devices`
        self.storage = Storage(setup.folder, setup.record)
        screen = RIDE_SCREEN if setup.service else CONSOLE_SCREEN
        self.library = Library(setup.folder, setup.trainer, screen)
        if setup.model is not None:
            self.library.load(setup.model)
        self.acquisition: Acquisition | None = None
        self.board_name = ""  # its key in the setup's boards
        self.tabs: set[BrowserTab] = set()  # those that are open
        self.play: Play | None = None
        self.play_ended: str | None = None  # why the last one did, for a tab that did not ask
        self.misfit: str | None = None  # between the model and the board
        self.ports = likely_ports()
        self.lidar_watch: LidarWatch | None = None
        if setup.lidar and not setup.service:  # a service's loop hardly ever lets go of it
            self.lidar_watch = LidarWatch(make_lidar(setup.lidar), setup.profile.chair)
        self._watch_lidar(True)
        self._playing: Future[None] | None = None
        self._queued: set[Future[None]] = set()
        self._worker = ThreadPoolExecutor(1, "console")

    @property
    def busy(self) -> bool:
        """Whether a queued request is unfinished."""
        return bool(self._queued)

    def queue(self, tab: BrowserTab, work: Callable[[], None]) -> None:
        """Do `work` after the requests before it, and tell `tab` if it fails."""

        def attempt() -> None:
            try:
                work()
            except Exception as error:
                tab.report(error)
            self.library.list_files()
            self.storage.measure()
            self.misfit = self._find_misfit()

        if not self.library.closed:
            future = self._worker.submit(attempt)
            self._queued.add(future)
            future.add_done_callback(self._queued.discard)

    def close(self) -> None:
        """Finish the life cycle, and let go of every device."""
        self.life.finish()
        self.library.close()
        self._worker.shutdown(cancel_futures=True)
        self._release_board("the console was closed")
        self._watch_lidar(False)

    def stop(self, tab: BrowserTab) -> None:
        """STOP."""
        self.life.stop("STOP was pressed")
        tab.stops_seen += 1  # it knows of its own

    def dismiss(self, kind: str) -> None:
        """Someone has read a notice of something that is over, such as a crash."""
        self.notices.pop(kind, None)

    def cancel(self) -> None:
        """End the training or export that is running."""
        self.library.cancel()

    # These wait.

    def look_around(self) -> None:
        """List the serial ports again."""
        self.ports = likely_ports()

    def connect(self, board: str, port: str, montage: list[str]) -> None:
        """Open one of the setup's boards. An empty port is searched for; an empty pin is unused."""
        choice = self.setup.boards.get(board)
        if choice is None:
            raise MupilotError(f"{board!r} is not on offer: start the console with --board")
        if Path(port).is_file():
            raise MupilotError(f"{port} is a file: give a serial port, or leave it empty")
        made = choice.make(port or None, [name.strip() or None for name in montage])
        self._refuse_while_recording()
        self._release_board("another tab connected a board")
        self.board_name = board
        self.acquisition = Acquisition(made)

    def disconnect(self) -> None:
        """Close the board."""
        self._refuse_while_recording()
        self._release_board("another tab disconnected the board")

    def measure_impedance(self) -> None:
        """Measure each electrode of a Cyton."""
        if self.acquisition and not isinstance(self.acquisition.board, Cyton):
            raise MupilotError("only a Cyton can measure impedance here: go by the head map")
        acquisition = self.claim_board("it has made way for measuring impedance")
        acquisition.lend(acquisition.measure_impedances).result()

    def add_person(self, name: str) -> None:
        """Make someone a folder, and choose them."""
        self._refuse_to_change_person()
        self.choose_person(self.library.root.add_person(name))

    def choose_person(self, name: str) -> None:
        """Turn to their files and their newest model."""
        self._refuse_to_change_person()
        self.end_play("another tab chose another person")
        self.library.choose_person(name)

    def choose_model(self, model: str) -> None:
        """Load a model from the folder, by its name."""
        path = self.library.folder.find(model)
        self.end_play("another tab chose another model")
        self.library.load(path)

    def train(self, recordings: list[str], best_pair: bool | None = None) -> None:
        """Train on the named recordings, oldest first."""
        paths = [self.library.folder.find(name) for name in dict.fromkeys(recordings)]
        self.end_play("another tab is training a model")
        self.library.train(sorted(paths, key=lambda path: path.stat().st_mtime), bool(best_pair))

    def export(self, kind: str) -> None:
        """Export the loaded model."""
        self.end_play("another tab is exporting the model")
        self.library.export(kind)

    def report(self) -> None:
        """Write the loaded model's report."""
        self.end_play("another tab is making a report")
        self.library.report()

    def discard(self, names: list[str]) -> None:
        """Take the named files out of the lists."""
        self._give_away(names, None)

    def move(self, names: list[str], person: str) -> None:
        """Give the named files to another person."""
        self._give_away(names, person)

    def remove_old_recordings(self) -> None:
        """Free the disk. A service whose recording had ended starts again, disarmed, to record."""
        self._refuse_while_recording()
        recorder = self.play.loop.recorder if self.play else None
        recording = recorder.path if recorder and not recorder.error else None
        self.storage.remove_old(but=recording)
        if self.play and self.setup.record and recording is None:
            self.end_play("it starts again, with a new recording")

    @contextmanager
    def hold_devices(self, reason: str) -> Iterator[None]:
        """End the live loop, and let none start meanwhile, so that its motors and lidar are free.

        Enter it from a queued request. `reason` is told to the tabs.
        """
        self.end_play(reason)
        self._watch_lidar(False)
        self.devices_held = True
        try:
            yield
        finally:
            self._watch_lidar(True)
            self.devices_held = False

    def begin_play(self, activity: Activity, model: Model, tab: BrowserTab | None) -> Play:
        """Open the activity's loop in place of any other, and run it on the board's thread."""
        if self.devices_held:
            raise MupilotError("something else is using the chair: finish it first")
        acquisition = self.claim_board("another tab started something else", rewind_for=model)
        self._watch_lidar(False)
        try:
            play = Play(self.life, activity, model, acquisition.board, tab, self.tabs)
            needs_rating = play.parts.motors and not play.parts.options.allow_unfit
            if needs_rating and self.library.leads.mirrored:
                raise MupilotError(MIRRORED)
            self.life.open(play.loop)
        except BaseException:
            self._watch_lidar(True)
            raise
        self.play = play
        self.play_ended = None

        def run() -> None:
            try:
                self.life.run(play.loop)
                replayed = isinstance(acquisition.board, CuedReplay)
                self.play_ended = self.play_ended or (REPLAY_ENDED if replayed else None)
            except Exception as error:
                self.play_ended = describe_error(error)
                if self.setup.service:  # it starts again at once, which takes `play_ended` away
                    self.notices["crash"] = f"the run stopped after {self.play_ended}"
            finally:
                acquisition.imagine(REST)
                self._watch_lidar(True)
                self.play = None

        self._playing = acquisition.lend(run)
        return play

    def end_play(self, reason: str = "another tab ended it") -> None:
        """End the live loop, and wait until its devices are closed. The tabs are told `reason`."""
        if play := self.play:
            self.play_ended = reason
            play.loop.finish()
        if self._playing:
            self._playing.result()

    def claim_board(self, reason: str, rewind_for: Model | None = None) -> Acquisition:
        """The board, with nothing else reading it. `reason` is told to a tab that was playing."""
        if self.acquisition is None:
            raise MupilotError("no board is connected: go to Connect first")
        self._refuse_while_recording()
        self.end_play(reason)
        if rewind_for and isinstance(board := self.acquisition.board, CuedReplay):
            ended = self.acquisition
            self.acquisition = Acquisition(board.rewound_for(rewind_for))
            ended.close()
        return self.acquisition

    def _watch_lidar(self, on: bool) -> None:
        if watch := self.lidar_watch:
            if on:
                watch.start()
            else:
                watch.stop()

    def _give_away(self, names: list[str], person: str | None) -> None:
        self._refuse_while_recording()
        paths = [self.library.folder.find(name) for name in names]
        if self.setup.service and (given := self.setup.model) and given.resolve() in paths:
            raise MupilotError(f"this run starts from {given.name}, so it must stay: untick it")
        if (loaded := self.library.loaded) and loaded.path.resolve() in paths:
            self.end_play("another tab put the model away")
        self.library.give_away(names, person)

    def _find_misfit(self) -> str | None:
        if not ((loaded := self.library.loaded) and self.acquisition):
            return None
        board: Board = self.acquisition.board
        try:
            if isinstance(board, CuedReplay):
                board.recording.pick(loaded.model.channels)  # any rate will do
                return None
            check_fit(loaded.model, board)
        except MupilotError as error:
            return str(error)
        return None if isinstance(board, SimulatedBoard) else wiring_warning(loaded.model, board)

    def _refuse_to_change_person(self) -> None:
        if self.setup.service:
            raise MupilotError("this run has one rider: start it with another's model to change")
        self._refuse_while_recording()

    def _refuse_while_recording(self) -> None:
        if self.acquisition and self.acquisition.recording:
            raise MupilotError("a recording is under way: finish it first")

    def _release_board(self, reason: str) -> None:
        self.end_play(reason)
        acquisition = self.acquisition
        self.acquisition = None
        if acquisition:
            acquisition.close()
