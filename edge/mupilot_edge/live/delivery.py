"""From the gate to the outputs. Every order for a motor passes the last check here."""

from collections.abc import Callable
from contextlib import suppress
from math import inf

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.speed_control import SpeedControl
from mupilot_edge.choice.day_state import DayState
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.live.control import LoopAccess
from mupilot_edge.live.recovery import Devices
from mupilot_edge.outputs.base import Output
from mupilot_edge.safety.gate import STILL, Drive, State
from mupilot_edge.safety.last_check import check_order
from mupilot_edge.safety.profile import Limits

_ARMED = State.ARMED  # looking up an enum's member would show in the latency


class Delivery:
    """The only code of a live loop that calls its outputs. It is for the loop's thread alone.

    Args:
        access: The gate, and the commands and messages that wait to be sent.
        devices: The outputs. One that raises is set aside, and stops the gate.
        clock: Gives the time in seconds.
        limits: The profile's limits on power.
        speed_control: Turns the gate's drive into power, for outputs that take power.
        on_trip: Called at once when a failure here has stopped the gate.

    Attributes:
        heard_at: When the newest samples arrived. The loop keeps it up to date.
    """

    def __init__(
        self,
        access: LoopAccess,
        devices: Devices,
        clock: Callable[[], float],
        limits: Limits,
        speed_control: SpeedControl | None,
        on_trip: Callable[[], None],
    ) -> None:
        self.heard_at = -inf
        self._access = access
        self._gate = access.gate
        self._devices = devices
        self._clock = clock
        self._most = Drive(limits.speed, limits.turn)
        self._speed_control = speed_control
        self._on_trip = on_trip

    def send(self) -> None:
        """One frame: the waiting commands and messages, and then the drive, to each output."""
        gate = self._gate
        access = self._access
        control = self._speed_control
        has_news = access.allowed or access.brakes or access.messages
        if has_news:
            messages = access.messages
            access.messages = []  # a failure below adds more, for the next frame
        power = STILL if control is None else control.power(self._clock(), gate.drive)
        for output in self._devices.working:
            drive = gate.drive
            if control is not None and output.takes_power:
                power = self._last_check(power, control.ceiling)
                drive = control.to_driver(power)
            elif output.motor:
                drive = self._last_check(drive, self._most)
            try:
                if has_news:
                    self._send_news(output, messages)
                output.move(drive, gate.action)
            except Exception as error:
                self._fail(output, error)  # the others must still get their news
                power = STILL
        if has_news:
            access.allowed = []
            access.brakes = []

    def send_stop(self, reason: str) -> None:
        """Stop every output that still works."""
        for output in self._devices.working:
            try:
                output.stop(reason)
            except Exception as error:
                self._devices.set_aside(output, error)

    def send_probabilities(self, probabilities: Array) -> None:
        """The model's output, [hops, classes], which passes no gate."""
        for output in self._devices.working:
            try:
                output.decoded(probabilities)
            except Exception as error:
                self._fail(output, error)

    def _last_check(self, drive: Drive, most: Drive) -> Drive:
        """The drive if it may be sent to a motor, and otherwise STILL, with the gate stopped."""
        gate = self._gate
        armed = gate.state is _ARMED
        if gate.action is None and drive == STILL and not (armed and self._access.allowed):
            return STILL  # nothing in this frame could move anything
        now = self._clock()
        fault = check_order(drive, most, armed, now - self.heard_at, gate.patience_s)
        if fault is None:
            return drive
        gate.trip(now, fault)
        gate.brake()  # a gate that was stopped already does not brake again
        self._on_trip()
        return STILL

    def _send_news(self, output: Output, messages: list[Prompt | Answer | DayState]) -> None:
        access = self._access
        for message in messages:
            if isinstance(message, Prompt):
                output.prompt(message)
            elif isinstance(message, Answer):
                output.answer(message)
            else:
                output.day(message)
        if self._gate.state is not State.ARMED:
            return
        for command, action in access.allowed:
            output.command(command, action)
        if output.motor:
            for command, action in access.brakes:
                output.command(command, action)

    def _fail(self, output: Output, error: Exception) -> None:
        fault = self._devices.set_aside(output, error)
        self._gate.trip(self._clock(), fault)
        self._on_trip()
        with suppress(Exception):  # it may be moving still, and able to hear this
            output.stop(fault.reason)
