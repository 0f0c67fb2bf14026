"""The three implementations side by side, and the compilers that build the C one."""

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
    "sanitized": (["gcc", "-std=c99", *STRICT, *SANITIZE], []),
    "c++": (["g++", "-x", "c++", *STRICT], []),
    "fast-math": (["gcc", "-O3", "-ffast-math", "-march=native"], []),
    "aarch64": (["aarch64-linux-gnu-gcc", "-std=c99", "-static", *STRICT], ["qemu-aarch64"]),
    "cortex-m4": ([*cortex_m4.COMPILER, "-std=c99", *STRICT], cortex_m4.EMULATOR),
}


def run_c(model, samples, build="plain"):
    compiler, emulator = BUILDS[build]
    for command in filter(None, (compiler, emulator)):
        need_program(command[0])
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
