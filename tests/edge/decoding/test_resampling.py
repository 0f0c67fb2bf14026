import numpy as np
import pytest

from mupilot_edge import Cue, MupilotError, Recording
from mupilot_edge.decoding.resampling import resample


def tone(hertz, rate, offset=0.0):
    times = np.arange(round(4 * rate))[:, None] / rate
    return Recording(offset + 100 * np.sin(2 * np.pi * hertz * times), rate, ["C3"])


@pytest.mark.parametrize(("old", "new"), [(160, 250), (250, 125), (1000, 250), (230.4, 250)])
@pytest.mark.parametrize("hertz", [8, 30, 45])
def test_a_tone_on_a_large_offset_keeps_its_size_and_phase(old, new, hertz):
    result = resample(tone(hertz, old, 50_000), new)
    expected = tone(hertz, new, 50_000).samples
    assert (result.rate, len(result.samples)) == (new, len(expected))
    np.testing.assert_allclose(result.samples[50:-50], expected[50:-50], rtol=0, atol=0.05)


def test_what_the_new_rate_cannot_hold_does_not_fold_into_the_bands():
    assert np.abs(resample(tone(100, 500), 125).samples[50:-50]).max() < 0.05


def test_a_junk_first_sample_does_not_ring_and_cues_stay():
    samples = np.full((320, 1), 40_000.0)
    samples[0] = 0
    result = resample(Recording(samples, 160, ["C3"], [Cue(0.5, 1, "left")]), 250)
    np.testing.assert_allclose(result.samples, 40_000)
    assert result.cues == (Cue(0.5, 1, "left"),)


@pytest.mark.parametrize("rate", [0, float("nan"), 1e9])
def test_an_absurd_rate_is_refused(rate):
    with pytest.raises(MupilotError, match="choose 50 to"):
        resample(tone(10, 160), rate)
