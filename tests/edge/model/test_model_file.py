import gzip
import hashlib
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge import Decoder, Model, ModelError, MupilotError, Verdict
from mupilot_edge.model import file as model_file
from tests.support import noise, random_model


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "good.mupilot"
    random_model(channels=3, filters=2).save(path)
    return path.read_bytes()


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "tried.mupilot"

    def write_and_load(content):
        path.write_bytes(content)
        return Model.load(path)

    return write_and_load


def sealed(body):
    return f"mupilot-model 1 sha256:{hashlib.sha256(body).hexdigest()}\n".encode() + body


def edited(content, keys, value):
    """Changed, with a checksum that is right again."""
    place = document = json.loads(content.partition(b"\n")[2])
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    return sealed(json.dumps(document).encode())


def test_a_model_comes_back_whole(tmp_path):
    model = random_model(
        classes=("gauche", '右 "*/', "rest"),
        amplitudes=np.arange(8.0),
        centres=np.ones((3, 8, 8)),
        verdict=Verdict.GAMES,
        trial_window=(0.5, 2.0),
        info={"scorecard": {"accuracy": np.float64(0.75)}},
    )
    model.save(tmp_path / "m.mupilot")
    loaded = Model.load(tmp_path / "m.mupilot")
    for name in "channels", "rate", "classes", "accumulator", "verdict", "trial_window", "info":
        assert getattr(loaded, name) == getattr(model, name)
    assert (loaded.amplitudes == model.amplitudes).all() and (loaded.centres == 1).all()
    np.testing.assert_array_equal(Decoder(loaded).push(noise(2)), Decoder(model).push(noise(2)))


def test_a_model_of_format_1_still_opens_and_passes_its_self_test():
    model = Model.load(Path(__file__).parents[1] / "format-1.mupilot")
    assert model.classes == ("left", "right", "rest")
    assert (model.channels, model.rate, model.hop) == (("C3", "Cz", "C4"), 250, 10)
    assert model.info["scorecard"]["accuracy"] > 0.9 and model.centres.shape == (4, 3, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: b"", "not a mupilot model"),
        (lambda content: pickle.dumps({"a": 1}), "not a mupilot model"),
        (lambda content: gzip.compress(bytes(2**24)), "not a mupilot model"),
        (lambda content: content[:-20], "damaged"),
        (lambda content: content.replace(b"model 1", b"model 2"), "newer mupilot.*upgrade"),
        (lambda content: sealed(b"[" * 100_000), "not a complete model"),
        (lambda content: edited(content, ["form", "window_hops"], 10**12), "window is over"),
        (lambda content: edited(content, ["form", "sections", 0, 0, 5], 1.5), "unstable"),
        (lambda content: edited(content, ["form", "filters", 0, 0, 0], 9.0), "self-test failed"),
        (lambda content: edited(content, ["form", "bias", 0], 3.0), "self-test failed"),
        (lambda content: edited(content, ["self_test", "features"], []), "not a complete"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, load, change, message):
    with pytest.raises(ModelError, match=message):
        load(change(content))


def test_a_huge_file_is_refused_without_being_read_whole(content, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.write(content)
        file.truncate(16 * model_file.MAX_FILE_BYTES)
    with pytest.raises(ModelError, match="over 64 MB"):
        Model.load(tmp_path / "huge")


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_any_flipped_bit_of_the_body_is_noticed(content, load, place, bit):
    damaged, start = bytearray(content), content.index(b"\n")
    damaged[start + int(place * (len(content) - start))] ^= 1 << bit
    with pytest.raises(ModelError):
        load(bytes(damaged))


@pytest.mark.parametrize("value", [None, -1, 1e308, float("nan"), "x", [], [[1], 2], {"a": 1}])
def test_nonsense_in_any_field_gives_a_working_model_or_our_error(content, load, value):
    document = json.loads(content.partition(b"\n")[2])
    places = [[key] for key in document]
    places += [
        [key, inner] for key in ("form", "accumulator", "self_test") for inner in document[key]
    ]
    for keys in places:
        try:
            model = load(edited(content, keys, value))
        except ModelError:
            continue
        assert np.isfinite(Decoder(model).push(noise(2, 3))).all()


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "m.mupilot"
    path.write_text("old")

    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(MupilotError, match="No space"):
        random_model().save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_edge_decodes_with_the_laptops_libraries_absent(tmp_path):
    model, samples = random_model(), noise(2)
    model.save(tmp_path / "m.mupilot")
    np.save(tmp_path / "in.npy", samples)
    program = """
import importlib, pkgutil, sys
for name in "scipy sklearn mne pandas matplotlib onnx onnxruntime brainflow".split():
    sys.modules[name] = None
sys.modules["mupilot_trainer"] = sys.modules["mupilot_export"] = None
import numpy, mupilot_edge
from mupilot_edge import Decoder, Model
for module in pkgutil.walk_packages(mupilot_edge.__path__, "mupilot_edge."):
    if "__main__" not in module.name:
        importlib.import_module(module.name)
numpy.save("out.npy", Decoder(Model.load("m.mupilot")).push(numpy.load("in.npy")))
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), Decoder(model).push(samples))
