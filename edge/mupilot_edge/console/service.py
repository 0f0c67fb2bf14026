"""The console as the face of a run that never ends, such as the Pi's service."""

import hashlib
import json
import logging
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

logger = logging.getLogger(__name__)


class Service:
    """Starts the live loop whenever nothing else has the board. The life cycle arms and stops it.

    `given` is the command line's model. A later one, such as today's refresh, takes its place.
    """

    def __init__(self, console: Console, given: Path) -> None:
        self._console = console
        self._session = console.session
        self._library = console.session.library
        self._notifier = ServiceNotifier()
        self._given = hashlib.sha256(given.read_bytes()).hexdigest()
        self._memory = self._library.root.path / LATEST_MODEL_FILE
        self._retry_at = 0.0
        self._recall_model()
        self._remembered = self._library.need_model().path

    def run(self) -> None:
        """Until the session's life cycle is finished."""
        session = self._session
        while not session.life.finished:
            now = time.monotonic()
            play = session.play
            if not (play and play.loop.running):  # a loop feeds it itself, or is seen to hang
                self._notifier.feed(now)
            if not (play or self._board_is_taken() or session.busy) and now >= self._retry_at:
                session.queue(BrowserTab(), self._start)
            time.sleep(LOOK_EVERY_S)

    def _board_is_taken(self) -> bool:
        return bool(self._console.calibrating.recording or self._session.devices_held)

    def _start(self) -> None:
        session = self._session
        if self._board_is_taken() or session.life.finished:
            return
        try:
            self._remember_model()
            if session.acquisition is None:
                session.connect(next(iter(session.setup.boards)), "", [])
            self._console.playing.start_play(None)
        except Exception as error:
            session.life.failed_to_start()
            session.play_ended = describe_error(error)
            self._notifier.ready()  # the page is up, and says what is missing
            self._notifier.status(session.play_ended)
        self._retry_at = time.monotonic() + RETRY_S

    def _recall_model(self) -> None:
        """A restart keeps today's refresh, but a newly given model is taken as it is."""
        try:
            latest = json.loads(self._memory.read_text("utf-8"))
            if latest["given"] == self._given:
                self._library.load(self._library.folder.find(latest["model"]))
        except FileNotFoundError:
            pass  # no model has taken the given one's place
        except (OSError, ValueError, KeyError, TypeError, MupilotError) as error:
            logger.warning("the latest model cannot be loaded: %s", error)
            given = self._library.need_model().path.name
            self._session.notices["latest_model"] = (
                f"the latest model is damaged or missing, so the earlier {given} is in use: "
                "refresh before you ride"
            )

    def _remember_model(self) -> None:
        if (path := self._library.need_model().path) != self._remembered:
            self._session.notices.pop("latest_model", None)
            with suppress(MupilotError):  # a full disk must not keep the chair from running
                write_whole(self._memory, json.dumps({"given": self._given, "model": path.name}))
                self._remembered = path
