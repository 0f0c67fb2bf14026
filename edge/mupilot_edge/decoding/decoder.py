"""The streaming decoder, and the same stream stopped early for training."""

from functools import lru_cache

import numpy as np
from numpy import ascontiguousarray, empty
from numpy.typing import ArrayLike

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.base.errors import ModelMismatch
from mupilot_edge.decoding import layout
from mupilot_edge.decoding.onnx_head import OnnxHeadRunner
from mupilot_edge.decoding.settings import Decodable
from mupilot_edge.form import Form, hop_length

_FLOAT64 = np.dtype(np.float64)


class _Stream:
    """Feeds the kernel. It is compiled and ready when the constructor returns."""

    def __init__(self, form: Form, rate: float, idle: Array | None) -> None:
        from mupilot_edge.decoding import kernels  # it imports numba, which `--help` must not

        self._layout = form, rate, idle
        self._kernel = compile_kernel(kernels.decode, kernels.DECODE_SIGNATURE)
        self._hop = hop_length(rate)
        self._channels = form.filters.shape[2]
        self._span = form.span_hops
        self._columns = form.feature_count + 1 if idle is None else len(idle)
        self._head: OnnxHeadRunner | None = None
        self.reset()

    def reset(self) -> None:
        """Forget all signal, as after a gap. The warm-up starts again."""
        self._plan, self._memory = layout.lay_out(*self._layout)
        self._counters = self._plan.data  # far quicker to index than the array
        self._filled = 0

    @property
    def ready(self) -> bool:
        """Whether the last hop had a whole window of usable signal behind it."""
        return self._counters[layout.GOOD_HOPS] == self._span

    def push(self, samples: ArrayLike) -> Array:
        """Raw microvolts [n, channels] -> one row for each hop completed, however chunked."""
        block = ascontiguousarray(samples, _FLOAT64)
        shape = block.shape
        if len(shape) != 2 or shape[1] != self._channels:
            raise ModelMismatch(
                f"samples have shape {shape} but the model has {self._channels} channels: "
                f"pass an array of shape [n, {self._channels}]"
            )
        filled = self._filled + shape[0]
        rows = empty((filled // self._hop, self._columns))
        self._filled = filled % self._hop
        self._kernel(block, self._plan, self._memory, rows)
        return rows if self._head is None else self._head(rows)


class Decoder(_Stream):
    """Streams raw EEG through a model. It is compiled and ready once it is made.

    `push` takes microvolts [n, channels] and gives probabilities [hops completed, classes]. During
    the warm-up, and for one window after a flat, jumping or non-finite input, the rows are
    `model.idle_probabilities`.

    Args:
        model: A `Model`. Samples must come at its rate, with its channels in its order.
    """

    def __init__(self, model: Decodable) -> None:
        native = model.form.onnx_head is None
        super().__init__(model.form, model.rate, model.idle_probabilities if native else None)
        self.model = model
        if not native:
            self._head = OnnxHeadRunner(model.form, model.idle_probabilities)


def decode_features(form: Form, rate: float, samples: Array) -> tuple[Array, Array]:
    """What the head would see of microvolts [n, channels] at `rate` samples a second.

    Returns:
        Log powers [hops, features], and whether each hop had a full window behind it, [hops].
    """
    rows = _Stream(form, rate, None).push(samples)
    return rows[:, :-1], rows[:, -1] > 0


def band_signals(sections: Array, rate: float, samples: Array) -> tuple[Array, Array]:
    """The runtime's own filters over a whole recording.

    Args:
        sections: Second-order sections, [bands, sections, 6].
        rate: Samples a second.
        samples: Raw microvolts, [n, channels].

    Returns:
        Microvolts as float32 [bands, n, channels], and whether each hop begun was unspoiled.
    """
    from mupilot_edge.decoding import kernels

    block = ascontiguousarray(samples, _FLOAT64)
    count, channels = block.shape
    bands = len(sections)
    plan, memory = _filters_alone(np.asarray(sections, _FLOAT64).tobytes(), bands, channels, rate)
    signals = empty((bands, count, channels), dtype=np.float32)
    good = empty(-(-count // hop_length(rate)), dtype=np.bool_)
    kernel = compile_kernel(kernels.filter_bands, kernels.FILTER_SIGNATURE)
    kernel(block, plan.copy(), memory.copy(), signals, good)
    return signals, good


@lru_cache(maxsize=8)
def _filters_alone(sections: bytes, bands: int, channels: int, rate: float) -> tuple[Array, Array]:
    """Kept, because laying a stream out takes longer than filtering one trial."""
    nothing = np.zeros((bands, channels, channels))
    shaped = np.frombuffer(sections).reshape(bands, -1, 6)
    form = Form(shaped, nothing, nothing[:, :1], np.zeros((1, 2 * bands)), np.zeros(1), 1)
    return layout.lay_out(form, rate, None)
