"""Prompts in a terminal, and by sound through stand-ins for the system's programs."""

import os
import shutil
import subprocess
import time
import wave

import numpy as np
import pytest

from mupilot_edge import Answer, MupilotError, Prompt, Question
from mupilot_edge.choice.day_state import DayState, HelpCall, waking_prompt
from mupilot_edge.choice.question import Asking, WakeCue
from mupilot_edge.live import prompt_sound
from mupilot_edge.live.prompt_plugs import HOW_TO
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
    assert "door: #####....." in reading
    assert reading.index("hall") == cued.index("hall")
    assert "LEFT" not in reading
    assert "door: LEFT HAND" in cued
    assert "back: RIGHT HAND" in cued
    assert not set("<>") & set(cued)


def test_nobody_who_should_rest_is_told_to_imagine():
    resting = waking_prompt(WakeCue(0.0, 1, "imagine", 4.0, "rest", 0.5))
    assert prompt_line(resting, 60).rstrip() == "asleep #####.....   now:  o rest o"
    assert "imagine" not in f"{resting} {resting.speech} {HOW_TO}".lower()


def test_the_first_pause_follows_the_words_and_the_pace_and_never_cuts_a_voice_short():
    long = READ._replace(imagine={f"door on the {side}": "left" for side in "abcd"})
    later = long._replace(number=2)
    assert Asking().pause_s(READ) < Asking().pause_s(long) == pytest.approx(22 / 3 + 2, abs=0.01)
    assert [Asking(pace=pace).pause_s(later) for pace in (0.5, 1, 2)] == [5.0, 2.5, 1.5]
    assert Asking(spoken=True, pace=2).pause_s(later) == Asking(spoken=True).pause_s(later) > 8


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_spoken_pause_is_about_as_long_as_a_real_voice_takes(tmp_path):
    later = READ._replace(number=2)
    subprocess.run(["espeak-ng", "-w", tmp_path / "said.wav", later.speech], check=True)
    with wave.open(str(tmp_path / "said.wav")) as file:
        seconds = file.getnframes() / file.getframerate()
    assert seconds <= Asking(spoken=True).pause_s(later) <= 1.4 * seconds


def test_eight_options_keep_their_signs_in_a_narrow_terminal():
    imagine = dict(zip("abcdefgh", ["left", "right", "rest"] * 3, strict=False))
    line = prompt_line(CUE._replace(imagine=imagine), 69)
    assert len(line) == 69
    assert "a, d, g: LEFT HAND" in line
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
            "Which way? for door, imagine left hand. for hall, rest. for back, imagine right hand."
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


def test_any_error_on_the_sounds_thread_is_a_failed_output(install, monkeypatch):
    def play(_speaker, _tones):
        raise PermissionError("the folder for sounds is read-only")

    install("aplay", "exit 0")
    with PromptSound() as sound:
        monkeypatch.setattr("mupilot_edge.outputs.speaker.Speaker.play", play)
        sound.prompt(CUE)
        with pytest.raises(PermissionError):
            wait_until(lambda: sound.decoded(None))


def test_asleep_it_explains_the_tones_once_and_then_plays_only_audible_cues(install, tmp_path):
    install("espeak-ng", 'tee -a said > "$3"')
    install("aplay", "echo >> plays")
    cue = waking_prompt(WakeCue(0.0, 1, "read", 2.5, "left", 0.0))
    with PromptSound(classes=["left", "right", "rest"]) as sound:
        for audible in (False, True):
            sound.day(DayState(asleep=True, audible=audible))
            wait_until(lambda: not sound.speaking)
            sound.prompt(cue)
    assert (tmp_path / "said").read_text() == (
        "Asleep. To wake, follow the soft tones. low is left hand. high is right hand. "
        "a buzz is rest."
    )
    assert len((tmp_path / "plays").read_text()) == 3  # the check at opening, the words, one cue


def test_it_is_speaking_until_the_player_ends(install, tmp_path):
    install("aplay", "touch began; while [ -e hold ]; do sleep 0.01; done")
    with PromptSound() as sound:
        (tmp_path / "began").unlink()
        (tmp_path / "hold").touch()
        sound.prompt(READ)
        wait_until((tmp_path / "began").exists)
        assert sound.speaking
        (tmp_path / "hold").unlink()
        wait_until(lambda: not sound.speaking)


def test_the_alarm_repeats_until_it_is_cleared(install, tmp_path, monkeypatch):
    def plays():
        return len((tmp_path / "plays").read_text())

    monkeypatch.setattr(prompt_sound, "ALARM_EVERY_S", 0.0)
    install("aplay", "echo >> plays")
    with PromptSound() as sound:
        sound.day(DayState(help=HelpCall(0.0, "Come.")))
        wait_until(lambda: plays() > 4)
        assert not sound.speaking  # or no question could follow
        sound.day(DayState())
        sound.prompt(CUE)
        wait_until(lambda: not sound.speaking)
        cleared = plays()
        time.sleep(0.2)
        assert plays() == cleared
