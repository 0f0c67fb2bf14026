"""Tones and words on a loudspeaker, through the system's own programs."""

import re
import shutil
import subprocess
import sys
import tempfile
import wave
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.child_processes import shielded_from_arm_and_stop
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.outputs.base import OutputError

RATE = 22_050
TONE_S = 0.25
FADE_S = 0.01
_CHECK_S = 5.0  # a player that takes longer than this over half a second of silence has hung

# Each player, with the flag that names its device.
_PLAYERS = {("aplay", "-q"): "-D", ("paplay",): "-d", ("afplay",): None}
_WINDOWS_PLAYER = (
    sys.executable,
    "-c",
    "import sys, winsound; winsound.PlaySound(sys.argv[1], winsound.SND_FILENAME)",
)
# Every voice takes its words on standard input, where they cannot be mistaken for a flag.
# espeak reports success even with no device to play on, so it only writes a file for the player.
_FILE_VOICES = (("espeak-ng", "--stdin", "-w"), ("espeak", "--stdin", "-w"))
_SYSTEM_VOICES = (
    ("say",),
    (
        "powershell",
        "-NoProfile",
        "-Command",
        "(New-Object -ComObject SAPI.SpVoice).Speak([Console]::In.ReadToEnd())",
    ),
)


class Tone(NamedTuple):
    """A note of TONE_S seconds, with its loudness in each ear from 0 to 1."""

    hertz: float
    left: float = 1.0
    right: float = 1.0


SILENCE = Tone(0)


def write_tones(path: Path, tones: Sequence[Tone]) -> None:
    """Write a stereo WAV file, with a silence as long as a tone after each."""
    times = np.arange(round(TONE_S * RATE)) / RATE
    envelope = np.minimum(1, np.minimum(times, TONE_S - times) / FADE_S)
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        for hertz, left, right in tones:
            # The overtones let a small speaker carry the low notes.
            wave_form = sum(np.sin(2 * np.pi * hertz * n * times) / n for n in (1, 3, 5))
            frames = np.outer(12_000 * envelope * wave_form, (left, right)).astype("<i2")
            file.writeframes(frames.tobytes() + bytes(frames.nbytes))


class Speaker:
    """Plays one sound at a time. Its calls may wait, so keep them off a live loop's thread.

    `device` is a name from `aplay -L`, or None for the system's default. A sound that cannot be
    started raises OutputError at once, and one that fails while playing raises it from `finish`.
    """

    def __init__(self, device: str | None = None) -> None:
        player = _WINDOWS_PLAYER if sys.platform == "win32" else _installed(list(_PLAYERS))
        if player is None:
            raise MupilotError(
                "--sound needs a program to play with, and there is no aplay, paplay or afplay: "
                "run `sudo apt install alsa-utils espeak-ng`"
            )
        if device is not None:
            if (flag := _PLAYERS.get(player)) is None:
                raise MupilotError(
                    "--sound-device works only on Linux: choose the speaker in the system's "
                    "sound settings instead"
                )
            player = (*player, flag, device)
        self.device = device
        self._player = player
        self._voice = _installed([*_FILE_VOICES, *_SYSTEM_VOICES])
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._playing: subprocess.Popen[bytes] | None = None
        self._program = ""  # the one that is playing

    @property
    def voice(self) -> str | None:
        """The name of the program that speaks, or None if there are only tones."""
        return self._voice[0] if self._voice else None

    @property
    def playing(self) -> bool:
        """Whether the last sound has yet to end."""
        return self._playing is not None and self._playing.poll() is None

    def open(self) -> None:
        """Play a silence, to find a missing speaker before anyone waits for a prompt."""
        self._folder = tempfile.TemporaryDirectory(prefix="mupilot-")
        try:
            self.play([SILENCE])
            self.finish(_CHECK_S)
        except BaseException:
            self.close()
            raise

    def play(self, tones: Sequence[Tone]) -> None:
        """Start these tones, and cut the last sound short."""
        path = self._new_file()
        try:
            write_tones(path, tones)
        except OSError as error:
            raise OutputError(f"cannot write {path} ({error.strerror}): free some space") from error
        self._start((*self._player, str(path)))

    def say(self, words: str) -> None:
        """Start these words, and cut the last sound short. There must be a `voice`."""
        assert self._voice is not None
        path = self._new_file()
        if self._voice in _FILE_VOICES:
            self._start((*self._voice, str(path)), words)
            self.finish(_CHECK_S)
            self._start((*self._player, str(path)))
        else:
            self._start(self._voice, words)

    def finish(self, patience_s: float = 0.0) -> None:
        """Wait up to `patience_s` seconds for the sound to end, and then cut it short."""
        playing = self._playing
        self._playing = None
        if playing is None:
            return
        try:
            failed = playing.wait(patience_s) != 0
        except subprocess.TimeoutExpired:
            playing.kill()
            playing.wait()
            return
        if failed:
            raise OutputError(self._failure())

    def close(self) -> None:
        """End the sound, and remove its file."""
        with suppress(OutputError):
            self.finish()
        if self._folder is not None:
            self._folder.cleanup()
            self._folder = None

    def _new_file(self) -> Path:
        self.finish()
        assert self._folder is not None, "open the speaker first"
        path = Path(self._folder.name) / "sound.wav"
        path.unlink(missing_ok=True)  # so that a failure cannot play the last sound again
        return path

    def _start(self, command: Sequence[str], words: str = "") -> None:
        self._program = command[0]
        quiet = subprocess.DEVNULL
        try:
            with shielded_from_arm_and_stop():
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
                )
        except OSError as error:
            raise OutputError(
                f"cannot start {self._program} ({error.strerror}): install it again"
            ) from error
        self._playing = process
        assert process.stdin is not None
        with suppress(BrokenPipeError), process.stdin:
            process.stdin.write(words.encode())

    def _failure(self) -> str:
        if self._program != self._player[0]:
            return f"{self._program} could not speak: install it again"
        cause = f"{self._program} could not play on {self.device or 'the default device'}"
        if cards := [name for name in sound_cards() if name != self.device]:
            return f"{cause}: plug the speaker in, or give --sound-device {' or '.join(cards)}"
        return f"{cause}: plug the speaker in, and check it with `speaker-test`"


def sound_cards() -> list[str]:
    """The device of each sound card that ALSA knows, in the form that takes any sample rate."""
    try:
        listed = subprocess.run(["aplay", "-L"], capture_output=True, input=b"", timeout=_CHECK_S)
    except (OSError, subprocess.TimeoutExpired):
        return []
    return re.findall(r"^plughw:\S+", listed.stdout.decode(errors="replace"), re.MULTILINE)


def _installed(programs: Sequence[tuple[str, ...]]) -> tuple[str, ...] | None:
    return next((program for program in programs if shutil.which(program[0])), None)
