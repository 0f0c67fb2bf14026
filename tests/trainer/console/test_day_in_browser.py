"""A rider's day on the real page, with the simulated person and no click after the arming."""

from functools import partial

import pytest
from playwright.sync_api import expect

from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.console.replay import SimulatedBoard
from mupilot_edge.safety.profile import profile_path
from mupilot_trainer.commands.console_jobs import TRAINER
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.chair.lidars.test_lidars import emulated
from tests.edge.console.support import running_console
from tests.edge.console.test_service import running_service
from tests.support import wait_until
from tests.trainer.console.browsing import keep_armed, opened, press

pytestmark = pytest.mark.slow

WISHES = ["wake", "drive", "*", "menu", "talk", "yes", "menu", "help", "pause", "wake", "talk"]
# Keeps each thing that the page has shown, in order, since the day goes by faster than life.
DIARY = """() => {
  window.shown = [];
  const parts = {
    ".sleep h2": "",
    "#prompt > h2": "",
    "#last-answer strong": "last: ",
    "#help:not([hidden]) strong": "",
  };
  const before = {};
  new MutationObserver(() => {
    for (const [part, label] of Object.entries(parts)) {
      const words = document.querySelector(part)?.textContent;
      if (words && words !== before[part]) shown.push(label + words);
      before[part] = words;
    }
  }).observe(document.body, { subtree: true, childList: true, attributeFilter: ["hidden"] });
  window.clicks = 0;
  addEventListener("click", () => { clicks += 1; }, true);
}"""


def test_with_no_click_after_arming_wake_drive_talk_call_for_help_pause_and_wake(
    tmp_path, gifted_model, unhurried, monkeypatch
):
    monkeypatch.setattr(
        "mupilot_edge.console.menu.SimulatedBoard", partial(SimulatedBoard, speed=12)
    )
    gifted_model.save(tmp_path / "me.mupilot")
    profile = tmp_path / "asleep.toml"
    profile.write_text(f"{profile_path('guided').read_text()}\n[day]\nstart_asleep = true\n")
    words = "--model", tmp_path / "me.mupilot", "--profile", profile
    with running_console(tmp_path, *words, trainer=TRAINER) as (session, url), opened(url) as page:
        press(page, "Try a gifted person")
        expect(page.locator("#check-summary")).to_contain_text("Every electrode is good")
        page.locator("nav [data-go=play]").click()
        press(page, "Flat")
        expect(page.locator("#score")).to_contain_text("0 m driven")
        start = session.play.activity.view()["pose"]
        session.play.wishes.want(WISHES)
        page.evaluate(DIARY)
        press(page, "Arm")

        def is_over():
            assert session.play.loop.status.state != "stopped", session.play.loop.status.fault
            page.wait_for_timeout(200)
            return session.play.wishes.next is None

        wait_until(is_over)
        expect(page.locator("#prompt > h2")).to_have_text("Yes or no?")
        shown = page.evaluate("shown")
        day = ["Asleep", "What next?", "Which way?", "What next?", "Yes or no?", "last: Yes"]
        day += ["Help is needed", "Asleep", "What next?", "Yes or no?"]
        rest_of_it = iter(shown)
        assert all(any(each.endswith(step) for each in rest_of_it) for step in day), shown
        assert session.play.activity.view()["pose"] != start
        assert page.evaluate("clicks") == 1
        expect(page.locator("#help")).to_be_in_viewport()
        page.get_by_role("button", name="Clear the alarm").click()
        expect(page.locator("#help")).to_be_hidden()


def test_a_real_ride_shows_its_ways_on_the_lidars_picture(tmp_path, gifted_model, unhurried):
    gifted_model.save(tmp_path / "me.mupilot")
    with CytonEmulator(SimulatedPerson()) as cyton, emulated("ld06") as lidar:
        words = "--profile", "guided", "--lidar", lidar.spec
        with (
            running_service(tmp_path / "me.mupilot", cyton.port, *words) as (_, phone),
            opened(f"{phone.origin}/") as page,
        ):

            def pictured():
                keep_armed(page)
                return page.evaluate(
                    """() => {
                      const label = document.querySelector("#scan").ariaLabel ?? "";
                      const ways = [...document.querySelectorAll("[data-mark]")];
                      return ways.length && [label, ways.map((way) => way.textContent)];
                    }"""
                )

            wait_until(lambda: (seen := pictured()) and seen[0].endswith(", ".join(seen[1])))
            assert "mounting" not in page.locator("main").inner_text()
