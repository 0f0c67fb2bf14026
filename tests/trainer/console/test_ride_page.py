"""The Ride page for someone who cannot touch or scroll, fed with frames."""

import re

import pytest
from playwright.sync_api import expect

from mupilot_edge.choice.day_state import HelpCall, LastAnswer
from mupilot_edge.choice.question import Question
from tests.trainer.console.browsing import assert_accessible
from tests.trainer.console.feeding import (
    PLAY,
    STEERING,
    WAYS,
    YES_OR_NO,
    answer,
    day,
    every_notice,
    prompt,
    waking,
)

pytestmark = pytest.mark.slow

SIZES = [(360, 600), (390, 664), (600, 360), (664, 340), (844, 390), (768, 1024), (1280, 720)]
LONG = "please would you open the window in the living room, number"
QUESTIONS = [
    WAYS,
    YES_OR_NO,
    Question("On or off?", ["on", "off"]),
    Question("What next?", ["drive", "talk", "help", "pause", "take back"], name="menu"),
    Question("What is it?", [f"something to drink {n}" for n in range(8)]),
    Question("Which?", [*(f"{LONG} {n}" for n in range(3)), "W" * 60, "menu"]),
    Question(f"{LONG}? " * 2, [f"{LONG} {n}" for n in range(8)]),
]
ALL_MOVEMENTS = ("left", "right", "hands", "feet", "rest")

# The box of each part that a rider needs, or what is wrong with it.
MEASURE = """() => [...document.querySelectorAll(
  "#prompt h2, .phase, .option, .name, .movement, #last-answer, #stop",
)].map((node) => {
  const { left, top, right, bottom } = node.getBoundingClientRect();
  const words = node.textContent;
  if (left < 0 || top < 0 || right > innerWidth || bottom > innerHeight) return `off: ${words}`;
  const spills = [node.scrollWidth - node.clientWidth, node.scrollHeight - node.clientHeight];
  if (Math.max(...spills) > 1) return `cut short: ${words}`;
  const size = parseFloat(getComputedStyle(node).fontSize);
  if (node.matches(".name") && size < 9) return `tiny: ${words}`;
  const middle = (left + right) / 2;
  const onTop = [top + 2, bottom - 2].map((y) => document.elementFromPoint(middle, y));
  if (!onTop.every((found) => node.contains(found))) return `covered: ${words}`;
  return node.id === "last-answer" ? [left, top] : [left, top, right, bottom];
})"""
OPTION_BOXES = """nodes => Object.fromEntries(nodes.map((node) =>
  [node.querySelector("strong").textContent, node.getBoundingClientRect().toJSON()]))"""


@pytest.mark.parametrize("lidar", [True, False])
def test_the_whole_prompt_is_in_view_and_no_notice_moves_it(screen, lidar):
    with screen(**({} if lidar else {"chair": None})) as ride:
        page = ride.page
        for size in SIZES:
            ride.resize(*size)
            for question in QUESTIONS:
                page.locator("#problem-close").dispatch_event("click")
                calm = {"notices": [], "misfit": None, "steering": STEERING}
                ride.feed(prompt(question, movements=ALL_MOVEMENTS), day(), calm)
                alone = page.evaluate(MEASURE)
                assert [each for each in alone if isinstance(each, str)] == [], size
                assert len(alone) == 4 + 3 * len(question.options)
                ride.feed(prompt(question, "imagine", 2, movements=ALL_MOVEMENTS), every_notice())
                assert page.evaluate(MEASURE) == alone, (size, question)
            assert page.locator("#messages .notice:visible").count() >= 11
            expect(page.get_by_role("button", name="Clear the alarm")).to_be_in_viewport(ratio=1)
            assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")


def test_a_ride_by_commands_has_its_evidence_and_picture_in_view_and_no_latency(screen):
    bars = [{"label": label, "index": 0, "threshold": 1} for label in ("left", "right")]
    moves = [{"labels": ["left"], "way": "left"}, {"labels": ["left", "right"], "way": "forward"}]
    steering = STEERING | {"prompted": False, "bars": bars, "moves": moves, "pairSeconds": 5}
    with screen() as ride:
        ride.feed(every_notice(), steering=steering, day=None, play=PLAY | {"evidence": [0.5]})
        for size in SIZES:
            ride.resize(*size)
            for part in ("#bars", "#moves", "#scan", "#stop"):
                expect(ride.page.locator(part)).to_be_in_viewport(ratio=0.99)
        expect(ride.page.locator("#bars")).to_have_text("Left handRight hand")
        expect(ride.page.locator("#latency")).to_be_hidden()


def test_axe_finds_nothing_on_any_screen_of_the_ride(screen):
    disarmed = {"prompt": None, "answer": None, "play": PLAY | {"state": "disarmed"}}
    with screen() as ride:
        for size, scheme, parts in [
            ((360, 600), "light", [prompt(WAYS)]),
            ((664, 340), "light", [waking("left")]),
            ((1280, 720), "dark", [answer(YES_OR_NO, None), day()]),
            ((360, 600), "dark", [prompt(WAYS, "imagine"), every_notice()]),
            ((1280, 720), "light", []),
            ((360, 600), "light", [disarmed]),
        ]:
            ride.page.emulate_media(color_scheme=scheme)
            ride.feed(*parts)
            ride.resize(*size)
            assert_accessible(ride.page)


def test_an_option_keeps_its_place_from_question_to_question(screen):
    other_ways = Question("Which way?", ["right", "back", "ahead", "menu"], name="way")
    with screen() as ride:
        boxes = []
        for question in (WAYS, other_ways, YES_OR_NO):
            ride.feed(prompt(question))
            boxes.append(ride.page.locator(".option").evaluate_all(OPTION_BOXES))
        ways, fewer_ways, talk = boxes
    assert fewer_ways == {option: ways[option] for option in other_ways.options}
    assert talk["menu"] == ways["menu"]
    assert ways["left"]["x"] < ways["ahead"]["x"] < ways["right"]["x"]
    assert ways["ahead"]["y"] < ways["back"]["y"]


def test_a_prompt_names_and_draws_the_limb_counts_down_and_never_says_imagine_for_rest(screen):
    with screen() as ride:
        page = ride.page
        ride.feed(prompt(WAYS))
        option = page.locator(".option", has_text="behind right")
        expect(option).to_have_text("behind rightRight hand")
        expect(option.locator("use")).to_have_attribute("href", "#icon-right-hand")
        expect(page.locator(".phase")).to_contain_text("Read")
        for now, left in [(10, "4 s"), (12.5, "2 s"), (19, "0 s")]:  # a voice may run over
            ride.feed(play=PLAY | {"time": now})
            expect(page.get_by_role("timer")).to_have_text(left)
        for parts in (prompt(WAYS, "imagine"), waking("rest", "imagine")):
            ride.feed(parts)
            words = page.locator("main").inner_text().lower()
            assert "rest" in words and "read" not in words
            for unwanted in ("imagine", "latency", "mounting", "[lidar]"):
                assert unwanted not in words
        expect(page.locator(".movement")).to_have_count(1)


def test_each_way_is_drawn_with_the_letter_of_its_option(screen):
    spy = """
      window.written = [];
      CanvasRenderingContext2D.prototype.fillText = (text, x, y) => written.push([text, x, y]);
    """
    with screen(spy) as ride:
        ride.feed(prompt(WAYS))
        drawn = {text: (x, y) for text, x, y in ride.page.evaluate("written")}
        letters = ride.page.locator("[data-mark]").evaluate_all(
            "nodes => Object.fromEntries(nodes.map((n) => [n.textContent, n.dataset.mark]))"
        )
    assert len(drawn) == len(WAYS.options) - 1 and set(drawn) == set(letters.values())
    assert drawn[letters["left"]][0] < drawn[letters["ahead"]][0] < drawn[letters["right"]][0]
    assert drawn[letters["ahead"]][1] < drawn[letters["back"]][1]


def test_a_carer_sets_the_pace_takes_an_answer_back_and_wakes_it(screen):
    lamp = LastAnswer(4.0, "What do you need?", "<b>lamp</b>")
    with screen() as ride:
        page, last = ride.page, ride.page.locator("#last-answer")
        ride.feed(prompt(YES_OR_NO), day(last=lamp))
        expect(last).to_have_text("Last answer: <b>lamp</b>")
        page.get_by_label("Pace").select_option(label="Slower")
        assert ride.sent() == [{"action": "set_pace", "pace": 0.5}]
        ride.feed(day(last=lamp, trouble="the hub did not answer"))
        expect(last).to_contain_text("Did not work")
        expect(page.get_by_text("The hub did not answer")).to_be_in_viewport()
        page.get_by_role("button", name="Take back").click()
        ride.feed(waking("left", last=lamp._replace(taken_back=True), pace=0.6))
        expect(last).to_contain_text("Taken back")
        expect(page.get_by_label("Pace")).to_have_value("0.6")
        page.get_by_role("button", name="Wake").click()
        assert ride.actions() == ["take_back", "wake"]

        ride.feed(play=PLAY | {"state": "stopped", "resumable": True, "fault": "a jaw clench"})
        expect(page.locator(".sleep")).to_contain_text("with your jaw")
        expect(page.locator(".movement")).to_be_in_viewport(ratio=1)


def test_a_link_that_only_watches_has_stop_and_the_alarm_but_no_other_control(screen):
    with screen(watchesOnly=True) as ride:
        help_call = HelpCall(1.0, "The rider has called for help.")
        ride.feed(waking("left", help=help_call, last=LastAnswer(1.0, "What next?", "help")))
        expect(ride.page.locator("#help")).to_be_visible()
        names = ride.page.locator(":is(button, select):visible").evaluate_all(
            "nodes => nodes.map(({ id }) => id)"
        )
        assert names == ["sound", "stop"]


def test_space_on_arm_arms_only_where_no_motor_can_start(screen):
    with screen() as ride:
        page = ride.page

        def space(motors, state):
            ride.feed(steering=STEERING | {"motors": motors}, play=PLAY | {"state": state})
            page.locator("#arm").focus()
            page.keyboard.press("Space")
            return ride.actions()

        assert space(["sabertooth"], "disarmed") == ["stop"]
        assert space([], "armed") == ["stop"]
        assert space([], "stopped") == ["arm"]
        page.keyboard.down("Space")
        ride.feed(play=PLAY)
        page.keyboard.down("Space")  # the switch is still held
        page.keyboard.up("Space")
        assert ride.actions() == ["arm"]
        page.keyboard.down("Space")
        ride.feed(play=PLAY | {"state": "stopped"})
        page.keyboard.down("Space")
        page.keyboard.up("Space")
        assert set(ride.actions()) == {"stop"}


def test_with_a_motor_a_stray_enter_cannot_arm_again_after_a_stop(screen):
    with screen() as ride:
        ride.feed(play=PLAY | {"state": "disarmed"})
        ride.page.locator("#arm").click()
        assert ride.actions() == ["arm"]
        ride.feed(play=PLAY | {"state": "stopped"})
        for key in ("Enter", "Space", "Enter", "Escape", "Enter"):
            ride.page.keyboard.press(key)
        assert set(ride.actions()) == {"stop"}


def test_the_talk_editor_has_stop_and_typing_in_it_stops_nothing(screen):
    menu = {"title": "What?", "options": [{"text": "tea", "key": "", "opens": ""}] * 8}
    board = {"menus": [menu] * 3, "first": "What?", "revision": 1, "pressesKeys": False}
    with screen(service=False) as tab:
        page = tab.page
        tab.resize(360, 600)
        page.evaluate(
            "async (parts) => (await import('/game/talk.js')).render(parts)",
            {"scenery": board, "game": {"said": []}},
        )
        page.locator("#edit-menus").dispatch_event("click")
        tab.sent()
        page.get_by_label("Option", exact=True).last.press_sequentially("a cup of ")
        expect(page.get_by_label("Option", exact=True).last).to_have_value(re.compile("a cup of "))
        assert tab.actions() == []
        stop = page.locator("#editor").get_by_role("button", name="STOP")
        expect(stop).to_be_in_viewport(ratio=1)
        assert_accessible(page)
        stop.click()
        assert set(tab.actions()) == {"stop"}
        page.keyboard.press("Escape")
        assert tab.actions() == ["stop"]
        expect(page.locator("#editor")).to_be_hidden()


def test_every_step_of_the_console_has_stop_while_a_run_is_live_and_shows_no_prompt(screen):
    with screen(service=False) as tab:
        page = tab.page
        tab.resize(1280, 720)
        assert page.evaluate("link.wants().prompts")
        for step in ("Connect", "Check", "Calibrate", "Result"):
            page.get_by_role("navigation").get_by_role("button", name=step).click()
            expect(page.get_by_role("button", name="STOP")).to_be_in_viewport(ratio=1)
            assert not page.evaluate("link.wants().prompts")
        tab.sent()
        page.keyboard.press("Escape")
        assert tab.actions() == ["stop"]
        tab.feed(play=None, steering=None, day=None)
        expect(page.locator("#stop")).to_be_hidden()
