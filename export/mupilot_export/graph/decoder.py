"""The mathematics of mupilot_edge.form as an ONNX graph that takes one hop a call."""

import json
import math

import numpy as np
import onnx
from onnx import compose, helper, version_converter

from mupilot_edge import Model, ModelError
from mupilot_edge import form as rules
from mupilot_edge.cli import version
from mupilot_edge.decoding.onnx_head import PROBABILITY_FLOOR
from mupilot_export.graph.block_filter import block_filter, filter_order
from mupilot_export.graph.builder import Builder

# Old enough for most runtimes. The operators used here mean the same in every later set.
OPSET = 13
FEATURES = "features"  # the tensor that the head reads


def onnx_graph(model: Model) -> bytes:
    """The model as a serialised ONNX graph, unchecked. All its tensors are float32.

    It takes `samples`, [hop, channels] in raw microvolts, and `state`, flat and zeros at the
    start. It gives `probabilities`, [classes], and `next_state`.
    """
    form = model.form
    node = Builder()
    shapes = _state_shapes(model)
    sizes = [math.prod(shape) for shape in shapes]
    seen, previous, memory, ring, good_hops = (
        node("Reshape", part, shape) if len(shape) > 1 else part
        for part, shape in zip(node.split("state", sizes), shapes, strict=True)
    )
    steps, previous, good = _steps(node, model, seen, previous)
    signals, memory = _band_pass(node, model, steps, memory)
    ring = _slide_window(node, model, signals, ring)
    head = _load_head(form.onnx_head) if form.onnx_head else None
    decoded = _apply_head(node, model, ring, head)

    seen = node("Min", node("Add", seen, model.hop), rules.JUNK_SAMPLES)
    good_hops = node("Where", good, node("Min", node("Add", good_hops, 1), form.span_hops), 0)
    ready = node("GreaterOrEqual", good_hops, form.span_hops)
    node("Where", ready, decoded, model.idle_probabilities, name="probabilities")
    flat = [node("Reshape", part, [-1]) for part in (previous, memory, ring)]
    node("Concat", seen, *flat, good_hops, axis=0, name="next_state")
    return _assemble(node, model, sum(sizes), head).SerializeToString()


def _state_shapes(model: Model) -> list[list[int]]:
    form = model.form
    bands, filters, channels = form.filters.shape
    memory = [bands, filter_order(form.sections), channels]
    return [[1], [1, channels], memory, [bands, form.span_hops, filters + 1], [1]]


def _steps(node: Builder, model: Model, seen: str, previous: str) -> tuple[str, str, str]:
    """Steps [hop, channels], the last sample, and whether the hop is unspoiled."""
    valid = node("LessOrEqual", node("Abs", "samples"), rules.SAMPLE_LIMIT_UV)
    values = node("Where", valid, "samples", 0)
    earlier, last = node.split(node("Concat", previous, values, axis=0), [model.hop, 1])
    past_junk = node("GreaterOrEqual", seen, rules.JUNK_SAMPLES - np.arange(model.hop)[:, None])
    steps = node("Where", past_junk, node("Sub", values, earlier), 0)
    small = node("LessOrEqual", node("Abs", steps), rules.STEP_LIMIT_UV)
    steps = node("Where", small, steps, 0, name="steps")
    kept = node.count(node("And", valid, small))
    unspoiled = node("GreaterOrEqual", kept, model.hop * len(model.channels))
    moved = node("Greater", node("ReduceL1", steps, keepdims=0), 0)
    return steps, last, node("And", unspoiled, moved)


def _band_pass(node: Builder, model: Model, steps: str, memory: str) -> list[str]:
    """Signals [bands, hop, channels], and the filters' next memory."""
    sections = model.form.sections
    pole = rules.offset_pole(model.rate)
    matrices = np.array([block_filter(band, pole, model.hop) for band in sections])
    for_each_band = node("Expand", steps, [len(sections), 1, 1])
    both = node("MatMul", matrices, node("Concat", for_each_band, memory, axis=1))
    return node.split(both, [model.hop, filter_order(sections)], axis=1)


def _slide_window(node: Builder, model: Model, signals: str, ring: str) -> str:
    """The ring with this hop's powers added at its end, and its oldest dropped."""
    form = model.form
    whiteners = form.whiteners.swapaxes(1, 2) / math.sqrt(len(model.channels))
    sources = node("MatMul", signals, whiteners)
    power = node("ReduceSum", node("Mul", sources, sources), [2], name="source_power")
    outputs = node("MatMul", signals, form.filters.swapaxes(1, 2))
    squares = node("Mul", outputs, outputs)
    if form.normalise:
        squares = node("Div", squares, node("Add", power, rules.POWER_FLOOR))
    sums = node("ReduceSum", node("Concat", squares, power, axis=2), [1], name="hop_sums")
    return node("Slice", node("Concat", ring, sums, axis=1), [1], [form.span_hops + 1], [1])


def _apply_head(node: Builder, model: Model, ring: str, head: onnx.ModelProto | None) -> str:
    form = model.form
    averages = np.repeat(np.eye(form.segments), form.window_hops, axis=1)
    means = node("MatMul", averages / (form.window_hops * model.hop), ring)
    logs = node("Log", node("Add", means, rules.POWER_FLOOR))
    inputs = node("Reshape", node("Transpose", logs, perm=[1, 0, 2]), [1, -1], name=FEATURES)
    if head and form.onnx_head:
        chosen = [int(index) for index in form.onnx_head.inputs]
        node("Gather", inputs, chosen, axis=1, name=head.graph.input[0].name)
        node.nodes.extend(head.graph.node)
        node.constants.extend(head.graph.initializer)
        votes = node("Cast", "head/probabilities", to=onnx.TensorProto.FLOAT)
        votes = node("Where", node("Greater", votes, PROBABILITY_FLOOR), votes, PROBABILITY_FLOOR)
        inputs = node("Concat", inputs, node("Log", votes), axis=1)
    scores = node("Gemm", inputs, form.weights, form.bias, transB=1, name="scores")
    return node("Reshape", node("Softmax", scores, axis=1), [-1])


def _load_head(head: rules.OnnxHead) -> onnx.ModelProto:
    """The head's own graph, at OPSET or later, with names that cannot meet ours."""
    try:
        graph = onnx.load_from_string(head.graph)
        if _opsets(graph).get("", OPSET) < OPSET:
            graph = version_converter.convert_version(graph, OPSET)
        return compose.add_prefix(graph, "head/")
    except Exception as error:  # protobuf's and onnx's errors share no narrower base
        raise ModelError(f"the model's head is not valid ONNX ({error}): train it again") from error


def _opsets(graph: onnx.ModelProto) -> dict[str, int]:
    return {opset.domain: opset.version for opset in graph.opset_import}


def _assemble(
    node: Builder, model: Model, state_size: int, head: onnx.ModelProto | None
) -> onnx.ModelProto:
    def tensor(name: str, *shape: int) -> onnx.ValueInfoProto:
        return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)

    graph = helper.make_graph(
        node.nodes,
        "mupilot",
        [tensor("samples", model.hop, len(model.channels)), tensor("state", state_size)],
        [tensor("probabilities", len(model.classes)), tensor("next_state", state_size)],
        node.constants,
    )
    versions = {"": OPSET, **(_opsets(head) if head else {})}
    opsets = [helper.make_opsetid(domain, number) for domain, number in versions.items()]
    whole = helper.make_model(
        graph,
        opset_imports=opsets,
        ir_version=helper.find_min_ir_version_for(opsets, ignore_unknown=True),
        producer_name="mupilot",
        producer_version=version(),
        doc_string="Pass one hop of raw microvolts, and the last next_state (zeros at the start).",
    )
    helper.set_model_props(whole, _metadata(model))
    return whole


def _metadata(model: Model) -> dict[str, str]:
    settings = model.accumulator
    facts = {
        "channels": model.channels,
        "rate": model.rate,
        "classes": model.classes,
        "hop": model.hop,
        "thresholds": settings.thresholds,
        "decay": float(settings.decay),
        "floor": float(settings.floor),
        "pause_hops": int(settings.pause_hops),
        "verdict": model.verdict,
    }
    return {key: json.dumps(value) for key, value in facts.items()}
