"""The second link, which can only watch and STOP."""

import json
import stat

import pytest

from mupilot_edge.console import requests
from mupilot_edge.console.guards import Guard
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.safety.gate import State
from tests.edge.console.support import Client
from tests.edge.live.front_ends import Phones, made


@pytest.fixture
def front(tmp_path):
    """Its own two phones hold the full token, and `watcher` the other."""
    with made(Phones, tmp_path) as front:
        guard = Guard(token="full-token", watch_token="lesser-token")
        front.patch.setattr(Guard, "for_host", lambda *_: guard)
        join = Client.join

        def join_by_link(client, token="full-token"):
            assert client.get(f"/?token={token}")[0] == 200
            return join(client)

        front.patch.setattr(Client, "join", join_by_link)
        (tmp_path / "data").mkdir()
        (tmp_path / "data/private.bdf").write_bytes(b"EEG")
        (tmp_path / "data/private.html").write_bytes(b"EEG")
        front.start()
        with Client(front.url) as watcher:
            front.watcher = watcher.join("lesser-token")
            yield front


def test_it_sees_the_state_and_stops_but_cannot_arm(front):
    front.get_moving()
    assert front.watcher.look()["play"]["state"] == "armed"
    front.watcher.send("stop")
    front.watcher.look()
    front.stream(2)
    assert front.state is State.STOPPED
    front.watcher.send("arm", stops=front.watcher.look()["stops"])
    front.watcher.look()
    front.stream(2)
    assert front.state is State.STOPPED and "only watch and STOP" in front.watcher.problems[0]


def test_it_gets_no_eeg_no_file_and_no_token(front):
    front.stream(1)
    for path in ("/files/private.bdf", "/reports/private.html"):
        assert (front.watcher.get(path)[0], front.phone.get(path)[0]) == (403, 200)
    full, lesser = (json.dumps(tab.look(traces=True)) for tab in (front.phone, front.watcher))
    for private in ('"traces"', "private.bdf", "lesser-token", str(front.folder)):
        assert private in full and private not in lesser
    assert "full-token" not in full + lesser


def test_it_is_not_the_riders_screen_so_it_makes_no_trial_count_and_delays_no_cue(front):
    front.wait_for_loop()
    (page,) = front.loop.parts.screens
    front.watcher.look(prompts=True, speaking=True)
    assert not (page.showing() or page.speaking())
    front.phone.look(prompts=True, speaking=True)
    assert page.showing() and page.speaking()


@pytest.mark.parametrize("action", sorted(requests._REQUESTS.keys() - {"look", "stop"}))
def test_every_other_request_is_refused(action):
    with pytest.raises(requests.MupilotError, match="only watch and STOP"):
        requests.carry_out(None, BrowserTab(watches_only=True), action, {})


def test_it_outlasts_a_restart_and_can_be_withdrawn_by_itself(tmp_path):
    first, second = (Guard.for_host("0.0.0.0", tmp_path / ".token") for _ in range(2))
    assert first == second and first.token != first.watch_token
    assert stat.S_IMODE((tmp_path / ".token-watch").stat().st_mode) == 0o600
    (tmp_path / ".token-watch").unlink()
    third = Guard.for_host("0.0.0.0", tmp_path / ".token")
    assert third.token == first.token and third.watch_token != first.watch_token
