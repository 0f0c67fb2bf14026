"""What every output does."""

import importlib
from types import ModuleType
from typing import Any, Self

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.choice.day_state import DayState
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action

_STILL_REPEATS = 3  # one datagram may be lost; three in a row seldom are


class OutputError(MupilotError):
    """An output cannot be opened, or has failed. A live loop stops, and opens it again."""


class OutputGone(OutputError):
    """It can never work again, like a pipe whose reader has left. A live loop ends."""


class OutputWarning(MupilotWarning):
    """An output goes on, but may not be doing as it is told. A service shows it on its page."""


class Output:
    """Override what you need. All but `open` and `close` run in the loop and must never wait.

    Attributes:
        name: How messages name it.
        motor: Whether the motor policy applies: a rating for the model, the wheelchair's limits,
            and a quick stop on silence. A class that overrides `move` is a motor unless it sets
            `motor = False`, as a game does.
        by_ear: Whether it gives prompts by sound alone, and so plays only some waking cues.
    """

    name = "output"
    motor = False
    by_ear = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Whichever of the two was said last decides, so a new `move` needs a new `motor = False`.
        nearest = next(vars(base) for base in cls.__mro__ if vars(base).keys() & {"motor", "move"})
        if "motor" not in nearest:
            cls.motor = True

    @property
    def takes_power(self) -> bool:
        """Whether `move` is given motor power, from speed control, in place of the gate's drive.

        An output whose device holds a velocity by itself, as a ROS base does, sets it to False.
        """
        return self.motor

    @property
    def shows_prompts(self) -> bool:
        """Whether it puts prompts before the rider now. No trial counts unless something does.

        A class that overrides `prompt` does, unless it sets this to False, as a logger should.
        """
        return type(self).prompt is not Output.prompt or "prompt" in vars(self)

    @property
    def speaking(self) -> bool:
        """Whether it has words still to say. The cue, or the next question, waits for them."""
        return False

    @property
    def travelling(self) -> bool:
        """Whether it is taking the chair somewhere by itself, so that questions must go on."""
        return False

    def open(self) -> None:
        """Connect, at rest. After a failure it is called again, from another thread."""

    def command(self, command: Command, action: Action) -> None:
        """The gate has let a command through."""

    def prompt(self, prompt: Prompt) -> None:
        """A phase of a question's trial begins: time to read the prompt, or to imagine."""

    def answer(self, answer: Answer) -> None:
        """A question has ended. The chosen option's action, if any, comes through `command`."""

    def day(self, state: DayState) -> None:
        """Sleep, the call for help or the last answer has changed."""

    def decoded(self, probabilities: Array) -> None:
        """The model's output, [hops, classes], armed or not. It has passed no gate."""

    def move(self, drive: Drive, action: Action | None) -> None:
        """What to do now: once a hop, and at least 10 times a second even when disarmed."""

    def stop(self, reason: str) -> None:
        """End all motion at once."""

    def close(self) -> None:
        """Let go of the device. It may have failed, or be closed already."""

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_error: Any) -> None:
        try:
            self.stop("the run ended")
        except (OutputError, OSError):
            pass  # it has failed already, and nothing more can be sent
        finally:
            self.close()


class SendWhileMoving:
    """For shared channels: speak while moving and just after, and leave them free otherwise."""

    def __init__(self) -> None:
        self._left = 0

    def worth_sending(self, drive: Drive) -> bool:
        """Ask once a frame. True while moving, and for a few frames of stillness after."""
        self._left = _STILL_REPEATS + 1 if drive != STILL else max(0, self._left - 1)
        return self._left > 0


def wheels(drive: Drive, full: int) -> tuple[int, int]:
    """Left and right wheel power, from -full to full."""
    left, right = drive.speed + drive.turn, drive.speed - drive.turn
    if not (-1 <= left <= 1 and -1 <= right <= 1):
        left, right = max(-1.0, min(1.0, left)), max(-1.0, min(1.0, right))
    return round(full * left), round(full * right)


def import_back_end(module: str, package: str) -> ModuleType:
    """Import `module`, or raise an error that names the `package` to install."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise OutputError(f"this output needs {package}: pip install {package}") from error
