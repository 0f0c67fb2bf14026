import mne
import numpy as np
import pytest
from scipy.io import savemat

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.recorder import Recorder
from mupilot_trainer import read_recording
from mupilot_trainer.readers import require_named_cues
from tests.support import noise
from tests.trainer.readers.writing import cue_list, edf, pulses, xdf

SAMPLES = noise(12, 3)
NAMES = ["C3", "Cz", "C4"]


def raw(markers=None):
    data = np.column_stack([SAMPLES / 1e6, SAMPLES[:, 0] / 1e6, pulses(3000, markers or {})])
    info = mne.create_info([*NAMES, "eye", "STI 014"], 250, ["eeg"] * 3 + ["eog", "stim"])
    return mne.io.RawArray(data.T, info, first_samp=1000, verbose="error")


def test_raw_object_gives_annotations_and_pulses_from_its_first_sample():
    data = raw({250: 1, 251: 1})
    data.set_annotations(mne.Annotations([5, 8, 9], [2, 2, 0.1], ["Right", "left", "BAD_blink"]))
    with pytest.warns(MupilotWarning, match="1 of 3 trials span a gap"):
        recording = read_recording(data)
    assert recording.channels == tuple(NAMES)
    np.testing.assert_allclose(recording.samples, SAMPLES)
    assert cue_list(recording) == [(1, 3, "1"), (5, 2, "right")]


def test_marker_channel_may_rest_at_a_value_other_than_zero():
    data = raw({250: 1, 1500: 2})
    data.apply_function(lambda values: np.where(values, values, 255), "stim")
    assert cue_list(read_recording(data)) == [(1, 3, "1"), (6, 3, "2")]


def test_format_is_told_by_content_and_not_by_extension(tmp_path):
    raw().save(tmp_path / "a_raw.fif", verbose="error")
    (tmp_path / "a_raw.fif").rename(tmp_path / "a.csv")
    (tmp_path / "b.txt").write_bytes(edf(SAMPLES, 250, NAMES))
    np.savetxt(tmp_path / "c.edf", SAMPLES, header="rate 250")
    for name in ("a.csv", "b.txt", "c.edf"):
        np.testing.assert_allclose(read_recording(tmp_path / name).samples, SAMPLES, atol=0.06)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        ("uV", 1),
        ("µV", 1),
        ("uv", 1),
        ("UV", 1),
        ("", 1),
        ("mV", 1e-3),
        ("mv", 1e-3),
        ("nV", 1e3),
        ("V", 1e-6),
        ("uV", 1e-6),
    ],
)
def test_edf_units_are_believed_unless_they_cannot_be_true(tmp_path, unit, scale):
    (tmp_path / "a.edf").write_bytes(
        edf(SAMPLES * scale, 250, NAMES, unit, float(f"{100 * scale:g}"))
    )
    np.testing.assert_allclose(read_recording(tmp_path / "a.edf").samples, SAMPLES, atol=0.01)


def test_edf_channels_are_sorted_by_their_names(tmp_path):
    data = np.column_stack([SAMPLES, SAMPLES[:, :2], pulses(3000, {500: 2})])
    names = ["EEG C3-REF", "EEG CZ-REF", "EEG C4-REF", "Accel X", "ECG", "Marker"]
    (tmp_path / "a.edf").write_bytes(edf(data, 250, names))
    recording = read_recording(tmp_path / "a.edf")
    assert (recording.channels, cue_list(recording)) == (tuple(NAMES), [(2, 3, "2")])


def test_own_recordings_read_with_no_options(tmp_path):
    with Recorder(tmp_path / "a.bdf", 250, NAMES) as recorder:
        recorder.write(SAMPLES[:250])
        recorder.cue("left", 4)
        recorder.event("command", "left", sample=700)
        recorder.event("gate", "armed", sample=800)
        recorder.cue("rest", 4, sample=2250)
        recorder.write(SAMPLES[250:2987])
    recording = read_recording(tmp_path / "a.bdf")
    np.testing.assert_allclose(recording.samples, SAMPLES[:2987], atol=0.1)
    assert cue_list(recording) == [(1, 4, "left"), (9, 2.948, "rest")]
    require_named_cues([recording])


def test_brainvision_by_any_of_its_three_files(tmp_path):
    SAMPLES.astype("<f4").tofile(tmp_path / "a.eeg")
    channels = "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(NAMES, start=1))
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
    (tmp_path / "a.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    (tmp_path / "a.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,251,1,0\nMk3=Stimulus,S  2,1501,1,0\n"
    )
    for name in ("a.vhdr", "a.eeg", "a.vmrk"):
        recording = read_recording(tmp_path / name, {1: "left", "S2": "right"})
        np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-4)
        assert cue_list(recording) == [(1, 3, "left"), (6, 3, "right")]
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(MupilotError, match=r"needs is missing.*a\.eeg"):
        read_recording(tmp_path / "a.vhdr")


@pytest.mark.slow
@pytest.mark.parametrize("in_struct", [True, False])
def test_eeglab(tmp_path, in_struct):
    fields = {
        "data": SAMPLES.T,
        "nbchan": 3,
        "pnts": 3000,
        "trials": 1,
        "srate": 250.0,
        "xmin": 0.0,
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
        "event": np.array(
            [("left", 251.0), ("right", 1501.0)], [("type", object), ("latency", object)]
        ),
    }
    savemat(tmp_path / "a.mat", {"EEG": fields} if in_struct else fields)
    recording = read_recording(tmp_path / "a.mat")
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-4)
    assert (recording.channels, cue_list(recording)) == (
        tuple(NAMES),
        [(1, 3, "left"), (6, 3, "right")],
    )


def test_xdf_places_markers_by_the_clock_across_a_dropout(tmp_path):
    times = 500 + np.arange(3000) / 250 + 2 * (np.arange(3000) >= 1250)
    signal = ("cap", "EEG", 250, times, SAMPLES, NAMES)
    markers = ("cues", "Markers", 0, [501, 504, 509], ["left", "right", "1.000"], [])
    motion = ("motion", "Accelerometer", 100, times[:9], SAMPLES[:9], [])
    (tmp_path / "a").write_bytes(xdf(markers, motion, signal))
    with pytest.warns(MupilotWarning, match="1 of 3 trials span a gap"):
        recording = read_recording(tmp_path / "a")
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.channels, cue_list(recording)) == (
        tuple(NAMES),
        [(1, 3, "left"), (7, 3, "1")],
    )


def test_xdf_with_two_eeg_streams_needs_a_choice(tmp_path):
    times = np.arange(3000) / 250
    streams = [(name, "EEG", 250, times, SAMPLES * n, []) for n, name in ((1, "raw"), (2, "other"))]
    (tmp_path / "a.xdf").write_bytes(xdf(*streams))
    with pytest.raises(MupilotError, match=r"--stream, from raw \(3 channels\), other"):
        read_recording(tmp_path / "a.xdf")
    np.testing.assert_array_equal(read_recording(tmp_path / "a.xdf", stream="raw").samples, SAMPLES)
