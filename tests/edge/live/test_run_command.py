"""A real `mupilot run` process, between the Cyton emulator and the Sabertooth emulator."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import termios
import time
from contextlib import ExitStack
from functools import partial

import pytest

from mupilot_edge import Recording, Verdict
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.cli import main
from mupilot_edge.live import LiveLoop
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.recorder import Recorder, read_bdf
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.sabertooth_emulator import Motors, SabertoothEmulator
from tests.edge.live.rig import RATE, eager_model
from tests.support import EIGHT_CHANNELS, noise, random_model, wait_until

ENDLESS = '[commands]\nleft = "go"\nright = "go"\n[actions.go]\nspeed = 1\nseconds = 5\n'


class Bench:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        eager_model().save(folder / "model.mupilot")
        (folder / "endless.toml").write_text(ENDLESS)
        eeg = Recording(noise(30), RATE, EIGHT_CHANNELS)
        self.cyton = stack.enter_context(CytonEmulator(eeg, loop=True, link=folder / "cyton"))
        self.driver = stack.enter_context(SabertoothEmulator())

    def start(self, *words, board="cyton", **streams):
        command = [sys.executable, "-m", "mupilot_edge", "run", "model.mupilot", "--board", board]
        log = self._stack.enter_context((self.folder / "log").open("w"))
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **streams}
        self.process = subprocess.Popen(
            [*command, "--port", self.cyton.port, *words], cwd=self.folder, **streams
        )
        self._stack.enter_context(self.process)
        self._stack.callback(self.process.kill)
        self.wait_for("%  ")  # a status line; under load it may say STOPPED from the first

    def drive(self, *words, **options):
        out = f"sabertooth:{self.driver.port}"
        self.start("--out", out, "--profile", "endless.toml", *words, **options)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def wait_for(self, text, after=0):
        wait_until(lambda: text in self.log[after:] or self.process.poll() is not None)
        assert text in self.log[after:], self.log

    def get_moving(self, arm=None):
        """A loaded machine may stall the run, which rightly stops it, so keep asking."""

        def moving():
            if self.driver.motors.left > 0:
                return True
            arm() if arm else self.process.send_signal(signal.SIGUSR1)
            time.sleep(0.2)
            return False

        wait_until(moving)

    def wait_until_told_to_stop(self):
        wait_until(lambda: self.driver.motors == Motors(0, 0, timed_out=False))

    def check_stops_for(self, saying, switch):
        """`switch(on)` makes the fault. Only the first fault is told, and load may add its own."""
        for _ in range(10):
            self.get_moving()
            switch(True)
            self.wait_until_told_to_stop()
            wait_until(lambda: self.log.rfind(" s  stopped: ") > self.log.rfind(" s  armed"))
            switch(False)
            if saying in self.log:
                return self.check_stays_stopped()
        pytest.fail(self.log)

    def check_stays_stopped(self):
        """Commands are decoded again, and still nothing moves."""
        self.wait_for("left withheld: stopped", after=len(self.log))
        assert self.driver.motors[:2] == (0, 0)


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack)


@pytest.mark.slow
@pytest.mark.parametrize("board", ["cyton", "brainflow:CYTON_BOARD"])
def test_chair_stops_when_the_board_goes_silent(bench, board):
    bench.drive("--arm", board=board)
    bench.check_stops_for("no samples from the board", partial(setattr, bench.cyton, "silent"))


@pytest.mark.slow
def test_chair_stops_when_the_dongle_is_pulled_and_needs_arming_once_it_is_back(bench):
    bench.drive()
    bench.get_moving()
    bench.cyton.unplug()
    bench.wait_until_told_to_stop()
    bench.wait_for("plug the dongle in again")
    bench.cyton.plug()
    bench.wait_for("cyton is connected again")
    bench.check_stays_stopped()
    bench.get_moving()


@pytest.mark.slow
def test_garbage(bench):
    bench.drive()
    bench.get_moving()
    bench.cyton.silent, garbage = True, random.Random(0)

    def stopped_by_garbage():
        bench.cyton.inject(garbage.randbytes(100))
        return bench.driver.motors == Motors(0, 0)

    wait_until(stopped_by_garbage)
    bench.cyton.silent = False
    bench.check_stays_stopped()


@pytest.mark.slow
def test_chair_stops_for_a_railed_electrode_and_the_run_is_recorded(bench):
    bench.drive("--record", ".")
    bench.check_stops_for("C4 is railed", partial(bench.cyton.rail, 4))
    bench.process.terminate()
    bench.process.wait()
    (path,) = bench.folder.glob("run-*.bdf")
    assert read_bdf(path).pick(["C4"]).samples.max() > 187_000


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGTSTP"])
def test_ending_signal(bench, name):
    bench.drive()
    bench.get_moving()
    frames = []
    hear = bench.driver.driver.hear
    bench.driver.driver.hear = lambda data, now: (frames.append(data), hear(data, now))
    bench.process.send_signal(getattr(signal, name))
    assert bench.process.wait() == 0
    wait_until(lambda: bench.driver.motors.timed_out)
    assert b"".join(frames).endswith(bytes([128, 0, 0, 0, 128, 4, 0, 4]))
    assert "Traceback" not in bench.log
    assert not bench.driver.driver.bad_packets + len(bench.driver.driver.stored_for_good)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_killed_or_frozen(bench, name):
    bench.drive()
    bench.get_moving()
    bench.process.send_signal(getattr(signal, name))
    wait_until(lambda: bench.driver.motors == Motors(0, 0, timed_out=True))
    assert bench.driver.driver.timeout_s == 0.3
    if name == "SIGSTOP":
        bench.process.send_signal(signal.SIGCONT)
        bench.wait_until_told_to_stop()
        bench.check_stays_stopped()


@pytest.mark.slow
def test_no_thread_that_shares_the_interpreter_is_left_at_ordinary_priority(bench):
    bench.drive("--record", ".")
    threads = map(int, os.listdir(f"/proc/{bench.process.pid}/task"))
    priorities = [os.sched_getparam(thread).sched_priority for thread in threads]
    loop = os.sched_getparam(bench.process.pid).sched_priority  # 0 where it is not allowed
    assert priorities.count(max(0, loop - 1)) >= 2  # the display and the recorder


@pytest.mark.slow
def test_sigusr2_stops(bench):
    bench.drive()
    bench.get_moving()
    bench.process.send_signal(signal.SIGUSR2)
    bench.wait_until_told_to_stop()


@pytest.mark.slow
def test_keys_arm_stop_and_quit_and_the_terminal_is_restored(bench):
    keyboard, terminal = os.openpty()
    before = termios.tcgetattr(terminal)
    bench.drive(stdin=terminal)
    assert "To arm, press A" in bench.log
    bench.get_moving(lambda: os.write(keyboard, b"a"))
    os.write(keyboard, b" ")
    bench.wait_until_told_to_stop()
    wait_until(lambda: os.write(keyboard, b"q") and bench.process.poll() is not None)
    assert bench.process.returncode == 0
    assert termios.tcgetattr(terminal) == before
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.slow
def test_chair_stops_when_the_program_that_armed_it_goes_away(bench):
    bench.drive(stdin=subprocess.PIPE, bufsize=0)
    bench.get_moving(lambda: bench.process.stdin.write(b"arm\n"))
    bench.process.stdin.close()
    bench.wait_until_told_to_stop()
    bench.check_stays_stopped()


@pytest.mark.slow
def test_with_no_options_the_commands_show_and_so_does_why_nothing_moves(bench):
    bench.start(stdout=subprocess.PIPE)
    line = json.loads(bench.process.stdout.readline())
    assert (line["type"], line["decoded"]) == ("withheld", "left")
    assert "label" not in line
    assert "nothing moves" in bench.log
    assert "--arm" in bench.log
    bench.wait_for("left 100%")
    bench.process.stdout.close()
    assert bench.process.wait() == 0
    assert "Traceback" not in bench.log


@pytest.fixture
def replaying(tmp_path, monkeypatch):
    """Runs in this process, on a fast replay, with a clock that load cannot stall."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mupilot_edge.live.assembly.LiveLoop", partial(LiveLoop, clock=lambda: 0.0))
    eager_model(verdict=Verdict.GAMES).save("model.mupilot")
    with Recorder("eeg.bdf", RATE, EIGHT_CHANNELS) as recorder:
        recorder.write(noise(6))
    return ["run", "model.mupilot", "--board", "replay:eeg.bdf", "--speed", "inf"]


def test_armed_run_sends_json_to_standard_output_and_udp(replaying, capsys, monkeypatch):
    # This replay can end before a thread gets a turn, and the stop then drops what is queued.
    monkeypatch.setattr("mupilot_edge.outputs.background.Background", lambda output: output)
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(60)
        out = f"udp:127.0.0.1:{listener.getsockname()[1]}"
        assert main([*replaying, "--arm", "--json", "--out", out]) == 0
        datagram = json.loads(listener.recv(999))
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == datagram
    assert (datagram["label"], datagram["action"]) == ("left", "steer_left")
    assert lines[-1] == {"type": "stop", "reason": "the run ended"}


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        (["--out", "sabertooth:missing"], "--allow-unfit"),
        (["--out", "sabertooth:missing", "--allow-unfit"], "cannot open sabertooth:missing"),
        (["--out", "arduino:same", "--port", "same", "--allow-unfit"], "same port twice"),
        (["--record", "eeg.bdf"], "eeg.bdf"),
        (["--record", "nowhere/run.bdf"], "create the folder"),
        (["--stop-switch", "17", "--gpio-chip", "eeg.bdf"], "cannot use GPIO 17"),
        (["--profile", "chair"], "no profile chair"),
    ],
)
def test_mistake_gets_one_message(replaying, capsys, words, saying):
    assert main([*replaying, *words]) == 2
    assert saying in capsys.readouterr().err.splitlines()[-1]


def test_dry_run_checks_but_opens_nothing(replaying):
    words = ["run", "model.mupilot", "--port", "missing", "--out", "arduino:absent", "--dry-run"]
    assert main(words) == 2
    assert main([*words, "--allow-unfit"]) == 0


@pytest.mark.parametrize(("path", "saying"), [("eeg.bdf", "never overwritten"), ("a.csv", ".bdf")])
def test_dry_run_refuses_a_path_that_the_recorder_would(replaying, capsys, path, saying):
    assert main([*replaying, "--dry-run", "--record", path]) == 2
    assert saying in capsys.readouterr().err


def test_lidar_may_not_share_a_port_with_the_motors(replaying, capsys):
    words = ["--out", "arduino:same", "--lidar", "ld06:same", "--allow-unfit", "--dry-run"]
    assert main([*replaying, *words]) == 2
    assert "same port twice" in capsys.readouterr().err


def test_motors_under_a_replay_and_the_game_profile_get_a_warning_and_a_limit(replaying, capsys):
    words = ["--out", "sabertooth:absent", "--profile", "game", "--allow-unfit", "--dry-run"]
    assert main([*replaying, *words]) == 0
    said = capsys.readouterr().err
    assert "warning: a replay will drive sabertooth:absent" in said
    assert "at most 25% power ahead" in said


def test_sensitivity_changes_how_often_commands_fire(replaying, capsys):
    random_model(accumulator=AccumulatorSettings((0.5,) * 3)).save("model.mupilot")
    counts = []
    for sensitivity in ("0.1", "10"):
        assert main([*replaying, "--sensitivity", sensitivity, "--quiet"]) == 0
        counts.append(capsys.readouterr().err.count(" withheld: "))
    assert counts[0] < counts[1]


def test_shown_profile_can_be_saved_and_used(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["run", "--show-profile", "wheelchair"])
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out)
    assert load_profile(tmp_path / "mine.toml").commands == load_profile("wheelchair").commands


@pytest.mark.slow
def test_motor_emulator_command_shows_the_wheels_and_the_timeout(tmp_path):
    command = [sys.executable, "-m", "mupilot_edge", "emulate-motors", "--link", tmp_path / "port"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "--out sabertooth:" in process.stdout.readline()
            port = os.open(tmp_path / "port", os.O_WRONLY | os.O_NOCTTY)
            os.write(port, bytes([128, 0, 64, 64]))
            assert "+50%" in next(line for line in process.stdout if "NO TIMEOUT" in line)
            os.write(port, bytes([128, 14, 1, 15]))
            assert any("own timeout of 0.1 s" in line for line in process.stdout)
            os.close(port)
        finally:
            process.terminate()
    assert not (tmp_path / "port").is_symlink()
