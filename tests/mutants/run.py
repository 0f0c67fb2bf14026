"""Change the safety code in small ways, and list each change that the nearest tests do not notice.

Run it as `make mutants`. It fails unless survivors.toml explains every one. The work is kept in
build/mutation, so a second run tests only the functions that changed and the survivors.
Arguments go to `mutmut run`, such as `--max-children 1`.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "build" / "mutation"
SOURCES = [
    "safety/gate.py",
    "safety/monitor.py",
    "live/loop.py",
    "outputs/serial_motors.py",
    "outputs/background.py",
]
TESTS = [
    "tests/edge/safety/test_gate.py",
    "tests/edge/safety/test_monitor.py",
    "tests/edge/safety/test_motor_outputs.py",
    "tests/edge/live/test_turn.py",
]
# Rewording a message is no fault, and a call with an argument missing fails by itself.
SETTINGS = f"""
[tool.mutmut]
source_paths = ["src"]
only_mutate = {[f"src/mupilot_edge/{name}" for name in SOURCES]}
pytest_add_cli_args_test_selection = {TESTS}
pytest_add_cli_args = ["-k", "not Sequence"]
disable_mutation_types = ["string", "argument.removal"]
use_git_change_detection = false
timeout_multiplier = 5.0
"""


def stage():
    """mutmut names a module after its path, so the package is copied to where that holds."""
    junk = shutil.ignore_patterns("__pycache__")
    for source, target in (("edge/mupilot_edge", "src/mupilot_edge"), ("tests", "tests")):
        shutil.rmtree(WORK / target, ignore_errors=True)
        shutil.copytree(ROOT / source, WORK / target, ignore=junk)
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    (WORK / "pyproject.toml").write_text(project + SETTINGS, encoding="utf-8")
    os.chdir(WORK)


def mutmut(*words, **options):
    return subprocess.run([sys.executable, "-m", "mutmut", *words], check=True, **options)


def outcomes():
    listing = mutmut("results", "--all", "true", capture_output=True, text=True).stdout
    return dict(line.strip().split(": ") for line in listing.splitlines() if ": " in line)


def unnoticed(results):
    """A mutant that hangs or crashes the tests has been noticed."""
    noticed = ("killed", "timeout", "segfault")
    return [name for name, outcome in results.items() if outcome not in noticed]


def describe(name):
    """Such as `Gate.tick: if now > ends_at:`, with the changed line. Numbers would not last."""
    from mutmut.mutation.diff_apply import get_diff_for_mutant

    lines = get_diff_for_mutant(name).splitlines()[2:]
    before, after = ([line[1:].strip() for line in lines if line[:1] == sign] for sign in "-+")
    function = name.rpartition(".")[2].partition("__mutmut")[0][2:].replace("ǁ", ".")
    return f"{function}: {' '.join(after or before).partition('  #')[0]}"


def main():
    earlier = WORK.exists()
    stage()
    mutmut("run", *sys.argv[1:])
    if earlier and (again := unnoticed(outcomes())):
        mutmut("run", *sys.argv[1:], *again)
    results = outcomes()
    survivors = [describe(name) for name in unnoticed(results)]
    with (ROOT / "tests/mutants/survivors.toml").open("rb") as file:
        explained = {text for group in tomllib.load(file)["group"] for text in group["mutants"]}
    unexplained = sorted(set(survivors) - explained)
    print(f"{len(results)} mutants, of which {len(survivors)} survived.")
    for text in sorted(explained - set(survivors)):
        print(f"No longer survives: {text}")
    for text in unexplained:
        print(f"Not explained: {text}")
    return int(bool(unexplained))


if __name__ == "__main__":
    raise SystemExit(main())
