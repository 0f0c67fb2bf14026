"""Prompts in a terminal, and by sound through stand-ins for the system's programs."""

import os
import wave

import numpy as np
import pytest

from mupilot_edge import Answer, MupilotError, Prompt, Question
from mupilot_edge.live.prompt_sound import PromptSound
from mupilot_edge.live.prompt_text import prompt_line
from mupilot_edge.outputs.base import OutputError
from mupilot_edge.outputs.speaker import RATE
from tests.support import wait_until

WAY = Question("Which way?", ["door", "hall", "back"])
IMAGINE = {"door": "left", "hall": "rest", "back": "right"}
READ = Prompt(0.0, WAY, 1, "read", 4.5, IMAGINE, {"door": 0.5, "hall": 0.2, "back": 0.1}, 0.9)
CUE = READ._replace(phase="imagine")


def test_the_cross_stays_in_the_middle_and_signs_show_only_at_the_cue():
    reading, cued = prompt_line(READ, 99), prompt_line(CUE, 99)
    assert reading.index("+") == cued.index("+") == 49
    assert "door: ####....." in reading
    assert reading.index("hall") == cued.index("hall")
    assert "LEFT" not in reading
    assert "door: <<< LEFT" in cued
    assert "back: RIGHT >>>" in cued


def test_eight_options_keep_their_signs_in_a_narrow_terminal():
    imagine = dict(zip("abcdefgh", ["left", "right", "rest"] * 3, strict=False))
    line = prompt_line(CUE._replace(imagine=imagine), 69)
    assert len(line) == 69
    assert "a, d, g: <<< LEFT" in line
    assert "c, f: o rest o" in line


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))

    def program(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\nPATH={os.defpath}\ncd {tmp_path}\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return program


def test_a_voice_says_the_prompt_and_the_answer_and_a_beep_marks_the_cue(install, tmp_path):
    install("espeak-ng", 'cat > "$3"; cp "$3" saying; mv saying said')
    install("aplay", 'cp "$2" playing; mv playing played')
    with PromptSound() as sound:
        (tmp_path / "played").unlink()
        sound.prompt(READ)
        assert wait_until((tmp_path / "said").exists)
        assert (tmp_path / "said").read_text() == (
            "Which way? for door, imagine left. for hall, rest. for back, imagine right."
        )
        sound.prompt(CUE)
        wait_until((tmp_path / "played").exists)
        sound.answer(Answer(9.0, WAY, "door", 1))
        wait_until(lambda: (tmp_path / "said").read_text() == "door")


def test_with_no_voice_each_option_has_a_tone_in_the_ear_of_its_hand(install, tmp_path):
    install("aplay", 'cp "$2" playing; mv playing played')
    with PromptSound() as sound:
        (tmp_path / "played").unlink()
        sound.prompt(READ)
        wait_until((tmp_path / "played").exists)
    with wave.open(str(tmp_path / "played")) as file:
        tones = np.frombuffer(file.readframes(10 * RATE), "<i2").reshape(3, -1, 2)
    assert tones.any(axis=1).tolist() == [[True, False], [True, True], [False, True]]


def test_a_sound_that_cannot_be_played_is_a_failed_output(install):
    with pytest.raises(MupilotError, match="apt install"):
        PromptSound()
    install("aplay", "exit 1")
    with pytest.raises(OutputError, match="aplay could not play"):
        PromptSound().open()
    install("aplay", "exit 0")
    with PromptSound() as sound:
        install("aplay", "exit 1")
        with pytest.raises(OutputError, match="aplay could not play"):
            wait_until(lambda: sound.prompt(CUE))
