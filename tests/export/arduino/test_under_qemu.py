"""The Cyton's sketch as firmware for a Cortex-M4F, with the Cyton emulator on its UART."""

import json
import math
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

import pytest

from benchmarks.cortex_m4.measure import COMPILER, CORTEX_M4F
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.live import LiveLoop
from mupilot_edge.recorder import Recorder
from mupilot_trainer.cli import main
from tests.export.arduino.sketches import CORE, Line, compile_sketch, sketch_path
from tests.export.builds import need_cortex_m4, scratch_folder
from tests.export.real import trained
from tests.support import wait_until

pytestmark = pytest.mark.slow

PLAYED_S = 29


@cache
def exported():
    """The model's file, the firmware built from its library, and a real recording."""
    need_cortex_m4()
    model, recording = trained("daisy")
    folder = scratch_folder()
    model_file, library, image = folder / "me.mupilot", folder / "Mupilot", folder / "image.elf"
    model.save(model_file)
    assert main(["export", str(model_file), "--arduino", str(library)]) == 0
    compiler = ["arm-none-eabi-g++", *CORTEX_M4F, "-Os"]
    sources = (sketch_path(library, "CytonKeys"), CORE / "mps2.cpp")
    objects = [compile_sketch(compiler, library, source) for source in sources]
    subprocess.run([*COMPILER, *objects, "-lm", "-o", image], check=True)
    return model_file, image, recording


class Firmware:
    def __init__(self, process):
        self.lines, self._process = [], process
        self.reader = threading.Thread(target=self._read)
        self.reader.start()

    def _read(self):
        for line in self._process.stdout:
            self.lines.append(Line.of(line))

    def type(self, text):
        print(text, end="", file=self._process.stdin, flush=True)

    def said(self, kind):
        assert self._process.poll() is None, "QEMU has ended"
        return [line for line in self.lines if line.kind == kind]


@contextmanager
def running(image, cyton):
    command = [
        *("qemu-system-arm", "-M", "mps2-an386", "-nic", "none", "-display", "none"),
        *("-monitor", "none", "-semihosting-config", "enable=on,target=native", "-kernel", image),
        *("-serial", "stdio", "-chardev", f"serial,id=cyton,path={cyton.port}"),
        *("-serial", "chardev:cyton"),
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as qemu:
        firmware = Firmware(qemu)
        try:
            yield firmware
        finally:
            qemu.kill()
            firmware.reader.join()


def commands_of_mupilot_run(model_file, recording, capsys):
    """With no motor, `run` takes the profile `game`, as the sketch does."""
    path = scratch_folder() / "eeg.bdf"
    with Recorder(path, recording.rate, recording.channels, rail_uv=RAIL_UV) as recorder:
        recorder.write(recording.samples)
    capsys.readouterr()
    replay = ["--board", f"replay:{path}", "--speed", "inf"]
    assert main(["run", str(model_file), *replay, "--arm", "--json"]) == 0
    messages = map(json.loads, capsys.readouterr().out.splitlines())
    return [(each["time"], each["label"], each["action"]) for each in messages if "label" in each]


def test_it_sends_the_commands_of_mupilot_run_until_the_board_is_pulled(capsys, monkeypatch):
    model_file, image, recording = exported()
    recording = replace(recording, samples=recording.samples[: PLAYED_S * 125], cues=[])
    # Load must neither stall the run's clock nor leave its output queued at the end.
    monkeypatch.setattr("mupilot_edge.live.assembly.LiveLoop", partial(LiveLoop, clock=lambda: 0.0))
    monkeypatch.setattr("mupilot_edge.outputs.background.Background", lambda output: output)
    expected = commands_of_mupilot_run(model_file, recording, capsys)
    assert len(expected) >= 5

    with (
        CytonEmulator(recording, daisy=True, speed=math.inf) as cyton,
        running(image, cyton) as board,
    ):
        wait_until(lambda: cyton.finished.is_set() and len(board.said("action")) >= len(expected))
        assert not board.said("stopped")
        cyton.unplug()
        board.type("~")
        (stop,) = wait_until(lambda: board.said("stopped"))
        commands = zip(board.said("command"), board.said("action"), strict=True)
        found = [(command.time, command.text, action.text) for command, action in commands]
        assert [line.text for line in board.said("press")] == [label for _, label, _ in found]
        assert len(board.said("release")) == len(found)
    assert found == expected
    assert stop.text.startswith("no samples")


def test_a_railed_electrode_stops_it_for_good():
    _model_file, image, recording = exported()
    emulator = CytonEmulator(recording, daisy=True, speed=math.inf, loop=True)
    with emulator as cyton, running(image, cyton) as board:
        wait_until(lambda: board.said("press"))
        cyton.rail(1)
        (stop,) = wait_until(lambda: board.said("stopped"))
        cyton.rail(1, False)
        mended_s = cyton.samples_played / cyton.rate
        wait_until(lambda: board.lines[-1].time > mended_s + 10)
        assert all(line.time < stop.time for line in board.said("press") + board.said("armed"))
    assert stop.text.startswith(f"{recording.channels[1]} railed")
