"""One hop through the public Decoder.push, beside its peers in the same run. EEG is simulated.

A hop is 10 samples at 250 Hz, on one core. Figures are medians over rounds that take turns. The
peers filter each hop and classify the last second. The default model has four bands and three
classes, where theirs have one and two.
"""

import argparse
import ctypes
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import numpy as np
import onnxruntime
from scipy.signal import sosfilt
from sklearn.pipeline import Pipeline

from benchmarks.peers import PEERS, band_pass, epochs
from mupilot_edge import Decoder, Model, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_export import c_header, onnx_graph
from mupilot_trainer import train
from mupilot_trainer.simulator import SimulatedPerson

RATE, ROUNDS, ROUND_S = 250, 21, 0.02
Step = Callable[[Array], object]
Timer = Callable[[int], None]  # decodes this many hops


def peer_step(pipeline: Pipeline, channels: int) -> Step:
    sections = band_pass(RATE)
    state, window = np.zeros((len(sections), channels, 2)), np.ones((1, channels, RATE))

    def step(block: Array) -> object:
        passed, state[:] = sosfilt(sections, block.T, zi=state)
        window[0] = np.hstack([window[0, :, len(block) :], passed])
        return pipeline.predict_proba(window)

    return step


def onnx_step(model: Model) -> Step:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(onnx_graph(model), options)
    feed = {"state": np.zeros(session.get_inputs()[1].shape, np.float32)}

    def step(block: Array) -> object:
        feed["samples"] = block.astype(np.float32)
        probabilities, feed["state"] = session.run(["probabilities", "next_state"], feed)
        return probabilities

    return step


def in_python(step: Step, blocks: Array) -> Timer:
    endless = cycle(list(blocks))

    def run(count: int) -> None:
        for _, block in zip(range(count), endless, strict=False):
            step(block)

    return run


def in_c(model: Model, blocks: Array, folder: Path) -> Timer:
    """The loop is in C too, so that no wrapper is counted."""
    (folder / "model.h").write_text(c_header(model))
    source, library = Path(__file__).with_name("hop_floor.c"), folder / "floor.so"
    flags = "-O3", "-march=native", "-shared", "-fPIC", f"-I{folder}"
    subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
    decode, samples = (
        ctypes.CDLL(str(library)).decode_hops,
        np.vstack(list(blocks), dtype=np.float32),
    )
    shape = ctypes.c_long(len(samples)), ctypes.c_long(samples.shape[1])
    return lambda count: decode(samples.ctypes, *shape, ctypes.c_long(count))


def median_microseconds(timers: dict[str, Timer]) -> dict[str, float]:
    """Rounds take turns, so that a busy moment falls on all alike."""

    def once(timer: Timer, count: int) -> float:
        start = time.perf_counter()
        timer(count)
        return (time.perf_counter() - start) / count

    counts = {
        name: max(10, int(ROUND_S / min(once(timer, 50), once(timer, 50))))
        for name, timer in timers.items()
    }
    rounds = [[once(timer, counts[name]) for name, timer in timers.items()] for _ in range(ROUNDS)]
    return dict(zip(timers, 1e6 * np.median(rounds, axis=0), strict=True))


def measure(recording: Recording) -> dict[str, float]:
    model, channels = train(recording), len(recording.channels)
    blocks = recording.samples[: 500 * model.hop].reshape(500, model.hop, channels)
    steps: dict[str, Step] = {
        "`Decoder.push`, default": Decoder(model).push,
        "`Decoder.push`, `ncsp+glda`": Decoder(train(recording, "ncsp+glda")).push,
        "onnxruntime on our graph": onnx_step(model),
    }
    for name, make in PEERS.items():
        steps[f"`sosfilt` + {name}"] = peer_step(make().fit(*epochs([recording])), channels)
    timers = {name: in_python(step, blocks) for name, step in steps.items()}
    with tempfile.TemporaryDirectory() as folder:
        if shutil.which("cc"):
            timers["our C header at `-O3`, called from C"] = in_c(model, blocks, Path(folder))
        return median_microseconds(timers)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    people = (SimulatedPerson(RECOMMENDED[count], RATE) for count in (8, 16))
    columns = [measure(person.perform(plan_cues(3, seed=0))) for person in people]
    print("| Decoder | 8 channels, us | Times ours | 16 channels, us | Times ours |")
    print("|---|---|---|---|---|")
    for name in columns[0]:
        cells = (f"{c[name]:.1f} | {c[name] / next(iter(c.values())):.1f}" for c in columns)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
