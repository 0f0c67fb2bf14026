"""The one decoder form: the fixed matrices that numba, ONNX and C all run.

For each sample, per channel:
    x = the sample as float32, as ONNX and C get it; 0 if NaN or beyond +-SAMPLE_LIMIT_UV
    step = x - previous x; 0 for the first JUNK_SAMPLES samples or if beyond +-STEP_LIMIT_UV
    level = step + offset_pole * level
and then per band:
    b = level through the band's second-order sections
    p = |whitener b|^2 / channels
    hop sums += (filters b)^2, divided by p + POWER_FLOOR if `normalise`; and += p

When a hop ends, features are log(mean over the window's samples + POWER_FLOOR), laid out
[segments, bands, filters + 1] with the oldest segment first and p last. Probabilities are
softmax(weights features + bias).

A hop is spoiled if a sample or step in it was replaced for being beyond its limit, or if every
step of every channel was 0. Until `span_hops` unspoiled hops in a row have passed, the output is
`idle_probabilities`. This covers the warm-up too.
"""

import math
from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import ModelError

HOP_S = 0.04
OFFSET_CORNER_HZ = 1.0  # far below the lowest band, and forgets a drift within a second
JUNK_SAMPLES = 2  # the first step has no sample before it, and a board's first sample is junk
SAMPLE_LIMIT_UV = 1e7  # above the rails of a Cyton at gain 1
STEP_LIMIT_UV = 20_000.0  # no scalp jumps so far in one sample; a flipped high bit does
POWER_FLOOR = 1e-12  # keeps divisions and logarithms defined on silence

MIN_RATE_HZ, MAX_RATE_HZ = 50.0, 4096.0  # above this, float32 sections lose their precision
MAX_CHANNELS = 256
MAX_BANDS = 64
MAX_SECTIONS = 128
MAX_SPAN_HOPS = 1500  # a minute
MAX_FEATURES = 8192


def hop_length(rate: float) -> int:
    """The whole number of samples nearest 40 ms, at `rate` samples a second."""
    return math.floor(rate * HOP_S + 0.5)


def offset_pole(rate: float) -> float:
    """The pole of the high-pass that removes an electrode's offset, at `rate` samples a second."""
    return math.exp(-2 * math.pi * OFFSET_CORNER_HZ / rate)


def require(condition: object, problem: str) -> None:
    """Raise ModelError, naming the `problem`, unless the condition holds."""
    if not condition:
        raise ModelError(f"the model is not valid ({problem}): train it again")


def frozen_array(values: Array, name: str, dimensions: int) -> Array:
    """A private, read-only float64 copy of `values`, which float32 must be able to hold.

    Raises ModelError with `name` in it unless the array has this many `dimensions`.
    """
    array = np.array(values, dtype=np.float64, order="C")
    require(array.ndim == dimensions, f"{name} must have {dimensions} dimensions")
    require((np.abs(array) < 1e30).all(), f"{name} must be finite")
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class OnnxHead:
    """A non-linear head. The logs of its probabilities follow the features into the linear head."""

    graph: bytes  # float32 [n, len(inputs)] in, float32 "probabilities" [n, outputs] out
    inputs: tuple[int, ...]  # which features it takes
    outputs: int  # how many probabilities it gives


@dataclass(frozen=True, eq=False)
class Form:
    """The matrices of one decoder. The module's docstring says how they are applied."""

    sections: Array  # [bands, sections, 6], each row b0 b1 b2 1 a1 a2
    whiteners: Array  # [bands, channels, channels]
    filters: Array  # [bands, filters, channels]
    weights: Array  # [classes, features (+ onnx_head.outputs)]
    bias: Array  # [classes]
    window_hops: int  # the length of the window over which power is averaged
    normalise: bool = True  # whether each sample is divided by its source power
    segments: int = 1  # the head sees this many windows, end to end, for trends over time
    onnx_head: OnnxHead | None = None
    # Only for classifying a cued trial: the time constant with which its later part counts less.
    trial_decay_s: float | None = None

    def __post_init__(self) -> None:
        shapes = {"sections": 3, "whiteners": 3, "filters": 3, "weights": 2, "bias": 1}
        for name, dimensions in shapes.items():
            object.__setattr__(self, name, frozen_array(getattr(self, name), name, dimensions))
        bands, filters, channels = self.filters.shape
        require(1 <= bands <= MAX_BANDS and filters >= 1, f"it needs 1 to {MAX_BANDS} bands")
        require(1 <= channels <= MAX_CHANNELS, f"it needs 1 to {MAX_CHANNELS} channels")
        require(self.whiteners.shape == (bands, channels, channels), "whiteners do not fit")
        require(self.sections.shape[::2] == (bands, 6), "sections do not fit")
        require(1 <= self.sections.shape[1] <= MAX_SECTIONS, "too many or too few sections")
        a0, a1, a2 = np.moveaxis(self.sections[..., 3:], -1, 0)
        require(((a0 == 1) & (a2 < 1) & (np.abs(a1) < 1 + a2)).all(), "a band-pass is unstable")
        require(min(self.window_hops, self.segments) >= 1, "the window is empty")
        require(self.span_hops <= MAX_SPAN_HOPS, f"the window is over {MAX_SPAN_HOPS} hops")
        require(self.feature_count <= MAX_FEATURES, f"it has over {MAX_FEATURES} features")
        require(self.trial_decay_s is None or self.trial_decay_s > 0, "a bad trial decay")
        width = self.feature_count
        if self.onnx_head:
            require(all(0 <= i < width for i in self.onnx_head.inputs), "head inputs do not fit")
            width += self.onnx_head.outputs
        require(self.weights.shape == (len(self.bias), width), "weights do not fit")

    @property
    def feature_shape(self) -> tuple[int, int, int]:
        """(segments, bands, filters + 1): the last of each band is the log of its source power."""
        return self.segments, self.filters.shape[0], self.filters.shape[1] + 1

    @property
    def feature_count(self) -> int:
        """The length of the flattened features that the head takes."""
        return math.prod(self.feature_shape)

    @property
    def span_hops(self) -> int:
        """How many hops of signal lie behind one output."""
        return self.window_hops * self.segments

    def triangular_whiteners(self) -> Array:
        """Lower triangular matrices W, [bands, channels, channels], with p = |W b|^2.

        Half their products can be skipped.
        """
        rotated = np.linalg.qr(self.whiteners[..., ::-1])[1][:, ::-1, ::-1]
        return rotated / math.sqrt(self.whiteners.shape[-1])
