"""The rider's day over the console's socket, with the simulated person at full speed."""

import pytest

from mupilot_edge.choice.asker import NOT_SHOWN
from mupilot_trainer.commands.console_jobs import TRAINER
from tests.edge.console.support import Client, running_console
from tests.support import EIGHT_CHANNELS, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def riding(tmp_path, gifted_model, unhurried):
    """The session, a page, and a function that starts an activity and arms it once."""
    gifted_model.save(tmp_path / "me.mupilot")
    words = "--model", tmp_path / "me.mupilot"
    with running_console(tmp_path, *words, trainer=TRAINER) as (session, url), Client(url) as page:
        page.join()
        assert not page.do("connect", board="simulated", port="", montage=EIGHT_CHANNELS)

        def begin(activity, wishes):
            assert not page.do("start_play", activity=activity)
            page.send("want_in_turn", options=wishes)
            session.acquisition.board.hurrying = True
            page.until(lambda state: state["play"] and not state["play"]["waiting"])
            session.life.arm(60)  # as a button does, so that no page answers for it

        yield session, page, begin


def test_talk_help_pause_and_wake_with_a_carer_on_the_page(riding, tmp_path):
    session, page, begin = riding
    begin("talk", ["yes", "menu", "take back", "menu", "help", "pause"])
    assert session.play.parts.options.data == str(tmp_path), "what answers teach would be lost"
    state = page.until(lambda state: state["prompt"] and state["prompt"]["waking"] and state)
    assert state["day"]["asleep"] and "help" in state["day"]["help"]["reason"]
    said = [(each["text"], "takenBack" in each) for each in state["game"]["said"]]
    assert said == [("yes", True), ("help", False)]

    assert not page.do("set_pace", pace=0.5)
    assert "from 0.25 to 2" in page.do("set_pace", pace=9)
    assert not page.do("speak", spoken=True)
    page.send("clear_help")
    page.send("want", option="wake")
    prompt = page.until(lambda s: s["prompt"] and s["prompt"]["question"] == "menu" and s["prompt"])
    assert (page.state["day"]["help"], page.state["day"]["pace"]) == (None, 0.5)
    assert prompt["places"]["help"] == 2
    assert set(prompt["movements"].values()) <= {"left hand", "right hand", "rest"}
    assert [event["kind"] for event in page.state["play"]["events"]].count("stopped") == 0


@pytest.mark.parametrize("away", [{"hidden": True}, {"prompts": False}, None])
def test_a_page_that_is_hidden_elsewhere_or_closed_shows_no_prompt(riding, away):
    session, page, begin = riding
    begin("talk", [])
    wait_until(lambda: session.play.loop.status.day.asleep)
    if away is None:
        page.leave()
        wait_until(lambda: not session.tabs)
    else:
        page.look(**away)
    before = session.play.loop.status.answer
    session.play.wishes.want(["talk"])
    session.play.loop.control.wake()
    wait_until(lambda: session.play.loop.status.answer is not before)
    assert session.play.loop.status.answer.reason == NOT_SHOWN
