"""How long help and a mistyped flag take, beside `python -c "import numpy"`."""

import argparse
import subprocess
import sys
from statistics import median
from time import perf_counter

ROUNDS, TARGET_RATIO = 15, 1.5
PEER = "-c", "import numpy"
LINES = ("--help", "--hlep", "run --help", "run me.mupilot --prot x", "train --ot", "record --ot")


def seconds(*words: str) -> float:
    start = perf_counter()
    subprocess.run([sys.executable, *words], capture_output=True)
    return perf_counter() - start


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cases = [PEER, *(("-m", "mupilot_trainer", *line.split()) for line in LINES)]
    rounds = [[seconds(*case) for case in cases] for _ in range(ROUNDS)]
    peer, *ours = map(median, zip(*rounds, strict=True))
    print(f"| Command | Times `import numpy`, {peer:.3f} s |\n|---|---|")
    for line, taken in zip(LINES, ours, strict=True):
        print(f"| `mupilot {line}` | {taken / peer:.2f} |")
    return int(max(ours) > TARGET_RATIO * peer)


if __name__ == "__main__":
    raise SystemExit(main())
