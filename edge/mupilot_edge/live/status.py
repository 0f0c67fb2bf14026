"""What the live loop tells those who watch it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from mupilot_edge.choice.day_state import DayState
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.safety.gate import STILL, Drive, Fault, State

EventKind = Literal[
    "command", "withheld", "armed", "refused", "stopped", "note", "prompt", "answer"
]

RESUMED = "resumed with no attendant"  # the text of an "armed" event that nobody asked for


class Event(NamedTuple):
    """`text` is the action's name for a command, and otherwise the reason."""

    time: float  # seconds of signal
    kind: EventKind
    text: str = ""
    label: str | None = None  # the decoded movement, for "command" and "withheld"
    message: Prompt | Answer | None = None  # for "prompt" and "answer"

    def __str__(self) -> str:
        if self.kind == "command":
            return f"{self.label} -> {self.text}"
        if self.kind == "note":
            return self.text
        head = f"{self.label} withheld" if self.kind == "withheld" else self.kind
        return f"{head}: {self.text}" if self.text else head


class Timing(NamedTuple):
    """Readings of the loop's clock in one hop, as each stage ended."""

    read: float
    checked: float
    decoded: float
    gated: float
    sent: float


class Status(NamedTuple):
    """The loop as of its last frame. It is replaced whole, so any thread may read it."""

    time: float  # seconds of signal
    probabilities: Sequence[float]  # in the order of model.classes
    evidence: Sequence[float]
    state: State = State.DISARMED
    fault: Fault | None = None  # the one that latched
    waiting: str | None = "starting"  # why arming would be refused, or commands are held back
    arming: bool = False  # a request to arm is waiting for that to pass
    drive: Drive = STILL
    action: str | None = None
    latency: float = 0.0  # seconds from the last hop's samples being read to its outputs
    lost_packets: int = 0
    limited: bool = False  # a limiter, such as the range guard, is cutting the drive
    prompt: Prompt | None = None  # while a question is being asked
    answer: Answer | None = None  # to the last question
    resumable: bool = False  # it is stopped, but may go on with no attendant
    day: DayState | None = None  # sleep, help and the last answer, where questions are asked
