"""The three implementations side by side, and the compilers that build the C one."""

import atexit
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.cortex_m4 import measure as cortex_m4
from mupilot_edge import Decoder
from mupilot_edge.decoding.accumulator import EvidenceCounter
from mupilot_export import c_header, onnx_graph
from mupilot_export.c.replay import replay_header
from mupilot_export.graph.replay import replay_graph
from tests.support import need_program

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Wdouble-promotion"]
STRICT = ["-O2", "-Werror", *WARNINGS]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# name: compiler, emulator
BUILDS = {
    "plain": (["gcc", "-std=c99", *STRICT], []),
    "sanitized": (["gcc", "-std=c99", *STRICT, "-O1", *SANITIZE], []),
    "c++": (["g++", "-x", "c++", *STRICT], []),
    "fast-math": (["gcc", "-O3", "-ffast-math", "-march=native"], []),
    "aarch64": (["aarch64-linux-gnu-gcc", "-std=c99", "-static", *STRICT], ["qemu-aarch64"]),
    "cortex-m4": ([*cortex_m4.COMPILER, "-std=c99", *STRICT], cortex_m4.EMULATOR),
}


def tools_of(build):
    """The compiler and the emulator of a build. It skips the test if either is missing."""
    for command in filter(None, BUILDS[build]):
        need_program(command[0])
    return BUILDS[build]


def need_cortex_m4():
    tools_of("cortex-m4")


@cache
def _scratch():
    folder = tempfile.mkdtemp(prefix="mupilot-builds-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def scratch_folder():
    """A new folder that outlasts one test, so that several can share a program."""
    return Path(tempfile.mkdtemp(dir=_scratch()))


def build_program(source, headers, build="sanitized", flags=()):
    """Compile a C file beside these headers, and give the command that runs it."""
    compiler, emulator = tools_of(build)
    folder = scratch_folder()
    for name, text in headers.items():
        (folder / name).write_text(text)
    command = [*compiler, *flags, "-I.", source, "-o", "program", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    return [*emulator, folder / "program"]


def run_c(model, samples, build="plain"):
    compiler, emulator = tools_of(build)
    header = c_header(model)
    return replay_header(header, samples, len(model.classes), compiler, emulator=emulator)


def run_all(model, samples):
    return {
        "numba": Decoder(model).push(samples),
        "onnx": replay_graph(onnx_graph(model), samples),
        "c": run_c(model, samples)[0],
    }


def commands(model, probabilities):
    return EvidenceCounter(model.accumulator, model.classes).push(probabilities)


def assert_close(found, expected, tolerance=1e-4):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance
