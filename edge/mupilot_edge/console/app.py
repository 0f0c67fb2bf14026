"""The console as a whole, apart from its web server."""

from mupilot_edge.console.playing import Playing
from mupilot_edge.console.recording_requests import Calibrating
from mupilot_edge.console.session import Session
from mupilot_edge.console.setup import Setup


class Console:
    def __init__(self, setup: Setup) -> None:
        self.session = Session(setup)
        self.calibrating, self.playing = Calibrating(self.session), Playing(self.session)

    def close(self) -> None:
        self.session.close()
