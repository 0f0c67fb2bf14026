import math

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from mupilot_edge.safety.gate import SETTLE_S, STILL, Cause, Drive, Fault, Gate, Limiter, State
from mupilot_edge.safety.profile import Action, Limits, Profile, load_profile

CHAIR = load_profile("wheelchair")
HOP_S = 0.04


class Driven:
    """A gate that hears good samples each hop."""

    def __init__(self, profile=CHAIR, **options):
        self.now, self.gate = 0.0, Gate(profile, 0.0, **options)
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


GO, HALT = Action("go", speed=1.0, turn=-0.5, seconds=2.0), Action("halt")


class Scripted(Limiter):
    trouble = answer = None

    def fault(self, now):
        self.asked_at = now
        return self.trouble

    def limit(self, now, drive):
        self.offered = now, drive
        return self.answer or drive


def test_new_gate_is_still_and_has_nothing_to_report():
    gate = Gate(CHAIR, 0.0)
    assert (gate.drive, gate.action, gate.fault, gate.withheld_brake) == (STILL, None, None, None)
    assert gate.limited is False


@pytest.mark.parametrize("cause", sorted(set(Cause) - {Cause.OPERATOR}))
def test_arming_needs_a_whole_second_with_no_fault(cause):
    chair = Driven()
    chair.gate.trip(0.0, Fault(cause, "trouble"))
    assert [chair.gate.refusal(now) for now in (0.99, 1.0)] == ["trouble", None]


@pytest.mark.parametrize("cause", sorted(Cause))
def test_request_to_arm_outlives_only_trouble_that_passes_by_itself(cause):
    gate = Gate(CHAIR, 0.0)
    gate.arm(0.0, 10)
    gate.trip(0.0, Fault(cause, "trouble"))
    passing = ("signal", "not finite", "packet loss", "silence", "changed signal", "range sensor")
    assert gate.arming_until == (10 if cause in passing else None)


def test_request_to_arm_ends_when_its_wait_is_over():
    gate = Gate(CHAIR, 0.0)
    gate.arm(0.0, 0.125)
    gate.tick(0.1)
    assert gate.arming_until == 0.125
    gate.tick(0.125)
    assert gate.arming_until is None
    gate.arm(0.125)
    assert gate.arming_until == 0.125


@pytest.mark.parametrize("action", [Action("turn", turn=1.0), Action("go", speed=1.0), None])
def test_withheld_movement_is_no_brake(action):
    chair = Driven(Profile("own", Limits(), {("go",): GO, ("other",): action}))
    chair.say("go")
    chair.run(1)
    assert chair.gate.command(chair.now, "other", late=True) == "it came too late"
    assert chair.run(HOP_S) == [Drive(0.25, -0.1)]
    assert chair.gate.withheld_brake is None


def test_withheld_brake_is_reported_until_the_next_request():
    chair = Driven()
    assert chair.gate.start(chair.now, HALT, late=True) == "it came too late"
    assert chair.gate.withheld_brake is HALT
    chair.say("left")
    assert chair.gate.withheld_brake is None


def test_pair_counts_up_to_its_very_limit():
    chair = Driven(patience_s=10.0)
    chair.gate.command(1.0, "left")
    chair.gate.brake_after_s = 10.0
    assert chair.gate.command(6.0, "right").name == "forward_after_left"


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("limiters", [(), (Limiter(),)])
def test_action_given_directly_keeps_to_the_limits_and_the_ramp(sign, limiters):
    chair = Driven(limiters=limiters)
    wild = Action("wild", speed=9.0 * sign, turn=-9.0 * sign, seconds=1.0)
    assert chair.gate.start(chair.now, wild) is wild
    drives = [Drive(sign * speed, -sign * turn) for speed, turn in chair.run(1.2)]
    speeds = [min(0.25, 0.032 * hop, 0.032 * (25 - hop)) for hop in range(1, 26)]
    assert [drive.speed for drive in drives] == pytest.approx(speeds + [0] * 5)
    turns = [0.8 * speed if limiters else min(0.2, speed) for speed in speeds]
    assert [drive.turn for drive in drives] == pytest.approx(turns + [0] * 5)
    assert (chair.gate.action, chair.gate.limited) == (None, False)


def test_action_is_over_exactly_when_its_time_is():
    chair = Driven()
    chair.gate.start(0.0625, Action("tap", seconds=0.125))
    chair.gate.tick(0.1875)
    assert chair.gate.action is None


def test_nothing_given_directly_moves_a_gate_that_is_not_armed():
    gate = Gate(CHAIR, 0.0)
    gate.settling = None
    assert (gate.start(0.0, GO), gate.follow(0.0, Drive(1, 1))) == ("disarmed", "disarmed")
    gate.tick(0.1)
    assert gate.drive == STILL


def follow(chair, wish, seconds):
    drives = []
    for _ in range(round(seconds / 0.2)):
        assert chair.gate.follow(chair.now, wish) is None
        drives += chair.run(0.2)
    return drives


@pytest.mark.parametrize("sign", [1, -1])
def test_wish_is_ramped_and_limited_and_lapses_unless_renewed(sign):
    chair = Driven(Profile("slow", Limits(ramp=0.5), {}))
    drives = follow(chair, Drive(sign, -sign), 2)
    assert drives[0] == pytest.approx((0.02 * sign, -0.02 * sign))
    assert set(drives[15:] + chair.run(0.16)) == {Drive(0.25 * sign, -0.2 * sign)}
    assert chair.run(0.08)[-1] == STILL


def test_short_silence_in_a_game_ends_a_wish_and_is_no_stall_however_often_it_is_seen():
    game = Driven(patience_s=1.0)
    follow(game, Drive(0.1, 0), 0.2)
    game.gate.follow(game.now, Drive(0.1, 0))
    for _ in range(2):
        game.gate.tick(game.now + 0.3)
        assert (game.gate.state, game.gate.drive) == (State.ARMED, STILL)


def test_wish_that_is_not_a_number_moves_nothing():
    assert set(follow(Driven(), Drive(math.nan, math.nan), 0.4)) == {STILL}


def test_blink_withholds_a_new_wish_but_not_one_under_way():
    chair = Driven()
    follow(chair, Drive(0.1, 0), 0.2)
    chair.gate.settling = "a blink"
    assert follow(chair, Drive(0.1, 0), 1)[-1] == Drive(0.1, 0)
    renewed_at = chair.now
    chair.gate.follow(renewed_at, Drive(0.1, 0))
    chair.run(0.36)
    assert chair.gate.follow(renewed_at + 0.4, Drive(0.1, 0)) == "a blink"


def test_wish_outlasts_a_doubtful_signal_no_longer_than_an_action_could():
    chair, wish = Driven(), Drive(0.1, 0)
    for _ in range(2):  # a good signal in between starts the count again
        chair.gate.settling, trusted_at = None, chair.now
        follow(chair, wish, 0.2)
        chair.gate.settling = "the cap is off"
        assert follow(chair, wish, 4.6)[-1] == wish
    assert chair.gate.follow(trusted_at + 4.99, wish) is None
    chair.run(0.16)
    assert chair.gate.follow(trusted_at + 5.0, wish) == "the cap is off"
    assert chair.run(0.48)[-1] == STILL and chair.gate.state is State.ARMED


def test_wish_cannot_take_over_from_an_action_during_a_blink_or_outlive_a_stall():
    chair = Driven()
    chair.say("feet")
    chair.gate.settling = "a blink"
    assert chair.gate.follow(chair.now, Drive(0.1, 0)) == "a blink"
    chair.gate.settling = None
    follow(chair, Drive(0.1, 0), 0.2)
    chair.gate.follow(chair.now, Drive(0.1, 0))
    assert "stalled" in chair.gate.follow(chair.now + 0.3, Drive(0.1, 0))


@pytest.mark.parametrize(
    ("answer", "taken"),
    [
        (Drive(0.1, -0.05), Drive(0.1, -0.05)),
        (Drive(1.0, -1.0), Drive(0.25, -0.1)),
        (Drive(-0.1, 0.1), STILL),
        (Drive(math.nan, math.nan), STILL),
    ],
)
def test_limiter_can_cut_the_drive_but_never_add_to_it_or_reverse_it(answer, taken):
    first, second = Scripted(), Scripted()
    chair = Driven(limiters=[first, second])
    chair.gate.start(chair.now, GO)
    chair.run(0.6)
    first.answer = answer
    assert chair.run(HOP_S) == [taken]
    assert second.offered == (chair.now, taken)
    assert chair.gate.limited is (taken != Drive(0.25, -0.1))


def test_drive_ramps_back_along_its_arc_once_a_limiter_lets_go():
    limiter = Scripted()
    chair = Driven(limiters=[limiter])
    chair.gate.start(chair.now, GO)
    limiter.answer = Drive(0.01, -0.004)
    chair.run(0.6)
    limiter.answer = None
    assert chair.run(HOP_S)[0] == pytest.approx((0.042, -0.0168))


@pytest.mark.parametrize("ask", ["tick", "command"])
def test_limiters_fault_stops_and_refuses_arming_for_as_long_as_it_lasts(ask):
    limiter = Scripted()
    chair = Driven(limiters=[Limiter(), limiter])
    chair.gate.start(chair.now, GO)
    chair.run(0.4)
    limiter.trouble = Fault(Cause.RANGE, "a stale scan")
    chair.gate.tick(chair.now) if ask == "tick" else chair.say("left")
    assert (chair.gate.drive, chair.gate.fault) == (STILL, limiter.trouble)
    assert limiter.asked_at == chair.now
    chair.gate.arm(chair.now, 10)
    chair.run(3)
    assert chair.gate.state is State.STOPPED
    limiter.trouble = None
    assert set(chair.run(1.2)) == {STILL}
    assert chair.gate.state is State.ARMED


@pytest.mark.parametrize(("patience_s", "limit"), [(0.0, 0.25), (1.0, 1.0)])
@pytest.mark.parametrize("cause", [Cause.SILENCE, Cause.DEADLINE])
def test_silence_or_stall_latches_just_past_its_limit(patience_s, limit, cause):
    for pause, fault in ((limit, None), (limit + 1 / 64, cause)):
        gate = Gate(Profile("own", Limits(silence_s=0.25), {}), 4.0, patience_s=patience_s)
        gate.hear(4.0)
        for step in range(1, 9) if cause is Cause.SILENCE else [8]:
            gate.tick(4.0 + pause * step / 8)
        assert (gate.fault and gate.fault.cause) == fault
    assert f"{limit:g} s" in gate.fault.reason


@pytest.mark.parametrize("stalled", [False, True])
def test_patient_gate_ends_the_movement_at_a_pause_and_stays_armed(stalled):
    gate = Gate(Profile("own", Limits(silence_s=0.25), {}), 4.0, patience_s=1.0)
    gate.settling = None
    gate.arm(4.0)
    gate.tick(4.0)
    gate.start(4.0, GO)
    for now in (4.0, 4.25):
        gate.hear(now)
        gate.tick(now)
    assert gate.drive.speed == pytest.approx(0.2)
    if not stalled:
        gate.tick(4.5)
        assert gate.action is GO
    gate.hear(4.75)
    assert (gate.drive, gate.action, gate.state) == (STILL, None, State.ARMED)
    gate.start(4.75, GO)
    gate.tick(4.75)
    assert gate.drive.speed == pytest.approx(0.2), "a pause must not be a way round the ramp"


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
        passing |= cause in (Cause.CHANGED, Cause.RANGE)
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
