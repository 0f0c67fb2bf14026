"""A non-linear head, run by onnxruntime on the kernels' features."""

import importlib
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import ModelError
from mupilot_edge.form import Form, OnnxHead

PROBABILITY_FLOOR = 1e-4  # neighbours and trees give exact zeros, which have no logarithm


def import_onnxruntime(needed_by: str) -> ModuleType:
    """The module, or an error that says that `needed_by` needs it and how to install it."""
    try:
        return importlib.import_module("onnxruntime")
    except ImportError as error:
        raise ModelError(
            f"{needed_by} needs onnxruntime: `pip install onnxruntime` (use Python 3.14 or older "
            "if it has no wheel for yours), or keep to linear heads and the C header"
        ) from error


@lru_cache(maxsize=8)
def open_session(graph: bytes, needed_by: str) -> Any:
    """A single-threaded session for a serialised ONNX `graph`. `needed_by` is for the error."""
    onnxruntime = import_onnxruntime(needed_by)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # waking a pool takes longer than one row
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


def _log_probabilities(head: OnnxHead, features: Array) -> Array:
    if not len(features):
        return np.zeros((0, head.outputs))
    try:
        session = open_session(head.graph, "this model's non-linear head")
        feed = {session.get_inputs()[0].name: features[:, head.inputs].astype(np.float32)}
        probabilities = session.run(["probabilities"], feed)[0].astype(np.float64)
    except ModelError:
        raise
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise ModelError(f"the model's head does not run ({error}): train it again") from error
    return np.log(np.fmax(probabilities, PROBABILITY_FLOOR))


def head_scores(form: Form, features: Array) -> Array:
    """Scores before the softmax, for either kind of head: [n, features] -> [n, classes]."""
    if form.onnx_head:
        features = np.hstack([features, _log_probabilities(form.onnx_head, features)])
    return features @ form.weights.T + form.bias


def softmax(scores: Array) -> Array:
    """Scores [..., classes] -> probabilities of the same shape, which sum to 1."""
    exponentials = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return exponentials / exponentials.sum(axis=-1, keepdims=True)


class OnnxHeadRunner:
    """Applies the non-linear head of `form` to what the kernels give.

    Args:
        form: A form with an `onnx_head`.
        idle: The probabilities for a hop that has no full window behind it, [classes].
    """

    def __init__(self, form: Form, idle: Array) -> None:
        self._form = form
        self._idle = idle
        head_scores(form, np.zeros((1, form.feature_count)))  # load and warm before use

    def __call__(self, rows: Array) -> Array:
        """Features and a ready flag [hops, features + 1] -> probabilities [hops, classes]."""
        probabilities = np.tile(self._idle, (len(rows), 1))
        ready = rows[:, -1] > 0
        probabilities[ready] = softmax(head_scores(self._form, rows[ready, :-1]))
        return probabilities
