"""What a tab can ask of the chair's set-up."""

import threading
from contextlib import ExitStack

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.console.activities.base import Json
from mupilot_edge.console.play import PAGE_SILENCE_S
from mupilot_edge.console.session import Session
from mupilot_edge.console.tab import BrowserTab, describe_error
from mupilot_edge.live.chair_setup import PREPARATION, SetupRun
from mupilot_edge.safety.gate import State
from mupilot_edge.safety.profile import load_profile

OUTDATED = "the profile has changed since the chair measured itself: run its set-up again"


class ChairRequests:
    """Each public method but `view` and `close` is the request of that name."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._plan = session.setup.chair_setup
        self._run: SetupRun | None = None
        self._thread: threading.Thread | None = None
        self._found: list[str] = []
        self._failure: str | None = None
        self.chair = session.setup.profile.chair  # as the profile in use describes it
        if self._plan and self._plan.profile.outdated and self.chair.motors is None:
            session.notices["chair"] = OUTDATED

    def view(self) -> Json | None:
        """For the page. None where there is no chair to measure."""
        if self._plan is None:
            return None
        run = self._run
        question = run.setup.question if run else None
        return {
            "preparation": PREPARATION,
            "stops": self._session.life.requested_stops,
            "measured": self.chair.motors is not None,
            "running": run is not None,
            "doing": run and run.setup.doing,
            "question": question and question._asdict(),
            "found": self._found,
            "failure": self._failure,
        }

    def start_chair_setup(self, tab: BrowserTab, stops: int) -> None:
        """`stops` quotes the last `view` that the page saw, so that no stop is undone. It waits."""
        session, life = self._session, self._session.life
        if self._plan is None:
            raise MupilotError("this run has no motors and lidar of its own to measure")
        if self._run is not None:
            raise MupilotError("the chair is measuring itself already: press STOP to end that")
        if (play := session.play) and play.loop.status.state is State.ARMED:
            raise MupilotError("the chair is armed: press STOP, and empty it first")
        run = self._plan.make_run()
        if life.requested_stops != stops:
            raise MupilotError("a stop came after you pressed Start: press it again")
        held = ExitStack()
        held.enter_context(session.hold_devices("the chair is measuring itself"))

        def page_gone() -> str | None:
            absence = tab.absence(PAGE_SILENCE_S)
            return absence and f"the page that started it {absence}"

        run.interlocks.append(page_gone)
        self._found = []
        self._failure = None
        self._run = run
        self._thread = threading.Thread(target=self._measure, args=(run, held, stops))
        self._thread.start()

    def answer_chair_setup(self, option: str) -> None:
        """It acts at once."""
        if (run := self._run) is None:
            raise MupilotError("the chair is not measuring itself: press Start")
        run.answer(option)

    def close(self) -> None:
        """End a set-up that is under way."""
        if run := self._run:
            run.stop("the console was closed")
        if self._thread:
            self._thread.join()

    def _measure(self, run: SetupRun, held: ExitStack, stops: int) -> None:
        assert self._plan is not None
        life = self._session.life

        def obey_stop() -> None:
            if life.requested_stops != stops or life.finished:
                run.stop("STOP was pressed")

        with held:
            try:
                self._found = run.run(obey_stop)
                self.chair = load_profile(self._plan.profile.in_use).chair
                self._session.notices.pop("chair", None)
            except Exception as error:
                self._failure = describe_error(error)
            finally:
                self._run = None
