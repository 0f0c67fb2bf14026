import json
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest
from onnx.reference import ReferenceEvaluator

from mupilot_edge import Decoder, ModelError, MupilotError
from mupilot_edge.form import OnnxHead
from mupilot_export import c_header, export_model, onnx_graph
from mupilot_export.graph.replay import replay_graph
from tests.export.builds import assert_close
from tests.export.real import trained
from tests.support import noise, random_model


def shapes(tensors):
    return {t.name: [size.dim_value for size in t.type.tensor_type.shape.dim] for t in tensors}


def test_the_graph_has_fixed_shapes_standard_operators_and_metadata():
    model = random_model(classes=('le"ft, é', "right", "rest"))
    whole = onnx.load_from_string(onnx_graph(model))
    onnx.checker.check_model(whole, full_check=True)
    inputs = shapes(whole.graph.input)
    assert list(inputs) == ["samples", "state"]
    assert inputs["samples"] == [10, 8]
    assert shapes(whole.graph.output) == {"probabilities": [3], "next_state": inputs["state"]}
    assert {node.domain for node in whole.graph.node} == {""}
    facts = {entry.key: json.loads(entry.value) for entry in whole.metadata_props}
    assert (facts["channels"], facts["classes"]) == (list(model.channels), list(model.classes))
    assert (facts["rate"], facts["hop"], facts["thresholds"]) == (250, 10, [0.6] * 3)


def test_a_second_onnx_runtime_gives_the_same_probabilities():
    model, samples = random_model(window_hops=3), noise(0.4).astype(np.float32)
    whole = onnx.load_from_string(onnx_graph(model))
    runtime, state = ReferenceEvaluator(whole), np.zeros(shapes(whole.graph.input)["state"], "f4")
    for hop, expected in zip(np.split(samples, 10), Decoder(model).push(samples), strict=True):
        probabilities, state = runtime.run(None, {"samples": hop, "state": state})
        assert_close(probabilities, expected)


@pytest.mark.slow
@pytest.mark.parametrize("head", ["qda", "naive-bayes", "knn", "svm-rbf", "mlp", "adaboost"])
def test_a_non_linear_head_goes_into_the_graph_and_c_names_an_alternative(head, tmp_path):
    model, recording = trained("physionet-3", f"ncsp+{head}")
    export_model(model, onnx=tmp_path / "m.onnx")
    expected = Decoder(model).push(recording.samples)
    errors = np.abs(replay_graph((tmp_path / "m.onnx").read_bytes(), recording.samples) - expected)
    assert np.ptp(expected[:, 0]) > 0.2
    assert np.quantile(errors, 0.999) < 1e-3  # rounding may cross a step of a tree
    with pytest.raises(MupilotError, match=rf"ncsp\+{head} has .* --method ncsp\+logistic"):
        c_header(model)


def test_a_damaged_head_is_refused():
    model = random_model()
    weights = np.pad(model.form.weights, [(0, 0), (0, 2)])
    form = replace(model.form, weights=weights, onnx_head=OnnxHead(b"\xff\xff", (0,), 2))
    with pytest.raises(ModelError, match="not valid ONNX"):
        onnx_graph(replace(model, form=form))


def test_without_onnxruntime_the_graph_is_refused_and_the_header_is_written(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    model = random_model(seed=9)
    with pytest.raises(MupilotError, match=r"^checking an ONNX graph needs onnxruntime"):
        export_model(model, onnx=tmp_path / "model.onnx")
    export_model(model, c=tmp_path / "model.h")
    assert [path.name for path in tmp_path.iterdir()] == ["model.h"]
