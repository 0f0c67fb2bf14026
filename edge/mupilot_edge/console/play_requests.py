"""What a tab can ask for under Play."""

from pathlib import Path
from typing import TYPE_CHECKING

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.console.activities.base import Activity, Json, OwnRun
from mupilot_edge.console.session import Session
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.live.questions import Prompted

if TYPE_CHECKING:
    from mupilot_edge.console.games import Games


class PlayRequests:
    """Each public method is the request of that name. `games` is None in a service."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._spoken = False
        self._pace: float | None = None  # as a carer set it, for every loop that follows
        self._last_questions: Prompted | None = None  # of a service's loop before this one
        self._sensitivities: dict[Path, float] = {}  # by model, so that each starts as trained
        self.games: Games | None = None
        offered: list[Activity] = []
        if not session.setup.service:
            from mupilot_edge.console import games

            self.games = games.Games(session.setup, lambda: session.library.folder.path)
            offered += self.games.all
        if session.setup.own_run:
            offered.append(session.setup.own_run)
        self.activities = {activity.name: activity for activity in offered}

    @property
    def sensitivity(self) -> float:
        """That of the loaded model, where 1 is as trained."""
        loaded = self._session.library.loaded
        usual = self._session.setup.sensitivity
        return self._sensitivities.get(loaded.path, usual) if loaded else usual

    # These wait.

    def start_play(
        self, tab: BrowserTab | None, activity: str | None = None, spoken: bool | None = None
    ) -> None:
        """A tab that asks for what is running already joins it."""
        if (play := self._session.play) and activity in (None, play.activity.name):
            if spoken:
                self.speak(spoken)
            return
        name = activity or (self.games.park.name if self.games else OwnRun.name)
        if name not in self.activities:
            raise MupilotError(f"{name!r} is not on offer here: reload the page")
        self._spoken = bool(spoken)
        self._begin(self.activities[name], tab)

    def speak(self, spoken: bool) -> None:
        """A prompt that the page says aloud needs a longer pause before its cue."""
        self._spoken = spoken
        if (play := self._session.play) and isinstance(play.loop.control, Prompted):
            play.loop.control.set_spoken(spoken or any(each.by_ear for each in play.parts.outputs))

    def set_pace(self, pace: float) -> None:
        """At 0.5, each pause lasts twice as long."""
        self._questions().set_pace(pace)
        self._pace = pace

    def set_sensitivity(self, sensitivity: float) -> None:
        """A loop with motors refuses more than the model was rated for."""
        if not (play := self._session.play):
            raise MupilotError("nothing is running: start the park to try a sensitivity")
        play.set_sensitivity(sensitivity)
        self._sensitivities[self._session.library.need_model().path] = sensitivity

    def next_trip(self, tab: BrowserTab) -> None:
        """Start the flat again with another goal."""
        if self.games and (play := self._session.play) and play.activity is self.games.flat:
            self._session.end_play("another tab started a new trip")
            self.games.flat.next_trip()
            self._begin(self.games.flat, tab)

    def edit_talk(self, tab: BrowserTab, menus: list[Json], first: str) -> None:
        """Save the talk board's questions, of which `first` is asked first."""
        if self.games is None:
            raise MupilotError("this run asks its profile's questions: change them there")
        self.games.talk.edit(menus, first)
        if (play := self._session.play) and play.activity is self.games.talk:
            self._begin(self.games.talk, tab)

    def end_play(self) -> None:
        """End the live loop."""
        self._session.end_play()

    def leave_play(self, tab: BrowserTab) -> None:
        """A tab that only watched leaves the game running for the one that plays."""
        if self._answers_for_play(tab) and not self._session.setup.service:
            self._session.end_play("the tab that played it has left")

    # These act at once.

    def arm(self, tab: BrowserTab, stops: int | None = None) -> None:
        """`stops` quotes the last frame that the page saw. A stop since then refuses the arming."""
        if not (play := self._session.play):
            raise MupilotError("nothing is running, so there is nothing to arm: start the game")
        play.arm(tab, tab.stops_seen if stops is None else stops)

    def look_away(self, tab: BrowserTab) -> None:
        """The tab no longer shows the STOP button."""
        if play := self._session.play:
            play.stop_if_armed_by(tab, "the page that armed it went to another step")

    def imagine(self, label: str) -> None:
        """Tell the simulated person what to imagine."""
        session = self._session
        if session.play and (acquisition := session.acquisition):
            acquisition.imagine(label)

    def want(self, option: str) -> None:
        """Tell the simulated person which option to pick."""
        if play := self._session.play:
            play.wishes.want([option] if option else [])

    def want_in_turn(self, options: list[str]) -> None:
        """Tell the simulated person which options to pick, one after another."""
        if play := self._session.play:
            play.wishes.want(options)

    def clear_help(self) -> None:
        """A carer has answered the call for help."""
        self._session.life.clear_help()

    def take_back(self) -> None:
        """Undo the rider's last answer."""
        self._questions().take_back()

    def wake(self) -> None:
        """End the rider's sleep."""
        self._questions().wake()

    def restart(self) -> None:
        """Begin a new game."""
        if play := self._session.play:
            play.activity.restart()

    def _begin(self, activity: Activity, tab: BrowserTab | None) -> None:
        """In place of any loop that is running. It starts disarmed."""
        session = self._session
        play = session.begin_play(activity, session.library.need_model().model, tab)
        if not play.loop.profile.prompted:
            play.set_sensitivity(self.sensitivity)
            return
        if session.setup.service and isinstance(questions := play.loop.control, Prompted):
            if self._last_questions is not None:
                questions.take_over_from(self._last_questions)
            self._last_questions = questions
        self.speak(self._spoken)
        if self._pace is not None:
            self.set_pace(self._pace)

    def _questions(self) -> Prompted:
        play = self._session.play
        if play is None or not isinstance(play.loop.control, Prompted):
            raise MupilotError("no questions are being asked: start the ride or the talk board")
        return play.loop.control

    def _answers_for_play(self, tab: BrowserTab) -> bool:
        play = self._session.play
        return play is not None and (play.owner is None or play.owner is tab or play.owner.closed)
