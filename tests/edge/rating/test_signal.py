"""A poor signal is named by `check`, `inspect` and `train`, and an ordinary one is not accused."""

from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Recording
from mupilot_edge.rating.ladder import Rating
from mupilot_edge.rating.signal import SignalLevels, Spectrum, typical_levels
from mupilot_edge.recorder import Recorder
from mupilot_trainer import read_recording, train
from mupilot_trainer.cli import main
from tests.edge.live.calibration.test_quality import assess
from tests.support import EIGHT_CHANNELS, data_file, noise


def spoiled(recording, hum_uv=400, gain=5):
    """Real EEG, as a cap with a poor reference would give it."""
    times = np.arange(len(recording.samples))[:, None] / recording.rate
    hum = hum_uv * np.sqrt(2) * np.sin(2 * np.pi * 50 * times)
    centred = recording.samples - np.median(recording.samples, axis=0)
    return replace(recording, samples=gain * centred + hum)


@pytest.fixture(scope="module")
def ordinary():
    return read_recording(data_file("days/day1-run1_raw.fif"))


@pytest.mark.parametrize(("rate", "mains_hz"), [(125, 60), (249.9, 50), (500, 60)])
def test_levels_are_rms_microvolts_and_ignore_dead_channels(rate, mains_hz):
    times = np.arange(round(10 * rate))[:, None] / rate
    waves = 10 * np.sin(2 * np.pi * 12 * times) + 200 * np.sin(2 * np.pi * mains_hz * times)
    samples = np.hstack([np.sqrt(2) * waves + 30_000, np.zeros((len(times), 2))])
    assert SignalLevels.of(Spectrum(samples, rate)) == pytest.approx((10, 200, mains_hz), rel=0.01)


@pytest.mark.parametrize("samples", [np.zeros((0, 2)), np.ones((1, 2)), np.full((300, 2), np.nan)])
def test_no_signal_is_not_called_loud(samples):
    assert SignalLevels.of(Spectrum(samples, 250)).fault is None


def test_one_bad_run_of_three_is_not_blamed_but_two_are():
    good = Recording(noise(5), 250, EIGHT_CHANNELS)
    assert typical_levels([good, spoiled(good), good]).fault is None
    assert "mains" in typical_levels([spoiled(good), good, spoiled(good)]).fault


@pytest.mark.parametrize(
    "name",
    ["days/day2-run1_raw.fif", "grasp/S06R1.edf", "physionet/S001R04.edf", "feet/S004R06.edf"],
)
def test_real_recordings_are_not_accused(name):
    assert typical_levels([read_recording(data_file(name))]).fault is None


@pytest.mark.parametrize(("hum_uv", "gain", "named"), [(400, 5, "mains"), (0, 7, "8-30 Hz")])
def test_check_names_what_the_whole_cap_shares(ordinary, hum_uv, gain, named):
    poor = spoiled(ordinary, hum_uv, gain)
    quality = assess(poor.samples[5000:5375], poor.rate, poor.channels)
    assert {each.state for each in quality.electrodes} == {"noisy"}
    (advice,) = quality.advice
    assert named in advice and "ear clips" in advice


@pytest.mark.slow
def test_inspect_calls_no_channel_of_it_good(ordinary, tmp_path, capsys):
    poor = spoiled(ordinary)
    with Recorder(tmp_path / "poor.bdf", poor.rate, poor.channels) as recorder:
        recorder.write(poor.samples[:5000])
    assert main(["inspect", str(tmp_path / "poor.bdf")]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "uV of mains hum at 50 Hz" in shown and shown.count(" noisy ") == len(poor.channels)
    assert "--channels" not in shown


@pytest.mark.slow
def test_train_names_the_signal_as_the_next_step(ordinary):
    labels = np.random.default_rng(0).permutation([cue.label for cue in ordinary.cues])
    cues = [cue._replace(label=label) for cue, label in zip(ordinary.cues, labels, strict=True)]
    step = Rating.of(train(replace(spoiled(ordinary), cues=cues))).steps[0]
    assert step.startswith("The signal is the likely cause") and "2 to 20 is usual" in step
