"""What one hop of a form costs on this machine."""

import time
from collections.abc import Sequence

import numpy as np

from mupilot_edge import Decoder, Model
from mupilot_edge.form import Form
from mupilot_edge.model import AccumulatorSettings

TIMED_HOPS = 300


def hop_microseconds(form: Form, channels: Sequence[str], rate: float) -> float:
    """The median time of `Decoder.push` on one hop of noise, after the warm-up."""
    classes = [f"class {index}" for index in range(len(form.bias))]
    model = Model(channels, rate, classes, form, AccumulatorSettings((1.0,) * len(classes)))
    shape = form.span_hops + 1 + TIMED_HOPS, model.hop, len(channels)
    decoder = Decoder(model)
    times = []
    for hop in np.random.default_rng(0).normal(0, 10, shape):
        start = time.perf_counter_ns()
        decoder.push(hop)
        times.append(time.perf_counter_ns() - start)
    return float(np.median(times[-TIMED_HOPS:])) / 1000
