"""Building for, and counting instructions on, QEMU's Cortex-M4F."""

import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mupilot_edge import Model
from mupilot_edge.base.arrays import Array
from mupilot_export import c_header

HERE = Path(__file__).resolve().parent
CORTEX_M4F = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")
# Its instructions are a subset of the M4's, so the same emulated board runs and counts them.
CORTEX_M0_PLUS = ("-mcpu=cortex-m0plus", "-mthumb", "-mfloat-abi=soft")
_LINKING = ("--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", str(HERE / "startup.c"))
COMPILER = ["arm-none-eabi-gcc", *CORTEX_M4F, *_LINKING]
EMULATOR = [
    *("qemu-system-arm", "-M", "mps2-an386", "-nic", "none", "-display", "none"),
    *("-semihosting-config", "enable=on,target=native", "-icount", "shift=0", "-kernel"),
]


class Cost(NamedTuple):
    """What a firmware takes. Instructions are for one sample, with libm's included."""

    flash_bytes: int  # code and constants, without libm
    state_bytes: int
    stack_bytes: int
    mean_instructions: int
    most_instructions: int
    needs: list[str]  # symbols from outside the header


def measure(
    model: Model,
    samples: Array,
    optimise: str = "-O2",
    *,
    firmware: str = "bare.c",
    processor: Sequence[str] = CORTEX_M4F,
    headers: Mapping[str, str] | None = None,
    flags: Sequence[str] = (),
) -> Cost:
    """Build one of this folder's firmwares on the model's header, and run samples through it.

    Args:
        model: The model to export.
        samples: [n, channels] microvolts.
        optimise: gcc's flag.
        firmware: A C file that defines `start` and `push` as bare.c does.
        processor: gcc's flags for it.
        headers: More files for the firmware to include, by name.
        flags: More of gcc's flags for the firmware.
    """
    with tempfile.TemporaryDirectory() as folder:

        def run(*command: str | Path) -> str:
            done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(f"{command[0]} ended with {done.returncode}: {done.stderr}")
            return done.stdout

        for name, source in {"decoder.h": c_header(model), **(headers or {})}.items():
            Path(folder, name).write_text(source)
        samples.astype(np.float32).tofile(Path(folder, "samples.f32"))
        gcc = ["arm-none-eabi-gcc", *processor, "-std=c99", optimise, "-I."]
        run(*gcc, *flags, "-c", HERE / firmware, "-o", "firmware.o")
        run(*gcc, *_LINKING, HERE / "count.c", "firmware.o", "-lm", "-o", "count.elf")
        text, data, bss = map(int, run("arm-none-eabi-size", "firmware.o").split()[6:9])
        needs = run("arm-none-eabi-nm", "-u", "-j", "firmware.o").split()
        *counts, stack = map(int, run(*EMULATOR, "count.elf").split())
    # The warm-up skips the head, and would flatter the mean.
    steady = counts[model.form.span_hops * model.hop :]
    return Cost(text + data, data + bss, stack, round(np.mean(steady)), max(counts), needs)
