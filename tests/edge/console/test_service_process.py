"""`run --listen` as a process of its own, with real signals."""

import signal
import subprocess
import sys

import pytest

from tests.edge.console.support import Client
from tests.edge.live.rig import eager_model
from tests.support import EIGHT_CHANNELS, PATIENCE_S

# The board's handshake goes on only once a signal has been handled.
PROGRAM = """
import sys, threading
from mupilot_edge.boards import Cyton
from mupilot_edge.cli import main
from mupilot_edge.live import LifeCycle

heard, start, stop = threading.Event(), Cyton._start, LifeCycle.stop

def slow_start(board):
    print("greeting", file=sys.stderr, flush=True)
    heard.wait()
    start(board)

Cyton._start = slow_start
LifeCycle.stop = lambda *given: (stop(*given), heard.set())
status = main(sys.argv[1:])
print(*sys.modules)
sys.exit(status)
"""
NOT_BESIDE_MOTORS = ("simulat", "emulator", "mupilot_trainer", "console.games", "activities.")


@pytest.mark.slow
def test_it_obeys_a_stop_during_the_handshake_and_loads_no_game_or_simulator(tmp_path, cyton):
    eager_model().save(tmp_path / "model.mupilot")
    words = ["run", "model.mupilot", "--port", cyton.port, "--montage", ",".join(EIGHT_CHANNELS)]
    words += ["--arm", "--listen", "127.0.0.1:0", "--data", "data"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-c", PROGRAM, *words]
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
        try:
            url = next(line.split()[1] for line in process.stderr if line.startswith("Open "))
            assert "greeting\n" in process.stderr
            process.send_signal(signal.SIGUSR2)
            with Client(url) as phone:
                phone.join().until(lambda state: state["play"] and state["play"]["time"] > 3)
            assert "armed" not in [event["kind"] for event in phone.state["play"]["events"]]
            assert phone.state["play"]["state"] == "stopped"
        finally:
            process.terminate()
            modules = process.communicate(timeout=PATIENCE_S)[0].split()
    assert process.returncode == 0 and "mupilot_edge.console.service" in modules
    unwanted = [name for name in modules if any(word in name for word in NOT_BESIDE_MOTORS)]
    assert unwanted == ["mupilot_edge.console.activities.base"]
