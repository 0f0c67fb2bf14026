"""Other files of the kinds that people's own projects hold, made here."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from mupilot_edge import MupilotError, MupilotWarning
from mupilot_edge.recorder import Recorder
from mupilot_trainer import read_recording
from mupilot_trainer.readers.options import ReadingOptions, events_argument
from mupilot_trainer.readers.trial_files import read_joined
from tests.support import noise
from tests.trainer.readers import writing
from tests.trainer.readers.writing import FORMS, cue_list, edf, eeg, pulses, save, xdf

ROWS = np.arange(3000)
SAMPLES, NAMES = noise(12, 3), ["C3", "Cz", "C4"]
EXTRAS = {
    "counter": ROWS % 256,
    "ganglion's counter": 101 + ROWS // 2 % 100,
    "labels": ROWS // 1000 + 1,
    "seconds": ROWS / 250,
}


def read(path, **options):
    return read_joined(path, ReadingOptions(**options))


def with_cues(path, table, **options):
    (path / "run.edf").write_bytes(edf(SAMPLES, 250, NAMES))
    (path / "run_events.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return cue_list(read_recording(path / "run.edf", **options))


@pytest.mark.parametrize("suffix", ["txt", "npy"])
@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("extra", EXTRAS)
def test_nameless_column_that_is_no_signal_is_left_out(tmp_path, extra, at, suffix):
    path, samples = tmp_path / f"run.{suffix}", eeg(3000, 4)
    (np.save if suffix == "npy" else np.savetxt)(path, np.insert(samples, at, EXTRAS[extra], 1))
    recording = read_recording(path, file_rate=250, montage="C3,C4,P3,P4")
    np.testing.assert_allclose(recording.samples, samples)
    assert [cue.label for cue in recording.cues] == ["1", "2", "3"] * (extra == "labels")


def test_accelerometer_after_a_boards_channels_is_left_out_unless_asked_for(tmp_path):
    still = np.repeat(np.random.default_rng(0).normal(0, 1, (300, 3)), 10, axis=0)
    np.save(tmp_path / "a.npy", np.hstack([eeg(3000), still]))
    assert len(read_recording(tmp_path / "a.npy", file_rate=250).channels) == 8
    assert read_recording(tmp_path / "a.npy", None, ["9"], file_rate=250).channels == ("Channel 9",)


@pytest.mark.parametrize(
    "name", ["LEOG", "vEOG", "EOG-left", "IEOG", "ROC", "LO1", "LEMG", "Eye left"]
)
def test_eye_and_muscle_channels_are_left_out_of_any_format(tmp_path, name):
    (tmp_path / "a.edf").write_bytes(edf(SAMPLES, 250, ["C3", name, "C4"]))
    np.savez(tmp_path / "a.npz", X=SAMPLES, rate=250, channels=["C3", name, "C4"])
    for path in tmp_path.iterdir():
        assert read_recording(path).channels == ("C3", "C4")


def test_mind_monitors_raw_columns_are_electrodes_and_its_powers_are_not(tmp_path):
    names = ["Delta_TP9", "Alpha_TP9", "Beta_TP9", "RAW_TP9", "RAW_AF7"]
    path = save(tmp_path / "a.csv", [], names, eeg(600, 5).astype(str).tolist())
    assert read_recording(path, file_rate=256).channels == ("TP9", "AF7")


@pytest.mark.parametrize(
    "names",
    ["C3_mean C3_std C4_mean", "lowAlpha highAlpha blink", "C3mu C3beta C4mu", "8Hz 9Hz 10Hz"],
)
def test_table_of_features_is_refused(tmp_path, names):
    path = save(tmp_path / "a.csv", [], names.split(), SAMPLES.astype(str).tolist())
    with pytest.raises(MupilotError, match="features"):
        read_recording(path, file_rate=250)


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "rate", "came"), [(16, 125, 128), (8, 250, 256)])
def test_known_board_is_read_only_at_its_own_rates(tmp_path, channels, rate, came):
    titles, names, table = writing.brainflow(eeg(3000, channels), np.zeros(3000))
    for row, time in zip(table, writing.arrival_times(3000, came), strict=True):
        row[-2] = f"{time:.6f}"
    assert read_recording(save(tmp_path / "a.csv", titles, names, table)).rate == rate


def test_brainflows_rows_saved_without_transposing_them(tmp_path):
    samples = eeg(1000)
    rows = np.array(writing.brainflow(samples, pulses(1000, {250: 1}))[2], float).T
    np.savetxt(tmp_path / "a.csv", rows, "%.6f", ",")
    recording = read_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.samples, samples)
    assert (recording.rate, cue_list(recording)) == (250, [(1, 3, "1")])


def test_named_rows_are_named_channels(tmp_path):
    rows = [[name, *map(str, row)] for name, row in zip(NAMES, SAMPLES.T, strict=True)]
    recording = read_recording(save(tmp_path / "a.csv", ["rate = 250"], None, rows))
    np.testing.assert_allclose(recording.samples, SAMPLES)
    assert (recording.channels, recording.rate) == (tuple(NAMES), 250)


@pytest.mark.parametrize("late", [0, 1280])
def test_marker_column_that_the_header_lacks(tmp_path, late):
    _, names, table = writing.plain_table(eeg(3000, 8), pulses(3000, {1500: 1, 2250: 2}))
    table[:late] = [row[:-1] for row in table[:late]]
    recording = read_recording(save(tmp_path / "a.csv", [], names[:-1], table))
    assert (len(recording.channels), cue_list(recording)) == (8, [(6, 3, "1"), (9, 3, "2")])


@pytest.mark.parametrize(
    "form",
    ["{}_start {}_end", "start_{} stop_{}", "{}-on {}-off", "{} {}End", "{}_started {}_finished"],
)
def test_a_start_and_its_end_are_one_cue(tmp_path, form):
    start, end = form.split()
    marks = [(1, start, "left"), (5, end, "left"), (5, start, "right"), (7, end, "right")]
    table = "onset,label\n" + "".join(f"{at},{mark.format(of)}\n" for at, mark, of in marks)
    assert with_cues(tmp_path, table) == [(1, 4, "left"), (5, 2, "right")]
    events = {start.format("left"): "left", end.format("right"): "rest"}
    assert with_cues(tmp_path, table, events=events) == [(1, 4, "left"), (7, 3, "rest")]


@pytest.mark.parametrize("marker", ["mi,2,0", "go,left", '{"cue": "a", "n": 1}'])
def test_any_marker_with_commas_can_be_named(tmp_path, marker):
    times = ROWS / 250
    streams = ("a", "EEG", 250, times, SAMPLES, NAMES), ("b", "Markers", 0, [1], [marker], [])
    (tmp_path / "a.xdf").write_bytes(xdf(*streams))
    events = events_argument({"rest": "rest", marker: "left"})
    assert cue_list(read_recording(tmp_path / "a.xdf", events)) == [(1, 3, "left")]


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_utf8_with_a_line_in_the_western_code_page(tmp_path, mark):
    table = mark + "onset,label\n1,là\n5,pé\n".encode() + "9,pé".encode("cp1252")
    assert [cue[2] for cue in with_cues(tmp_path, table)] == ["là", "pé", "pé"]


@pytest.mark.slow
def test_events_in_a_matlab_file_count_samples_from_one(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES)
    savemat(tmp_path / "b.mat", {"cues": [[251, 1], [1251, 2]]})
    recording = read_recording(tmp_path / "a.npy", file_rate=250, events_file=tmp_path / "b.mat")
    assert cue_list(recording) == [(1, 3, "1"), (5, 3, "2")]


def test_events_may_name_codes_of_two_marker_channels():
    data = np.column_stack([SAMPLES / 1e6, pulses(3000, {250: 1}), pulses(3000, {1250: 2})])
    info = mne.create_info([*NAMES, "STI 1", "STI 2"], 250, ["eeg"] * 3 + ["stim"] * 2)
    raw = mne.io.RawArray(data.T, info, verbose="error")
    assert cue_list(read_recording(raw, "1=left,2=right")) == [(1, 3, "left"), (5, 3, "right")]


@pytest.mark.parametrize("events", [None, "left,right"])
def test_our_prompts_and_answers_are_not_cues(tmp_path, events):
    with Recorder(tmp_path / "a.bdf", 250, NAMES) as recorder:
        recorder.event("event", "prompt: turn left/right")
        recorder.write(SAMPLES)
        recorder.event("event", "answer: left", sample=1000)
    messages = ['{"type": "prompt", "options": ["left"]}', '{"type": "answer", "label": "left"}']
    streams = ("a", "EEG", 250, ROWS / 250, SAMPLES, NAMES), ("b", "", 0, [1, 5], messages, [])
    (tmp_path / "a.xdf").write_bytes(xdf(*streams))
    for path in tmp_path.iterdir():
        reading = read(path, events=events)
        assert (len(reading.source.markers), reading.recording.cues) == (2, ())


def trial_files(folder, pattern):
    """Five of left, and then five of right."""
    for number in range(10):
        label = ("left", "right")[number // 5]
        path = folder / pattern.format(label=label, n=number + 8, own=number % 5, code=number // 5)
        path.parent.mkdir(exist_ok=True)
        np.save(path, noise(2, 3, seed=number))
    return read(folder, file_rate=250)


@pytest.mark.parametrize(
    "pattern", ["{label}/17041034{n:02}", "{label}_{n}", "{label}/2024-01-31_10-{n:02}-00"]
)
def test_trial_files_are_put_in_the_order_that_their_names_tell(tmp_path, pattern):
    reading = trial_files(tmp_path, pattern)
    assert [cue.label for cue in reading.recording.cues] == ["left"] * 5 + ["right"] * 5
    assert (reading.source.warnings, reading.recording.doubts) == ([], ())


@pytest.mark.parametrize("pattern", ["{label}/take{own}", "{code}_{label}_{own}"])
def test_order_that_cannot_be_known_is_said(tmp_path, pattern):
    reading = trial_files(tmp_path, pattern)
    assert "order in which the trials" in reading.source.warnings[0]
    assert "order in which the trials" in reading.recording.doubts[0]


def test_long_trial_that_loses_its_first_rows_is_not_said_to_be_left_out(tmp_path):
    for name in ("left", "right"):
        titles, names, table = writing.new_gui(eeg(4700), np.zeros(4700), 6)
        del table[255:345]
        save(tmp_path / f"{name}.txt", titles, names, table)
    assert [cue[1:] for cue in cue_list(read_recording(tmp_path))] == [
        (17.42, "left"),
        (17.42, "right"),
    ]


def test_bids_root_of_several_people_points_to_one(tmp_path):
    for person in ("sub-01", "sub-02"):
        (tmp_path / person / "eeg").mkdir(parents=True)
        (tmp_path / person / "eeg" / f"{person}_eeg.edf").write_bytes(edf(SAMPLES, 250, NAMES))
    with pytest.raises(MupilotError, match=r"2 people.*sub-01"):
        read_recording(tmp_path)
    assert read_recording(tmp_path / "sub-01").channels == tuple(NAMES)


def pins(path, **options):
    wiring = read(path, **options).recording.wiring
    return wiring and list(wiring.values())


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_pins_follow_the_columns_in_any_order_of_channels(tmp_path, form):
    for name in ("left", "right"):
        save(tmp_path / f"{name}.txt", *FORMS[form](eeg(600), np.zeros(600)))
    for path in (tmp_path / "left.txt", tmp_path):
        assert pins(path, channels="8,3") == [8, 3]
        assert pins(path, montage="1=C3,8=C4", channels="C4,C3") == [8, 1]


def test_pins_of_an_sd_card_the_guis_bdf_and_nameless_columns(tmp_path):
    (tmp_path / "sd.txt").write_text(writing.sd_card(noise(2).astype(int)))
    (tmp_path / "gui.edf").write_bytes(edf(noise(2), 250, [f"EEG {n + 1}" for n in range(8)]))
    np.save(tmp_path / "a.npy", np.column_stack([ROWS % 256, noise(12, 8)]))
    assert pins(tmp_path / "sd.txt", channels="8,3") == [8, 3]
    assert pins(tmp_path / "gui.edf", channels="8,3") == [8, 3]
    assert pins(tmp_path / "a.npy", channels="9,2", file_rate=250) == [8, 1]
    np.save(tmp_path / "a.npy", noise(12, 4))
    assert pins(tmp_path / "a.npy", file_rate=250) is None
    assert pins(tmp_path / "a.npy", montage="4=C4,1=C3", file_rate=250) == [4, 1]


def test_pins_of_a_gui_file_whose_other_columns_were_deleted(tmp_path):
    names = [f"EXG Channel {n}" for n in (0, 1, 6, 7)]
    path = save(tmp_path / "a.csv", ["rate = 250"], names, eeg(600, 4).astype(str).tolist())
    assert pins(path) == [1, 2, 7, 8]
    assert pins(path, montage="1=C3,8=C4") == [1, 8]


def test_our_own_files_have_only_the_pins_that_they_state_and_share(tmp_path):
    names = ["C3", "C4", "P3", "P4"]
    for name, wired in [("left", [5, 2, 7, 8]), ("right", [2, 5, 7, 8]), ("rest", None)]:
        wiring = wired and dict(zip(names, wired, strict=True))
        path = tmp_path / f"{name}.bdf"
        with Recorder(path, 250, names, equipment="cyton", wiring=wiring) as recorder:
            recorder.write(noise(2, 4))
        assert pins(path) == wired
    assert pins(tmp_path) is None


def test_short_file_of_a_cyton_that_loses_rows_is_not_a_ganglions(tmp_path):
    times = writing.START + np.arange(500) // 21 * 0.1
    np.savetxt(tmp_path / "a.txt", np.column_stack([times, eeg(500)]))
    with pytest.warns(MupilotWarning, match="lost at unknown places"):
        assert read_recording(tmp_path / "a.txt").rate == 250


def test_tabs_part_the_columns_of_an_event_file_whose_labels_hold_commas(tmp_path):
    table = "onset\tlabel\n1\tmi, 2, 0\n5\tmi, 2, 1\n"
    assert with_cues(tmp_path, table) == [(1, 3, "mi, 2, 0"), (5, 3, "mi, 2, 1")]


def save_columns(path, *columns, names=""):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=names, comments="")
    return path


@pytest.mark.parametrize("names", ["", ",".join(f"ch{n}" for n in range(11))])
def test_accelerometer_that_changes_on_every_row_is_left_out(tmp_path, names):
    tilt = np.random.default_rng(0).normal([0, 0, 1], 0.01, (3000, 3))
    path = save_columns(tmp_path / "a.csv", eeg(3000), tilt, names=names)
    np.testing.assert_allclose(read_recording(path, file_rate=250).samples, eeg(3000))


def test_one_trials_label_before_its_channels_is_left_out(tmp_path):
    path = save_columns(tmp_path / "a.csv", np.full(3000, 2), eeg(3000))
    np.testing.assert_allclose(read_recording(path, file_rate=250).samples, eeg(3000))


def test_nameless_powers_are_refused_unless_asked_for_and_then_doubted(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES**2)
    with pytest.raises(MupilotError, match=r"band powers.*--channels"):
        read(tmp_path / "a.npy", file_rate=250)
    assert (
        "band powers" in read(tmp_path / "a.npy", file_rate=250, channels="1").recording.doubts[0]
    )


def test_counts_that_hum_swings_are_not_refused_as_powers(tmp_path):
    counts = 512 + 400 * np.sin(ROWS * 2 * np.pi * 50.02 / 250)[:, None] + SAMPLES
    np.save(tmp_path / "a.npy", counts.round())
    assert len(read(tmp_path / "a.npy", file_rate=250).recording.channels) == 3


def test_a_row_a_second_is_not_read_as_a_row_a_millisecond(tmp_path):
    path = save_columns(tmp_path / "a.csv", ROWS[:300] * 1.01, SAMPLES[:300], names="time,a,b,c")
    with pytest.raises(MupilotError, match=r"0\.99 rows a second"):
        read(path)


def test_a_trial_on_each_row_is_not_read_as_a_channel_on_each(tmp_path):
    path = save_columns(tmp_path / "a.csv", noise(3, 20).T, ROWS[:20] % 2)
    with pytest.raises(MupilotError, match="a trial with its label"):
        read(path, file_rate=250)


@pytest.mark.parametrize("file_rate", [None, 250])
def test_rows_written_twice_are_refused_at_any_rate(tmp_path, file_rate):
    overlapping = (ROWS // 10 * 7 + ROWS % 10).tolist()
    path = save_columns(
        tmp_path / "a.csv", writing.arrival_times(3000, 250), eeg(3000)[overlapping]
    )
    with pytest.raises(MupilotError, match="30% of its rows repeat"):
        read(path, file_rate=file_rate)


@pytest.mark.parametrize("kind", ["coarse", "frozen", "held"])
def test_rows_that_repeat_for_other_reasons_are_read(tmp_path, kind):
    samples = {
        "coarse": (SAMPLES / 10).round(),
        "frozen": SAMPLES[np.maximum(ROWS, 800)],
        "held": SAMPLES[ROWS // 2],
    }[kind]
    path = save_columns(tmp_path / "a.csv", ROWS / 250, samples, names="time,C3,Cz,C4")
    assert len(read(path).recording.samples) == 3000


@pytest.mark.parametrize(("held", "seconds"), [(1100, 4), (1, 3)])
def test_old_rows_are_dropped_from_trial_files_that_hold_their_marker(tmp_path, held, seconds):
    for code in (1, 2):
        titles, names, rows = writing.new_gui(eeg(1100), code * (ROWS[:1100] < held), 6)
        del rows[2:100]
        save(tmp_path / f"trial{code}.txt", titles, names, rows)
    assert cue_list(read_recording(tmp_path)) == [(0, seconds, "1"), (4, seconds, "2")]


def test_folder_of_people_points_to_one(tmp_path):
    (tmp_path / "first" / "left").mkdir(parents=True)
    np.save(tmp_path / "first" / "left" / "1.npy", SAMPLES)
    with pytest.raises(MupilotError, match=r"too deep.*first$"):
        read(tmp_path)


def test_good_channels_after_four_loud_ones_are_kept(tmp_path):
    np.save(tmp_path / "a.npy", eeg(3000, 6) * [500, 500, 500, 500, 1, 1])
    assert len(read(tmp_path / "a.npy", file_rate=250).recording.channels) == 6
