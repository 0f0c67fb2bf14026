"""The console as a whole, apart from its web server."""

from mupilot_edge.console.chair_requests import ChairRequests
from mupilot_edge.console.play_requests import PlayRequests
from mupilot_edge.console.recording_requests import Calibrating
from mupilot_edge.console.session import Session
from mupilot_edge.console.setup import Setup


class Console:
    """The session, and the groups of requests that act on it."""

    def __init__(self, setup: Setup) -> None:
        self.session = Session(setup)
        self.calibrating = Calibrating(self.session)
        self.playing = PlayRequests(self.session)
        self.measuring = ChairRequests(self.session)

    def close(self) -> None:
        """Stop and close everything."""
        self.session.close()
        self.measuring.close()
