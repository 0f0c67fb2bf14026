"""A rider's day: one menu of drive, talk, help and pause, and when to sleep.

It does no I/O and needs no EEG, so a benchmark can answer its questions directly. Its times are
those of the answers that it is given, in seconds of signal.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from mupilot_edge.choice.day_state import HelpCall, LastAnswer
from mupilot_edge.choice.question import MAX_OPTIONS, Answer, Asking, Question
from mupilot_edge.live.scripts import Menus, Script
from mupilot_edge.safety.profile import (
    Action,
    DaySettings,
    Menu,
    Profile,
    load_profile,
    questions_from,
)

MENU = "menu"  # the option that every other question gains, and the name of the menu's question
DRIVE = "drive"
STEPS = "steps"  # a profile's own moves, where a guide does the driving
TALK = "talk"
MORE = "more"  # a profile's first question, where [day] names others for driving and talking
HELP = "help"
PAUSE = "pause"
TAKE_BACK = "take back"

# An option with a small prior costs the others few prompts, and is seldom chosen by accident.
MENU_SHARE = 0.05
MENU_PRIORS = {DRIVE: 4.0, TALK: 2.0, HELP: 2.0, PAUSE: 1.0, STEPS: 1.0, MORE: 1.0, TAKE_BACK: 1.0}
KEPT_BELIEF = 0.9  # of an unanswered question's, since the rider may change their mind
TAKE_BACK_S = 600.0  # after this, undoing an answer would be a surprise
RIDER_CALLS = "The rider has called for help."


class _Done(NamedTuple):
    """An answer that did something, with all that is needed to take it back."""

    answer: Answer
    branch: str | None  # None is the menu
    action: Action | None


class Day(Script):
    """Joins scripts under one menu, counts unanswered questions, and keeps the last answer.

    While `asleep`, give waking cues in place of its questions, and then call `woke`.

    Args:
        branches: The scripts, by the option that leads to each. The day starts at the first.
        sleep_after: It sleeps after so many unanswered questions in a row, or never for 0.
        settings: With None there is no menu, and the one script's questions are asked as they are.
    """

    def __init__(
        self,
        branches: Mapping[str, Script],
        sleep_after: int = Asking.sleep_after,
        settings: DaySettings | None = None,
    ) -> None:
        self.settings = settings
        self.asleep = False
        self.paused = False  # the rider chose this sleep
        self.help: HelpCall | None = None
        self.last: LastAnswer | None = None
        self.withdrawn: Answer | None = None  # the latest answer that was taken back
        self._branches = branches
        self._sleep_after = sleep_after
        self._first = next(iter(branches))
        self._branch: str | None = self._first  # None is the menu
        self._own_question: Question | None = None  # as its script made it, without MENU
        self._unanswered = 0
        self._leaning: Mapping[str, float] = {}  # the last question's belief, if it had no answer
        self._done: _Done | None = None
        self._time = 0.0

    @property
    def branch(self) -> str | None:
        """Whose questions are being asked, such as DRIVE. It is None at the menu, and asleep."""
        return None if self.asleep else self._branch

    def next_question(self) -> Question | None:
        if self.asleep:
            return None
        if self._branch is None:
            return self._menu()
        script = self._branches[self._branch]
        question = self._own_question = script.next_question()
        if question is None:
            return None
        if self._gains_menu(question):
            priors = list(question.priors or [1.0] * len(question.options))
            priors.append(sum(priors) * MENU_SHARE / (1 - MENU_SHARE))
            question = replace(question, options=(*question.options, MENU), priors=priors)
        if script.acts_itself and tuple(self._leaning) == question.options:
            return _asked_again(question, self._leaning)
        return question

    def answered(self, answer: Answer, belief: Mapping[str, float] | None = None) -> Action | None:
        """A question has ended. Gives the action to start.

        `belief` is how likely each option had become. If there is no answer and the guide asks
        the same again, that question starts from it.
        """
        self._time = answer.time
        self._leaning = belief if belief and answer.option is None else {}
        self._unanswered = self._unanswered + 1 if answer.option is None else 0
        if self._branch is None:
            action = self._answer_menu(answer)
        else:
            action = self._answer_branch(self._branch, answer)
        if 0 < self._sleep_after <= self._unanswered:
            self.sleep()
        return action

    def interrupted(self, answer: Answer) -> None:
        """A question has ended through no doing of the rider's, so it does not lead to sleep."""
        self._leaning = {}
        if self._branch is not None and self._own_question is not None:
            self._branches[self._branch].answered(answer._replace(question=self._own_question))

    def begin_again(self) -> None:
        """An attendant has armed it."""
        self._unanswered = 0
        self.asleep = self.settings is not None and self.settings.start_asleep
        self.paused = False
        self._enter(self._first)

    def sleep(self) -> None:
        """Ask nothing more until `woke`."""
        self.asleep = True
        self.paused = False

    def woke(self, time: float = 0.0) -> None:
        """Go on at the menu, so that a wake by accident is two answers away from any motion."""
        self._time = max(self._time, time)
        self._unanswered = 0
        self.asleep = False
        self.paused = False
        self._enter(self._first if self.settings is None else None)

    def call_for_help(self, time: float, reason: str) -> None:
        """It stands until a carer sets `help` to None. A second call rings the carer again."""
        self.help = HelpCall(time, reason)

    def take_back(self) -> Action | None:
        """Mark the last answer as not meant. Gives the action that undoes it, if there is one.

        A call for help goes on sounding, since someone confused could take back a true one.
        """
        done = self._done
        if done is None or self.last is None:
            return None
        self._done = None
        self.withdrawn = done.answer
        self.last = self.last._replace(taken_back=True)
        if done.branch is not None:
            self._branches[done.branch].taken_back(done.answer)
        if done.action is None:
            return None
        if done.action.undo is None and done.action.say is not None:
            return Action(TAKE_BACK, say=f"I did not mean: {done.action.say}")
        return done.action.undo

    def _gains_menu(self, question: Question) -> bool:
        has_room = len(question.options) < MAX_OPTIONS and MENU not in question.options
        return self.settings is not None and has_room

    def _menu(self) -> Question:
        offered = {*self._branches, HELP, PAUSE}
        if self._done is not None and self._time - self._done.answer.time < TAKE_BACK_S:
            offered.add(TAKE_BACK)
        priors = {option: prior for option, prior in MENU_PRIORS.items() if option in offered}
        return Question("What next?", list(priors), list(priors.values()), MENU)

    def _answer_menu(self, answer: Answer) -> Action | None:
        if answer.option in self._branches:
            self._enter(answer.option)
        elif answer.option == HELP:
            self.call_for_help(answer.time, RIDER_CALLS)
            self._keep(_Done(answer, None, None))
        elif answer.option == PAUSE:
            self.sleep()
            self.paused = True
        elif answer.option == TAKE_BACK and self._done is not None:
            self._enter(self._done.branch)
            return self.take_back()
        return None

    def _answer_branch(self, branch: str, answer: Answer) -> Action | None:
        script = self._branches[branch]
        question = self._own_question or answer.question
        gained_menu = self._gains_menu(question)
        if gained_menu and answer.option == MENU:
            script.answered(answer._replace(question=question, option=None))
            self._enter(None)
            return None
        action = script.answered(answer._replace(question=question))
        if answer.option is None:
            if self.settings is not None and not gained_menu:
                self._enter(None)  # a question with no room for MENU leads there by resting
        elif action is not None or script.acts_itself:
            self._keep(_Done(answer, branch, action))
        return action

    def _enter(self, branch: str | None) -> None:
        self._branch = branch
        self._leaning = {}
        if branch is not None:
            self._branches[branch].begin_again()

    def _keep(self, done: _Done) -> None:
        answer = done.answer
        words = (done.action and done.action.say) or str(answer.option)
        self._done = done
        self.last = LastAnswer(answer.time, answer.question.text, words)


def _asked_again(question: Question, belief: Mapping[str, float]) -> Question:
    """The question, with what an earlier asking came to believe in its priors.

    As far as the rider seemed not to be answering, the priors stand. Only the odds between the
    options change: the bet, and the doubt that anyone is answering, start afresh.
    """
    priors = question.priors or [1.0] * len(question.options)
    open_share = 1 - KEPT_BELIEF * sum(belief.values())
    shares = {
        option: KEPT_BELIEF * belief[option] + open_share * prior / sum(priors)
        for option, prior in zip(question.options, priors, strict=True)
    }
    if MENU in shares:  # help must be no harder to reach
        others = 1 - shares[MENU]
        shares[MENU] = max(shares[MENU], others * MENU_SHARE / (1 - MENU_SHARE))
    return replace(question, priors=list(shares.values()))


def plan_day(profile: Profile, ways: Script | None = None) -> Day:
    """The day of a profile that asks. `ways` is the guide's script, if there is a guide."""
    sleep_after = profile.asking.sleep_after
    settings = profile.day
    if settings is None:
        return Day({DRIVE: ways} if ways else {MORE: Menus(profile.questions)}, sleep_after)

    own = profile.questions
    starts = {DRIVE: settings.drive, TALK: settings.talk}
    first = next(iter(own), None)
    if first is not None and first not in starts.values():
        kind = DRIVE if _moves(questions_from(first, own)) else TALK
        starts[kind if starts[kind] is None else MORE] = first
    if ways is not None:
        starts[STEPS] = starts.pop(DRIVE)

    branches: dict[str, Script] = {} if ways is None else {DRIVE: ways}
    for name, start in starts.items():
        if start is not None:
            branches[name] = Menus(questions_from(start, own))
    if TALK not in branches:
        branches[TALK] = Menus(load_profile("talk").questions)
    return Day(branches, sleep_after, settings)


def _moves(menus: Mapping[str, Menu]) -> bool:
    outcomes = (each for menu in menus.values() for each in menu.leads_to.values())
    return any(isinstance(each, Action) and each.moves for each in outcomes)
