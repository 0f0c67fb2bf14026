import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from mupilot_edge.safety.gate import SETTLE_S, STILL, Cause, Fault, Gate, State
from mupilot_edge.safety.profile import Action, Limits, Profile, load_profile

CHAIR = load_profile("wheelchair")
HOP_S = 0.04


class Driven:
    """A gate that hears good samples each hop."""

    def __init__(self, profile=CHAIR):
        self.now, self.gate = 0.0, Gate(profile, 0.0)
        self.gate.settling = None
        self.gate.arm(self.now)
        self.run(HOP_S)

    def run(self, seconds):
        drives = []
        for _ in range(round(seconds / HOP_S)):
            self.now += HOP_S
            self.gate.hear(self.now)
            self.gate.tick(self.now)
            drives.append(self.gate.drive)
        return drives

    def say(self, label):
        outcome = self.gate.command(self.now, label)
        return outcome if isinstance(outcome, str) else outcome.name


def test_gate_starts_disarmed_and_does_not_arm_without_samples():
    gate = Gate(CHAIR, 0.0)
    assert gate.command(0.0, "left") == "disarmed"
    gate.arm(0.0)
    gate.tick(0.1)
    assert (gate.state, gate.refusal(0.1)) == (State.DISARMED, "no samples yet")


def test_movement_ramps_up_to_the_limit_and_ends_by_itself():
    chair = Driven()
    chair.say("feet")
    speeds = [drive.speed for drive in chair.run(3)]
    assert speeds[0] == pytest.approx(0.8 * HOP_S)
    assert max(speeds) == 0.25
    assert 0 < speeds[47] < 0.1
    assert not any(speeds[50:])


def test_stop_has_no_ramp_and_the_first_fault_is_the_one_kept():
    chair = Driven()
    chair.say("feet")
    chair.run(1)
    chair.gate.trip(chair.now, Fault(Cause.SIGNAL, "first"))
    assert chair.gate.drive == STILL
    chair.gate.trip(chair.now, Fault(Cause.LINK, "second"))
    assert chair.say("feet") == "stopped: first"
    assert chair.gate.refusal(chair.now) == "second"


def test_arming_again_does_not_resume_the_movement_or_the_pair():
    chair = Driven()
    chair.say("left")
    chair.run(0.2)
    chair.gate.trip(chair.now, Fault(Cause.OPERATOR, "stop"))
    chair.gate.arm(chair.now)
    assert set(chair.run(0.4)) == {STILL}
    assert chair.say("right") == "turn_right"


@pytest.mark.parametrize("pair", [("left", "right"), ("right", "left")])
def test_left_and_right_alone_take_the_chair_straight_ahead(pair):
    chair, drives = Driven(), []
    for label in pair:
        chair.say(label)
        drives += chair.run(3)
    turned = sum(abs(drive.turn) for drive in drives)
    assert sum(drive.speed for drive in drives) * HOP_S > 0.4
    assert abs(sum(drive.turn for drive in drives)) < 0.05 * turned


def test_pair_must_be_quick_and_uses_up_both_commands():
    chair = Driven()
    said = [chair.say(label) for label in ("left", "left", "right", "left")]
    assert said == ["turn_left", "turn_left", "forward_after_left", "turn_left"]
    chair.run(5.2)
    assert chair.say("right") == "turn_right"


def test_action_with_no_motion_is_a_brake():
    commands = {("go",): Action("go", speed=1, seconds=5), ("halt",): Action("halt")}
    chair = Driven(Profile("braking", Limits(), commands))
    chair.say("go")
    chair.run(1)
    chair.say("halt")
    assert chair.gate.drive == STILL
    assert chair.say("other") == "the profile has no action for other alone"


def test_brake_works_even_while_commands_are_withheld():
    commands = {("go",): Action("go", speed=1, seconds=5), ("halt",): Action("halt")}
    chair = Driven(Profile("braking", Limits(), commands))
    chair.say("go")
    chair.gate.settling = "a blink"
    assert [chair.say("go"), chair.say("other")] == ["a blink"] * 2
    assert STILL not in chair.run(1)
    assert chair.say("halt") == "a blink"
    assert set(chair.run(1)) == {STILL}


def test_doubtful_signal_withholds_commands_without_latching():
    chair = Driven()
    chair.gate.settling = "a blink"
    assert chair.say("left") == "a blink"
    chair.gate.settling = None
    assert chair.say("left") == "turn_left"


def test_asking_to_arm_while_armed_is_not_saved_up_for_after_a_fault():
    chair = Driven()
    chair.gate.arm(chair.now, 10)
    chair.gate.trip(chair.now, Fault(Cause.SIGNAL, "railed"))
    chair.run(5)
    assert chair.gate.state is State.STOPPED


@pytest.mark.parametrize(("cause", "arms"), [(Cause.SIGNAL, True), (Cause.LINK, False)])
def test_waiting_request_outlasts_a_bad_electrode_but_not_a_dead_link(cause, arms):
    chair = Driven()
    chair.gate.trip(chair.now, Fault(Cause.OPERATOR, "stop"))
    chair.gate.arm(chair.now, 10)
    chair.gate.trip(chair.now, Fault(cause, "trouble"))
    chair.run(SETTLE_S - HOP_S)
    assert chair.gate.state is State.STOPPED
    chair.run(0.2)
    assert (chair.gate.state is State.ARMED) == arms


def test_samples_cannot_hide_the_silence_before_them():
    chair = Driven()
    chair.gate.tick(chair.now + 0.19)
    chair.gate.hear(chair.now + 0.21)
    assert chair.gate.fault.cause is Cause.SILENCE


@pytest.mark.parametrize("jump", [0.21, -0.01, float("nan")])
def test_clock_that_jumps_stops_the_chair(jump):
    chair = Driven()
    chair.now += jump
    assert chair.say("left").startswith("stopped")


class AnySequence(RuleBasedStateMachine):
    """Keeps its own account of whether motion is allowed, without asking the gate."""

    def __init__(self):
        super().__init__()
        self.gate, self.now = Gate(CHAIR, 0.0), 0.0
        self.heard_at = None
        self.asked = False  # for an arming, since the last fault that must cancel one
        self.commanded_at = None  # since the last fault of any kind
        self.before = STILL

    def forbid(self, keep_request=False):
        self.commanded_at = None
        self.asked &= keep_request

    def step(self, seconds, heard):
        self.now += seconds
        if seconds > 0.2 or (self.heard_at is not None and self.now - self.heard_at > 0.2):
            self.forbid(keep_request=seconds <= 0.2 and self.gate.state is not State.ARMED)
        if heard:
            self.gate.hear(self.now)
            self.heard_at = self.now
        self.gate.tick(self.now)
        for value, before in zip(self.gate.drive, self.before, strict=True):
            assert abs(value) <= abs(before) + CHAIR.limits.ramp * seconds + 1e-9
        self.before = self.gate.drive
        self.motion_is_allowed()

    @rule(hops=st.sampled_from([1, 3, 30, 60]), settling=st.sampled_from([None, None, "blink"]))
    def stream(self, hops, settling):
        self.gate.settling = settling
        for _ in range(hops):
            self.step(HOP_S, heard=True)

    @rule(seconds=st.sampled_from([0.0, 0.02, 0.15, 0.25, 30.0]), heard=st.booleans())
    def pause(self, seconds, heard):
        self.step(seconds, heard)

    @rule(wait=st.sampled_from([0.0, 3.0, 15.0]))
    def arm(self, wait):
        self.asked = True
        self.gate.arm(self.now, wait)

    @rule(label=st.sampled_from(["left", "right", "feet", "rest"]))
    def command(self, label):
        self.gate.command(self.now, label)
        if self.asked and self.gate.settling is None and label != "rest":
            self.commanded_at = self.now

    @rule()
    def get_moving(self):
        """Chance alone would seldom reach the state that matters."""
        self.stream(30, None)
        self.arm(0.0)
        self.stream(1, None)
        self.command("feet")
        self.stream(3, None)
        assert self.gate.drive.speed > 0

    @rule(cause=st.sampled_from(Cause))
    def fault(self, cause):
        passing = cause in (Cause.SIGNAL, Cause.NOT_FINITE, Cause.LOSS, Cause.SILENCE)
        self.forbid(keep_request=passing and self.gate.state is not State.ARMED)
        self.gate.trip(self.now, Fault(cause, "a fault"))

    @invariant()
    def motion_is_allowed(self):
        gate = self.gate
        if gate.state is State.ARMED:
            assert self.asked
            assert gate.fault is None
        if gate.drive != STILL or gate.action is not None:
            assert gate.state is State.ARMED
            assert self.commanded_at is not None
            assert self.now - self.commanded_at <= 2.0 + 1e-9
            assert abs(gate.drive.speed) <= CHAIR.limits.speed
            assert abs(gate.drive.turn) <= CHAIR.limits.turn


TestNoSequenceMovesADisarmedOrFaultedChair = AnySequence.TestCase
TestNoSequenceMovesADisarmedOrFaultedChair.settings = settings(max_examples=80)
