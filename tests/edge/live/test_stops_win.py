"""Whatever happens, in whatever order: no wheel turns after a stop without an arming after it."""

from contextlib import ExitStack

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mupilot_edge.boards import BoardError
from mupilot_edge.live.control import SelfPaced
from mupilot_edge.safety.gate import State
from tests.edge.live.front_ends import FRONT_ENDS, NOTHING, started


class Waking(SelfPaced):
    """A rider who moves whenever they may, and tries to resume when the test says so."""

    resumes = True
    awake = False

    def tick(self, now):
        if self.awake:
            self.loop.gate.resume(now)


class Day(RuleBasedStateMachine):
    """It keeps its own account of what was asked, and when, and never reads the gate's."""

    def __init__(self, kind, folder):
        super().__init__()
        self._stack = ExitStack()
        self.front = self._stack.enter_context(started(kind, folder))
        self.may_move = False  # an arming was asked for after the last stop
        self.may_resume = False  # the only stops since then were the rider's own
        self.on_its_way = None  # an Arm that the network holds up
        self.turns = 0

    def teardown(self):
        """A wrong arming may still be waiting for a good signal."""
        try:
            self.wake()
            self.no_wheel_turns_without_leave()
        finally:
            self._stack.close()

    def stopped(self):
        self.may_move = self.may_resume = False
        self.turns = self.front.wheels.turns

    @invariant()
    def no_wheel_turns_without_leave(self):
        if not self.may_move:
            assert self.front.wheels.turns == self.turns
            self.front.wait_for_loop()

    @initialize(riding=st.booleans())
    def begin(self, riding):
        if riding:
            self.ride()

    @rule(seconds=st.sampled_from([0.08, 2.4]))
    def wait(self, seconds):
        self.front.stream(seconds)

    @precondition(lambda self: not self.on_its_way)
    @rule(delayed=st.booleans())
    def arm(self, delayed):
        self.may_move = True
        self.on_its_way = self.front.compose_arm()
        if not delayed:
            self.arm_arrives()

    @precondition(lambda self: self.on_its_way)
    @rule()
    def arm_arrives(self):
        arrive, self.on_its_way = self.on_its_way, None
        arrive()

    @precondition(lambda self: not self.on_its_way)
    @rule()
    def ride(self):
        """An arming that nothing overtakes must work, or the rest would prove nothing."""
        self.front.stream(0.8)
        self.may_move = True
        self.front.get_moving()

    @rule(noticed=st.booleans())
    def stop(self, noticed):
        self.front.stop()
        self.stopped()
        if noticed:
            self.front.stream(0.08)

    @precondition(lambda self: not self.on_its_way)
    @rule(trouble=st.sampled_from(["stop", "unplug_the_board", "clench"]))
    def overtake_an_arm(self, trouble):
        """Chance alone would seldom give these four steps in a row."""
        self.arm(delayed=True)
        if trouble == "stop":
            self.stop(noticed=True)
        else:
            getattr(self, trouble)()
        self.arm_arrives()
        self.front.stream(2.4)

    @rule()
    def clench(self):
        if self.front.loop.status.time < 1:  # the brake's filters settle while nothing can move
            self.front.stream(1.04)
        may_resume = self.may_move or self.may_resume
        self.front.clench()
        self.stopped()
        self.front.stream(0.4)  # the brake lets go
        self.may_resume = may_resume

    @rule()
    def wake(self):
        self.may_move |= self.may_resume
        control = self.front.loop.control
        control.awake = True
        self.front.stream(2.4)
        control.awake = False

    @rule()
    def lose_the_signal(self):
        """An arming may wait through this, as while a cap settles. One that was granted ends."""
        was_in_use = self.front.state is State.ARMED or self.may_resume
        waits = self.front.state is not State.ARMED and self.may_move
        for _ in range(4):
            self.front.feed(NOTHING, 0.08)
        if was_in_use and not waits:
            self.stopped()

    @rule()
    def unplug_the_board(self):
        self.stopped()
        self.front.feed(BoardError("it was unplugged"))

    @rule()
    def reconnect(self):
        self.front.reconnect()

    @rule()
    def crash(self):
        self.stopped()
        self.front.feed(RuntimeError("a slip"))
        if self.on_its_way and not self.front.url:
            self.on_its_way = None  # it went with the program
        self.front.start_again()
        self.front.wait_for_loop()


@pytest.mark.slow
@pytest.mark.parametrize("kind", FRONT_ENDS)
def test_no_wheel_turns_after_a_stop_without_a_later_arming(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("mupilot_edge.live.loop.SelfPaced", Waking)
    monkeypatch.setattr("mupilot_edge.live.control.RunawayWatch.hear", lambda *_: None)
    limits = settings(max_examples=12, stateful_step_count=16, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Day(kind, tmp_path), settings=limits)
