from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge import Decoder, ModelMismatch
from mupilot_edge.decoding.decoder import band_signals
from tests.edge.reference import reference_bands, reference_probabilities
from tests.support import noise, random_model

SHAPES = [
    {},
    {"channels": 1, "filters": 1},
    {"channels": 3, "rate": 160, "classes": ("left", "right"), "segments": 3, "window_hops": 7},
    {"channels": 13, "rate": 125, "normalise": False, "window_hops": 1},
    {"channels": 16, "rate": 125, "filters": 13, "classes": ("a", "b", "c", "rest")},
    {"channels": 22, "rate": 1000},
]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_kernels_match_the_plain_reference(shape):
    model = random_model(**shape)
    samples = noise(4, len(model.channels), model.rate) + 30_000
    samples[round(1.5 * model.rate), 0] = np.nan
    found, expected = Decoder(model).push(samples), reference_probabilities(model, samples)
    assert found.shape == (len(samples) // model.hop, len(model.classes))
    assert len(np.unique(expected[:, 0])) > 20
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_training_sees_the_runtimes_own_bands():
    sections, samples = random_model().form.sections, noise(2)[:-3]
    samples[105, 2] += 90_000
    signals, good = band_signals(sections, 250, samples)
    np.testing.assert_allclose(signals, reference_bands(sections, 250, samples)[0], atol=1e-3)
    assert np.flatnonzero(~good).tolist() == [10]


@given(cuts=st.lists(st.integers(0, 750), max_size=60), shape=st.sampled_from(SHAPES[:5]))
def test_any_chunking_gives_exactly_the_same_rows(cuts, shape):
    model = random_model(**shape)
    samples = noise(3, len(model.channels))
    decoder = Decoder(model)
    pieces = [decoder.push(samples[a:b]) for a, b in pairwise([0, *sorted(cuts), 750])]
    np.testing.assert_array_equal(np.vstack(pieces), Decoder(model).push(samples))


def test_an_offset_of_50_millivolts_and_a_junk_first_sample_change_nothing():
    # In steps that float32 holds at 50 mV, a fifth of the Cyton's own.
    model, samples = random_model(), np.round(noise(5) * 256) / 256
    shifted = samples + 50_000 * np.array([1, -1] * 4)
    shifted[0] = 0
    np.testing.assert_allclose(
        Decoder(model).push(shifted), Decoder(model).push(samples), atol=1e-6
    )


def test_any_layout_or_type_of_array_decodes_alike():
    model, samples = random_model(), noise(2).round()
    frozen = samples.copy()
    frozen.flags.writeable = False
    expected = Decoder(model).push(samples)
    others = np.asfortranarray(samples), samples.astype(">f8"), samples.astype(np.int32)
    for other in *others, frozen, samples.tolist():
        np.testing.assert_array_equal(Decoder(model).push(other), expected)


@pytest.mark.parametrize("shape", [(10, 7), (8,), (2, 5, 8), ()])
def test_a_wrong_shape_is_refused(shape):
    with pytest.raises(ModelMismatch, match="8 channels"):
        Decoder(random_model()).push(np.zeros(shape))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0.0, 187_500.0, 1e300])
def test_bad_input_gives_rest_and_is_then_forgotten(bad):
    model, clean = random_model(), noise(12)
    spoiled = clean.copy()
    spoiled[500:1000] = bad
    rows = Decoder(model).push(spoiled)
    assert (rows[52:100] == [0, 0, 1]).all()
    np.testing.assert_allclose(rows[-50:], Decoder(model).push(clean)[-50:], atol=1e-4)


def test_a_huge_artifact_leaves_no_trace_in_the_window():
    model, clean = random_model(normalise=False), noise(14)
    spoiled = clean.copy()
    spoiled[500:700] *= 300
    np.testing.assert_allclose(
        Decoder(model).push(spoiled)[-50:], Decoder(model).push(clean)[-50:], atol=1e-5
    )


def test_it_is_ready_after_one_window_and_starts_again_on_reset():
    decoder, samples = Decoder(random_model()), noise(1)
    first = decoder.push(samples[:-10])
    assert not decoder.ready
    last = decoder.push(samples[-10:])
    assert decoder.ready
    decoder.push(samples[:3])
    decoder.reset()
    assert not decoder.ready
    np.testing.assert_array_equal(decoder.push(samples), np.vstack([first, last]))
