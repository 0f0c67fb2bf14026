"""The control that asks: it gives prompts, sleeps and wakes, and starts each answer's action."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.choice.asker import Asker, News
from mupilot_edge.choice.day_state import WAKE, WAKING, DayState, waking_prompt
from mupilot_edge.choice.question import Answer, Asking, Prompt, WakeCue, Woke
from mupilot_edge.live.control import Control
from mupilot_edge.live.day import MORE, Day
from mupilot_edge.live.learning import Learning
from mupilot_edge.live.scripts import Menus, Script
from mupilot_edge.live.waking import Spells
from mupilot_edge.model import Model
from mupilot_edge.safety.clench import CLENCHED
from mupilot_edge.safety.gate import Cause, Fault, State
from mupilot_edge.safety.profile import Action

__all__ = ["Menus", "Prompted", "Script"]

ANSWER_S = 1.5  # an answer is shown for this long before the next question
ACTION_WAIT_S = 2.0  # an answer's action waits this long for a blink to pass, and is then dropped
RESUME_WAIT_S = 10.0  # after a wake, for the signal to settle. Later would be a surprise
AFTER_SPEECH_S = 0.4  # from a voice's last word to the cue
SPEECH_WAIT_S = 15.0  # a voice that overruns by more than this is taken to have hung
_MOST_BLOCKS_HELD = 2  # a scan and a judgement of the signal may come in turns that adjoin
# Whoever caused these is there already: an attendant, or the rider, who can wake it again.
# A stop switch is not among them, since a bumper, a broken wire and a lost page all read as one.
_ATTENDED = (Cause.OPERATOR, Cause.CLENCH)
UNSHOWN = "nothing shows the prompts, so no trial counts: open the page, or add a screen or sound"


class _Waiting(NamedTuple):
    """An action that has yet to start."""

    action: Action
    label: str
    until: float  # seconds of signal


class _Stranded(NamedTuple):
    """A fault or a hold keeps the questions from a rider who was using it."""

    since: float  # by the loop's clock; infinite once help has been called
    fault: Fault


class Prompted(Control):
    """Asks a script's questions while the gate is armed, and sleeps when they go unanswered.

    A stop ends the open question. After the rider's own jaw brake it sleeps, and waking arms it
    again. With no motor it goes on by itself after a dropout. Any other stop needs an attendant.

    `withdraw`, `clear_help`, `take_back`, `wake`, `take_over_from`, `set_pace`, `set_spoken` and
    `report` are safe from any thread.

    Args:
        model: Scores the trials. A rehearsal gives its own `Asker` in its place.
        script: What to ask. A `Day`, from `plan_day`, adds the menu of drive, talk, help and pause.
        asking: The pauses and the limits.
    """

    resumes = True
    learning: Learning | None = None  # set by `plug_learning`

    def __init__(self, model: Model | Asker, script: Script, asking: Asking | None = None) -> None:
        self._asking = asking or Asking()
        self._asker = model if isinstance(model, Asker) else Asker(model, self._asking)
        self._day = (
            script if isinstance(script, Day) else Day({MORE: script}, self._asking.sleep_after)
        )
        self._requests: deque[Callable[[], None]] = deque()
        self._state = DayState(pace=self._asking.pace)
        self._waiting: _Waiting | None = None
        self._held: list[Samples] = []  # blocks of busy turns, which the asker has yet to get
        self._belief: Mapping[str, float] = {}  # in each option, at the latest prompt
        self._free_at = 0.0  # seconds of signal
        self._trouble: str | None = None
        self._shown = True

        self._waking: Prompt | None = None  # the waking cue on show
        self._spells = Spells(self._asking.wake_sound_s, 0.0)
        self._audible = True
        # From a wake after the rider's brake until the gate arms: a deadline in seconds of signal.
        self._resume_by: float | None = None
        self._stops_seen = 0  # the gate's count, when the waking last began afresh
        self._resumed = False  # the coming `armed` is its own doing, and no attendant's
        self._in_use = False  # it has been armed, and no attendant has stopped it since
        self._stranded: _Stranded | None = None

    @property
    def prompt(self) -> Prompt | None:
        return self._asker.prompt or self._waking

    @property
    def answer(self) -> Answer | None:
        return self._asker.answer

    @property
    def day(self) -> DayState:
        return self._state

    def withdraw(self, reason: str = "the question changed") -> None:
        """End the open question with no answer."""
        self._requests.append(partial(self._interrupt, reason))

    def clear_help(self) -> None:
        """A carer has come, so the call for help stops sounding."""
        self._requests.append(self._clear_help)

    def take_back(self) -> None:
        """Take the last answer back on the rider's behalf."""
        self._requests.append(self._take_back)

    def wake(self) -> None:
        """Wake it on the rider's behalf. This never arms it."""
        self._requests.append(self._wake_if_armed)

    def take_over_from(self, earlier: "Prompted") -> None:
        """Keep an ended loop's call for help, and call in time if its crash stranded the rider."""
        self._requests.append(partial(self._take_over_from, earlier))

    def set_pace(self, pace: float) -> None:
        """Make the pauses go by so many times as fast. A pace out of range is refused at once."""
        self._change_asking(replace(self._asking, pace=pace))

    def set_spoken(self, spoken: bool) -> None:
        """Whether each pause must last until its prompt has been said."""
        self._change_asking(replace(self._asking, spoken=spoken))

    def report(self, trouble: str | None) -> None:
        self._requests.append(partial(setattr, self, "_trouble", trouble))

    def hear(self, now: float, samples: Samples, probabilities: Array) -> None:
        self._take_requests()
        if (prompt := self.prompt) is not None:
            self._watch_over(prompt)
        # To weigh a trial or set up a question takes as long as a scan, and can wait for a turn.
        if len(self._held) < _MOST_BLOCKS_HELD and self.loop.is_busy(now, samples):
            self._held.append(samples.copy())
        else:
            block = np.concatenate([*self._held, samples]) if self._held else samples
            self._held = []
            self._pass_on(self._asker.push(block))
        if self._waiting is not None:
            self._start(now, self._waiting)
        elif self.prompt is None and not self._held and self._is_free():
            self._ask_next()
        self._publish()

    def tick(self, now: float) -> None:
        self._take_requests()
        if self.loop.gate.state is State.STOPPED:
            self._try_to_resume(now)
        elif self.loop.gate.state is State.ARMED:
            self._watch_hold(now)
        if self._stranded is not None:
            self._call_if_due(now, self._stranded)
        self._publish()

    def armed(self, now: float) -> None:
        self._in_use = True
        self._stranded = None
        if not self._resumed:
            self._end_waking(None, "an attendant armed it")
            self._day.begin_again()
        self._resumed = False
        self._resume_by = None
        self._waiting = None
        self._publish()

    def stopped(self, now: float, reason: str) -> None:
        gate = self.loop.gate
        assert gate.fault is not None
        self._interrupt(f"stopped: {reason}")
        self._end_waking(None, f"stopped: {reason}")
        self._waiting = None
        self._resume_by = None
        self._resumed = False
        self._stops_seen = gate.stops
        if gate.fault.cause in _ATTENDED:
            self._stranded = None
        elif self._in_use:
            self._strand(now, gate.fault)
        self._in_use = gate.resumable
        if self._braked:
            self._day.sleep()
            self._free_at = self._asker.time + ANSWER_S
        self._publish()

    # Asking.

    def _is_free(self) -> bool:
        gate = self.loop.gate
        time = self._asker.time
        if time < self._free_at or gate.action is not None or self._resume_by is not None:
            return False
        if gate.settling is not None or not (gate.state is State.ARMED or self._braked):
            return False
        return time > self._free_at + SPEECH_WAIT_S or not self.loop.audience.listening

    def _ask_next(self) -> None:
        if self.learning is not None:
            self._asker.model = self.learning.model_for_next(self.loop.note)
        if self._day.asleep:
            silence_s = self._asking.wake_sound_s
            first_spell_at = self._asker.time + (silence_s if self._day.paused else 0.0)
            self._spells = Spells(silence_s, first_spell_at)
            self._asker.sleep()
        elif (question := self._day.next_question()) is not None:
            self._asker.ask(question)

    def _watch_over(self, prompt: Prompt) -> None:
        """Drop a trial that cannot count, and keep its cue back while a voice reads it out."""
        asker = self._asker
        audience = self.loop.audience
        if self.loop.signal_has_changed:  # a weaker signal reads as imagery, and so as an answer
            asker.spoil()
        speaking = prompt.phase == "read" and audience.listening
        hung = speaking and asker.time - prompt.time - prompt.seconds >= SPEECH_WAIT_S
        shown = audience.sees(self._audible and not hung)
        if not shown:
            asker.discard()
        if prompt.question is not WAKING:
            if self._shown and not shown:
                self.loop.note(UNSHOWN)
            self._shown = shown
        if speaking and not hung:
            asker.delay_cue(AFTER_SPEECH_S)

    def _pass_on(self, news: list[News]) -> None:
        for message in news:
            if isinstance(message, WakeCue):
                self._show_waking(message)
            elif isinstance(message, Woke):
                self._woke(message)
            else:
                self.loop.emit(message, str(message))
                if isinstance(message, Answer):
                    self._answered(message)
                else:
                    self._belief = message.belief

    def _answered(self, answer: Answer) -> None:
        self._free_at = answer.time + ANSWER_S
        if answer.option is None and self.loop.audience.travelling:
            self._day.interrupted(answer)  # asleep, the rider could not choose to stop
            return
        action = self._day.answered(answer, self._belief)
        if answer.option is not None:
            self._trouble = None
            self._queue(action, answer.option)
        if self.learning is not None:
            self.learning.answered(answer, self._asker.trials, self._day.last)

    def _interrupt(self, reason: str) -> None:
        if self._asker.prompt is None:
            return
        self._asker.cancel(reason)
        for message in self._asker.take_news():
            if isinstance(message, Prompt | Answer):
                self.loop.emit(message, str(message))
            if isinstance(message, Answer):
                self._free_at = message.time + ANSWER_S
                self._day.interrupted(message)

    def _queue(self, action: Action | None, label: str) -> None:
        if action is not None:
            self._waiting = _Waiting(action, label, self._asker.time + ACTION_WAIT_S)

    def _start(self, now: float, waiting: _Waiting) -> None:
        if self.loop.gate.settling is None or self._asker.time >= waiting.until:
            self._waiting = None
            if not self.loop.start(now, waiting.action, waiting.label):
                self._trouble = f"{waiting.label} was not done: {self.loop.events[-1].text}"

    # Sleeping and waking.

    @property
    def _braked(self) -> bool:
        """Whether only the rider's own brake keeps it stopped."""
        gate = self.loop.gate
        return gate.resumable and gate.fault is not None and gate.fault.cause is Cause.CLENCH

    def _show_waking(self, cue: WakeCue) -> None:
        if cue.phase == "read":
            self._audible = self._spells.plays(cue)
        self._waking = waking_prompt(cue)
        self._publish()  # first, so that the sound knows whether to play this cue
        self.loop.emit(self._waking, str(cue))

    def _end_waking(self, option: str | None, reason: str = "") -> None:
        """Take the waking cue off show, as any question is: with an answer."""
        if self._asker.asleep:
            self._asker.cancel(reason)
            self._asker.take_news()
        self._audible = True
        if self._waking is not None:
            answer = Answer(self._asker.time, WAKING, option, self._waking.number, reason)
            self._waking = None
            self.loop.emit(answer, str(answer))

    def _woke(self, woke: Woke) -> None:
        self._end_waking(WAKE)
        self._free_at = woke.time + ANSWER_S
        if self.loop.gate.state is State.ARMED:
            self._day.woke(woke.time)
        else:
            self._resume_by = woke.time + RESUME_WAIT_S

    def _wake_if_armed(self) -> None:
        if self._day.asleep and self.loop.gate.state is State.ARMED:
            self._woke(Woke(self._asker.time, 0))

    def _try_to_resume(self, now: float) -> None:
        gate = self.loop.gate
        if not self._braked:
            self._resumed = gate.resumable and gate.resume(now) is None
        elif gate.stops != self._stops_seen:  # only cues followed since the last clench may arm it
            self.stopped(now, CLENCHED.reason)
        elif self._resume_by is not None:
            if self._asker.time > self._resume_by:
                self._resume_by = None
            elif gate.resume(now) is None:
                self._resumed = True
                self._day.woke(self._asker.time)

    # Help, and what a carer asks for.

    def _strand(self, now: float, fault: Fault) -> None:
        since = min(now, self._stranded.since) if self._stranded else now
        self._stranded = _Stranded(since, fault)

    def _watch_hold(self, now: float) -> None:
        """A changed signal may hold commands for hours without a stop. A sleeper is left be."""
        hold = self.loop.gate.settling
        if hold is None or self._day.asleep:
            self._stranded = None
        elif self._stranded is None and self.loop.signal_has_changed:
            self._strand(now, Fault(Cause.CHANGED, hold))

    def _call_if_due(self, now: float, stranded: _Stranded) -> None:
        """A stranded rider gets no questions, and so cannot call for help by an answer."""
        settings = self._day.settings
        if self.loop.gate.attended_at >= stranded.since:
            self._stranded = None
        elif settings and 0 < settings.help_after_s <= now - stranded.since:
            self._stranded = stranded._replace(since=math.inf)
            reason = f"The rider is stopped and needs an attendant: {stranded.fault.reason}"
            self._day.call_for_help(self._asker.time, reason)

    def _take_over_from(self, earlier: "Prompted") -> None:
        self._day.help = earlier._day.help
        stranded = earlier._stranded
        # Only an attendant ends a loop in any other way, and so has come already.
        if stranded and stranded.fault.cause is Cause.CRASH and not self._in_use:
            self._stranded = stranded

    def _take_requests(self) -> None:
        while self._requests:
            self._requests.popleft()()

    def _clear_help(self) -> None:
        self._day.help = None

    def _take_back(self) -> None:
        last = self._day.last
        if last is not None and not last.taken_back:
            self._interrupt("the last answer was taken back")
            self._waiting = None
            self.loop.gate.brake()
            self._queue(self._day.take_back(), "take back")

    def _change_asking(self, asking: Asking) -> None:
        self._asking = asking
        self._asker.asking = asking

    def _publish(self) -> None:
        """Tell the outputs, the screens and the recording of whatever has changed."""
        day = self._day
        before = self._state
        asleep = day.asleep and (self.loop.gate.state is State.ARMED or self._braked)
        fields = (asleep, self._audible, day.help, day.last, self._trouble, self._asking.pace)
        if fields == before:
            return
        state = self._state = DayState(*fields)
        self.loop.messages.append(state)
        if state.asleep and not before.asleep:
            self.loop.note("asleep: to wake it, follow the cue")
        if state.help != before.help:
            self.loop.note(f"HELP. {state.help.reason}" if state.help else "help has come")
        if state.last and state.last.taken_back and state.last != before.last:
            self.loop.note(f"taken back: {state.last.words}")
            if self.learning is not None:
                self.learning.taken_back()
