"""Prompts by ear, through the system's own programs, for a rider who watches the way.

A voice says each prompt in the pause before its cue. With no voice, each option in turn gets a
tone instead. A beep marks the cue, and another sound the answer.
"""

import shutil
import subprocess
import sys
import tempfile
import threading
import wave
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple, TypeAlias

import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.outputs.base import Output, OutputError

RATE = 22_050
TONE_S, FADE_S = 0.25, 0.01
_CLOSE_S = 5.0  # long enough to finish saying the last answer

# Each takes its words on standard input, where they cannot be mistaken for a flag.
_VOICES = (
    ("espeak-ng", "--stdin"),
    ("espeak", "--stdin"),
    ("say",),
    (
        "powershell",
        "-NoProfile",
        "-Command",
        "(New-Object -ComObject SAPI.SpVoice).Speak([Console]::In.ReadToEnd())",
    ),
)
_PLAYERS = (("aplay", "-q"), ("paplay",), ("afplay",))
_WINDOWS_PLAYER = (
    sys.executable,
    "-c",
    "import sys, winsound; winsound.PlaySound(sys.argv[1], winsound.SND_FILENAME)",
)


Playing: TypeAlias = subprocess.Popen[bytes] | None


class Tone(NamedTuple):
    hertz: float
    left: float = 1.0  # the loudness in each ear
    right: float = 1.0


TONES = {"left": Tone(330, 1, 0), "right": Tone(880, 0, 1), "feet": Tone(165), REST: Tone(60)}
OTHER_MOVEMENT, SILENCE = Tone(550), Tone(0)
CUE, ANSWERED, UNANSWERED = [Tone(1200)], [Tone(660), Tone(990)], [Tone(440), Tone(220)]


def write_tones(path: Path, tones: Sequence[Tone]) -> None:
    """A stereo WAV file, with a silence as long as a tone after each."""
    times = np.arange(round(TONE_S * RATE)) / RATE
    envelope = np.minimum(1, np.minimum(times, TONE_S - times) / FADE_S)
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        for hertz, left, right in tones:
            # The overtones let a small speaker carry the low notes.
            wave_form = sum(np.sin(2 * np.pi * hertz * n * times) / n for n in (1, 3, 5))
            frames = np.outer(12_000 * envelope * wave_form, (left, right)).astype("<i2")
            file.writeframes(frames.tobytes() + bytes(frames.nbytes))


def _installed(programs: Sequence[tuple[str, ...]]) -> tuple[str, ...] | None:
    return next((program for program in programs if shutil.which(program[0])), None)


class PromptSound(Output):
    """Each sound cuts the last one short. One that fails stops the gate, like any failed output."""

    name = "sound"

    def __init__(self) -> None:
        player = _WINDOWS_PLAYER if sys.platform == "win32" else _installed(_PLAYERS)
        if player is None:
            raise MupilotError(
                "--sound needs a program to play with, and there is no aplay, paplay or afplay: "
                "run `sudo apt install alsa-utils espeak-ng`"
            )
        self._player, self._voice = player, _installed(_VOICES)
        self._thread: threading.Thread | None = None
        self._failure: str | None = None

    @property
    def note(self) -> str:
        if self._voice:
            return f"Sound: {self._voice[0]} says each prompt. Start imagining at the beep."
        return (
            "Sound: a tone for each option in turn (low is left, high is right, a buzz is rest), "
            "then a beep to start imagining. Install espeak-ng to hear words."
        )

    def open(self) -> None:
        """Plays a silence, to find a missing speaker before anyone waits for a prompt."""
        self._messages: SimpleQueue[Prompt | Answer | None] = SimpleQueue()
        self._failure = None
        self._folder = tempfile.TemporaryDirectory(prefix="mupilot-")
        self._finish(self._play_tones([SILENCE]), _CLOSE_S)
        if self._failure is not None:
            self._folder.cleanup()
            raise OutputError(self._failure)
        self._thread = threading.Thread(target=self._work, name=self.name, daemon=True)
        self._thread.start()

    def prompt(self, prompt: Prompt) -> None:
        if self._failure is not None:
            raise OutputError(self._failure)
        self._messages.put(prompt)

    def answer(self, answer: Answer) -> None:
        self._messages.put(answer)

    def close(self) -> None:
        if self._thread is not None:
            self._messages.put(None)
            self._thread.join(_CLOSE_S + 1)
            self._thread = None

    def _work(self) -> None:
        playing: Playing = None
        with self._folder:
            while (message := self._messages.get()) is not None:
                self._finish(playing, 0.0)
                playing = self._play(message)
            self._finish(playing, _CLOSE_S)

    def _finish(self, playing: Playing, patience_s: float) -> None:
        if playing is None:
            return
        try:
            if playing.wait(patience_s):
                self._failure = (
                    f"{self._program} could not play: check the speaker with `speaker-test`"
                )
        except subprocess.TimeoutExpired:
            playing.kill()
            playing.wait()

    def _play(self, message: Prompt | Answer) -> Playing:
        if isinstance(message, Answer):
            words = message.option or "No answer."
            tones = UNANSWERED if message.option is None else ANSWERED
        elif message.phase == "read":
            words = message.speech
            tones = [TONES.get(label, OTHER_MOVEMENT) for label in message.imagine.values()]
        else:
            words, tones = "", CUE
        if words and self._voice:
            return self._start(self._voice, words)
        return self._play_tones(tones)

    def _play_tones(self, tones: Sequence[Tone]) -> Playing:
        path = Path(self._folder.name) / "tones.wav"
        try:
            write_tones(path, tones)
        except OSError as error:
            self._failure = f"cannot write {path} ({error.strerror}): free some space"
            return None
        return self._start((*self._player, str(path)), "")

    def _start(self, command: Sequence[str], words: str) -> Playing:
        self._program, quiet = command[0], subprocess.DEVNULL
        try:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        except OSError as error:
            self._failure = f"cannot start {self._program} ({error.strerror}): install it again"
            return None
        assert process.stdin is not None
        with suppress(BrokenPipeError), process.stdin:
            process.stdin.write(words.encode())
        return process
