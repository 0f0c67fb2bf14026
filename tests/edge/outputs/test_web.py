import base64
import json
import socket

import pytest

from mupilot_edge import Command, MupilotError
from mupilot_edge.choice.day_state import DayState, HelpCall
from mupilot_edge.outputs import web
from mupilot_edge.outputs.web import WebCalls
from mupilot_edge.safety.profile import load_profile
from tests.edge.outputs.home import Home
from tests.support import wait_until

SECRET = "s3cret"
AWKWARD = 'Tea", "entity_id": "lock.door\\ {text} é\r\nHost: x'


@pytest.fixture
def home():
    with Home() as server:
        yield server


@pytest.fixture
def profile_with(tmp_path):
    def load(action, more=""):
        text = f'[commands]\nleft = "lamp"\n[actions.lamp]\n{action}\n'
        if more:
            text = f"[actions.lamp]\n{action}\n{more}"
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_profile(tmp_path / "mine.toml")

    return load


def send(profile, words="lamp on"):
    """Gives the failures, once the call has ended."""
    failures = []
    with WebCalls(None, failures.append) as calls:
        calls.command(Command(0.0, words), profile.actions[0])
        threads = calls._threads
    for thread in threads:
        thread.join()
    return failures


def test_home_assistants_rest_form_gets_its_token_and_the_words_stay_text(home, profile_with):
    profile = profile_with(
        f'url = "{home.url}/api/services/notify/notify"\n'
        f'headers = {{ Authorization = "Bearer {SECRET}" }}\n'
        'json = { entity_id = "light.desk", data = { message = "Sam: {text}", level = 3 } }'
    )
    assert send(profile, AWKWARD) == []
    (request,) = home.requests
    assert request[:2] == ("POST", "/api/services/notify/notify")
    assert request.headers["Authorization"] == f"Bearer {SECRET}"
    assert request.headers["Content-Type"] == "application/json"
    assert json.loads(request.body) == {
        "entity_id": "light.desk",
        "data": {"message": f"Sam: {AWKWARD}", "level": 3},
    }
    assert SECRET not in repr(profile)


def test_a_bare_url_is_posted_the_words_as_ntfy_and_a_webhook_take_them(home, profile_with):
    send(profile_with(f'url = "{home.url}/topic"\nheaders = {{ Priority = 5 }}'), AWKWARD)
    assert home.bodies("/topic") == [AWKWARD]
    assert home.requests[0].headers["Priority"] == "5"


def test_a_get_has_no_body_and_a_login_in_the_url_becomes_a_header(home, profile_with):
    url = home.url.replace("//", f"//sam:{SECRET}@")
    send(profile_with(f'url = "{url}/cm?cmnd=Power On"\nmethod = "get"'))
    (request,) = home.requests
    assert (request.method, request.path, request.body) == ("GET", "/cm?cmnd=Power%20On", b"")
    assert base64.b64decode(request.headers["Authorization"][6:]).decode() == f"sam:{SECRET}"


@pytest.mark.parametrize(
    ("status", "saying"), [(401, "token"), (404, "url"), (302, "redirects"), (500, "log")]
)
def test_a_failure_names_its_fix_but_no_secret_and_is_not_repeated(
    home, profile_with, status, saying
):
    home.statuses = [status]
    (failure,) = send(profile_with(f'url = "{home.url}/api/webhook/{SECRET}"'))
    assert failure.startswith(f"lamp failed: 127.0.0.1 answered {status}")
    assert saying in failure
    assert SECRET not in failure
    assert len(home.requests) == 1


def test_a_server_that_is_off_or_silent_or_not_https_is_named(home, profile_with, monkeypatch):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f'url = "http://127.0.0.1:{unheard.getsockname()[1]}/"'
        assert "cannot be reached" in send(profile_with(url))[0]
        with monkeypatch.context() as patch:
            patch.setattr(web, "TIMEOUT_S", 0.05)
            unheard.listen()
            assert "did not answer within" in send(profile_with(url))[0]
    (failure,) = send(profile_with(f'url = "{home.url.replace("http", "https")}/"'))
    assert "did not answer" in failure


def test_help_passes_a_hung_lamp_and_is_tried_until_it_gets_through(
    home, profile_with, monkeypatch
):
    monkeypatch.setattr(web, "HELP_RETRY_S", 0.01)
    monkeypatch.setattr(web, "TIMEOUT_S", 60)
    profile = profile_with(
        f'url = "{home.url}/slow"',
        f'[actions.ring]\nurl = "{home.url}/ring"\n[day]\non_help = "ring"\non_say = "lamp"',
    )
    reports = []
    now = 0.0
    with WebCalls(profile.day, reports.append, reports.append, lambda: now) as calls:
        for _ in range(2):
            calls.command(Command(0.0, "on"), profile.day.on_say)
        wait_until(lambda: home.requests)
        home.statuses = [503, 503]
        for state in [DayState(help=HelpCall(1.0, "Come."))] * 2:
            calls.day(state)
        wait_until(lambda: len(reports) == 2)
        now += web.STALE_S + 1
        home.release.set()
        wait_until(lambda: len(reports) == 3)
    assert home.bodies("/ring") == ["Come."] * 3
    assert len(home.bodies("/slow")) == 1
    assert "tried again" in reports[0]
    assert "got through" in reports[1]
    assert "took too long" in reports[2]


@pytest.mark.parametrize(
    ("action", "saying"),
    [
        (f'url = "file:///{SECRET}"', "not a web address"),
        (f'url = "home.local/{SECRET}"', "not a web address"),
        (f'url = "http://home:{SECRET}/"', "not a web address"),
        (f'url = "http://my home/{SECRET}"', "not a web address"),
        ("url = 5", "not a web address"),
        (f'url = "http://home/{SECRET}?say={{text}}"', "put it in json or body"),
        ('url = "http://home"\nheaders = { Title = "{text}" }', "put it in json or body"),
        (f'url = "http://home"\nheaders = {{ A = "{SECRET}\\nB: c" }}', "cannot be sent"),
        (f'url = "http://home"\nheaders = "{SECRET}"', "cannot be sent"),
        ('url = "http://home"\nmethod = "DELETE"', "give GET, POST, PUT"),
        ('url = "http://home"\nmethod = "GET"\nbody = "x"', "GET cannot send"),
        ('url = "http://home"\njson = {}\nbody = "x"', "keep one"),
        ('url = "http://home"\njson = { at = 07:30:00 }', "JSON cannot carry"),
        ('body = "x"', "no url"),
        (f'undo = "http://home/{SECRET}"', "not an action"),
        ('speed = 1\nundo = "lamp"', "moves the chair"),
    ],
)
def test_a_mistake_is_refused_without_repeating_a_secret(profile_with, action, saying):
    with pytest.raises(MupilotError, match=saying) as refusal:
        profile_with(action)
    assert SECRET not in str(refusal.value)
