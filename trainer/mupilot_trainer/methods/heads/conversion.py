"""Non-linear heads as ONNX graphs on the decoder's own features."""

import warnings
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, compose, helper, numpy_helper
from scipy.special import softmax
from sklearn.pipeline import Pipeline

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.decoding.onnx_head import open_session
from mupilot_edge.form import OnnxHead
from mupilot_trainer.methods.heads.ensembles import LinearEnsemble
from mupilot_trainer.methods.heads.linear import class_scores

OPSET, IR_VERSION = 17, 8  # what the oldest onnxruntime that we support reads
TOLERANCE = 1e-3
# Float32 may put a trial on the other side of a tree's split, or swap two neighbours.
AGREEING_SHARE = 0.9


def convert_head(head: Any, mixture: Array, features: Array) -> OnnxHead:
    """The graph of head(mixture @ features), checked against the head on these features."""
    used = np.flatnonzero(mixture.any(axis=0))
    last = head[-1] if isinstance(head, Pipeline) else head
    inputs = features @ mixture.T
    classes = len(last.classes_)
    if isinstance(last, LinearEnsemble):
        model, expected = _majority_vote(head, last, mixture[:, used]), _vote_shares(head, inputs)
    else:
        model, expected = (
            _library_head(head, mixture[:, used], classes),
            _probabilities(head, inputs),
        )
    graph = model.SerializeToString()
    _check(graph, features[:, used], expected)
    return OnnxHead(graph, tuple(used.tolist()), classes)


def _model(nodes: list[Any], constants: dict[str, Array], inputs: int, outputs: int) -> Any:
    def port(name: str, width: int) -> Any:
        return helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, width])

    tensors = [
        numpy_helper.from_array(
            value.astype(np.float32) if value.dtype.kind == "f" else value, name
        )
        for name, value in constants.items()
    ]
    ports = [port(nodes[0].input[0], inputs)], [port(nodes[-1].output[0], outputs)]
    graph = helper.make_graph(nodes, "head", *ports, tensors)
    return helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION
    )


def _library_head(head: Any, mixture: Array, classes: int) -> Any:
    from skl2onnx import to_onnx

    example = np.zeros((1, len(mixture)), np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # the converter reads deprecated attributes
        converted = to_onnx(head, example, options={"zipmap": False}, target_opset=OPSET)
    inner = compose.add_prefix(converted, "head_")
    taken, given = inner.graph.input[0].name, inner.graph.output[1].name
    nodes = [helper.make_node("MatMul", ["features", "mixture"], [taken]), *inner.graph.node]
    constants = {"mixture": mixture.T}
    if hasattr(head, "predict_proba"):
        nodes.append(helper.make_node("Identity", [given], ["probabilities"]))
    else:  # margins only; with two classes the converter gives [margin, -margin]
        constants["scale"] = np.array(-0.5 if classes == 2 else 1.0)
        nodes.append(helper.make_node("Mul", [given, "scale"], ["scores"]))
        nodes.append(helper.make_node("Softmax", ["scores"], ["probabilities"], axis=1))
    model = _model(nodes, constants, mixture.shape[1], classes)
    model.graph.initializer.extend(inner.graph.initializer)
    model.opset_import.extend(one for one in inner.opset_import if one.domain)
    onnx.checker.check_model(model)
    return model


def _probabilities(head: Any, inputs: Array) -> Array:
    if hasattr(head, "predict_proba"):
        return head.predict_proba(inputs)
    return softmax(class_scores(head, inputs), axis=1)


def _before_last(head: Any, inputs: Array) -> Array:
    return head[:-1].transform(inputs) if isinstance(head, Pipeline) else inputs


def _vote_shares(head: Any, inputs: Array) -> Array:
    last = head[-1] if isinstance(head, Pipeline) else head
    return last.votes(_before_last(head, inputs))


def _majority_vote(head: Any, ensemble: LinearEnsemble, mixture: Array) -> Any:
    """No converter knows this head, but it is only a matrix, an argmax and a sum."""
    voters, classes, _ = ensemble.weights_.shape
    probed = _before_last(head, np.vstack([mixture.T, np.zeros(len(mixture))]))
    scores = probed @ ensemble.weights_.reshape(voters * classes, -1).T + ensemble.bias_.ravel()
    constants = {
        "weights": scores[:-1] - scores[-1],
        "bias": scores[-1],
        "shape": np.array([-1, voters, classes], np.int64),
        "shares": ensemble.shares_,
    }
    nodes = [
        helper.make_node("Gemm", ["features", "weights", "bias"], ["flat"]),
        helper.make_node("Reshape", ["flat", "shape"], ["scores"]),
        helper.make_node("Hardmax", ["scores"], ["votes"], axis=2),
        helper.make_node("MatMul", ["shares", "votes"], ["probabilities"]),
    ]
    return _model(nodes, constants, mixture.shape[1], classes)


def _check(graph: bytes, features: Array, expected: Array) -> None:
    session = open_session(graph, "a non-linear head")
    found = session.run(["probabilities"], {"features": features.astype(np.float32)})[0]
    errors = np.abs(found - expected).max(axis=1)
    if not np.mean(errors <= TOLERANCE) >= AGREEING_SHARE:
        raise MupilotError(
            f"as ONNX this head's probabilities are off by up to {errors.max():.2g}: "
            "train with a linear head such as glda, or update skl2onnx"
        )
