"""The control that asks: it gives the prompts, and passes each answer's action to the gate."""

from collections.abc import Mapping
from dataclasses import replace

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.asker import Asker
from mupilot_edge.choice.question import Answer, Asking, Prompt, Question
from mupilot_edge.live.control import Control
from mupilot_edge.live.parts import Parts
from mupilot_edge.live.prompt_sound import PromptSound
from mupilot_edge.model import Model
from mupilot_edge.safety.gate import State
from mupilot_edge.safety.profile import Action, Menu

ANSWER_S = 1.5  # an answer is shown for this long before the next question
ACTION_WAIT_S = 2.0  # an answer's action waits this long for a blink to pass, and is then dropped
HOW_TO = (
    "Read each prompt, and imagine only while its signs show. "
    "To give no answer, rest through every prompt."
)


class Script:
    """What to ask, and what each answer does. It runs on the loop's thread, and must not wait."""

    def next_question(self) -> Question | None:
        """Called while armed, whenever no question is open and no action is under way."""
        return None

    def answered(self, answer: Answer) -> Action | None:
        """Every question ends here, with an option or without. Gives the action to start."""
        return None


class Menus(Script):
    """A profile's questions. After an action, or no answer, it starts again from the first."""

    def __init__(self, menus: Mapping[str, Menu]) -> None:
        self._menus = menus
        self._first = self._next = next(iter(menus))

    def next_question(self) -> Question:
        return self._menus[self._next].question

    def answered(self, answer: Answer) -> Action | None:
        leads_to = self._menus[self._next].leads_to
        outcome = None if answer.option is None else leads_to[answer.option]
        self._next = outcome if isinstance(outcome, str) else self._first
        return outcome if isinstance(outcome, Action) else None


class Prompted(Control):
    """Asks a script's questions while the gate is armed. A stop ends the open question.

    A rehearsal gives its own `Asker` in place of the model, and `asking` is then that asker's.
    """

    def __init__(self, model: Model | Asker, script: Script, asking: Asking | None = None) -> None:
        self._asker = model if isinstance(model, Asker) else Asker(model, asking)
        self._script = script
        self._waiting: tuple[Answer, Action] | None = None
        self._withdrawn: str | None = None
        self._free_at = 0.0

    @property
    def prompt(self) -> Prompt | None:
        return self._asker.prompt

    @property
    def answer(self) -> Answer | None:
        return self._asker.answer

    def withdraw(self, reason: str = "the question changed") -> None:
        """End the open question with no answer. This is safe from any thread."""
        self._withdrawn = reason

    def hear(self, now: float, samples: Samples, probabilities: Array) -> None:
        asker, gate = self._asker, self.loop.gate
        if self._withdrawn is not None:
            asker.cancel(self._withdrawn)
            self._withdrawn = None
        if self.loop.signal_has_changed:  # a weaker signal reads as imagery, and so as an answer
            asker.spoil()
        self._pass_on(asker.push(samples))
        if self._waiting is not None:
            answer, action = self._waiting
            if gate.settling is None or asker.time >= answer.time + ACTION_WAIT_S:
                self._waiting = None
                self.loop.start(now, action, str(answer.option))
        elif self._is_free() and (question := self._script.next_question()) is not None:
            asker.ask(question)

    def stopped(self, now: float, reason: str) -> None:
        self._asker.cancel(f"stopped: {reason}")
        self._pass_on(self._asker.take_news())
        self._waiting = None

    def _is_free(self) -> bool:
        gate, asker = self.loop.gate, self._asker
        idle = asker.prompt is None and gate.action is None and gate.settling is None
        return idle and gate.state is State.ARMED and asker.time >= self._free_at

    def _pass_on(self, news: list[Prompt | Answer]) -> None:
        for message in news:
            self.loop.emit(message, str(message))
            if isinstance(message, Answer):
                self._free_at = message.time + ANSWER_S
                action = self._script.answered(message)
                if action is not None and message.option is not None:
                    self._waiting = message, action


def plug_questions(parts: Parts) -> None:
    """Ask the profile's questions. Later plugs that ask find the flags in `profile.asking`."""
    confidence = parts.options.confidence
    sounding = parts.options.sound or parts.options.sound_device is not None
    asking = parts.profile.asking
    if not parts.profile.prompted:
        if confidence is not None or sounding:
            raise MupilotError(
                f"--{'sound' if sounding else 'confidence'} is for prompts, and the profile "
                f"{parts.profile.name} asks no questions: add --profile menu, or one of your own"
            )
        return
    if confidence is not None:
        asking = replace(asking, confidence=confidence)
    if sounding:
        sound = PromptSound(parts.options.sound_device)
        parts.outputs.append(sound)
        parts.notes.append(sound.note)
        asking = replace(asking, spoken=True)
    parts.profile = replace(parts.profile, asking=asking)
    if parts.profile.questions:
        parts.control = Prompted(parts.model, Menus(parts.profile.questions), asking)
        parts.notes.append(HOW_TO)
