import re
from collections import Counter

import mne
import numpy as np
import pytest
import pyxdf

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer import read_recording, train
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_joined
from tests.support import DAISY_EVENTS, EIGHT_CHANNELS, PHYSIONET_EVENTS, data_file
from tests.trainer.readers.writing import UV_PER_COUNT, read_quietly

# name: channels, rate, rows, samples lost
TEXT_FILES = {
    "gui-2014-cyton.txt": (8, 250, 995, 0),
    "gui-v3-cyton.txt": (8, 250, 994, 0),
    "gui-v3-ganglion.txt": (4, 200, 994, 0),
    "gui-v4-cyton.txt": (8, 250, 994, 0),
    "gui-v5-cyton.txt": (8, 250, 995, 0),
    "gui-v5-daisy-gain1.txt": (16, 125, 995, 1),
    "gui-v5-no-column-names.txt": (8, 250, 995, 0),
    "gui-v6-cyton.txt": (8, 250, 995, 0),
    "brainflow-cyton.csv": (8, 250, 1000, 0),
    "brainflow-daisy-lossy.csv": (16, 125, 1000, 249),
    "brainflow-ganglion.csv": (4, 200, 1000, 2),
}
DAISY_FILES = {
    "day1-run1": 47074,
    "day1-run2": 39199,
    "day1-run3": 39200,
    "day2-run1": 39079,
    "day3-run1": 37936,
    "day3-run2": 37997,
    "no-signal": 40582,
}


def cells_after_the_first(path, rows, channels):
    lines = path.read_text().splitlines()[-rows:]
    return [re.split(r"[,\t]", line)[1 : 1 + channels] for line in lines]


def counts(recording):
    return Counter(cue.label for cue in recording.cues)


def microvolts_by_mne(path):
    return mne.io.read_raw(path, verbose="error").get_data("eeg", verbose="error").T * 1e6


@pytest.mark.parametrize("name", TEXT_FILES)
def test_gui_and_brainflow_files_give_the_numbers_written_in_them(name):
    channels, rate, rows, lost = TEXT_FILES[name]
    path = data_file(f"formats/{name}")
    recording = read_recording(path)
    assert recording.channels == tuple(f"Channel {n + 1}" for n in range(channels))
    assert (recording.rate, len(recording.samples), recording.cues) == (rate, rows, ())
    written = np.array(cells_after_the_first(path, rows, channels), float)
    junk = int("daisy-gain1" in name)
    np.testing.assert_allclose(recording.samples[junk:], written[junk:], rtol=1e-14)
    assert read_joined(path, ReadingOptions()).source.lost == lost


def test_brainflow_and_the_gui_agree_on_one_recording():
    gui = read_recording(data_file("formats/gui-v5-cyton.txt"))
    brainflow = read_recording(data_file("formats/brainflow-cyton.csv"))
    assert (gui.rate, gui.channels, gui.day) == (brainflow.rate, brainflow.channels, brainflow.day)
    np.testing.assert_allclose(gui.samples, brainflow.samples[: len(gui.samples)], atol=1e-6)


def test_sd_card_counts_become_microvolts_at_an_assumed_rate():
    path = data_file("formats/cyton-sd-card.txt")
    with pytest.warns(MupilotWarning, match="250 Hz was assumed.*--file-rate"):
        recording = read_recording(path)
    cells = cells_after_the_first(path, 998, 8)
    signed = [[int.from_bytes(bytes.fromhex(cell), signed=True) for cell in row] for row in cells]
    assert recording.rate == 250
    np.testing.assert_allclose(recording.samples, np.array(signed) * UV_PER_COUNT)
    assert read_recording(path, file_rate=500).rate == 500


def test_short_bdf_loads_with_a_warning_but_is_not_fit_for_training():
    path = data_file("formats/gui-ganglion-short.bdf")
    with pytest.warns(MupilotWarning, match="promises 15 records but the file holds 10"):
        recording = read_recording(path)
    assert (recording.samples.shape, recording.rate) == ((2000, 4), 200)
    np.testing.assert_allclose(recording.samples, microvolts_by_mne(path))
    with pytest.raises(MupilotError, match="implausible amplitude"):
        require_plausible_amplitude([recording])


def test_xdf_markers_land_where_pyxdf_puts_them():
    path = data_file("formats/daisy-lsl.xdf")
    recording = read_recording(path, {1: "left", 2.0: "right", "3": "rest"})
    (signal, markers), _ = pyxdf.load_xdf(path)
    assert (recording.samples.shape, recording.rate) == ((12645, 16), 125)
    np.testing.assert_array_equal(recording.samples, signal["time_series"])
    assert counts(recording) == {"left": 3, "right": 3, "rest": 3}
    times = markers["time_stamps"][
        np.isin(np.array(markers["time_series"], float)[:, 0], (1, 2, 3))
    ]
    expected = np.searchsorted(signal["time_stamps"], times) / 125
    np.testing.assert_allclose([cue.onset for cue in recording.cues], expected, atol=0.01)


def test_gdf_in_microvolts_is_not_scaled_again_and_its_cues_outlast_the_arrow():
    path = data_file("formats/graz-imagery.gdf")
    recording = read_recording(path, {769: "left", 770: "right"})
    assert (recording.samples.shape, recording.rate) == ((97419, 4), 256)
    np.testing.assert_allclose(recording.samples, microvolts_by_mne(path) / 1e6)
    assert counts(recording) == {"left": 20, "right": 20}
    assert {cue.duration for cue in recording.cues} == {3}


def test_physionet_names_come_back_clean_and_in_the_order_asked():
    path = data_file("formats/physionet-64-channels.edf")
    whole = read_recording(path)
    assert (whole.samples.shape, whole.rate, whole.day) == ((20000, 64), 160, "2009-08-12")
    assert {"FC3", "C3", "Cz", "FCz", "Fp1", "AFz", "T10", "Iz"} <= set(whole.channels)
    np.testing.assert_allclose(whole.samples, microvolts_by_mne(path))
    with pytest.raises(MupilotError, match=r"T0 \(15 times\), T1 \(8 times\), T2 \(7.*--events"):
        require_named_cues([whole])
    chosen = read_recording(path, PHYSIONET_EVENTS, [name.lower() for name in EIGHT_CHANNELS])
    assert chosen.channels == EIGHT_CHANNELS
    np.testing.assert_array_equal(chosen.samples, whole.pick(EIGHT_CHANNELS).samples)
    assert chosen.cues[0] == (0, 4.2, "rest")
    require_named_cues([chosen])


@pytest.mark.parametrize("run", DAISY_FILES)
def test_daisy_runs_have_their_pulses_and_lose_their_junk_first_sample(run):
    path = data_file(f"openbci/daisy-{run}_raw.fif")
    recording = read_recording(path, DAISY_EVENTS)
    assert recording.samples.shape == (DAISY_FILES[run], 11 if run == "no-signal" else 13)
    assert (recording.rate, recording.channels[:3]) == (125, ("C3", "C4", "Cz"))
    np.testing.assert_allclose(recording.samples[1:], microvolts_by_mne(path)[1:])
    np.testing.assert_array_equal(recording.samples[0], recording.samples[1])
    assert counts(recording) == {"left": 20, "right": 20, "rest": 20}
    require_plausible_amplitude([recording])


def test_label_column_gives_blocks_at_the_boards_rate():
    path = data_file("openbci/cyton-label-column.csv")
    with pytest.warns(MupilotWarning, match="228 rows came a second from a 250 Hz board"):
        recording = read_recording(path)
    assert (recording.samples.shape, recording.rate) == ((27440, 8), 250)
    np.testing.assert_allclose(
        recording.samples, np.array(cells_after_the_first(path, 27440, 8), float)
    )
    assert counts(recording) == {"left": 4, "right": 4, "rest": 4}
    assert sum(cue.duration for cue in recording.cues) == pytest.approx(recording.duration)
    wired = read_quietly(path, montage=["C3", "C1", "-", "-", "-", "-", "C2", "C4"])
    np.testing.assert_array_equal(wired.pick(["C4"]).samples[:, 0], recording.samples[:, 7])


def test_file_with_16_rows_a_second_is_refused_for_its_rate():
    with pytest.raises(MupilotError, match=r"rate of 16\.2 rows a second"):
        read_recording(data_file("openbci/cyton-broken-rate.csv"))


def test_ready_cut_trials_keep_their_values_and_covariances_are_refused():
    path = data_file("graz/2b-B01-day1.npz")
    recording = read_recording(path)
    with np.load(path) as stored:
        assert [cue.label for cue in recording.cues] == list(stored["y"])
        np.testing.assert_array_equal(recording.samples[7000:8000], stored["X"][7].T)
    assert (recording.rate, recording.channels) == (250, ("C3", "Cz", "C4"))
    with pytest.raises(MupilotError, match="covariances"):
        read_recording(data_file("graz/2a-A09-covariances.npz"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "events"),
    [
        ("openbci/cyton-label-column.csv", None),
        ("formats/graz-imagery.gdf", {769: "left", 770: "right"}),
    ],
)
def test_files_train_to_well_above_chance(name, events):
    scorecard = train([read_quietly(data_file(name), events)]).info["scorecard"]
    assert scorecard["accuracy"] > 0.8
