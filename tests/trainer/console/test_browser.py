"""The page itself, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from mupilot_edge import Model, Recording, Verdict
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_trainer.commands.console_jobs import TRAINER
from tests.edge.console.support import running_console
from tests.support import EIGHT_CHANNELS, noise, wait_until
from tests.trainer.console.browsing import opened, press

pytestmark = pytest.mark.slow


def steer_to_a_star(page):
    def scored():
        if page.locator("#gate strong").inner_text() in ("Disarmed", "Stopped"):
            press(page, "Arm")
        elif hint := re.search(r"magine (left|right)", page.locator("#hint").inner_text()):
            forward = ", then" in hint.string
            page.keyboard.press("ArrowUp" if forward else f"Arrow{hint[1].title()}")
            page.wait_for_timeout(7000 if forward else 3500)
        return not page.locator("#score").inner_text().startswith("0")

    wait_until(scored)


def test_a_newcomer_goes_from_connecting_to_scoring_by_keyboard(tmp_path, unhurried):
    with running_console(tmp_path, trainer=TRAINER) as (session, url), opened(url) as page:
        press(page, "Try a gifted person")
        expect(page.locator("#check-summary")).to_contain_text("Every electrode is good")
        press(page, "Next: calibrate")
        page.get_by_label("Length").press("Home")
        press(page, "Start calibrating")
        expect(page.locator("#cue")).to_contain_text(re.compile("hand|Rest"))
        press(page, "Pause")
        press(page, "Resume")
        press(page, "Fast-forward")

        expect(page.locator("#verdict h2")).to_contain_text("You can")
        expect(page.locator("#verdict [aria-current]")).to_contain_text("Fit for games")
        expect(page.locator("#verdict")).to_contain_text("simulated person")
        with page.expect_download() as download:
            press(page, "Model", "link")
        download.value.save_as(tmp_path / "downloaded")
        assert Model.load(tmp_path / "downloaded").verdict is Verdict.GAMES

        press(page, "Next: play")
        expect(page.locator("#bars .meter")).to_have_count(2)
        assert page.locator("#score").inner_text() == "0 of 10 stars"
        steer_to_a_star(page)
        assert session.play.activity.odometer.reading[0] > 0.5
        for part in ("#gate", "#latency", "#stop"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        page.locator("#arm").focus()
        page.keyboard.down("Enter")
        page.keyboard.press("Space")
        page.keyboard.down("Enter")  # still held, so this is a repeat
        expect(page.locator("#gate")).to_contain_text("Stopped")
        seen = session.play.loop.status.time
        wait_until(lambda: session.play.loop.status.time > seen + 1)
        assert session.play.loop.status.state == "stopped", "a key armed it again"


def test_on_a_device_typed_names_stay_text_and_the_recording_is_handed_over(tmp_path, unhurried):
    markup = "<img src=x>"
    source = Recording(noise(30), 250, EIGHT_CHANNELS)
    with (
        CytonEmulator(source, loop=True) as cyton,  # or the minute may end before Escape
        running_console(tmp_path, "--port", cyton.port) as (_, url),
        opened(url) as page,
    ):
        cyton.rail(0)
        page.get_by_label("Pin 1").fill(markup)
        expect(page.locator("#no-board")).to_be_hidden()
        page.locator("#connect-board").click()
        expect(page.locator("#check-summary")).to_contain_text(f"{markup} is railed")
        press(page, "Calibrate anyway")
        press(page, "Start the quickstart")
        expect(page.locator("#stage-warning")).to_contain_text(markup)
        page.keyboard.press("Escape")
        press(page, "Finish now")
        with page.expect_download() as download:
            press(page, "Download the recording", "link")
        assert download.value.suggested_filename.startswith("quickstart")
        expect(page.locator("main img")).to_have_count(0)


def test_back_goes_one_step_back_and_pauses_a_recording(tmp_path, unhurried):
    with running_console(tmp_path, trainer=TRAINER) as (_, url), opened(url) as page:
        press(page, "Try a gifted person")
        press(page, "Next: calibrate")
        page.go_back()
        expect(page.locator("#check")).to_be_visible()
        page.go_forward()
        press(page, "Start calibrating")
        expect(page.locator("#stage")).to_be_visible()
        page.go_back()
        expect(page.locator("#cue")).to_contain_text("Paused")
        press(page, "Discard")
        expect(page.locator("#no-model")).to_be_visible()
        assert not list(tmp_path.glob("*.bdf"))
