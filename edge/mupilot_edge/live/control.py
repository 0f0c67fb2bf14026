"""Where a live loop takes plug-ins: what turns EEG into movement, and sensors beside the board."""

from collections.abc import Callable, Sequence

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.choice.day_state import DayState
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.decoding.accumulator import Accumulator, Command
from mupilot_edge.live.audience import Audience
from mupilot_edge.live.status import Event, EventKind
from mupilot_edge.model import Model
from mupilot_edge.safety.gate import Gate
from mupilot_edge.safety.monitor import SignalMonitor
from mupilot_edge.safety.profile import Action
from mupilot_edge.safety.runaway import RunawayWatch


class LoopAccess:
    """What a control may see and do. It is for the loop's thread alone.

    `signal` has the number of samples so far, and whether they are spoiled or held. A continuous
    setpoint goes straight to `gate.follow`, and a halt to `gate.brake`. `is_busy` takes the time
    and the block in hand, and says whether this turn has long work besides.
    """

    def __init__(self, gate: Gate, signal: SignalMonitor, audience: Audience | None = None) -> None:
        self.audience = audience or Audience()
        self.gate = gate
        self.signal = signal
        self.is_busy: Callable[[float, Samples], bool] = lambda now, block: False
        self.allowed: list[tuple[Command, Action]] = []  # not yet sent to the outputs
        self.brakes: list[tuple[Command, Action]] = []  # likewise; withheld from all but motors
        self.messages: list[Prompt | Answer | DayState] = []  # likewise
        self.events: list[Event] = []  # not yet recorded or shown

    @property
    def signal_has_changed(self) -> bool:
        """Whether commands are held for more than a passing blink, spike or lost packet."""
        return self.gate.settling is not None and self.signal.holding is None

    def command(self, now: float, command: Command) -> bool:
        """Ask for the action that the profile gives a decoded movement."""
        late = command.time < self.signal.stale_until
        return self._report(command, self.gate.command(now, command.label, late))

    def start(self, now: float, action: Action, label: str) -> bool:
        """Ask for an action directly. The outputs get it as a command named `label`."""
        late = self.signal.time < self.signal.stale_until
        return self._report(Command(self.signal.time, label), self.gate.start(now, action, late))

    def note(self, text: str, kind: EventKind = "note") -> None:
        """Show and record an event."""
        self.events.append(Event(self.signal.time, kind, text))

    def emit(self, message: Prompt | Answer, text: str) -> None:
        """Send a prompt or an answer to the outputs, and show and record it as `text`."""
        kind: EventKind = "prompt" if isinstance(message, Prompt) else "answer"
        self.events.append(Event(message.time, kind, text, None, message))
        self.messages.append(message)

    def _report(self, command: Command, outcome: Action | str) -> bool:
        if isinstance(outcome, str):
            self.events.append(Event(command.time, "withheld", outcome, command.label))
            if (brake := self.gate.withheld_brake) is not None and brake.place is None:
                self.brakes.append((command, brake))
            return False
        self.allowed.append((command, outcome))
        self.events.append(Event(command.time, "command", outcome.name, command.label))
        return True


class Control:
    """Turns EEG into requests to the gate. Override what you need. No method may wait."""

    holding: str | None = None  # a reason of its own to withhold commands and refuse arming
    resumes = False  # whether it calls `gate.resume`; without this, no stop is resumable

    def begin(self, loop: LoopAccess) -> None:
        """The loop starts."""
        self.loop = loop

    def hear(self, now: float, samples: Samples, probabilities: Array) -> None:
        """Each block of the model's channels, with a row for each hop that it completed."""

    def tick(self, now: float) -> None:
        """Before each frame, with or without samples, once the sensors have been polled."""

    def review(self, probabilities: Array) -> None:
        """After the frame of a block that completed hops: for work that need not delay it."""

    def armed(self, now: float) -> None:
        """Nothing heard before this may move anything."""

    def stopped(self, now: float, reason: str) -> None:
        """The gate has stopped, and the control must drop whatever it meant to do."""

    def clear_help(self) -> None:
        """A carer has answered the call for help. This may come from any thread."""

    def report(self, trouble: str | None) -> None:
        """Something that the rider asked for has failed, or with None has worked after all."""

    @property
    def day(self) -> DayState | None:
        """For `Status.day`."""
        return None

    @property
    def evidence(self) -> Sequence[float] | None:
        """For `Status.evidence`: a figure for each of the model's classes."""
        return None

    @property
    def prompt(self) -> Prompt | None:
        """For `Status.prompt`."""
        return None

    @property
    def answer(self) -> Answer | None:
        """For `Status.answer`."""
        return None


class SelfPaced(Control):
    """The default: a command fires whenever enough evidence has gathered."""

    def __init__(self, model: Model) -> None:
        self._accumulator = self._wanted = Accumulator(model)
        self._runaway = RunawayWatch(model)
        self._hop = model.hop
        self._rate = model.rate
        self._since_s = 0.0  # when the accumulator's own clock started

    def retune(self, model: Model) -> None:
        """Take this model's thresholds from the next hop on. This is safe from any thread."""
        self._wanted = Accumulator(model)

    def hear(self, now: float, samples: Samples, probabilities: Array) -> None:
        """Gather evidence, and ask for the action of each command that fires."""
        if not len(probabilities):
            return
        signal = self.loop.signal
        if self._accumulator is not self._wanted:
            self._accumulator = self._wanted
            self._since_s = (
                (signal.count // self._hop - len(probabilities)) * self._hop / self._rate
            )
        if signal.spoiled:
            self._accumulator.clear()
        for time, label in self._accumulator.push(probabilities):
            self._runaway.count(self._since_s + time)
            self.loop.command(now, Command(self._since_s + time, label))

    def review(self, probabilities: Array) -> None:
        """Hold commands back if they come with no rest between them."""
        if self._runaway.commands:
            self._runaway.hear(self.loop.signal.time, probabilities)
            self.holding = self._runaway.holding

    def armed(self, now: float) -> None:
        """Drop the evidence so far."""
        self._accumulator.clear()
        self._runaway.commands = 0

    @property
    def evidence(self) -> Sequence[float]:
        """What has gathered for each class, to compare with its threshold."""
        return self._accumulator.evidence.tolist()
