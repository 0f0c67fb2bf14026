"""Does a long run grow? Hours of simulated EEG go through a real `run`, faster than real time.

It reads the Cyton emulator, and drives the Sabertooth emulator and UDP. Linux only.
Run it as `python -m benchmarks.soak`.
"""

import argparse
import json
import signal
import socket
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from benchmarks.live_run import add_model_argument, eager_model, python, run_words
from mupilot_edge import Recording
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator

RATE = 250
LOOK_S = 0.25
SETTLED = 0.1  # of the run; before this, buffers are still finding their size
LIMIT_KB = 1024  # two bytes a hop would pass it in eight hours


def resident_kb(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0])


def soak(model: Path, hours: float, speed: float, more: list[str]) -> dict[str, Any]:
    noise = np.random.default_rng(0).normal(0, 10, (60 * RATE, 8))
    total, sizes, moving = hours * 3600 * RATE, [], []
    with (
        CytonEmulator(Recording(noise, RATE, RECOMMENDED[8]), speed=speed, loop=True) as cyton,
        SabertoothEmulator() as driver,
        socket.socket(type=socket.SOCK_DGRAM) as sink,
        tqdm(total=total, unit="sample", unit_scale=True, leave=False, disable=None) as progress,
    ):
        sink.bind(("127.0.0.1", 0))
        more = [*more, "--out", f"udp:127.0.0.1:{sink.getsockname()[1]}"]
        with python(*run_words(model, cyton.port, driver.port), *more) as process:
            while cyton.samples_played < total:
                time.sleep(LOOK_S)
                if process.poll() is not None:
                    raise SystemExit(f"the run ended early, with status {process.returncode}")
                if cyton.samples_played:
                    process.send_signal(signal.SIGUSR1)  # a busy machine may have stalled it
                if cyton.samples_played > SETTLED * total:
                    sizes.append(resident_kb(process.pid))
                    moving.append(driver.motors[:2] != (0, 0))
                progress.update(cyton.samples_played - progress.n)
    eighths = [int(np.median(part)) for part in np.array_split(sizes, 8)]
    return {
        "hours": hours,
        "share_of_time_moving": round(float(np.mean(moving)), 2),
        "resident_kb_by_eighth": eighths,
        "growth_kb": eighths[-1] - eighths[0],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_argument(parser)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--speed", type=float, default=100.0, help="times real time")
    parser.add_argument("--record", action="store_true", help="record too, into TMPDIR")
    arguments = parser.parse_args()
    with eager_model(arguments.model) as model, tempfile.TemporaryDirectory() as folder:
        report = soak(
            model, arguments.hours, arguments.speed, ["--record", folder] * arguments.record
        )
    print(json.dumps(report, indent=2))
    return int(report["growth_kb"] > LIMIT_KB)


if __name__ == "__main__":
    raise SystemExit(main())
