"""The console as the face of a run that never ends, such as the Pi's service."""

import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import write_whole
from mupilot_edge.base.realtime import ServiceNotifier
from mupilot_edge.console.app import Console
from mupilot_edge.console.tab import BrowserTab, describe_error

LATEST_MODEL_FILE = ".latest-model"
LOOK_EVERY_S = 0.1
RETRY_S = 3.0


class Service:
    """Keeps the live loop running, disarmed at each start, whenever no recording has the board.

    To signals and keys it stands for whichever loop is running.
    """

    def __init__(self, console: Console, given: Path, arm_wait_s: float | None = None) -> None:
        """`given` is the command line's model. With `arm_wait_s`, only a first try arms."""
        self._console, self._session = console, console.session
        self._library, self._notifier = console.session.library, ServiceNotifier()
        self._given = hashlib.sha256(given.read_bytes()).hexdigest()
        self._memory = self._library.root.path / LATEST_MODEL_FILE
        self._arm_wait_s = arm_wait_s
        self._finishing = self.running = False
        self._retry_at = 0.0
        self._recall_model()
        self._remembered = self._library.need_model().path

    def arm(self, wait_s: float = 0.0) -> None:
        if play := self._session.play:
            play.loop.arm(wait_s)

    def stop(self, reason: str = "the emergency stop") -> None:
        if play := self._session.play:
            play.loop.stop(reason)

    def finish(self) -> None:
        self._finishing = True
        self.stop("the run ended")

    def run(self) -> None:
        session, self.running = self._session, True
        while not self._finishing:
            now, play = time.monotonic(), session.play
            if not (play and play.loop.running):  # a loop feeds it itself, or is seen to hang
                self._notifier.feed(now)
            recording = self._console.calibrating.recording
            if not (play or recording or session.busy) and now >= self._retry_at:
                session.queue(BrowserTab(), self._start)
            time.sleep(LOOK_EVERY_S)

    def _start(self) -> None:
        session, arm_wait_s, self._arm_wait_s = self._session, self._arm_wait_s, None
        if self._console.calibrating.recording:
            return
        try:
            self._remember_model()
            if session.acquisition is None:
                session.connect(next(iter(session.setup.boards)), "", [])
            self._console.playing.start_play(None)
            if arm_wait_s is not None:
                self.arm(arm_wait_s)
        except Exception as error:
            session.play_ended = describe_error(error)
            self._notifier.ready()  # the page is up, and says what is missing
            self._notifier.status(session.play_ended)
        self._retry_at = time.monotonic() + RETRY_S

    def _recall_model(self) -> None:
        """A restart keeps today's refresh, but a newly given model is taken as it is."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            latest = json.loads(self._memory.read_text("utf-8"))
            if latest["given"] == self._given:
                self._library.load(self._library.folder.find(latest["model"]))

    def _remember_model(self) -> None:
        if (path := self._library.need_model().path) != self._remembered:
            with suppress(MupilotError):  # a full disk must not keep the chair from running
                write_whole(self._memory, json.dumps({"given": self._given, "model": path.name}))
                self._remembered = path
