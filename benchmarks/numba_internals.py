"""What each of numba's internals gains: a hop, a start and the peak memory with it turned off.

It uses the default model on eight channels. A start is the processor time from the launch to a
ready decoder. Turning off `entry-point` or `no-reference-counting` turns off `cache-loader` too.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from mupilot_edge.base.compiling import SHORTCUTS, WITHOUT_VARIABLE
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_trainer import train
from mupilot_trainer.simulator import SimulatedPerson

ROUNDS = 5
MEASURE = r"""
import re, sys, time, timeit
import numpy as np
from mupilot_edge import Decoder, Model

push = Decoder(Model.load(sys.argv[1])).push
start_s = time.process_time()
block = np.random.default_rng(0).normal(0, 10, (10, 8))
hop_s = min(timeit.repeat("push(block)", number=500, repeat=30, globals=globals())) / 500
peak_kb = re.findall(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[0]
print(1e6 * hop_s, start_s, int(peak_kb) / 1000)
"""


def measure(model: Path, without: str) -> list[float]:
    environment = os.environ | {WITHOUT_VARIABLE: without}
    printed = subprocess.check_output([sys.executable, "-c", MEASURE, model], env=environment)
    return [float(word) for word in printed.split()]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cases = ["nothing", *sorted(SHORTCUTS), "all"]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "simulated.mupilot")
        train(SimulatedPerson(RECOMMENDED[8], 250).perform(plan_cues(3, seed=0))).save(model)
        rounds = [[measure(model, case) for case in cases] for _ in range(1 + ROUNDS)]
    figures = np.median(rounds[1:], axis=0)  # the first round fills the caches
    print("| Without | A hop | A start | Peak memory |\n|---|---|---|---|")
    print("| nothing | {:.1f} us | {:.2f} s | {:.0f} MB |".format(*figures[0]))
    for case, ratios in zip(cases[1:], figures[1:] / figures[0], strict=True):
        print(f"| `{case}` |", " | ".join(f"{ratio:.2f} times" for ratio in ratios), "|")


if __name__ == "__main__":
    main()
