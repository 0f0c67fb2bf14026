"""Comparing an export with the runtime."""

import warnings
from collections.abc import Sequence

import numpy as np
import onnx

from mupilot_edge import Decoder, Model, MupilotError, MupilotWarning
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding import self_test
from mupilot_edge.decoding.accumulator import EvidenceCounter
from mupilot_edge.decoding.self_test import PROBABILITY_TOLERANCE
from mupilot_edge.form import STEP_LIMIT_UV
from mupilot_export.c.replay import replay_header
from mupilot_export.graph.decoder import FEATURES
from mupilot_export.graph.replay import replay_graph

_STRETCH_HOPS = 150  # of decoded signal, between one fault and the next
_TYPICAL_UV = 5.0
_OFFSET_UV = 40_000.0
# Trees and neighbours are step functions: rounding can carry a rare hop across a step.
_SHARE_OF_HOPS_ON_A_STEP = 0.01


def check_signal(model: Model) -> Array:
    """Made-up microvolts [n, channels]: noise on large offsets, a NaN, a flat stretch and a jump.

    Each channel swells and fades at its own pace, which moves the probabilities.
    """
    random = np.random.default_rng(0)
    channels = len(model.channels)
    stretch = (model.form.span_hops + _STRETCH_HOPS) * model.hop
    seconds = np.arange(4 * stretch)[:, None] / model.rate
    swell = np.exp(np.sin(seconds * random.uniform(0.3, 2, channels)))
    noise = random.normal(0, _TYPICAL_UV, swell.shape) * swell
    samples = noise + random.uniform(-_OFFSET_UV, _OFFSET_UV, channels)
    samples[stretch, 0] = np.nan
    samples[2 * stretch : 2 * stretch + 3 * model.hop] = samples[2 * stretch]
    samples[3 * stretch :, -1] += 2 * STEP_LIMIT_UV
    return samples.astype(np.float32)


def check_onnx(model: Model, graph: bytes) -> float:
    """The largest probability error of a serialised graph, or MupilotError if it is too large."""
    samples = check_signal(model)
    try:
        onnx.checker.check_model(graph, full_check=True)
        found = replay_graph(graph, samples)
        feature_error = _feature_error(model, graph)
    except MupilotError:
        raise
    except Exception as error:  # the errors of onnx and onnxruntime share no narrower base
        raise MupilotError(
            f"the ONNX graph does not run ({error}): upgrade onnx and onnxruntime"
        ) from error
    if not feature_error <= self_test.FEATURE_TOLERANCE:
        raise _mismatch("the ONNX graph's features", feature_error)
    errors = np.abs(found - Decoder(model).push(samples)).max(axis=1)
    off = int((errors > PROBABILITY_TOLERANCE).sum())
    allowed = _SHARE_OF_HOPS_ON_A_STEP * len(errors) if model.form.onnx_head else 0
    if off > allowed or not np.isfinite(errors).all():
        raise _mismatch("the ONNX graph's probabilities", errors.max())
    if off:
        warnings.warn(
            f"{off} of {len(errors)} hops differ from the runtime, where rounding crossed a step "
            "of the non-linear head: a linear head has no such steps",
            MupilotWarning,
            stacklevel=2,
        )
    return float(errors.max())


def check_c(model: Model, header: str, prefix: str, compiler: Sequence[str]) -> float:
    """The largest probability error of a header, or MupilotError if it is too large.

    `prefix` is that of the header's names, and `compiler` a command from `find_compiler`.
    """
    samples = check_signal(model)
    found, commands = replay_header(header, samples, len(model.classes), compiler, prefix=prefix)
    error = float(np.abs(found - Decoder(model).push(samples)).max())
    if not error <= PROBABILITY_TOLERANCE:
        raise _mismatch("the C header's probabilities", error)
    if (commands != EvidenceCounter(model.accumulator, model.classes).push(found)).any():
        raise MupilotError("the C header fires other commands than the runtime: train it again")
    return error


def _feature_error(model: Model, graph: bytes) -> float:
    """On the stored self-test. Saturated probabilities would hide a fault in the filters."""
    opened = onnx.load_from_string(graph)
    stored = self_test.make_self_test(model)
    opened.graph.output.add(name=FEATURES)
    samples = self_test.looped(model, stored.samples)
    features = replay_graph(opened.SerializeToString(), samples, FEATURES)[-1]
    return float(np.abs(np.maximum(features, self_test.FEATURE_FLOOR) - stored.features).max())


def _mismatch(what: str, error: float) -> MupilotError:
    return MupilotError(
        f"{what} differ from the runtime's by {error:.2g}, so nothing was written: this model "
        "needs more precision than float32 has; train with the default bands or method"
    )
