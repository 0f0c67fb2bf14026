"""Change the safety code in small ways, and list each change that the nearest tests do not notice.

Run it as `make mutants`, or name some of GROUPS: `python tests/mutants/run.py brake policy`. It
fails unless survivors.toml explains every survivor. The work is kept in build/mutation, so a second
run tests only the functions that changed and the survivors. Other arguments go to `mutmut run`,
such as `--max-children 1`.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "build" / "mutation"
# Each group's files in mupilot_edge, and the files in tests/edge that must notice a change to them.
GROUPS = {
    "gate": (
        ["safety/gate.py", "safety/monitor.py"],
        ["safety/test_gate.py", "safety/test_resuming.py", "safety/test_monitor.py"],
    ),
    "loop": (
        ["live/loop.py", "live/delivery.py", "live/stream_checks.py"],
        [
            *("live/test_turn.py", "live/test_pace.py", "live/test_left_alone.py"),
            *("live/test_life_cycle.py", "safety/test_last_check.py"),
        ],
    ),
    "outputs": (
        ["outputs/serial_motors.py", "outputs/background.py"],
        ["safety/test_motor_outputs.py"],
    ),
    "brake": (["safety/clench.py"], ["safety/test_clench.py"]),
    "policy": (
        ["safety/motors.py", "safety/last_check.py"],
        ["safety/test_motors.py", "safety/test_resuming.py", "safety/test_last_check.py"],
    ),
    "questions": (["live/questions.py"], ["live/test_prompted_alone.py"]),
    "service": (
        ["live/life_cycle.py", "console/service.py"],
        ["live/test_life_cycle_alone.py", "console/test_service_alone.py"],
    ),
}
# Rewording a message is no fault, and a call with an argument missing fails by itself.
SETTINGS = """
[tool.mutmut]
source_paths = ["src"]
only_mutate = {sources}
pytest_add_cli_args_test_selection = {tests}
pytest_add_cli_args = ["-k", "not Sequence"]
disable_mutation_types = ["string", "argument.removal"]
use_git_change_detection = false
timeout_multiplier = 5.0
"""


def stage(group):
    """mutmut names a module after its path, so the package is copied to where that holds."""
    work, junk = WORK / group, shutil.ignore_patterns("__pycache__")
    for source, target in (("edge/mupilot_edge", "src/mupilot_edge"), ("tests", "tests")):
        shutil.rmtree(work / target, ignore_errors=True)
        shutil.copytree(ROOT / source, work / target, ignore=junk)
    sources, tests = GROUPS[group]
    settings = SETTINGS.format(
        sources=[f"src/mupilot_edge/{name}" for name in sources],
        tests=[f"tests/edge/{name}" for name in tests],
    )
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    (work / "pyproject.toml").write_text(project + settings, encoding="utf-8")
    os.chdir(work)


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


def survivors_in(group, words):
    earlier = (WORK / group).exists()
    stage(group)
    mutmut("run", *words)
    if earlier and (again := unnoticed(outcomes())):
        mutmut("run", *words, *again)
    results = outcomes()
    survivors = [describe(name) for name in unnoticed(results)]
    print(f"{group}: {len(results)} mutants, of which {len(survivors)} survived.")
    return survivors


def main():
    named = [word for word in sys.argv[1:] if word in GROUPS]
    words = [word for word in sys.argv[1:] if word not in GROUPS]
    survivors = []
    for group in named or GROUPS:
        with ProcessPoolExecutor(1) as process:  # mutmut reads its settings once in a process
            survivors += process.submit(survivors_in, group, words).result()
    with (ROOT / "tests/mutants/survivors.toml").open("rb") as file:
        explained = {text for group in tomllib.load(file)["group"] for text in group["mutants"]}
    unexplained = sorted(set(survivors) - explained)
    for text in [] if named else sorted(explained - set(survivors)):
        print(f"No longer survives: {text}")
    for text in unexplained:
        print(f"Not explained: {text}")
    return int(bool(unexplained))


if __name__ == "__main__":
    raise SystemExit(main())
