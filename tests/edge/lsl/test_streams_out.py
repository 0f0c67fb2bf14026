import json
import re
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from mupilot_edge import Recording, cli
from mupilot_edge.boards import make_board
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.calibration import terminal
from mupilot_edge.outputs import Output, make_output
from mupilot_edge.recorder import Recorder, read_bdf
from mupilot_edge.safety.gate import State
from mupilot_edge.safety.profile import load_profile
from mupilot_trainer import read_recording, replay, train
from tests.edge.live.rig import eager_model
from tests.edge.lsl.support import inlet, new_name, playing
from tests.edge.outputs.test_questions import PROMPT, YES
from tests.support import (
    EIGHT_CHANNELS,
    PATIENCE_S,
    PHYSIONET_EVENTS,
    ROOT,
    data_file,
    need_program,
    noise,
    wait_until,
)

pytestmark = pytest.mark.slow
NOISE = Recording(noise(30), 250, EIGHT_CHANNELS)


def test_a_real_recording_in_an_outlet_drives_run_and_an_inlet_gets_the_commands(tmp_path):
    *calibration, live = (
        read_recording(data_file(f"physionet/S029R{run:02}.edf"), PHYSIONET_EVENTS, EIGHT_CHANNELS)
        for run in (4, 8, 12)
    )
    model, name, commands = train(calibration), new_name(), []
    model.save(tmp_path / "me.mupilot")
    words = ["run", tmp_path / "me.mupilot", f"--board=lsl:{name}", f"--out=lsl:{name}", "--quiet"]

    def has_commands():
        assert run.poll() is None
        run.send_signal(signal.SIGUSR1)  # again, if a busy machine has made the gate stop
        messages = [json.loads(text) for (text,) in markers.pull_chunk(0.1)[0]]
        commands.extend(each for each in messages if each["type"] == "command")
        return len(commands) >= 4

    with (
        playing(live.pick(EIGHT_CHANNELS[::-1]), name, speed=8),
        subprocess.Popen([sys.executable, "-m", "mupilot_edge", *words]) as run,
    ):
        try:
            markers, probabilities = inlet(f"{name}-markers"), inlet(f"{name}-probabilities")
            row = probabilities.pull_sample(PATIENCE_S)[0]  # so the loop runs, and takes signals
            info = probabilities.info(PATIENCE_S)
            wait_until(has_commands)
        finally:
            run.kill()
    assert info.get_channel_labels() == list(model.classes)
    assert (info.nominal_srate(), sum(row)) == pytest.approx((model.rate / model.hop, 1))
    expected = replay(model, live)
    agreeing = [
        any(
            each.label == command["label"] and abs(each.time - command["time"] % live.duration) < 1
            for each in expected
        )
        for command in commands
    ]
    assert np.mean(agreeing) >= 0.75


def test_prompts_answers_and_the_last_stop_reach_an_inlet():
    with make_output(f"lsl:{(name := new_name())}", load_profile("game")) as output:
        markers = inlet(f"{name}-markers")
        output.prompt(PROMPT)
        output.answer(YES)
        output.stop("a fault")
        heard = [json.loads(markers.pull_sample(PATIENCE_S)[0][0]) for _ in range(3)]
    assert [each["type"] for each in heard] == ["prompt", "answer", "stop"]
    assert (heard[0]["imagine"], heard[1]["option"]) == (PROMPT.imagine, "yes")


def test_record_sends_each_cue_as_its_plain_label(tmp_path, monkeypatch):
    with Recorder(tmp_path / "source.bdf", 250, EIGHT_CHANNELS) as source:
        source.write(noise(200))
    name, heard = new_name(), []

    def play(self, run, sign, usual=terminal.Terminal.play):
        cues = inlet(f"{name}-cues")
        usual(self, run, sign)
        heard.extend(cues.pull_sample(PATIENCE_S)[0][0] for _ in range(run.cues_given))

    monkeypatch.setattr(terminal.Terminal, "play", play)
    words = ["record", "-o", str(tmp_path / "run.bdf"), "--minutes=2", f"--out=lsl:{name}"]
    assert cli.main([*words, f"--board=replay:{source.path}", "--speed=inf"]) == 0
    assert len(heard) > 6 and heard == [cue.label for cue in read_bdf(tmp_path / "run.bdf").cues]


class Motor(Output):
    motor = True


def test_a_stream_that_is_steadily_late_cannot_arm_motors():
    with playing(NOISE, name := new_name(), late_s=0.3):
        board = make_board(f"lsl:{name}")
        loop = LiveLoop(eager_model(), board, load_profile("wheelchair"), [Motor()])
        with board:
            thread = threading.Thread(target=loop.run, daemon=True)
            thread.start()
            try:
                wait_until(lambda: loop.arm() or "s late" in (loop.status.waiting or ""))
                assert loop.status.state is not State.ARMED
            finally:
                loop.finish()
                thread.join(PATIENCE_S)
    assert not thread.is_alive()


def test_discovery_sends_nothing_beyond_loopback(tmp_path):
    code = (
        "from mupilot_edge.boards import open_board; from tests.edge.lsl.support import outlet;"
        "sender = outlet('traced'); open_board('lsl:traced').close()"
    )
    calls = "--trace=sendto,sendmsg,connect,setsockopt"
    trace = [need_program("strace"), "-f", "--seccomp-bpf", calls, "-o", tmp_path / "trace"]
    subprocess.run([*trace, sys.executable, "-c", code], cwd=ROOT, check=True, timeout=PATIENCE_S)
    text = (tmp_path / "trace").read_text()
    assert set(re.findall(r'inet_(?:addr|pton)\((?:\w+, )?"([^"]+)"', text)) == {"127.0.0.1"}
    assert not re.search("ADD_MEMBERSHIP|JOIN_GROUP", text)
