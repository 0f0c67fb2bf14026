"""The whole path on real EEG: train, play another run as a board, and drive a motor."""

import json
import signal
import subprocess
import sys

import pytest

from mupilot_edge import Model
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.recorder import Recorder
from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator
from mupilot_trainer import cli, read_recording, replay
from tests.support import EIGHT_CHANNELS, PHYSIONET_EVENTS, data_file, wait_until

pytestmark = pytest.mark.slow


def test_a_daisy_users_fifth_run_drives_a_sabertooth_both_ways(tmp_path):
    *calibration, fifth = (str(data_file(f"days/day1-run{n}_raw.fif")) for n in range(1, 6))
    model, out, log = (tmp_path / name for name in ("me.mupilot", "out", "log"))
    assert cli.main(["train", *calibration, "-o", str(model)]) == 0
    recording, turns = read_recording(fifth), set()

    def sent():
        lines = [json.loads(line) for line in out.read_text().split("\n")[:-1]]
        return [line for line in lines if line["type"] == "command"]

    def has_driven():
        assert run.poll() is None, log.read_text()
        # A busy machine makes the gate stop, and then a person would arm again.
        if cyton.samples_played > 10 * recording.rate:
            run.send_signal(signal.SIGUSR1)
        left, right, _ = motors.motors
        turns.add((left > right) - (left < right))
        return {-1, 1} <= turns and len(sent()) >= 8

    with (
        CytonEmulator(recording, daisy=True, speed=10, loop=True) as cyton,
        SabertoothEmulator() as motors,
        out.open("w") as stdout,
        log.open("w") as stderr,
    ):
        command = [sys.executable, "-m", "mupilot_edge", "run", model, "--json", "--allow-unfit"]
        command += [
            "--board=cyton-daisy",
            f"--port={cyton.port}",
            f"--out=sabertooth:{motors.port}",
        ]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
        ) as run:
            try:
                wait_until(has_driven)
            finally:
                run.terminate()
        wait_until(lambda: motors.motors[:2] == (0, 0))

    # Arming clears the evidence, so a few commands may differ from those of an unbroken replay.
    expected = replay(Model.load(model), recording)
    agreeing = [
        any(
            each.label == command["label"]
            and abs(each.time - command["time"] % recording.duration) < 1
            for each in expected
        )
        for command in sent()
    ]
    assert sum(agreeing) >= 0.6 * len(agreeing)
    assert (motors.driver.bad_packets, motors.driver.timeout_s) == (0, 0.3)


def test_channels_chosen_in_another_order_are_still_read_from_their_pins(tmp_path, capsys):
    source = data_file("physionet/S029R04.edf")
    run = read_recording(source, events=PHYSIONET_EVENTS, channels=EIGHT_CHANNELS)
    with Recorder(tmp_path / "run.bdf", run.rate, run.channels, equipment="cyton") as recorder:
        recorder.write(run.samples)
        for cue in run.cues:
            recorder.cue(cue.label, cue.duration, sample=round(cue.onset * run.rate))
    model = str(tmp_path / "me.mupilot")
    assert (
        cli.main(["train", str(recorder.path), "--channels=C4,C3", "--rate=250", "-o", model]) == 0
    )
    assert cli.main(["run", model, "--dry-run"]) == 0
    said = capsys.readouterr().err
    assert "5=C4 3=C3" in said and "WIRING" not in said
