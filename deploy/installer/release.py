"""One version: a model, the options that it runs with, and the checks that it must pass."""

from __future__ import annotations

import json
import shlex
import subprocess
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from .device import Refusal

MODEL, WORDS = "model.mupilot", "words.json"
SYSTEM_FILES = ("mupilot.service", "99-mupilot.rules")
BENCH_SECONDS = 3
_OVER_BUDGET = 1

# The cache holds pickles, so only its owner may load from it; others get a cache of their own.
_LAUNCHER = """#!/bin/sh
runtime={runtime}
if [ -O "$runtime/kernels" ]; then export NUMBA_CACHE_DIR="$runtime/kernels"; fi
export OPENBLAS_NUM_THREADS=1 MUPILOT_SERVICE_WORDS={words}
exec "$runtime/bin/python" -I -m mupilot_edge "$@"
"""
_SELF_TEST = """
import sys
from mupilot_edge import Model, ModelError
try:
    Model.load(sys.argv[1])
except ModelError as error:
    sys.exit(str(error))
"""


def fill(release: Path, bundle: ZipFile, words: list[str]) -> None:
    """Write a release's files. `words` follow `mupilot-edge run MODEL`."""
    for name in (MODEL, *SYSTEM_FILES):
        bundle.extract(name, release)
    (release / WORDS).write_text(json.dumps(words))  # for `doctor`
    runtime = shlex.quote(str((release / "runtime").resolve()))
    command = shlex.join([str(release / "mupilot-edge"), "run", str(release / MODEL), *words])
    launcher = _LAUNCHER.format(runtime=runtime, words=shlex.quote(str(release / WORDS)))
    _write_script(release / "mupilot-edge", launcher)
    _write_script(release / "start", f'#!/bin/sh\nexec {command} "$@"\n')


def words_of(release: Path) -> list[str]:
    """None are stored by the first release of mupilot, which had no page."""
    return json.loads((release / WORDS).read_text()) if (release / WORDS).exists() else []


def check_self_test(release: Path, account: dict[str, Any]) -> None:
    """`account` holds the arguments of subprocess.run that choose who runs the checks."""
    python = (release / "runtime").resolve() / "bin" / "python"
    done = _run([python, "-I", "-c", _SELF_TEST, release / MODEL], release, account)
    if done.returncode != 0:
        raise Refusal(f"the self-test failed on the device: {_last_words(done)}")


def check_options(release: Path, account: dict[str, Any]) -> str:
    """Gives what `run` says at its start, with its warnings."""
    done = _run([release / "start", "--dry-run"], release, account)
    if done.returncode != 0:
        raise Refusal(f"the model cannot run with these options: {_last_words(done)}")
    return done.stderr.rstrip()


def check_devices(release: Path, account: dict[str, Any]) -> list[str]:
    """Gives the problems that `doctor` finds. Most may be mended later, as by plugging in."""
    done = _run([release / "mupilot-edge", "doctor", "--json", "--no-open"], release, account)
    try:
        findings = json.loads(done.stdout)["checks"].values()
    except (ValueError, KeyError, TypeError):
        raise Refusal(f"the ports could not be checked: {_last_words(done)}") from None
    problems = [each for each in findings if each["grade"] == "problem"]
    for problem in problems:
        if problem["unsafe"]:
            raise Refusal("{detail}: {fix}".format(**problem))
    return ["{detail}: {fix}".format(**problem) for problem in problems]


def check_latency(release: Path, account: dict[str, Any], budget_ms: float) -> str:
    """Gives the benchmark's report."""
    options = [f"--seconds={BENCH_SECONDS}", f"--budget={budget_ms}"]
    done = _run([release / "mupilot-edge", "bench", release / MODEL, *options], release, account)
    if done.returncode == _OVER_BUDGET and done.stdout:
        raise Refusal(
            f"the device is over its latency budget of {budget_ms:g} ms: stop its other programs, "
            f"check its power supply, or raise --budget.\n{done.stdout.rstrip()}"
        )
    if done.returncode != 0:
        raise Refusal(f"the latency check did not run on the device: {_last_words(done)}")
    return done.stdout.rstrip()


def _write_script(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")
    path.chmod(0o755)


def _run(
    command: list[str | Path], release: Path, account: dict[str, Any]
) -> subprocess.CompletedProcess[str]:
    kernels = (release / "runtime").resolve() / "kernels"
    environment = {"PATH": "/usr/bin:/bin", "NUMBA_CACHE_DIR": str(kernels)}
    return subprocess.run(
        command,
        cwd=release,
        env=environment,
        input="",
        capture_output=True,
        errors="replace",
        **account,
    )


def _last_words(done: subprocess.CompletedProcess[str]) -> str:
    lines = done.stderr.strip().splitlines()
    if done.returncode < 0 or not lines:
        return f"it ended with {done.returncode}. Check that the device has 400 MB of free memory"
    return lines[-1].removeprefix("mupilot-edge: error: ")
