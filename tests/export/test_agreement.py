import numpy as np
import pytest

from mupilot_edge import Decoder
from mupilot_edge.decoding.accumulator import NO_COMMAND
from mupilot_edge.model import AccumulatorSettings
from mupilot_export import export_model, onnx_graph
from mupilot_export.checks import check_signal
from mupilot_export.graph.replay import replay_graph
from tests.edge.reference import reference_probabilities
from tests.export.builds import BUILDS, assert_close, commands, run_all, run_c
from tests.export.real import CASES, trained
from tests.support import noise, random_model

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", CASES)
def test_all_three_agree_on_a_whole_real_recording(case):
    model, recording = trained(case)
    expected = Decoder(model).push(recording.samples)
    probabilities, fired = run_c(model, recording.samples)
    assert_close(probabilities, expected)
    assert_close(replay_graph(onnx_graph(model), recording.samples), expected)
    assert fired.tolist() == commands(model, expected).tolist()
    assert (fired != NO_COMMAND).any()


@pytest.mark.parametrize("build", BUILDS)
def test_every_build_decodes_real_eeg_and_faults_as_the_runtime_does(build):
    model, recording = trained("physionet-8")
    samples = np.vstack([recording.samples, check_signal(model)])
    expected = Decoder(model).push(samples)
    probabilities, fired = run_c(model, samples, build)
    assert_close(probabilities, expected)
    assert fired.tolist() == commands(model, expected).tolist()


def test_the_error_does_not_grow_over_an_hour():
    model, recording = trained("daisy")
    there_and_back = np.vstack([recording.samples, recording.samples[::-1]])
    samples = np.tile(there_and_back, (5, 1))
    assert len(samples) > 3600 * model.rate
    outputs = run_all(model, samples)
    for name in ("onnx", "c"):
        laps = np.array_split(np.abs(outputs[name] - outputs["numba"]), 5)
        assert max(lap.max() for lap in laps) <= 1e-4
        assert laps[-1].mean() <= 1.1 * laps[0].mean()


@pytest.mark.parametrize(
    "shape",
    [
        {"normalise": False},
        {"segments": 3, "window_hops": 7},
        {"channels": 1, "filters": 1, "window_hops": 1, "rate": 62},
        {"channels": 22, "filters": 9, "rate": 1000, "classes": ("a", "b")},
    ],
    ids=str,
)
def test_every_shape_of_the_form_follows_the_reference(shape):
    model = random_model(**shape)
    samples = noise(4, len(model.channels), model.rate).astype(np.float32).astype(float)
    expected = reference_probabilities(model, samples)
    assert_close(replay_graph(onnx_graph(model), samples), expected)
    assert_close(run_c(model, samples, "sanitized")[0], expected)
    assert_close(run_c(model, samples, "cortex-m4")[0], expected)


@pytest.mark.parametrize("method", ["ncsp+glda:band-filter=fir", "time-ensemble"])
def test_long_filters_and_many_segments_pass_their_checks(method, tmp_path):
    model, _recording = trained("physionet-3", method)
    reports = export_model(model, onnx=tmp_path / "m.onnx", c=tmp_path / "m.h")
    assert max(report["largest_error"] for report in reports.values()) < 1e-3


@pytest.mark.parametrize("fault", [0.0, 187_500.0, np.nan, -np.inf, 3e38])
@pytest.mark.parametrize("channels", [slice(None), slice(1)], ids=["all", "one"])
def test_a_flat_railed_or_nan_input_gives_defined_output_and_is_forgotten(fault, channels):
    model, clean = random_model(), noise(20) + 30_000
    faulty = clean.copy()
    faulty[1000:2500, channels] = fault
    unharmed, outputs = Decoder(model).push(clean), run_all(model, faulty)
    for probabilities in outputs.values():
        assert_close(probabilities, outputs["numba"], 5e-4)
        assert_close(probabilities.sum(axis=1), np.ones(500))
        idle = probabilities[100:250] if channels == slice(None) else probabilities[100:125]
        assert (idle == model.idle_probabilities).all()
        assert_close(probabilities[350:], unharmed[350:], 5e-4)


@pytest.mark.parametrize(
    "settings",
    [
        AccumulatorSettings((0.2, 0.3, 0.01), decay=0.5, floor=0.1, pause_hops=0),
        AccumulatorSettings((0.3, 0.1, 0.01), decay=0.0, pause_hops=7),
    ],
)
def test_the_accumulators_floor_decay_and_pause_carry_over_to_c(settings):
    model = random_model(classes=("left", "right", "rest"), accumulator=settings, window_hops=2)
    _probabilities, fired = run_c(model, noise(60))
    assert fired.tolist() == commands(model, Decoder(model).push(noise(60))).tolist()
    assert set(fired) == {NO_COMMAND, 0, 1}
