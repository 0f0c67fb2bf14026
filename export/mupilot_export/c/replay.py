"""Building a header and running samples through it."""

import os
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from mupilot_edge import MupilotError
from mupilot_edge.base.arrays import Array
from mupilot_export.c.source import DEFAULT_PREFIX, checked_prefix, renamed

_FLAGS = ("-std=c99", "-O2")
_PROGRAM = "replay.exe"  # Windows needs the suffix, and no other system minds it
_SELF_TEST_FAILED = 3


def find_compiler() -> list[str] | None:
    """The command of a C compiler whose programs run here: $CC, or one of the usual names."""
    chosen = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    for command in (chosen, ["cc"], ["gcc"], ["clang"]):
        if command and _works(tuple(command)):
            return [*command, *_FLAGS]
    return None


@cache
def _works(command: tuple[str, ...]) -> bool:
    """macOS has a cc that only offers to install one, and $CC may be a cross-compiler."""
    with tempfile.TemporaryDirectory() as name:
        try:
            built = _build("#include <math.h>\nint main(void) { return 0; }\n", command, Path(name))
            return _run([built], Path(name)).returncode == 0
        except (OSError, MupilotError):
            return False


def replay_header(
    header: str,
    samples: Array,
    classes: int,
    compiler: Sequence[str],
    *,
    prefix: str = DEFAULT_PREFIX,
    emulator: Sequence[str] = (),
) -> tuple[Array, Array]:
    """Build a header's bare decoder, run its self-test, and decode samples with it.

    Args:
        header: The header's text.
        samples: [n, channels] microvolts.
        classes: How many classes the model has.
        compiler: A C compiler's command, with its flags.
        prefix: That of the header's names.
        emulator: A command that runs the program, if it is for another processor.

    Returns:
        Probabilities [hops, classes], and for each hop a class's index or NO_COMMAND.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "decoder.h").write_text(header, encoding="utf-8")
        samples.astype(np.float32).tofile(folder / "samples.f32")
        program = _build(renamed("replay.c", checked_prefix(prefix)), compiler, folder)
        done = _run([*emulator, program], folder)
        if done.returncode == _SELF_TEST_FAILED:
            raise MupilotError("the C header failed its self-test: train with another method")
        if done.returncode != 0:
            raise MupilotError(
                f"the C header's test program ended with {done.returncode} "
                f"({done.stderr.strip()}): set CC to another compiler"
            )
        hops = np.fromfile(folder / "hops.f32", np.float32).reshape(-1, classes + 1)
    return hops[:, :-1], hops[:, -1].astype(int)


def _build(source: str, compiler: Sequence[str], folder: Path) -> str:
    (folder / "main.c").write_text(source, encoding="utf-8")
    done = _run([*compiler, "main.c", "-o", _PROGRAM, "-lm"], folder)
    if done.returncode != 0:
        raise MupilotError(
            f"{compiler[0]} cannot build the C header: choose another --prefix, or set CC to "
            f"another compiler. It said:\n{done.stderr.strip()[:1000]}"
        )
    return str(folder / _PROGRAM)


def _run(command: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace"
    )
