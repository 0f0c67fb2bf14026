"""Building for, and running on, QEMU's Cortex-M4F."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mupilot_edge import Model
from mupilot_edge.base.arrays import Array
from mupilot_export import c_header

_HERE = Path(__file__).resolve().parent
_GCC = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
COMPILER = [
    *_GCC,
    "--specs=rdimon.specs",
    "-Wl,--section-start=.vectors=0",
    str(_HERE / "startup.c"),
]
EMULATOR = [
    *("qemu-system-arm", "-M", "mps2-an386", "-nic", "none", "-display", "none"),
    *("-semihosting-config", "enable=on,target=native", "-icount", "shift=0", "-kernel"),
]


class Cost(NamedTuple):
    flash_bytes: int  # code and constants, without libm
    state_bytes: int
    stack_bytes: int
    mean_instructions: int  # a sample, libm included
    most_instructions: int
    needs: list[str]  # symbols from outside the header


def measure(model: Model, samples: Array, optimise: str = "-O2") -> Cost:
    with tempfile.TemporaryDirectory() as folder:

        def run(*command: str | Path) -> str:
            done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(f"{command[0]} ended with {done.returncode}: {done.stderr}")
            return done.stdout

        Path(folder, "decoder.h").write_text(c_header(model))
        samples.astype(np.float32).tofile(Path(folder, "samples.f32"))
        flags = ["-std=c99", optimise, "-I."]
        run(*_GCC, *flags, "-c", _HERE / "firmware.c")
        run(*COMPILER, *flags, _HERE / "count.c", "firmware.o", "-lm", "-o", "count.elf")
        text, data, bss = map(int, run("arm-none-eabi-size", "firmware.o").split()[6:9])
        needs = run("arm-none-eabi-nm", "-u", "-j", "firmware.o").split()
        *counts, stack = map(int, run(*EMULATOR, "count.elf").split())
    # The warm-up skips the head, and would flatter the mean.
    steady = counts[model.form.span_hops * model.hop :]
    return Cost(text + data, data + bss, stack, round(np.mean(steady)), max(counts), needs)
