"""The day's menu, answered directly."""

from unittest import mock

import pytest

from mupilot_edge import Answer, MupilotError, Question
from mupilot_edge.chair.guide.guide import without_lidar
from mupilot_edge.live.day import TAKE_BACK_S, plan_day
from mupilot_edge.live.operator import Keyboard
from mupilot_edge.live.places import places
from mupilot_edge.live.scripts import Script
from mupilot_edge.safety.profile import load_profile, profile_path

OWN_TALK = """
[questions.say]
options = { hello = "hello", lamp = "lamp" }
[actions]
hello = { say = "Hello there." }
lamp = { key = "l", undo = "dark" }
dark = { key = "d" }
"""
OWN_STEPS = '[questions.nudge]\noptions = { on = "on", off = "on" }\n[actions.on]\nspeed = 1\n'


class TwoWays(Script):
    acts_itself = True

    def __init__(self):
        self.question = Question("Which way?", ["left", "back"], [0.8, 0.15], "way")
        self.heard = []

    def next_question(self):
        return self.question

    def answered(self, answer):
        assert answer.question is self.question
        self.heard.append(answer.option)

    def taken_back(self, answer):
        self.heard.append(f"not {answer.option}")


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mine.toml").write_text(text)
        return load_profile(tmp_path / "mine.toml")

    return load


def choose(day, *options, time=0.0):
    """Gives the last answer's action."""
    for option in options:
        question = day.next_question()
        assert option is None or option in question.options
        action = day.answered(Answer(time, question, option, 1))
    return action


def asked_again_after(belief):
    day = plan_day(load_profile("guided"), TwoWays())
    day.answered(Answer(0.0, day.next_question(), None, 20), belief)
    return day


def test_a_way_question_is_asked_again_from_its_belief_and_help_is_no_harder_to_reach():
    day = asked_again_after({"left": 0.0, "back": 0.8, "menu": 0.0})
    left, back, menu = day.next_question().priors
    assert back > 3 * left > 0.6
    assert menu / (left + back + menu) == pytest.approx(0.05)
    choose(day, "back")
    assert day.next_question().priors == pytest.approx((0.8, 0.15, 0.05))


def test_no_belief_is_kept_from_a_rider_who_was_not_answering_or_across_an_arming():
    resting = asked_again_after({"left": 0.0, "back": 0.001, "menu": 0.0})
    armed = asked_again_after({"left": 0.0, "back": 0.8, "menu": 0.0})
    armed.begin_again()
    for day in (resting, armed):
        assert day.next_question().priors == pytest.approx((0.8, 0.15, 0.05), abs=0.001)


def test_a_way_gains_one_unlikely_option_and_the_guide_gets_its_own_question_back():
    day = plan_day(load_profile("guided"), ways := TwoWays())
    question = day.next_question()
    assert question.options == ("left", "back", "menu")
    assert question.priors == pytest.approx((0.8, 0.15, 0.05))
    choose(day, "left", "menu")
    assert ways.heard == ["left", None]
    assert day.next_question().options == ("drive", "talk", "help", "pause", "take back")


@pytest.mark.parametrize("name", ["guided", "steps", "talk"])
def test_help_is_at_most_one_question_away_from_every_question(name):
    def day_after(path):
        day = plan_day(load_profile(name), TwoWays() if name == "guided" else None)
        for option in path:
            choose(day, option)
            if day.asleep:
                day.woke()
        return day

    seen, paths = set(), [()]
    for path in paths:
        day = day_after(path)
        question = day.next_question()
        if question.name not in seen:
            seen.add(question.name)
            paths += [(*path, option) for option in question.options]
            choose(day, *(["help"] if "help" in question.options else ["menu", "help"]))
            assert day.help
    assert {"menu", "talk", "needs"} <= seen


def test_only_two_unanswered_questions_in_a_row_lead_to_sleep_and_it_wakes_at_the_menu():
    day = plan_day(load_profile("guided"), TwoWays())
    choose(day, None, "left", None)
    day.interrupted(Answer(0.0, day.next_question(), None, 1, "stopped"))
    assert not day.asleep
    choose(day, None)
    assert day.asleep
    assert day.next_question() is None
    day.woke()
    assert day.next_question().name == "menu"


def test_a_profile_with_no_day_keeps_its_options_and_only_sleeps():
    profile = load_profile("menu")
    day = plan_day(profile)
    choose(day, "more", None, None)
    assert day.asleep
    day.woke()
    assert day.next_question() is profile.questions["main"].question


@pytest.mark.parametrize(
    ("own", "lidar", "first", "branches"),
    [
        ("", True, "way", ("drive", "talk")),
        ("", False, "move", ("drive", "talk")),
        (OWN_TALK, True, "way", ("drive", "talk")),
        (OWN_TALK, False, "say", ("talk",)),
        (OWN_STEPS, True, "way", ("drive", "talk", "steps")),
        (OWN_STEPS, False, "nudge", ("drive", "talk")),
    ],
)
def test_a_guided_profile_starts_as_released_and_its_own_questions_are_in_reach(
    load, own, lidar, first, branches
):
    profile = load(profile_path("guided").read_text() + own)
    day = plan_day(profile, TwoWays()) if lidar else plan_day(without_lidar(profile))
    assert day.next_question().name == first
    choose(day, "menu")
    assert set(day.next_question().options) == {*branches, "help", "pause"}
    reached = set()
    for branch in branches:
        choose(day, branch)
        reached.add(day.next_question().name)
        choose(day, "menu")
    assert reached >= set(profile.questions)


def test_each_kind_of_answer_is_taken_back_in_its_own_way_and_only_once(load):
    day = plan_day(load("[guide]\n" + OWN_TALK), ways := TwoWays())
    assert choose(day, "left", "menu", "take back") is None
    assert ways.heard[-1] == "not left"
    assert (day.last.words, day.last.taken_back, day.branch) == ("left", True, "drive")
    assert choose(day, "menu", "talk", "lamp", "menu", "take back").key == "d"
    assert choose(day, "hello", "menu", "take back").say == "I did not mean: Hello there."
    assert day.withdrawn.option == "hello"
    choose(day, "menu")
    assert "take back" not in day.next_question().options
    choose(day, "help", "take back")
    assert day.help


def test_an_old_answer_stays_on_show_but_is_not_offered_for_taking_back():
    day = plan_day(load_profile("talk"))
    choose(day, "yes", "menu", "pause")
    day.woke(TAKE_BACK_S + 1)
    assert day.last.words == "Yes."
    assert "take back" not in day.next_question().options


def test_a_question_with_no_room_leads_to_the_menu_by_resting(load):
    options = ", ".join(f'{letter} = "x"' for letter in "abcdefgh")
    day = plan_day(load(f'[day]\n[questions.q]\noptions = {{ {options} }}\n[actions.x]\nkey = "x"'))
    assert "menu" not in day.next_question().options
    choose(day, None, "help")
    assert day.help


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ('[day]\ntalk = "chat"', "day.talk is 'chat', which is not a question"),
        ('[day]\non_help = "ring"', "day.on_help is 'ring', which is not an action"),
        ('[day]\non_help = "hello"' + OWN_TALK, "calls nothing"),
        ("[day]\nstart_asleep = 1", "true or false"),
        ('[day]\n[commands]\nleft = "hello"' + OWN_TALK, "both asks and has"),
    ],
)
def test_a_mistake_in_the_day_is_refused_by_name(load, text, saying):
    with pytest.raises(MupilotError, match=saying):
        load(text)


def test_an_option_keeps_its_place_whatever_else_is_offered():
    few = places(Question("", ["door on the left", "another way", "menu"], name="way"))
    many = places(Question("", ["left", "ahead", "behind right", "back", "menu"], name="way"))
    assert few == {"door on the left": 3, "another way": 7, "menu": 4}
    assert many == {"left": 3, "ahead": 1, "behind right": 8, "back": 7, "menu": 4}
    chair = places(Question("", ["drive", "talk", "help", "pause", "take back"], name="menu"))
    desk = places(Question("", ["talk", "help", "pause"], name="menu"))
    assert desk.items() <= chair.items()
    crowded = places(Question("", ["left", "door on the left", *"abcde", "menu"]))
    assert len(set(crowded.values())) == 8


def test_h_and_clear_end_a_call_for_help_and_with_none_h_stops_like_any_key():
    loop = mock.Mock()
    keyboard = Keyboard(loop)
    loop.clear_help.return_value = True
    keyboard.press(b"H")
    keyboard._chunks = lambda: iter([b"clear\n"])
    keyboard._read_lines()
    assert (loop.clear_help.call_count, loop.stop.call_count) == (2, 0)
    loop.clear_help.return_value = False
    keyboard.press(b"h")
    loop.stop.assert_called_once()
