"""The real aplay and espeak-ng, with ALSA devices that write to a file or lead nowhere."""

import json
import os
import signal

import numpy as np
import pytest

from mupilot_edge.cli import main
from mupilot_edge.outputs import OutputError
from mupilot_edge.outputs.speaker import Speaker, Tone
from tests.support import PATIENCE_S, need_program, wait_until


@pytest.fixture
def played(tmp_path, monkeypatch):
    """The default device has no card behind it, as on a Pi whose only speaker is on USB."""
    need_program("aplay")
    (tmp_path / "alsa.conf").write_text(
        "pcm.default { type hw; card 31 }\n"
        f'pcm.usb {{ type file; file "{tmp_path}/played"; slave.pcm {{ type null }} }}\n'
    )
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    return tmp_path / "played"


def test_words_reach_the_chosen_device(played):
    need_program("espeak-ng")
    speaker = Speaker("usb")
    speaker.open()
    speaker.say("Which way?")
    speaker.finish(PATIENCE_S)
    speaker.close()
    assert np.abs(np.fromfile(played, "<i2").astype(int)).max() > 5000


def test_words_that_reach_no_device_are_a_failure(played, tmp_path):
    need_program("espeak-ng")
    speaker = Speaker("usb")
    speaker.open()
    (tmp_path / "alsa.conf").write_text("pcm.usb { type hw; card 31 }\n")  # it is unplugged
    speaker.say("Which way?")
    with pytest.raises(OutputError, match="could not play on usb"):
        speaker.finish(PATIENCE_S)
    speaker.close()


@pytest.mark.parametrize(("words", "grade"), [([], "problem"), (["--sound-device", "usb"], "ok")])
def test_doctor_plays_on_the_device(played, words, grade, capsys):
    need_program("espeak-ng")
    main(["doctor", "--json", "--no-open", "--board", "replay:any.bdf", "--sound", *words])
    assert json.loads(capsys.readouterr().out)["checks"]["sound"]["grade"] == grade


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))

    def write(script):
        (tmp_path / "aplay").write_text(f"#!/bin/sh\nPATH={os.defpath}\ncd {tmp_path}\n{script}\n")
        (tmp_path / "aplay").chmod(0o755)

    return write


def test_a_failure_names_the_cards_that_there_are(stand_in):
    stand_in('[ "$1" = -L ] && printf "null\\nplughw:CARD=UAC,DEV=0\\n    USB Audio\\n"')
    with pytest.raises(OutputError, match=r"--sound-device plughw:CARD=UAC,DEV=0$"):
        Speaker().open()


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGUSR2])
def test_a_signal_to_the_whole_service_leaves_a_sound_playing(number, stand_in, tmp_path):
    stand_in("exit 0")
    speaker = Speaker()
    speaker.open()
    os.mkfifo(tmp_path / "go")
    stand_in("echo $$ > new; exec cat go > /dev/null")
    speaker.play([Tone(440)])
    with open(tmp_path / "go", "w"):  # opens once the player reads it
        os.kill(int(wait_until((tmp_path / "new").read_text)), number)
    speaker.finish(PATIENCE_S)  # raises if the signal ended it
    speaker.close()
    assert number not in signal.pthread_sigmask(signal.SIG_BLOCK, ())
