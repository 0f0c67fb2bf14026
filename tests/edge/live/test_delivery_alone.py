"""`Delivery` by itself, between a real gate and outputs that note what they are sent."""

from unittest import mock

import pytest

from mupilot_edge import Command
from mupilot_edge.choice.day_state import DayState
from mupilot_edge.live.control import LoopAccess
from mupilot_edge.live.delivery import Delivery
from mupilot_edge.safety import last_check
from mupilot_edge.safety.gate import STILL, Cause, Drive, Fault, Gate, State
from tests.edge.live.rig import ENDLESS

GO = ENDLESS.actions[0]
NOW = 5.0
UNPLUGGED = Fault(Cause.OUTPUT, "unplugged")


class Bench:
    def __init__(self, speed_control=None, takes_power=False):
        self.gate = Gate(ENDLESS, NOW)
        self.gate.state = State.ARMED
        self.access = LoopAccess(self.gate, None)
        self.first = mock.Mock(motor=True, takes_power=takes_power)
        self.second = mock.Mock(motor=True, takes_power=takes_power)
        self.devices = mock.Mock(working=[self.first, self.second])
        self.devices.set_aside.return_value = UNPLUGGED
        self.on_trip = mock.Mock()
        self.delivery = Delivery(
            self.access, self.devices, lambda: NOW, ENDLESS.limits, speed_control, self.on_trip
        )

    def send(self, drive=STILL, action=None):
        self.gate.drive = drive
        self.gate.action = action
        self.delivery.heard_at = NOW
        self.delivery.send()


def with_speed_control(power, takes_power=True):
    control = mock.Mock(ceiling=Drive(0.5, 0.5))
    control.power.return_value = power
    control.to_driver.side_effect = lambda power: ("for the driver", power)
    return control, Bench(control, takes_power)


@pytest.mark.parametrize("takes_power", [True, False])
def test_speed_control_stands_before_the_outputs_that_take_power(takes_power):
    control, bench = with_speed_control(Drive(0.4, 0), takes_power)
    bench.send(Drive(0.1, 0), GO)
    control.power.assert_called_once_with(NOW, Drive(0.1, 0))
    sent = ("for the driver", Drive(0.4, 0)) if takes_power else Drive(0.1, 0)
    bench.second.move.assert_called_once_with(sent, GO)


def test_power_beyond_the_ceiling_reaches_no_motor():
    _control, bench = with_speed_control(Drive(0.6, 0))
    bench.send(Drive(0.1, 0), GO)
    for output in (bench.first, bench.second):
        output.move.assert_called_once_with(("for the driver", STILL), None)
    assert (bench.gate.fault, bench.on_trip.call_count) == (last_check.TOO_MUCH, 1)


def test_the_motor_after_one_that_failed_gets_no_power():
    _control, bench = with_speed_control(Drive(0.4, 0))
    error = bench.first.move.side_effect = OSError()
    bench.send(Drive(0.1, 0), GO)
    bench.devices.set_aside.assert_called_once_with(bench.first, error)
    bench.second.move.assert_called_once_with(("for the driver", STILL), None)
    assert (bench.gate.fault, bench.on_trip.call_count) == (UNPLUGGED, 1)


def test_a_stopped_gate_that_still_offers_a_drive_is_braked():
    bench = Bench()
    bench.gate.trip(NOW, UNPLUGGED)
    bench.send(Drive(0.1, 0), GO)
    assert (bench.gate.drive, bench.gate.action) == (STILL, None)


@pytest.mark.parametrize("order", ["an action", "a command", "nothing"])
def test_with_no_samples_yet_even_an_order_with_no_drive_is_too_old(order):
    """A robot that steers itself moves on the action or the command alone."""
    bench = Bench()
    if order == "an action":
        bench.gate.action = GO
    elif order == "a command":
        bench.access.allowed.append((Command(0.0, "left"), GO))
    bench.delivery.send()
    assert bench.gate.fault == (None if order == "nothing" else last_check.STALE)
    assert not bench.first.command.called


def test_a_command_that_a_stop_overtook_is_dropped_and_is_no_new_fault():
    bench = Bench()
    bench.access.allowed.append((Command(0.0, "left"), GO))
    bench.gate.trip(NOW, UNPLUGGED)
    bench.send()
    assert not (bench.first.command.called or bench.on_trip.called)


def test_a_brake_and_the_days_state_are_sent_once():
    bench = Bench()
    brake = (Command(0.0, "left"), GO)
    bench.access.brakes.append(brake)
    bench.access.messages.append(DayState())
    bench.send()
    bench.send()
    bench.first.command.assert_called_once_with(*brake)
    bench.first.day.assert_called_once_with(DayState())
    assert (bench.access.allowed, bench.access.brakes, bench.access.messages) == ([], [], [])
