"""What is asked, what the person is shown, and what comes of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST

MIN_OPTIONS = 2
MAX_OPTIONS = 8
CONFIDENCE = 0.9
CONFIDENCE_RANGE = (0.6, 0.9999)
MAX_PROMPTS = 14
EXTRA_PROMPTS = 10  # how many more a live question may have, while its evidence grows
PACE_RANGE = (0.25, 2.0)

WORDS_A_SECOND = 3.0  # read by someone who is tired
LEAST_PAUSE_S = 1.5  # for the last trial's rhythm to recover, as in a calibration
# espeak-ng's pace. Where a voice is slower, the cue waits until it has finished.
SPOKEN_LETTERS_A_SECOND = 17.0
SPOKEN_STOP_S = 0.3  # at each comma or full stop

# A movement is named for its limb, so that it cannot be taken for a way to go.
_LIMBS = {
    "left": "left hand",
    "right": "right hand",
    "hands": "both hands",
    "fists": "both fists",
    "feet": "both feet",
}

Phase = Literal["read", "imagine"]


def movement_name(label: str) -> str:
    """What a class is called in a prompt, such as "left hand" for "left"."""
    return _LIMBS.get(label, label)


def instruction(label: str) -> str:
    """What to do at a cue: "imagine LEFT HAND", or "REST"."""
    return "REST" if label == REST else f"imagine {movement_name(label).upper()}"


def speaking_s(words: str) -> float:
    """About how many seconds a voice takes to say these words."""
    stops = sum(letter in ",.;:?!" for letter in words)
    return len(words) / SPOKEN_LETTERS_A_SECOND + stops * SPOKEN_STOP_S


def check_options(options: Sequence[Any], priors: Sequence[float] | None) -> None:
    """Raise `MupilotError` unless these make a question."""
    if not MIN_OPTIONS <= len(options) <= MAX_OPTIONS:
        raise MupilotError(
            f"a question takes {MIN_OPTIONS} to {MAX_OPTIONS} options, not {len(options)}: "
            + ("add another" if len(options) < MIN_OPTIONS else "move some to a further question")
        )
    if len(set(options)) < len(options):
        raise MupilotError(f"an option repeats in {', '.join(map(str, options))}: give each once")
    if priors is not None and (
        len(priors) != len(options) or not all(0 < prior < math.inf for prior in priors)
    ):
        raise MupilotError(f"the priors are {list(priors)}: give each option a number above 0")


def check_limits(confidence: float, max_prompts: int, extra_prompts: int = 0) -> None:
    """Raise `MupilotError` unless a question can be asked with these."""
    low, high = CONFIDENCE_RANGE
    if not low <= confidence <= high:
        raise MupilotError(f"the confidence is {confidence:g}: give a number from {low} to {high}")
    if max_prompts < 1:
        raise MupilotError(f"a question cannot have at most {max_prompts} prompts: give 1 or more")
    if extra_prompts < 0:
        raise MupilotError(f"a question cannot have {extra_prompts} extra prompts: give 0 or more")


@dataclass(frozen=True)
class Question:
    """What is asked: its words, and two to eight options."""

    text: str  # such as "Which way?"
    options: Sequence[str]
    priors: Sequence[float] | None = None  # how often each option is wanted, in any unit
    name: str = ""  # for programs; a profile's questions have their table's

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", tuple(self.options))
        if self.priors is not None:
            object.__setattr__(self, "priors", tuple(self.priors))
        check_options(self.options, self.priors)


@dataclass(frozen=True)
class Asking:
    """How every question is asked, whether it is the profile's own or made on the way."""

    confidence: float = CONFIDENCE
    max_prompts: int = MAX_PROMPTS
    read_s: float = 2.5  # to read a prompt before its cue: a calibration's longest pause
    think_s: float = 2.0  # more before a question's first cue, to decide
    spoken: bool = False  # each pause lasts until its prompt has been said
    pace: float = 1.0  # the pauses go by so many times as fast; the cue's length is the model's
    sleep_after: int = 2  # unanswered questions in a row; 0 is never
    wake_sound_s: float = 120.0  # asleep, the silence between two spells of waking tones
    extra_prompts: int | None = None  # see `allowed_extra_prompts`

    def __post_init__(self) -> None:
        check_limits(self.confidence, self.max_prompts, self.allowed_extra_prompts)
        low, high = PACE_RANGE
        if not low <= self.pace <= high:
            raise MupilotError(f"the pace is {self.pace:g}: give a number from {low} to {high:g}")

    @property
    def allowed_extra_prompts(self) -> int:
        """How many prompts may follow `max_prompts`, while a question's evidence grows.

        Unless `extra_prompts` says, a `max_prompts` other than the usual is kept to exactly.
        """
        if self.extra_prompts is not None:
            return self.extra_prompts
        return EXTRA_PROMPTS if self.max_prompts == MAX_PROMPTS else 0

    def pause_s(self, prompt: "Prompt | None" = None) -> float:
        """Seconds to read a prompt before its cue. A waking cue has no prompt to give."""
        reading = self.read_s
        thinking = 0.0
        if prompt is not None and prompt.number == 1:
            # Later prompts change only the movements, so a rider reads just their own option's.
            words = f"{prompt.question.text} {' '.join(prompt.imagine)}".split()
            reading = max(reading, (len(words) + len(prompt.imagine)) / WORDS_A_SECOND)
            thinking = self.think_s
        reading = max(reading / self.pace, min(self.read_s, LEAST_PAUSE_S))
        if prompt is not None and self.spoken:
            speech_s = speaking_s(prompt.speech)
            reading = max(reading, speech_s, speech_s / self.pace)
        return round(reading + thinking / self.pace, 2)


class Prompt(NamedTuple):
    """One trial of a question. It goes out twice: to be read, and again at the cue to imagine."""

    time: float  # seconds of signal when the phase began
    question: Question
    number: int  # from 1
    phase: Phase
    seconds: float  # how long the phase lasts
    imagine: Mapping[str, str]  # for each option, the class to imagine, which may be rest
    belief: Mapping[str, float]  # in each option so far; what is left of 1 is "not answering"
    needed: float  # the belief at which an option is the answer
    heard: Sequence[float] | None = None  # the last trial's evidence, unless it was spoiled

    @property
    def lines(self) -> list[str]:
        """Such as "for the door, imagine LEFT HAND", one for each option."""
        return [f"for {option}, {instruction(label)}" for option, label in self.imagine.items()]

    @property
    def speech(self) -> str:
        """The words to say before the cue."""
        opening = [self.question.text] if self.number == 1 else []
        return " ".join([*opening, *(f"{line.lower()}." for line in self.lines)]).strip()

    def as_json(self) -> dict[str, Any]:
        """Its fields by name, with the question's name and text."""
        return {
            **self._asdict(),
            "question": self.question.name,
            "text": self.question.text,
            "imagine": dict(self.imagine),
            "belief": {option: round(value, 4) for option, value in self.belief.items()},
        }

    def __str__(self) -> str:
        if self.phase == "imagine":
            return f"cue {self.number}: {'; '.join(self.lines)}"
        return f"{self.question.text} Get ready: {'; '.join(self.lines)}".strip()


class Answer(NamedTuple):
    """The end of a question. With no `option`, `reason` says why."""

    time: float  # seconds of signal
    question: Question
    option: str | None
    prompts: int
    reason: str = ""
    heard: Sequence[float] | None = None  # the last trial's evidence, unless it was spoiled

    def as_json(self) -> dict[str, Any]:
        """Its fields by name, with the question's name and text."""
        return {**self._asdict(), "question": self.question.name, "text": self.question.text}

    def __str__(self) -> str:
        outcome = f"no answer ({self.reason})" if self.option is None else self.option
        return f"{self.question.text} {outcome}".strip()


class WakeCue(NamedTuple):
    """One trial while asleep. It goes out twice: to be read, and again at the cue to imagine."""

    time: float  # seconds of signal when the phase began
    number: int  # from 1
    phase: Phase
    seconds: float  # how long the phase lasts
    imagine: str  # the class to imagine, which may be rest
    progress: float  # how near to waking it is, from 0 to 1

    def as_json(self) -> dict[str, Any]:
        """Its fields by name."""
        return self._asdict()

    def __str__(self) -> str:
        what = instruction(self.imagine)
        return f"to wake, {what}" if self.phase == "imagine" else f"Get ready: to wake, {what}"


class Woke(NamedTuple):
    """The end of a sleep: the waking cues were followed."""

    time: float  # seconds of signal
    prompts: int  # how many cues the sleep lasted

    def as_json(self) -> dict[str, Any]:
        """Its fields by name."""
        return self._asdict()

    def __str__(self) -> str:
        return "awake"
