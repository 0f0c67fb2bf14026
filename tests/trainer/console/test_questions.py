"""Questions in the browser: the talk board through the Cyton emulator, and the guided flat."""

from functools import partial

import pytest
from playwright.sync_api import expect

from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.console.replay import SimulatedBoard
from mupilot_trainer.commands.console_jobs import TRAINER
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.console.support import Client, running_console
from tests.edge.outputs import peers
from tests.support import PATIENCE_S, wait_until
from tests.trainer.console.browsing import keep_armed, opened, press

pytestmark = pytest.mark.slow

READ_PROMPT = """option => {
  const tiles = [...document.querySelectorAll("#prompt .option")];
  const tile = tiles.find((each) => each.querySelector("strong").textContent === option);
  return tile?.querySelector(".movement").textContent;
}"""
SHOWN_AS = {"Left hand": "left", "Right hand": "right", "Rest": "rest"}


class Reader(SimulatedPerson):
    """At each cue, imagines what it last read on the page."""

    def __init__(self):
        super().__init__()
        self.session = None
        self.read = "rest"

    def read_page(self, page, option):
        self.read = SHOWN_AS.get(page.evaluate(READ_PROMPT, option), "rest")

    def take(self, count):
        play = self.session and self.session.play
        prompt = play and play.loop.status.prompt
        self.intent = self.read if prompt and prompt.phase == "imagine" else "rest"
        return super().take(count)


def test_a_question_goes_from_its_prompt_to_a_key_press(
    tmp_path, gifted_model, unhurried, monkeypatch
):
    monkeypatch.setattr("mupilot_edge.console.activities.talk.KEY_PRESS_S", PATIENCE_S)
    monkeypatch.setattr("mupilot_edge.outputs.background.LAG_LIMIT_S", PATIENCE_S)
    gifted_model.save(tmp_path / "me.mupilot")
    person = Reader()
    with peers.keys() as (keys, key_held), CytonEmulator(person, speed=4) as cyton:
        words = "--port", cyton.port, "--model", tmp_path / "me.mupilot", "--out", keys
        with running_console(tmp_path, *words) as (person.session, url), opened(url) as page:
            page.locator("#connect-board").click()
            page.locator("#check:visible").wait_for()
            page.locator("nav [data-go=play]").click()
            press(page, "Talk")
            press(page, "Edit the options")
            page.get_by_label("Option", exact=True).nth(1).fill("the door")
            page.get_by_label("Key").nth(1).fill("no such key")
            page.get_by_role("button", name="Save").click()
            expect(page.locator("#editor-problem")).to_contain_text("give one character")
            page.get_by_label("Key").nth(1).fill("left")
            page.get_by_role("button", name="Save").click()
            expect(page.locator("#editor")).to_be_hidden()
            assert key_held() is None

            def pressed():
                keep_armed(page)
                if page.locator("#wake").is_visible():  # a slow machine's page can miss prompts
                    page.locator("#wake").dispatch_event("click")
                person.read_page(page, "the door")
                return key_held()

            assert wait_until(pressed) == "left"
            for part in ("#prompt", "#stop"):
                expect(page.locator(part)).to_be_in_viewport(ratio=1)
            page.keyboard.press("Escape")  # or the next question soon takes the answer's place
            expect(page.locator("#prompt .answer")).to_have_text("The door")
            expect(page.locator("#said")).to_contain_text("The door")


def test_the_simulated_person_is_guided_toward_the_goal_and_a_reload_keeps_the_trip(
    tmp_path, gifted_model, unhurried, monkeypatch
):
    monkeypatch.setattr(
        "mupilot_edge.console.menu.SimulatedBoard", partial(SimulatedBoard, speed=6)
    )
    gifted_model.save(tmp_path / "me.mupilot")
    words = "--model", tmp_path / "me.mupilot"
    with running_console(tmp_path, *words, trainer=TRAINER) as (session, url), Client(url) as tab:
        tab.join().do("connect", board="simulated", port="", montage=[])
        assert not tab.do("start_play", activity="flat")
        start, goal = tab.state["game"]["pose"], tab.state["scenery"]["goal"]
        offered = set()

        def moved(state):
            if state["play"]["state"] != "armed" and not state["play"]["arming"]:
                tab.send("arm")
            if state["prompt"] and state["game"]["ways"]:
                offered.add(set(state["prompt"]["options"]) == {*state["game"]["ways"], "menu"})
            return state["game"]["metres"] >= 1

        tab.until(moved)
        assert True in offered and tab.state["answer"]["option"]
        assert tab.state["game"]["collisions"] == 0
        tab.do("leave_play")
        with Client(url) as reloaded:
            reloaded.join().do("start_play", activity="flat")
            assert reloaded.state["scenery"]["goal"] == goal
            assert reloaded.state["game"]["pose"] != start
            reloaded.do("next_trip")
            assert reloaded.state["scenery"]["goal"] != goal
            assert session.play.loop.status.state == "disarmed"
