"""Byte in to command out through real pseudo-terminals: `run` beside a bare Python loop.

Both are separate processes with the same priority, timed from outside by the same far end, in
alternating rounds. Linux only. Run it as `python -m benchmarks.end_to_end`.
"""

import argparse
import json
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.live_run import add_model_argument, eager_model, python, run_words
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.realtime import PRIORITY, real_time
from mupilot_edge.bench.far_end import FarEnd
from mupilot_edge.bench.report import spread_ms

RATE, HOP, WARM_UP_HOPS = 250, 10, 100
TARGET_RATIO = 1.7
BARE_LOOP = f"""
import contextlib, os, sys
board, motors = (os.open(path, os.O_RDWR | os.O_NOCTTY) for path in sys.argv[1:])
with contextlib.suppress(OSError):
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param({PRIORITY}))
os.write(board, b"b")
count, frame = 0, bytes(12)
while True:
    count += len(os.read(board, 4096))
    if count >= {33 * HOP}:
        os.write(motors, frame)
        count %= {33 * HOP}
"""


def time_hops(model: Path | None, hops: int) -> Array:
    """Seconds for each hop of a run with this model, or of the bare loop."""
    with closing(FarEnd(RATE, 8)) as far_end:
        ports = far_end.board.name, far_end.motors.name
        words = run_words(model, *ports) if model else ["-c", BARE_LOOP, *ports]
        with python(*words), real_time():
            stamps = far_end.play((WARM_UP_HOPS + hops + 5) * HOP)
    began = np.array(stamps.sent[HOP - 1 :: HOP][WARM_UP_HOPS:][:hops])
    return np.array(stamps.answered)[np.searchsorted(stamps.answered, began)] - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_argument(parser)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--hops", type=int, default=125, help="in each round")
    arguments = parser.parse_args()
    with eager_model(arguments.model) as model:
        rounds = [
            [time_hops(side, arguments.hops) for side in (None, model)]
            for _ in range(arguments.rounds)
        ]
    bare, ours = (np.concatenate(side) for side in zip(*rounds, strict=True))
    ratio = float(np.median(ours) / np.median(bare))
    result = {
        "bare_loop": spread_ms(bare),
        "mupilot_run": spread_ms(ours),
        "ratio_of_medians": round(ratio, 2),
        "ratio_by_round": [round(np.median(run) / np.median(peer), 2) for peer, run in rounds],
        "target_ratio": TARGET_RATIO,
    }
    print(json.dumps(result, indent=2))
    return int(ratio > TARGET_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
