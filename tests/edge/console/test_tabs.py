"""Several tabs, reloads, and what is said to a tab that did not ask."""

import pytest

from tests.edge.console.support import Client, drive, stop_reason

pytestmark = pytest.mark.slow


def test_a_second_tab_shows_the_same_game_and_leaves_it_running(page, console, unhurried):
    drive(page)
    started = page.state["play"]["started"]
    with Client(console[1]) as other:
        other.join().do("start_play")
        other.send("look_away")
        other.do("leave_play")
        assert (other.state["play"]["started"], other.state["play"]["mine"]) == (started, False)
        assert "another step" not in str(other.state["play"]["fault"])

        page.send("look_away")
        assert stop_reason(console[0])
        page.until(lambda state: state["play"]["state"] == "stopped")
        game = page.look()["game"]
        assert other.look()["game"] == game

        other.do("choose_model", model="eager.mupilot")
    assert page.look()["play"] is None
    assert page.state["playEnded"] == "another tab chose another model"


def test_a_reload_loses_no_part_of_the_game(page, console, unhurried):
    page.do("start_play")
    start = page.state["game"]
    drive(page)
    page.until(lambda state: state["game"]["chair"] != start["chair"])
    page.do("leave_play")
    page.leave()
    with Client(console[1]) as reloaded:
        reloaded.join().do("start_play")
        assert reloaded.state["game"]["chair"] != start["chair"]
        reloaded.send("restart")
        assert reloaded.look()["game"]["chair"] == start["chair"]


def test_the_slider_moves_the_thresholds_without_touching_the_file(page, tmp_path):
    stored = (tmp_path / "eager.mupilot").read_bytes()
    page.do("start_play")
    before = page.state["steering"]["bars"][0]["threshold"]
    assert not page.do("set_sensitivity", sensitivity=0.2)
    assert page.state["steering"]["bars"][0]["threshold"] > before
    assert "give 0.1 to 10" in page.do("set_sensitivity", sensitivity=50)
    assert page.state["sensitivity"] == 0.2
    assert (tmp_path / "eager.mupilot").read_bytes() == stored
