"""`Prompted` by itself, on a real gate, between an asker and a day that do as the test says."""

from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge.choice.asker import Asker
from mupilot_edge.choice.day_state import WAKE, WAKING
from mupilot_edge.choice.question import Answer, Asking, Prompt, Question, WakeCue, Woke
from mupilot_edge.live import questions
from mupilot_edge.live.control import LoopAccess
from mupilot_edge.live.day import Day
from mupilot_edge.live.questions import ACTION_WAIT_S, ANSWER_S, RESUME_WAIT_S, Prompted
from mupilot_edge.safety.clench import CLENCHED
from mupilot_edge.safety.gate import Cause, Fault, Gate, State
from mupilot_edge.safety.motors import resumable_causes
from mupilot_edge.safety.profile import Action
from tests.edge.live.rig import ENDLESS

QUESTION = Question("Which?", ("a", "b"))
READ = Prompt(0.0, QUESTION, 1, "read", 2.0, {"a": "left", "b": "right"}, {}, 0.9)
CUE = WakeCue(0.0, 1, "read", 2.0, "left", 0.0)
GO = Action("go", speed=1.0, seconds=5.0)
DROPOUT = Fault(Cause.SILENCE, "a dropout")
CRASH = Fault(Cause.CRASH, "a slip")
ATTENDANT = Fault(Cause.OPERATOR, "an attendant")


class Bench:
    def __init__(self, motors=("wheels",), armed=True):
        self.asker = mock.Mock(Asker, time=0.0, prompt=None, answer=None, asleep=False)
        self.asker.take_news.return_value = []
        self.asker.trials = ["its trials"]
        self.day = mock.Mock(Day, asleep=False, paused=False, help=None, last=None, settings=None)
        self.day.next_question.return_value = QUESTION
        self.day.answered.return_value = GO
        self.day.sleep.side_effect = lambda: setattr(self.day, "asleep", True)
        self.audience = mock.Mock(listening=False, travelling=False)
        self.signal = mock.Mock(time=0.0, stale_until=0.0, holding=None)
        self.gate = Gate(ENDLESS, 0.0, (), 1e6, resumable_causes(motors))
        self.gate.settling = None
        self.control = Prompted(self.asker, self.day, Asking())
        self.control.begin(LoopAccess(self.gate, self.signal, self.audience))
        if armed:
            self.gate.arm(0.0)
            self.gate.tick(0.0)
            self.control.armed(0.0)

    def hear(self, *news, after=0.0):
        self.asker.time += after
        self.asker.push.return_value = list(news)
        self.control.hear(self.asker.time, None, None)
        self.control.tick(self.asker.time)

    def answer(self, option):
        self.hear(answer := Answer(self.asker.time, QUESTION, option, 3))
        return answer

    def stop(self, fault):
        self.gate.trip(self.asker.time, fault)
        self.control.stopped(self.asker.time, fault.reason)

    def told(self, kind):
        return [
            event.message or event.text for event in self.control.loop.events if event.kind == kind
        ]


@pytest.fixture
def bench():
    return Bench()


def test_an_answer_starts_its_action_and_is_shown_before_the_next_question(bench):
    bench.control.learning = learning = mock.Mock()
    bench.hear(READ)
    bench.asker.ask.assert_called_once_with(QUESTION)
    assert bench.asker.model is learning.model_for_next()
    answer = bench.answer("a")
    assert (bench.gate.action, bench.told("answer")) == (GO, [answer])
    learning.answered.assert_called_once_with(answer, bench.asker.trials, None)
    bench.hear(after=ANSWER_S)  # its action is under way
    bench.gate.brake()
    assert bench.asker.ask.call_count == 1
    bench.hear()
    assert bench.asker.ask.call_count == 2


def test_nothing_starts_without_an_option_or_an_action_and_nothing_is_asked_without_a_question(
    bench,
):
    bench.answer(None)
    bench.day.answered.return_value = bench.day.next_question.return_value = None
    bench.answer("a")
    bench.hear(after=ANSWER_S)
    assert bench.gate.action is None and not bench.asker.ask.called


def test_the_day_is_told_what_an_unanswered_question_had_come_to_believe(bench):
    bench.hear(READ._replace(belief={"a": 0.6, "b": 0.1}))
    answer = bench.answer(None)
    bench.day.answered.assert_called_once_with(answer, {"a": 0.6, "b": 0.1})


def test_an_unanswered_question_does_not_count_while_an_output_is_travelling(bench):
    bench.audience.travelling = True
    answer = bench.answer(None)
    bench.day.interrupted.assert_called_once_with(answer)
    assert not bench.day.answered.called
    bench.answer("a")
    assert bench.gate.action == GO


@pytest.mark.parametrize("passes", [True, False])
def test_an_action_waits_for_a_blink_to_pass_and_is_then_dropped(bench, passes):
    bench.hear(READ)
    bench.gate.settling = "a blink"
    bench.answer("a")
    bench.hear(after=ACTION_WAIT_S / 2)
    assert bench.gate.action is None
    bench.gate.settling = None if passes else "a blink"
    bench.hear(after=ACTION_WAIT_S / 2)
    assert bench.gate.action == (GO if passes else None)
    assert bench.control.day.trouble == (None if passes else "a was not done: a blink")
    bench.hear()
    assert bench.asker.ask.call_count == 1


def test_a_stop_ends_the_question_and_drops_an_action_that_waits(bench):
    bench.gate.settling = "a blink"
    bench.answer("a")
    bench.asker.prompt, ended = READ, Answer(0.0, QUESTION, None, 1, "stopped")
    bench.asker.take_news.return_value = [READ, CUE, ended]
    bench.stop(ATTENDANT)
    bench.asker.cancel.assert_called_once_with("stopped: an attendant")
    bench.day.interrupted.assert_called_once_with(ended)
    bench.asker.prompt = bench.gate.settling = None
    bench.hear(after=60)
    assert bench.told("withheld") == [] and not bench.asker.ask.called


def test_a_trial_counts_only_if_it_is_shown_on_the_calibrated_signal(bench):
    bench.asker.prompt = READ
    bench.hear()
    assert not (
        bench.asker.spoil.called or bench.asker.discard.called or bench.asker.delay_cue.called
    )
    bench.gate.settling = "weaker"
    bench.audience.configure_mock(listening=True, **{"sees.return_value": False})
    bench.hear()
    bench.hear()
    assert (bench.asker.spoil.call_count, bench.asker.discard.call_count) == (2, 2)
    bench.asker.delay_cue.assert_called_with(questions.AFTER_SPEECH_S)
    assert bench.told("note") == [questions.UNSHOWN]


def test_the_riders_brake_puts_it_to_sleep_and_only_waking_arms_it(bench):
    bench.stop(CLENCHED)
    bench.hear(after=ANSWER_S)
    assert bench.asker.sleep.called and bench.control.day.asleep
    bench.asker.asleep = True
    bench.hear(CUE)
    bench.hear(CUE._replace(phase="imagine"))
    assert bench.control.prompt.question is WAKING
    bench.control.wake()  # a carer's wake never arms
    bench.hear(after=60)
    assert bench.gate.state is State.STOPPED
    bench.gate.settling = "a blink"
    bench.hear(Woke(bench.asker.time, 9))
    assert bench.gate.state is State.STOPPED and bench.told("answer")[-1].option == WAKE
    bench.gate.settling = None
    bench.hear(after=RESUME_WAIT_S)
    assert bench.gate.state is State.ARMED and bench.day.woke.called
    bench.control.armed(bench.asker.time)
    assert bench.day.begin_again.call_count == 1  # the attendant's arming, at the start


@pytest.mark.parametrize("meanwhile", [None, CLENCHED, ATTENDANT])
def test_a_wake_lapses_after_a_while_or_at_another_stop(bench, meanwhile):
    bench.stop(CLENCHED)
    bench.gate.settling = "a blink"
    bench.hear(Woke(0.0, 9))
    if meanwhile:
        bench.gate.trip(0.0, meanwhile)
    bench.gate.settling = None
    bench.hear(after=RESUME_WAIT_S + (-1 if meanwhile else 0.1))
    assert bench.gate.state is State.STOPPED


def test_a_carer_wakes_an_armed_rider(bench):
    bench.day.asleep = True
    bench.control.wake()
    bench.hear(after=5)
    bench.day.woke.assert_called_once_with(5)


@pytest.mark.parametrize("motors", [[], ["wheels"]])
def test_a_dropout_passes_by_itself_with_no_motor_and_otherwise_calls_for_help(motors):
    bench = Bench(motors)
    bench.day.settings = mock.Mock(help_after_s=60)
    bench.stop(DROPOUT)
    bench.hear(after=59)
    assert (bench.gate.state is State.ARMED) == (not motors)
    assert not bench.day.call_for_help.called
    bench.hear(after=1)
    bench.hear(after=100)
    assert bench.day.call_for_help.call_count == len(motors)


def test_no_help_is_called_for_a_fault_after_an_attendants_stop(bench):
    bench.day.settings = mock.Mock(help_after_s=60)
    bench.stop(ATTENDANT)
    bench.gate.fault = DROPOUT
    bench.control.stopped(0.0, DROPOUT.reason)
    bench.hear(after=100)
    assert not bench.day.call_for_help.called


def test_an_attendants_stop_after_a_fault_ends_the_wait_for_help(bench):
    bench.day.settings = mock.Mock(help_after_s=60)
    bench.stop(DROPOUT)
    bench.gate.trip(0.0, ATTENDANT)
    bench.hear()
    bench.hear(after=100)
    assert not bench.day.call_for_help.called


@pytest.mark.parametrize("asleep", [False, True])
def test_a_hold_that_lasts_calls_for_help_unless_the_rider_sleeps(bench, asleep):
    bench.day.configure_mock(settings=mock.Mock(help_after_s=60), asleep=asleep)
    bench.gate.settling = "weaker"
    bench.hear()
    bench.hear(after=59)
    assert not bench.day.call_for_help.called
    bench.hear(after=1)
    bench.hear(after=100)
    bench.hear(after=100)
    calls = [call.args for call in bench.day.call_for_help.call_args_list]
    assert calls == (
        [] if asleep else [(60, "The rider is stopped and needs an attendant: weaker")]
    )


@pytest.mark.parametrize("ending", [CRASH, DROPOUT, ATTENDANT])
def test_the_next_loop_keeps_a_call_for_help_and_makes_one_only_after_a_crash(bench, ending):
    bench.day.help = mock.Mock(reason="Come.")
    bench.stop(ending)
    later = Bench(armed=False)
    later.day.settings = mock.Mock(help_after_s=60)
    later.control.take_over_from(bench.control)
    later.hear(after=60)
    assert later.control.day.help is bench.day.help
    assert later.day.call_for_help.called == (ending is CRASH)


@pytest.mark.slow
@given(
    st.lists(st.sampled_from([CLENCHED, DROPOUT, ATTENDANT, "arm", "cue", "carer"]), max_size=12)
)
def test_in_any_order_only_an_arming_or_a_waking_begun_after_the_last_stop_arms_it(steps):
    bench = Bench()
    bench.asker.sleep.side_effect = lambda: setattr(bench.asker, "asleep", True)
    bench.asker.cancel.side_effect = lambda _reason: setattr(bench.asker, "asleep", False)
    gate = bench.gate
    armed = True
    braked = False  # only the rider has stopped it
    cues = 0  # followed since the last stop. Two of them wake it
    for step in steps:
        before = gate.state, gate.fault
        news = []
        if isinstance(step, Fault):
            braked = step is CLENCHED and (armed or braked)
            armed = False
            cues = 0
            gate.trip(bench.asker.time, step)
            if (gate.state, gate.fault) != before:  # as the loop tells it
                bench.control.stopped(bench.asker.time, step.reason)
        elif step == "arm":
            armed = True
            gate.arm(bench.asker.time)
            gate.tick(bench.asker.time)
        elif step == "carer":
            bench.control.wake()
        elif bench.asker.asleep:
            news = [CUE if bench.control.prompt is None else Woke(bench.asker.time, 2)]
            cues += 1
            armed = armed or (braked and cues >= 2)
        bench.hear(*news)
        if gate.state is State.ARMED and before[0] is not State.ARMED:
            bench.control.armed(bench.asker.time)
        bench.hear(after=2 * ANSWER_S)
        assert (gate.state is State.ARMED) == armed


def test_help_and_its_clearing_are_told(bench):
    bench.day.help = mock.Mock(reason="Come.")
    bench.hear()
    bench.control.clear_help()
    bench.hear()
    assert bench.told("note") == ["HELP. Come.", "help has come"]
    assert bench.control.day.help is None


@pytest.mark.parametrize("learns", [False, True])
def test_taking_back_halts_the_action_starts_its_undoing_and_happens_once(bench, learns):
    learning = bench.control.learning = mock.Mock() if learns else None
    undo = Action("undo")

    def take_back():
        bench.day.last = mock.Mock(taken_back=True, words="go")
        return undo

    bench.answer("a")
    bench.day.last = mock.Mock(taken_back=False)
    bench.day.take_back.side_effect = take_back
    for _ in range(2):
        bench.control.take_back()
        bench.hear()
    assert bench.told("command") == ["go", "undo"] and bench.gate.action == undo
    assert bench.told("note") == ["taken back: go"]
    assert not learns or learning.taken_back.call_count == 1


def test_what_other_threads_ask_for(bench):
    bench.asker.prompt = READ
    bench.control.withdraw()
    bench.control.report("the lamp failed")
    bench.control.set_pace(0.5)
    bench.control.set_spoken(True)
    bench.hear()
    bench.asker.cancel.assert_called_once_with("the question changed")
    assert bench.asker.asking == Asking(pace=0.5, spoken=True)
    assert (bench.control.day.trouble, bench.control.day.pace) == ("the lamp failed", 0.5)
    assert bench.control.answer is bench.asker.answer
