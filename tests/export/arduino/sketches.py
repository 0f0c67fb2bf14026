"""Building the library's sketches, and running them on the core in core/desk.cpp."""

import subprocess
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mupilot_edge import MupilotWarning
from mupilot_edge.boards.emulator.firmware import Firmware
from mupilot_edge.boards.emulator.radio import Radio
from mupilot_export import arduino_library
from tests.export.builds import SANITIZE, WARNINGS, scratch_folder
from tests.support import need_program

CORE = Path(__file__).with_name("core")
SKETCHES = ("CytonKeys", "Ads1299Keys", "Questions")
# As the Arduino IDE builds a sketch, but with every warning an error.
SKETCH_FLAGS = ["-std=gnu++11", "-fno-exceptions", "-fno-rtti", "-Werror", *WARNINGS]
FRAME_MS = 40


class Line(NamedTuple):
    """What a sketch printed on its console."""

    time: float
    kind: str
    text: str

    @classmethod
    def of(cls, line):
        time, kind, *text = line.split(maxsplit=2)
        return cls(float(time), kind, "".join(text).strip())


@cache
def library_of(model, *profiles):
    """The folder of the model's library. Its wiring is in order, unless it has one."""
    folder = scratch_folder() / "Mupilot"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MupilotWarning)
        files = arduino_library(model, [profile() for profile in profiles])
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def sketch_path(library, sketch):
    return library / "examples" / sketch / f"{sketch}.ino"


def compile_sketch(compiler, library, source):
    """The object file of a sketch. `compiler` is a command with its flags."""
    built = scratch_folder() / "sketch.o"
    includes = ["-I", CORE, "-I", library / "src", "-include", "Arduino.h"]
    command = [*compiler, *SKETCH_FLAGS, *includes, "-x", "c++", "-c", source, "-o", built]
    subprocess.run(command, check=True)
    return built


@cache
def _desk_core():
    built = scratch_folder() / "desk.o"
    flags = ["-O1", "-Wall", "-Wextra", "-Werror", "-I", CORE]
    subprocess.run([need_program("g++"), *flags, "-c", CORE / "desk.cpp", "-o", built], check=True)
    return built


@cache
def desk_program(library, sketch, changes=()):
    """A sketch with USB, under the sanitisers. `changes` are pairs of old and new text."""
    text = sketch_path(library, sketch).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    source = scratch_folder() / "sketch.ino"
    source.write_text(text)
    compiler = [need_program("g++"), "-O0", "-DUSBCON", *SANITIZE]
    program = source.with_name("sketch")
    objects = [compile_sketch(compiler, library, source), _desk_core()]
    subprocess.run([*compiler, *objects, "-o", program], check=True)
    return program


class Desk:
    """A running sketch. A context manager, which fails on any broken rule of the hardware."""

    def __init__(self, program):
        self.folder = scratch_folder()
        self._process = subprocess.Popen(
            program, cwd=self.folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.lines, self.usb, self.tones, self.pins = [], [], [], {}
        self.seconds = 0.0
        self._to_cyton = b""

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self._process.communicate()
        assert self._process.returncode == 0

    def order(self, *words):
        print(*words, file=self._process.stdin, flush=True)

    def type(self, text):
        self.order("receive", 0, text.encode().hex())

    def run(self, seconds):
        self.order("run", 1000 * seconds)
        self.seconds += seconds
        while (line := self._process.stdout.readline().strip()) != "done":
            kind, _, rest = line.partition(" ")
            assert kind in ("console", "usb", "tone", "pin", "cyton"), line
            if kind == "console":
                self.lines.append(Line.of(rest))
            elif kind == "usb":
                self.usb.append((self.seconds, rest))
            elif kind == "tone":
                self.tones.append(int(rest))
            elif kind == "pin":
                self.pins.update([map(int, rest.split())])
            else:
                self._to_cyton += bytes.fromhex(rest)

    def said(self, *kinds):
        return [line for line in self.lines if line.kind in kinds]

    def texts(self, *kinds):
        return [line.text for line in self.said(*kinds)]


class CytonDesk(Desk):
    """A desk with the emulator's firmware on Serial1, behind its radio."""

    def __init__(self, program, daisy=False):
        super().__init__(program)
        self.cyton, self._radio = Firmware(daisy), Radio(0.0)
        self.reachable = True
        self._frame = FRAME_MS * (125 if daisy else 250) // 1000

    def frame(self, samples=None, pins=None):
        """Run for one frame, in which a streaming board sends these samples."""
        heard = self._radio.carry(self._to_cyton, self.seconds, self.cyton.streaming)
        self._to_cyton = b""
        sent = self.cyton.hear(heard) if self.reachable else b""
        if samples is not None and self.cyton.streaming:
            packets = self.cyton.packets(samples, pins or range(samples.shape[1]))
            sent += packets.tobytes() if self.reachable else b""
        if sent:
            self.order("receive", 1, sent.hex())
        self.run(FRAME_MS / 1000)

    def wait_for_stream(self, seconds=10):
        for _ in range(round(1000 * seconds / FRAME_MS)):
            if self.cyton.streaming:
                break
            self.frame()

    def play(self, samples, pins=None):
        for start in range(0, len(samples), self._frame):
            self.frame(np.asarray(samples[start : start + self._frame]), pins)
