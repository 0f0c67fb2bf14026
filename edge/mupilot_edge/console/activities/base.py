"""What the console asks of an activity."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from mupilot_edge.boards import Board
from mupilot_edge.choice.question import Asking
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.options import Options
from mupilot_edge.live.parts import Parts, Plug
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.safety.profile import Profile

Json: TypeAlias = dict[str, Any]


class Activity:
    """It outlives any one live loop. `view` and `restart` run on the server's thread."""

    name = ""
    asking = Asking()  # that of the console's profile
    options = Options()  # of its loop
    plays_itself = False  # the simulated person follows `hint` unless told what to want
    scenery: Json | None = None  # what seldom changes, so that it is seldom sent

    def make_loop(self, model: Model, board: Board, plugs: Sequence[Plug]) -> LiveLoop:
        """Its live loop, not yet open. `plugs` are the console's own."""
        return LiveLoop(
            model, board, *self.plan(model), options=self.options, plugs=[self.plug, *plugs]
        )

    def plan(self, model: Model) -> tuple[Profile, Sequence[Output]]:
        """The profile and the outputs of its loop, for this model."""
        raise NotImplementedError

    def plug(self, parts: Parts) -> None:
        """Add what else the loop needs."""

    def view(self) -> Json | None:
        """Its state, for the page to draw."""
        return None

    def restart(self) -> None:
        """Begin a new game."""

    def hint(self) -> str | None:
        """The option that the simulated person picks when nobody has told it what to want."""
        return None


class OwnRun(Activity):
    """The user's own outputs, profile, lidar and switches, put together by `make_loop`."""

    name = "run"

    def __init__(self, make_loop: Callable[[Model, Board, Sequence[Plug]], LiveLoop]) -> None:
        self._make_loop = make_loop

    def make_loop(self, model: Model, board: Board, plugs: Sequence[Plug]) -> LiveLoop:
        return self._make_loop(model, board, plugs)
