import numpy as np
import pytest

from mupilot_edge import Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.live.calibration.quality import QualityWatch
from mupilot_trainer import read_recording
from tests.support import EIGHT_CHANNELS, data_file, noise

RAIL_UV = 187_500
TIMES = np.arange(750) / 250


def assess(samples, rate=250, channels=EIGHT_CHANNELS, lost=0):
    watch = QualityWatch(ReplayBoard(Recording(samples, rate, channels), rail_uv=RAIL_UV))
    watch.push(samples, lost)
    return watch.assess()


def states(quality):
    return {each.name: each.state for each in quality.electrodes if each.state != "good"}


def test_offsets_drift_and_a_blink_are_no_fault():
    samples = noise(3) + 40_000 + 300 * TIMES[:, None]
    samples[300:375] += 300 * np.hanning(75)[:, None]
    assert assess(samples).advice == []


@pytest.mark.parametrize(
    ("signal", "state", "advice"),
    [
        (np.zeros(750), "flat", "plugged in"),
        (np.full(750, 1234.5), "flat", "frozen"),
        (np.full(750, np.nan), "flat", "not a finite number"),
        (np.full(750, -RAIL_UV), "railed", "reseat"),
        (6 * noise(3, seed=1)[:, 0], "noisy", "relax the jaw"),
        (noise(3, seed=1)[:, 0] + 400 * np.sin(2 * np.pi * 60 * TIMES), "noisy", "mains hum"),
    ],
)
def test_a_bad_electrode_is_named_with_what_to_do(signal, state, advice):
    samples = noise(3)
    samples[:, 2] = signal
    quality = assess(samples)
    assert states(quality) == {"C3": state}
    (line,) = quality.advice
    assert "C3" in line and advice in line


@pytest.mark.parametrize("hertz", [50, 60])
def test_mains_hum_is_measured_in_rms_microvolts(hertz):
    quality = assess(noise(3) / 10 + 30 * np.sqrt(2) * np.sin(2 * np.pi * hertz * TIMES)[:, None])
    assert (quality.mains_hz, quality.hum_uv) == (hertz, pytest.approx(30, rel=0.03))


def test_electrodes_with_the_same_fault_share_a_line():
    samples = noise(3)
    samples[:, [2, 4]] = 0
    (line,) = assess(samples).advice
    assert line.startswith("each of C3, C4 is flat")


def test_when_all_are_railed_the_ear_clips_are_blamed_once():
    (line,) = assess(np.full((750, 8), RAIL_UV)).advice
    assert "reference" in line


def test_packet_loss_is_a_share_of_what_was_sent():
    quality = assess(noise(3), lost=250)
    assert quality.loss == 0.25
    assert "dongle" in quality.advice[0]


def test_real_eeg_that_decodes_well_is_called_good():
    recording = read_recording(data_file("openbci/daisy-day2-run1_raw.fif"))
    windows = [recording.samples[start : start + 375] for start in range(375, 15_000, 375)]
    found = [assess(window, 125, recording.channels).advice for window in windows]
    assert found.count([]) >= 0.95 * len(found)
