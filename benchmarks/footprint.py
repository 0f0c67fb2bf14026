"""A run's peak memory, and its start with cached kernels beside `python -c "import numba"`.

A start lasts from the launch until the board is told to stream, handshake included. That
has the pauses that the dongle's radio needs; a real board adds its own reset. Linux only.
Run it as `python -m benchmarks.footprint`.
"""

import argparse
import json
import re
from contextlib import closing
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.live_run import add_model_argument, eager_model, python, run_words
from mupilot_edge.bench.far_end import FarEnd

COMMANDS = {"mupilot-edge run": "mupilot_edge", "mupilot run": "mupilot_trainer"}
RATE, RUN_S = 250, 3
TARGET_MB, TARGET_RATIO = 200, 3.0


def time_import() -> float:
    start = perf_counter()
    with python("-c", "import numba") as process:
        process.wait()
    return perf_counter() - start


def measure_run(model: Path, module: str) -> tuple[float, float]:
    """Seconds to start, and the peak resident megabytes after a few seconds of driving."""
    with closing(FarEnd(RATE, 8)) as far_end:
        start = perf_counter()
        with python(*run_words(model, far_end.board.name, far_end.motors.name, module)) as process:
            stamps = far_end.play(RUN_S * RATE)
            status = Path(f"/proc/{process.pid}/status").read_text()
    return stamps.sent[0] - start, int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_argument(parser)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    imports: list[float] = []
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in COMMANDS}
    with eager_model(arguments.model) as model:
        measure_run(model, "mupilot_edge")  # fills the kernel cache
        for _ in range(arguments.rounds):
            imports.append(time_import())
            for name, module in COMMANDS.items():
                runs[name].append(measure_run(model, module))
    results = {
        name: {
            "start_s": round(median(start for start, _ in figures), 3),
            "ratio": round(median(start for start, _ in figures) / median(imports), 2),
            "peak_mb": round(max(peak for _, peak in figures)),
        }
        for name, figures in runs.items()
    }
    targets = {"ratio": TARGET_RATIO, "peak_mb": TARGET_MB}
    peer = {"import_numba_s": round(median(imports), 3)}
    print(json.dumps(peer | results | {"targets": targets}, indent=2))
    return int(any(result[key] > targets[key] for result in results.values() for key in targets))


if __name__ == "__main__":
    raise SystemExit(main())
