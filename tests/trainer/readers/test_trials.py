import pickle

import mne
import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import butter, sosfilt

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer import read_recording
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_many
from tests.trainer.readers import writing
from tests.trainer.readers.writing import cue_list, eeg, pulses, save

TRIALS = np.random.default_rng(0).normal(0, 10, (6, 3, 500))
RUN = np.concatenate(TRIALS.transpose(0, 2, 1))
LABELS = ["left", "right"] * 3
NAMES = ["C3", "Cz", "C4"]
CUES = [(2 * n, 2, label) for n, label in enumerate(LABELS)]


def assert_is_the_run(recording):
    assert (recording.rate, cue_list(recording)) == (250, CUES)
    np.testing.assert_allclose(recording.samples, RUN)


@pytest.mark.slow
@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 2, 0), (2, 1, 0)])
def test_trials_in_any_axis_order_from_numpy_and_matlab(tmp_path, order):
    arrays = {"X": TRIALS.transpose(order), "y": LABELS, "fs": 250, "channels": NAMES}
    np.savez(tmp_path / "a.npz", **arrays)
    cells = arrays | {"y": np.array(LABELS, object), "channels": np.array(NAMES, object)}
    savemat(tmp_path / "a.mat", {"subject": cells})
    for name in ("a.npz", "a.mat"):
        recording = read_recording(tmp_path / name)
        assert_is_the_run(recording)
        assert recording.channels == tuple(NAMES)


def test_npy_takes_its_labels_from_the_file_beside_it(tmp_path):
    np.save(tmp_path / "X_train.npy", TRIALS / 1e6)
    np.save(tmp_path / "y_train.npy", [0, 1] * 3)
    assert_is_the_run(
        read_recording(tmp_path / "X_train.npy", {0: "left", 1: "right"}, file_rate=250)
    )
    (tmp_path / "y.txt").write_text("\n".join(LABELS[:5]))
    with pytest.raises(MupilotError, match="5 labels for 6 trials"):
        read_recording(tmp_path / "X_train.npy", file_rate=250, events_file=tmp_path / "y.txt")


@pytest.mark.slow
def test_one_run_with_a_label_for_each_sample_or_a_list_of_positions(tmp_path):
    np.savez(tmp_path / "a.npz", data=RUN.T, labels=np.repeat(LABELS, 500), sfreq=250)
    assert_is_the_run(read_recording(tmp_path / "a.npz"))
    marks = {"pos": np.arange(6) * 500 + 1, "y": [-1, 1] * 3}
    savemat(tmp_path / "a.mat", {"cnt": RUN, "mrk": marks, "nfo": {"fs": 250}})
    assert_is_the_run(read_recording(tmp_path / "a.mat", {-1: "left", 1: "right"}, cue_duration=2))


def test_brainflow_array_saved_by_numpy(tmp_path):
    samples = eeg(1000, 16)
    np.save(
        tmp_path / "a.npy", np.array(writing.brainflow(samples, pulses(1000, {125: 3}))[2], float).T
    )
    recording = read_recording(tmp_path / "a.npy")
    np.testing.assert_allclose(recording.samples, samples)
    assert (recording.rate, cue_list(recording)) == (125, [(1, 3, "3")])


def test_several_arrays_of_samples_need_a_choice(tmp_path):
    np.savez(tmp_path / "a.npz", X_a=TRIALS * 2, X_b=TRIALS, y_a=[1] * 6, y_b=LABELS, rate=250)
    with pytest.raises(MupilotError, match=r"--stream, from x_a \[6, 3, 500\]"):
        read_recording(tmp_path / "a.npz")
    assert_is_the_run(read_recording(tmp_path / "a.npz", stream="X_b"))


def test_nothing_is_unpickled(tmp_path):
    class LeavesATrace:
        def __reduce__(self):
            return (tmp_path / "trace").touch, ()

    objects = np.array([LeavesATrace()])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", X=TRIALS, y=objects)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "a.npz", "a.pkl"):
        with pytest.raises(MupilotError, match="can run any code"):
            read_recording(tmp_path / name)
    assert not (tmp_path / "trace").exists()


def test_joined_trials_with_different_offsets_do_not_ring_a_causal_filter(tmp_path):
    offsets = np.random.default_rng(1).uniform(-50_000, 50_000, (6, 3, 1))
    np.savez(tmp_path / "a.npz", X=TRIALS + offsets, y=LABELS, rate=250)
    samples = read_recording(tmp_path / "a.npz").samples
    sections = butter(4, (8, 30), "band", fs=250, output="sos")
    assert np.abs(sosfilt(sections, samples - samples[0], axis=0)).max() < 30
    np.testing.assert_allclose(np.diff(samples[500:1000], axis=0), np.diff(TRIALS[1]).T, atol=1e-8)


def test_mne_epochs_start_their_cues_at_time_zero(tmp_path):
    events = np.column_stack([np.arange(6) * 1000, np.zeros(6, int), [1, 2] * 3])
    info = mne.create_info(NAMES, 250, "eeg")
    epochs = mne.EpochsArray(
        TRIALS / 1e6, info, events, -0.4, {"left": 1, "right": 2}, verbose="error"
    )
    epochs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    for origin in (epochs, tmp_path / "a-epo.fif"):
        recording = read_recording(origin)
        np.testing.assert_allclose(recording.samples, RUN)
        assert cue_list(recording)[:2] == [(0.4, 1.6, "left"), (2.4, 1.6, "right")]
    np.testing.assert_array_equal(epochs.get_data(), TRIALS / 1e6)


def write_trials(folder, pattern, label_column=False):
    paths = []
    for number, (trial, label) in enumerate(zip(TRIALS, LABELS, strict=True)):
        path = folder / pattern.format(label=label, n=8 + number // 2, code=1 + number % 2)
        path.parent.mkdir(exist_ok=True)
        table = [[*map(str, row), *[label] * label_column] for row in trial.T]
        paths.append(save(path, ["# rate: 250"], NAMES + ["label"] * label_column, table))
    return paths


@pytest.mark.parametrize(
    "pattern", ["{label}/{n}.csv", "{label}{n}.csv", "Trial_{n}_{label}Hand.txt"]
)
def test_folder_with_one_file_a_trial_takes_the_classes_in_turn(tmp_path, pattern):
    write_trials(tmp_path, pattern)
    (tmp_path / "README.txt").write_text("Six trials.")
    assert_is_the_run(read_recording(tmp_path))


def test_folders_named_by_code_need_events(tmp_path):
    write_trials(tmp_path, "{code}/trial_{n}.csv")
    assert read_recording(tmp_path).cues == ()
    assert_is_the_run(read_recording(tmp_path, {1: "left", 2: "right"}))


def test_listed_trial_files_are_joined_but_runs_stay_apart(tmp_path):
    trials = write_trials(tmp_path, "t{n}{code}.csv", label_column=True)
    run = save(tmp_path / "run.csv", *writing.plain_table(eeg(900), pulses(900, {1: 1, 600: 2})))
    *runs, joined = read_many([run, *trials, run], ReadingOptions())
    assert [reading.recording.name for reading in runs] == ["run.csv"] * 2
    assert_is_the_run(joined.recording)


def test_trial_files_that_do_not_fit_are_named(tmp_path):
    paths = write_trials(tmp_path, "{label}{n}.csv")
    (tmp_path / "test.csv").write_text(paths[0].read_text())
    with pytest.warns(MupilotWarning, match=r"such as test\.csv, name no class"):
        assert_is_the_run(read_recording(tmp_path))
    paths[3].write_text(paths[3].read_text().replace("rate: 250", "rate: 125"))
    with pytest.raises(MupilotError, match=r"right9\.csv: its rate is 125 Hz"):
        read_recording(tmp_path)


@pytest.mark.slow
def test_matlab_file_from_openvibes_converter(tmp_path):
    stims = [[1.5, 769, 0], [6, 770, 0]]
    arrays = {"samples": RUN, "sampleTime": np.arange(3000) / 250, "samplingFreq": 250}
    savemat(tmp_path / "a.mat", arrays | {"stims": stims})
    assert cue_list(read_recording(tmp_path / "a.mat")) == [(1.5, 3, "769"), (6, 3, "770")]


def test_trial_files_with_numbered_classes_of_which_some_are_not_wanted(tmp_path):
    for number, trial in enumerate(TRIALS):
        table = [[*map(str, row), str(number % 3)] for row in trial.T]
        save(tmp_path / f"t{number}.csv", ["# rate: 250"], [*NAMES, "class"], table)
    recording = read_recording(tmp_path, {0: "left", 1: "right"})
    assert cue_list(recording) == [(0, 2, "left"), (2, 2, "right"), (6, 2, "left"), (8, 2, "right")]
