"""Which stops a rider may undo, and how the gate counts stops."""

import math

import pytest

from mupilot_edge.safety.gate import SETTLE_S, Cause, Fault, Gate, Limiter, State
from mupilot_edge.safety.motors import DROPOUTS, resumable_causes
from tests.edge.live.rig import ENDLESS

BRAKE = Fault(Cause.CLENCH, "the brake")
DROPOUT = Fault(Cause.SILENCE, "a dropout")
ATTENDANT = Fault(Cause.OPERATOR, "an attendant")
LATER = 2 * SETTLE_S


def gate_for(motors, armed=True, limiters=()):
    gate = Gate(ENDLESS, 0.0, limiters, 10.0, resumable_causes(motors))
    gate.settling = None
    if armed:
        gate.arm(0.0)
        gate.tick(0.0)
    return gate


def after(gate, *faults):
    for fault in faults:
        gate.trip(0.0, fault)
    return gate


def test_a_rider_resumes_after_their_own_brake_once_it_has_let_go():
    gate = after(gate_for(["wheels"]), BRAKE, BRAKE)
    assert gate.resume(SETTLE_S / 2) == "the brake"
    assert (gate.state, gate.resumable) == (State.STOPPED, True)
    assert gate.resume(LATER) is None
    assert (gate.state, gate.fault, gate.resumable) == (State.ARMED, None, False)


@pytest.mark.parametrize("cause", sorted(set(Cause) - {Cause.CLENCH}))
def test_with_motors_any_other_stop_before_or_after_the_brake_needs_an_attendant(cause):
    other = Fault(cause, "another")
    for faults in ([other], [other, BRAKE], [BRAKE, other], [BRAKE, other, BRAKE]):
        gate = after(gate_for(["wheels"]), *faults)
        assert "attendant" in gate.resume(LATER)
        assert (gate.state, gate.fault, gate.resumable) == (State.STOPPED, other, False)


@pytest.mark.parametrize("cause", sorted(set(Cause) - {Cause.CLENCH}))
def test_with_no_motor_a_dropout_may_be_undone_too(cause):
    gate = after(gate_for([]), Fault(cause, "another"))
    assert (gate.resume(LATER) is None) == (cause in DROPOUTS)
    assert Cause.OPERATOR not in DROPOUTS and Cause.STOP_SWITCH not in DROPOUTS


def test_the_riders_brake_outranks_a_dropout_and_a_first_dropout_a_second():
    assert after(gate_for([]), BRAKE, DROPOUT).fault == BRAKE
    assert after(gate_for([]), DROPOUT, BRAKE).fault == BRAKE
    assert after(gate_for([]), DROPOUT, Fault(Cause.LINK, "more")).fault == DROPOUT


def test_a_gate_that_was_never_armed_cannot_be_resumed():
    gate = gate_for([], armed=False)
    assert gate.resumable is False and "attendant" in gate.resume(0.0)
    assert "attendant" in after(gate, BRAKE).resume(LATER)


def test_resuming_looks_for_faults_first():
    class Failing(Limiter):
        def fault(self, now):
            return Fault(Cause.RANGE, "no scans") if now >= LATER else None

    gate = after(gate_for(["wheels"], limiters=[Failing()]), BRAKE)
    assert "attendant" in gate.resume(LATER)


def test_every_stop_is_counted_but_for_one_that_an_arming_may_wait_through():
    gate = gate_for(["wheels"], armed=False)
    assert after(gate, DROPOUT).stops == 0
    assert after(gate, ATTENDANT, ATTENDANT).stops == 2
    assert after(gate_for(["wheels"]), DROPOUT, DROPOUT).stops == 1
    assert after(gate_for(["wheels"]), BRAKE, DROPOUT).stops == 2


def test_it_knows_when_an_attendant_last_stopped_it_even_behind_a_fault():
    gate = after(gate_for(["wheels"]), DROPOUT)
    assert gate.attended_at == -math.inf
    gate.trip(LATER, ATTENDANT)
    assert (gate.attended_at, gate.fault) == (LATER, DROPOUT)
