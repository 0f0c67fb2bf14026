"""The example plug-in, installed by pip, against a real Mosquitto on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from mupilot_edge import Command
from mupilot_edge.outputs import OutputError, make_output
from mupilot_edge.safety.profile import load_profile
from tests.support import PATIENCE_S, ROOT, need_program, wait_until

pytestmark = pytest.mark.slow
GAME = load_profile("game")
LEFT = Command(1.0, "left"), GAME.commands[("left",)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("paho.mqtt")
    folder = tmp_path_factory.mktemp("site")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
    subprocess.run([*install, ROOT / "examples" / "mupilot-mqtt"], check=True)
    return folder


@pytest.fixture
def port(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr("mupilot_mqtt.CONNECT_S", PATIENCE_S)
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def broker(folder, port, anonymous="true"):
    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous {anonymous}\n")
    command = [need_program("mosquitto"), "-c", folder / "broker.conf"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(listens)
            yield
        finally:
            process.kill()


@contextmanager
def subscriber(port):
    from paho.mqtt.client import CallbackAPIVersion, Client

    heard, ready, client = [], [], Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: ready.append(True)
    client.on_message = lambda _client, _data, m: heard.append((m.topic, json.loads(m.payload)))
    client.connect("127.0.0.1", port)
    client.subscribe("#")
    client.loop_start()
    try:
        wait_until(lambda: ready)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def test_commands_and_stops_reach_a_subscriber_also_after_a_restart(port, tmp_path):
    output = make_output(f"mqtt:127.0.0.1:{port}/home/rider", GAME)
    assert not output.motor
    with broker(tmp_path, port):
        output.open()
    with pytest.raises(OutputError, match="broker has gone"):
        wait_until(lambda: output.command(*LEFT))
    output.close()
    with broker(tmp_path, port), subscriber(port) as heard:
        with output:
            output.command(*LEFT)
        wait_until(lambda: len(heard) >= 2)
    command = {"type": "command", "label": "left", "action": LEFT[1].name, "time": 1.0}
    assert heard == [
        ("home/rider/command", command),
        ("home/rider/stop", {"type": "stop", "reason": "the run ended"}),
    ]


def test_a_broker_that_is_absent_or_refuses_is_named(port, tmp_path):
    output = make_output(f"mqtt::{port}", GAME)
    with pytest.raises(OutputError, match="start the broker"):
        output.open()
    with broker(tmp_path, port, anonymous="false"), pytest.raises(OutputError, match="MQTT_USER"):
        output.open()


@pytest.mark.parametrize("text", ["host:port", "host/a/#"])
def test_a_mistake_in_the_text_is_refused(port, text):
    with pytest.raises(OutputError, match=f"--out mqtt:{text}"):
        make_output(f"mqtt:{text}", GAME)
