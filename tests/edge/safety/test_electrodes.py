import numpy as np
import pytest

from mupilot_edge import ModelMismatch
from mupilot_edge.safety.electrodes import (
    Condition,
    ElectrodeWatch,
    judge_channels,
    typical_amplitude,
)
from tests.support import noise

RAIL = 187_500


def wave(hertz, rate=250, seconds=4):
    return np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)[:, None]


def test_each_kind_of_bad_channel_is_named():
    samples = noise(2) + 30_000
    samples[:, 1], samples[:, 2], samples[:, 3], samples[:, 4] = -RAIL, 0, 123.4, np.nan
    samples[:, 5] *= 1e-3
    samples[:, 6:7] = np.clip(150_000 + 80_000 * wave(50, seconds=2), -RAIL, RAIL)
    samples[100, 7] = RAIL
    expected = ["good", "railed", "flat", "frozen", "not finite", "flat", "railed", "good"]
    assert judge_channels(samples, 250, RAIL) == expected


@pytest.mark.parametrize("rate", [125, 160, 250, 1000])
def test_amplitude_measures_the_rhythms_and_ignores_offset_and_mains(rate):
    rhythm = 10 * wave(15, rate)
    assert typical_amplitude(rhythm, rate) == pytest.approx(20 / np.pi, rel=0.1)
    dirty = rhythm + 50_000 + 50 * wave(50, rate) + 50 * wave(60, rate)
    assert typical_amplitude(dirty, rate) == pytest.approx(20 / np.pi, rel=0.1)


def test_junk_first_sample_is_no_spike():
    samples = noise(3) + 40_000
    samples[0] = 0
    assert ElectrodeWatch(8, 250, RAIL, None).push(samples) is None


def test_hum_that_clips_counts_as_railed():
    clipped = np.clip(150_000 + 80_000 * wave(50), -RAIL, RAIL)
    assert ElectrodeWatch(1, 250, RAIL, None).push(clipped[:125]) == (Condition.RAILED, 0)


def test_wrong_shape_never_reaches_the_kernel():
    with pytest.raises(ModelMismatch):
        ElectrodeWatch(8, 250, RAIL, None).push(noise(1, channels=4))
