"""Time and memory to read a long OpenBCI GUI file, beside `pandas.read_csv` on the same file.

The file is simulated: 16 channels at 125 Hz in the text of GUI v5 and v6, with markers.
Times are by the wall clock, the best of several; a recent pandas uses every core.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mupilot_edge.boards.cyton.protocol import UV_PER_COUNT
from mupilot_trainer import read_recording

RATE, CHANNELS = 125, 16
TITLES = [
    "%OpenBCI Raw EXG Data",
    f"%Number of channels = {CHANNELS}",
    f"%Sample Rate = {RATE} Hz",
    "%Board = OpenBCI_GUI$BoardCytonSerialDaisy",
]
NAMES = [
    "Sample Index",
    *(f"EXG Channel {number}" for number in range(CHANNELS)),
    *(f"Accel Channel {number}" for number in range(3)),
    *["Other"] * 7,
    *(f"Analog Channel {number}" for number in range(3)),
    *("Timestamp", "Marker Channel", "Timestamp (Formatted)"),
]
MOST_TIME, MOST_MEMORY = 1.5, 4.0


def write_gui_file(path: Path, minutes: int) -> None:
    random = np.random.default_rng(0)
    offsets = random.integers(-2_000_000, 2_000_000, CHANNELS)
    counts = offsets + random.normal(0, 700, (60 * RATE, CHANNELS)).round()
    spare = ", 0.04, 0.42, 0.238, 192.0" + ", 0.0" * 9
    one_minute = [", ".join(map(repr, row)) + spare for row in (counts * UV_PER_COUNT).tolist()]
    with path.open("w") as file:
        print(*TITLES, ", ".join(NAMES), sep="\n", file=file)
        for minute in range(minutes):
            rows = minute * len(one_minute) + np.arange(len(one_minute))
            stamps = 1.7e9 + rows // 60 * 60 / RATE + rows % 60 * 2e-5  # in bursts, as they arrive
            dates = np.datetime_as_string((stamps * 1000).astype("datetime64[ms]"))
            markers = (rows % 1000 == 0) * (1.0 + rows // 1000 % 2)
            file.writelines(
                f"{2 * row % 256}.0, {cells}, {stamp!r}, {marker}, {date.replace('T', ' ')}\n"
                for row, cells, stamp, marker, date in zip(
                    rows.tolist(), one_minute, stamps.tolist(), markers.tolist(), dates, strict=True
                )
            )


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def resident_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def print_memory(path: Path) -> None:
    """The peak that reading adds to this process, as a multiple of the samples' size."""
    with tempfile.TemporaryDirectory() as folder:
        write_gui_file(Path(folder, "minute.txt"), 1)
        read_recording(Path(folder, "minute.txt"))  # loads the code, which is not the data's cost
    before = resident_bytes("VmRSS")
    recording = read_recording(path)
    print((resident_bytes("VmHWM") - before) / recording.samples.nbytes)


def measure(path: Path, minutes: int, repeats: int) -> dict[str, float]:
    write_gui_file(path, minutes)
    ours, peer = [], []
    for _ in range(repeats):
        ours.append(seconds(lambda: read_recording(path)))
        peer.append(seconds(lambda: pd.read_csv(path, skiprows=len(TITLES))))
    fresh_process = [sys.executable, "-m", "benchmarks.reading", "--memory-of", str(path)]
    return {
        "minutes": minutes,
        "megabytes": path.stat().st_size / 1e6,
        "mupilot_s": min(ours),
        "pandas_s": min(peer),
        "time_ratio": min(ours) / min(peer),
        "memory_ratio": float(subprocess.check_output(fresh_process)),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60, help="also read at a tenth of this")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--memory-of", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if sys.platform != "linux":
        parser.error("peak memory is read from /proc, so this runs on Linux only")
    if arguments.memory_of:
        print_memory(arguments.memory_of)
        return 0
    with tempfile.TemporaryDirectory() as folder:
        lengths = (max(1, arguments.minutes // 10), arguments.minutes)
        short, long = (measure(Path(folder, "gui.txt"), n, arguments.repeats) for n in lengths)
    growth = long["mupilot_s"] / short["mupilot_s"]
    if arguments.json:
        print(json.dumps({"runs": [short, long], "growth": growth}, indent=2))
    else:
        print(pd.DataFrame([short, long]).round(2).to_string(index=False))
        print(f"{lengths[1] / lengths[0]:g} times the size took {growth:.1f} times the time.")
        print(f"Targets for an hour: time_ratio <= {MOST_TIME}, memory_ratio <= {MOST_MEMORY}.")
    return int(long["time_ratio"] > MOST_TIME or long["memory_ratio"] > MOST_MEMORY)


if __name__ == "__main__":
    sys.exit(main())
