"""When `Prompted` asks, sleeps and calls for help, to the second, and what it tells meanwhile."""

from unittest import mock

import numpy as np
import pytest

from mupilot_edge.choice.day_state import WAKE, WAKING, DayState, waking_prompt
from mupilot_edge.choice.question import Answer, Asking, Woke
from mupilot_edge.live import Event, questions
from mupilot_edge.live.day import MORE
from mupilot_edge.live.questions import ANSWER_S, RESUME_WAIT_S, SPEECH_WAIT_S, Prompted
from mupilot_edge.safety.clench import CLENCHED
from mupilot_edge.safety.gate import State
from tests.edge.live.test_prompted_alone import (
    ATTENDANT,
    CRASH,
    CUE,
    DROPOUT,
    QUESTION,
    READ,
    Bench,
)


@pytest.fixture
def bench():
    return Bench()


def asleep_with_a_cue(bench):
    bench.day.asleep = bench.asker.asleep = True
    bench.hear(CUE)


def test_a_model_and_a_plain_script_are_given_the_way_of_asking():
    asking = Asking(pace=0.5, sleep_after=7)
    with (
        mock.patch.object(questions.Asker, "__init__", return_value=None) as asker,
        mock.patch.object(questions.Day, "__init__", return_value=None) as day,
    ):
        control = Prompted("a model", "a script", asking)
    asker.assert_called_once_with("a model", asking)
    day.assert_called_once_with({MORE: "a script"}, 7)
    assert control.day == DayState(pace=0.5)


def test_nothing_is_told_asked_or_called_for_before_the_first_arming():
    bench = Bench(armed=False)
    bench.day.settings = mock.Mock(help_after_s=60)
    bench.hear()
    bench.stop(DROPOUT)
    bench.hear(after=100)
    assert not (bench.asker.ask.called or bench.day.call_for_help.called)
    assert (bench.control.loop.messages, bench.control.loop.events) == ([], [])


def test_the_asker_hears_the_samples_and_its_news_is_shown_in_words(bench):
    bench.asker.push.return_value = [READ]
    bench.control.hear(0.0, "samples", None)
    bench.asker.push.assert_called_once_with("samples")
    assert bench.control.loop.events == [Event(0.0, "prompt", str(READ), None, READ)]


@pytest.mark.parametrize("ending", ["an answer", "a withdrawal", "a wake", "the brake"])
def test_the_next_question_waits_while_the_end_of_the_last_is_shown(bench, ending):
    bench.asker.time = 10.0
    ended = Answer(10.0, QUESTION, None, 1)
    if ending == "an answer":
        bench.hear(ended)
    elif ending == "a withdrawal":
        bench.asker.prompt = READ
        bench.asker.take_news.return_value = [ended]
        bench.control.withdraw("too late")
        bench.hear()
        bench.asker.prompt = None
        assert bench.control.loop.events == [Event(10.0, "answer", str(ended), None, ended)]
    elif ending == "a wake":
        bench.hear(Woke(10.0, 9))
        bench.day.woke.assert_called_once_with(10.0)
    else:
        bench.stop(CLENCHED)
    bench.hear(after=ANSWER_S - 0.25)
    assert not (bench.asker.ask.called or bench.asker.sleep.called)
    bench.hear(after=0.25)
    assert bench.asker.ask.called or bench.asker.sleep.called


def test_the_next_question_waits_for_a_voice_unless_it_has_hung(bench):
    bench.audience.listening = True
    bench.hear(after=SPEECH_WAIT_S)
    assert not bench.asker.ask.called
    bench.hear(after=0.25)
    assert bench.asker.ask.called


def test_a_cue_waits_for_its_voice_and_a_voice_that_has_hung_shows_nothing(bench):
    bench.audience.listening = True
    bench.asker.prompt = READ._replace(time=3.0)
    bench.hear(after=3.0 + READ.seconds + SPEECH_WAIT_S - 0.25)
    bench.audience.sees.assert_called_with(True)
    bench.hear(after=0.25)
    bench.audience.sees.assert_called_with(False)
    assert bench.asker.delay_cue.call_count == 1


def test_an_unshown_question_is_noted_each_time_that_the_screen_goes(bench):
    bench.asker.prompt = READ
    for shown in (False, True, False):
        bench.audience.sees.return_value = shown
        bench.hear()
    assert bench.told("note") == [questions.UNSHOWN] * 2


@pytest.mark.parametrize("paused", [False, True])
def test_waking_tones_begin_at_once_unless_the_rider_chose_a_pause(bench, paused):
    bench.day.configure_mock(asleep=True, paused=paused)
    bench.hear(after=5)
    heard = []
    for time in (5, 124, 125, 126, 127, 128, 129):
        bench.hear(CUE._replace(time=time))
        heard.append(bench.control.day.audible)
    assert heard == ([0, 0, 1, 1, 1, 1, 0] if paused else [1, 1, 1, 1, 0, 0, 0])
    assert bench.told("note") == ["asleep: to wake it, follow the cue"]
    bench.hear(Woke(bench.asker.time, 9))
    assert bench.control.day.audible is True


@pytest.mark.parametrize(
    ("ending", "option", "reason"),
    [
        (lambda bench: bench.hear(Woke(0.0, 9)), WAKE, ""),
        (lambda bench: bench.stop(ATTENDANT), None, "stopped: an attendant"),
        (lambda bench: bench.control.armed(0.0), None, "an attendant armed it"),
    ],
)
def test_a_waking_cue_ends_with_an_answer_that_says_why(bench, ending, option, reason):
    asleep_with_a_cue(bench)
    ending(bench)
    bench.asker.cancel.assert_called_once_with(reason)
    answer = Answer(0.0, WAKING, option, CUE.number, reason)
    assert [event for event in bench.control.loop.events if event.message] == [
        Event(0.0, "prompt", str(CUE), None, waking_prompt(CUE)),
        Event(0.0, "answer", str(answer), None, answer),
    ]
    assert bench.control.prompt is None


@pytest.mark.parametrize("then", ["an arming", "a stop"])
def test_only_the_arming_that_a_wake_caused_keeps_the_riders_place(bench, then):
    bench.stop(CLENCHED)
    bench.hear(Woke(2.0, 9), after=2)
    bench.day.woke.assert_called_once_with(2.0)
    bench.day.asleep = False
    if then == "an arming":
        bench.control.armed(2.0)
    else:
        bench.stop(ATTENDANT)
    assert bench.day.begin_again.call_count == 1
    bench.control.armed(2.0)
    assert bench.day.begin_again.call_count == 2


def test_going_on_after_a_dropout_keeps_the_players_place():
    bench = Bench(motors=())
    bench.stop(DROPOUT)
    bench.hear(after=2)
    bench.control.armed(2.0)
    assert (bench.gate.state, bench.day.begin_again.call_count) == (State.ARMED, 1)


def test_a_fault_that_strands_a_rider_who_had_braked_calls_for_help(bench):
    bench.day.settings = mock.Mock(help_after_s=60)
    bench.stop(CLENCHED)
    bench.stop(DROPOUT)
    bench.hear(after=60)
    assert bench.day.call_for_help.called


def test_the_waking_begins_again_once_a_wake_has_lapsed(bench):
    bench.stop(CLENCHED)
    bench.gate.settling = "a blink"
    bench.hear(Woke(0.0, 9))
    bench.hear(after=RESUME_WAIT_S + 1)
    bench.gate.settling = None
    bench.hear()
    assert bench.gate.state is State.STOPPED and bench.asker.sleep.called


def test_a_second_clench_is_given_as_the_reason_that_the_waking_ended(bench):
    bench.stop(CLENCHED)
    asleep_with_a_cue(bench)
    bench.gate.trip(0.0, CLENCHED)
    bench.hear()
    assert bench.told("answer")[-1].reason == f"stopped: {CLENCHED.reason}"


def test_a_carer_cannot_wake_a_rider_who_is_awake_or_braked(bench):
    bench.control.wake()
    bench.hear()
    bench.stop(CLENCHED)
    bench.control.wake()
    bench.hear(after=2)
    assert bench.gate.state is State.STOPPED and not bench.day.woke.called


@pytest.mark.parametrize("help_after_s", [0, 0.5, 60])
def test_help_is_due_from_the_first_fault_and_zero_means_never(help_after_s):
    bench = Bench(motors=())
    bench.day.settings = mock.Mock(help_after_s=help_after_s)
    bench.gate.settling = "no samples"
    bench.asker.time = 10.0
    bench.stop(DROPOUT)
    bench.hear(after=help_after_s / 2)
    bench.stop(CRASH)
    assert not bench.day.call_for_help.called
    bench.hear(after=help_after_s / 2)
    assert bench.day.call_for_help.called == bool(help_after_s)


@pytest.mark.parametrize("relief", ["it passes", "it is only a blink", "an arming"])
def test_no_help_is_called_for_a_hold_that_does_not_last(bench, relief):
    bench.day.settings = mock.Mock(help_after_s=60)
    bench.signal.holding = "a blink" if relief == "it is only a blink" else None
    bench.gate.settling = "weaker"
    bench.hear()
    if relief == "it passes":
        bench.gate.settling = None
    elif relief == "an arming":
        bench.control.armed(0.0)
    bench.hear(after=60)
    assert not bench.day.call_for_help.called


def test_a_loop_that_was_armed_meanwhile_calls_no_help_for_the_crash_before_it(bench):
    bench.stop(CRASH)
    later = Bench()
    later.day.settings = mock.Mock(help_after_s=60)
    later.gate.settling = later.signal.holding = "a blink"
    later.control.take_over_from(bench.control)
    later.hear(after=60)
    assert not later.day.call_for_help.called


def test_trouble_is_sent_to_the_outputs_once_and_cleared_by_the_next_answer(bench):
    bench.control.report("the lamp failed")
    bench.hear()
    bench.answer(None)
    bench.answer("a")
    states = [each for each in bench.control.loop.messages if isinstance(each, DayState)]
    assert states == [DayState(trouble="the lamp failed"), DayState()]


def test_learning_gets_the_days_last_answer_and_may_make_notes(bench):
    learning = bench.control.learning = mock.Mock()
    bench.day.last = mock.Mock(taken_back=False)
    bench.hear()
    learning.model_for_next.assert_called_once_with(bench.control.loop.note)
    bench.answer("a")
    assert learning.answered.call_args.args[2] is bench.day.last
    assert not (learning.taken_back.called or bench.told("note"))


def test_taking_back_ends_the_open_question_and_the_action_that_waits(bench):
    bench.gate.settling = "a blink"
    bench.answer("a")
    bench.asker.prompt = READ
    bench.day.configure_mock(last=mock.Mock(taken_back=False), **{"take_back.return_value": None})
    bench.gate.settling = None
    bench.control.take_back()
    bench.hear()
    bench.asker.cancel.assert_called_once_with("the last answer was taken back")
    assert bench.gate.action is None


def test_busy_turns_hold_two_blocks_at_most_and_lose_none(bench):
    bench.control.loop.is_busy = lambda _now, _samples: True
    bench.asker.push.return_value = []
    for value in range(3):
        assert not bench.asker.push.called
        bench.control.hear(0.0, np.full((1, 1), value), None)
    assert bench.asker.push.call_args.args[0].ravel().tolist() == [0, 1, 2]
