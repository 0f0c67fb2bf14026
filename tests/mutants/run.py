"""Change the safety code in small ways, and list each change that the nearest tests do not notice.

Run it as `make mutants`, or name some groups: `python tests/mutants/run.py brake policy`. It fails
unless survivors.toml explains every survivor.
"""

import argparse
import os
import pickle
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from changes import mutants_of
from trial import Trial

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
            *("live/test_turn.py", "live/test_turn_edges.py", "safety/test_last_check.py"),
            *("live/test_delivery_alone.py", "live/test_stream_checks_alone.py"),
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
    "questions": (
        ["live/questions.py"],
        ["live/test_prompted_alone.py", "live/test_prompted_timing.py"],
    ),
    "service": (
        ["live/life_cycle.py", "console/service.py"],
        ["live/test_life_cycle_alone.py", "console/test_service_alone.py"],
    ),
}
# The trial times each test itself. The two tests left out would take most of the time.
PYTEST = [
    "-q",
    "-x",
    "--timeout=0",
    "-p",
    "no:cacheprovider",
    "-k",
    "not Sequence and not real_clenches",
]


def survivors_in(group, again):
    files, tests = GROUPS[group]
    kept = WORK / f"{group}.pickle"
    if again:
        mutants = pickle.loads(kept.read_bytes())
    else:
        mutants = [mutant for file in files for mutant in mutants_of(file)]
    trial = Trial(mutants)
    if pytest.main([*PYTEST, *(f"tests/edge/{name}" for name in tests)], plugins=[trial]):
        raise SystemExit(f"{group}: the tests must pass before any mutant is tried.")
    kept.write_bytes(pickle.dumps(trial.survivors))
    counts = f"{trial.hung} hung a test and {len(trial.survivors)} survived"
    print(f"{group}: {len(mutants)} mutants, of which {counts}.", flush=True)
    return {str(mutant) for mutant in trial.survivors}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of {', '.join(GROUPS)}; by default, all")
    parser.add_argument("--max-children", type=int, help="how many groups to run at once")
    parser.add_argument(
        "--again", action="store_true", help="try only the last survivors, after adding tests"
    )
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group is named {min(unknown)}: choose from {', '.join(GROUPS)}")
    os.chdir(ROOT)
    WORK.mkdir(parents=True, exist_ok=True)
    run_group = partial(survivors_in, again=options.again)
    with ProcessPoolExecutor(options.max_children, max_tasks_per_child=1) as processes:
        survivors = set().union(*processes.map(run_group, options.groups or GROUPS))
    with (ROOT / "tests/mutants/survivors.toml").open("rb") as file:
        explained = {text for group in tomllib.load(file)["group"] for text in group["mutants"]}
    for text in [] if options.groups else sorted(explained - survivors):
        print(f"No longer survives: {text}")
    for text in sorted(survivors - explained):
        print(f"Not explained: {text}")
    return int(not survivors <= explained)


if __name__ == "__main__":
    raise SystemExit(main())
