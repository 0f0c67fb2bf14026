"""What a rider and a carer are shown between questions: sleep, help and the last answer."""

from typing import Any, NamedTuple

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.question import Prompt, Question, WakeCue

WAKE = "wake"
STAY_ASLEEP = "stay asleep"
# Waking cues go out as prompts of this question, so whatever can show a prompt can wake a rider.
WAKING = Question("Asleep.", (WAKE, STAY_ASLEEP), name="waking")


class HelpCall(NamedTuple):
    """A call for help that no carer has cleared."""

    time: float  # seconds of signal
    reason: str  # a whole sentence, for the carer


class LastAnswer(NamedTuple):
    """The latest answer that did something. One that only opened a question does not count."""

    time: float  # seconds of signal
    question: str  # its words
    words: str  # what its action says, or else the option
    taken_back: bool = False


class DayState(NamedTuple):
    """For `Status.day` and `Output.day`."""

    asleep: bool = False
    audible: bool = True  # whether the present prompt is to be played; most waking cues are not
    help: HelpCall | None = None
    last: LastAnswer | None = None
    trouble: str | None = None  # why the last answer came to nothing, such as a failed web call
    pace: float = 1.0  # see `Asking.pace`

    def as_json(self) -> dict[str, Any]:
        """Its fields by name, with `help` and `last` as objects or None."""
        return self._asdict() | {
            "help": self.help and self.help._asdict(),
            "last": self.last and self.last._asdict(),
        }


def waking_prompt(cue: WakeCue) -> Prompt:
    """A waking cue as a prompt of WAKING. The belief in WAKE is how near to waking it is."""
    return Prompt(
        time=cue.time,
        question=WAKING,
        number=cue.number,
        phase=cue.phase,
        seconds=cue.seconds,
        imagine={WAKE: cue.imagine, STAY_ASLEEP: REST},
        belief={WAKE: cue.progress, STAY_ASLEEP: 0.0},
        needed=1.0,
    )
