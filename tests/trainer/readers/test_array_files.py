"""MATLAB and NumPy layouts, made here in other forms than the field files have."""

import json
import re
import shlex
import subprocess
import sys
import zipfile
from collections import Counter

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from mupilot_edge import Model, MupilotError, MupilotWarning
from mupilot_trainer import read_recording, train
from mupilot_trainer.cli import main
from mupilot_trainer.readers import formats
from mupilot_trainer.readers.bids import bids_channel_notes
from mupilot_trainer.readers.binary import arrays
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_joined, read_many
from tests.trainer.readers.writing import cue_list

TRIALS = np.random.default_rng(0).normal(0, 10, (6, 3, 500))
RUN = np.concatenate(TRIALS.transpose(0, 2, 1))
CODES = np.array([1, 2, 2, 1, 1, 2])
LABELS = [("left", "right")[code - 1] for code in CODES]
NAMES = ["C3", "Cz", "C4"]
EVENTS = "1=left,2=right"


def cell(*members):
    held = np.empty(len(members), object)
    for index, member in enumerate(members):
        held[index] = member
    return held


def struct_array(**fields):
    rows = list(zip(*fields.values(), strict=True))
    held = np.empty(len(rows), [(name, object) for name in fields])
    for index, row in enumerate(rows):
        held[index] = row
    return held


@pytest.fixture
def mat(tmp_path, monkeypatch):
    """Saves variables as a MATLAB file, which need not be tried in another process first."""
    for module in (formats, arrays):
        monkeypatch.setattr(module, "mat_kind", lambda path: "MATLAB")

    def save(name="a.mat", **variables):
        savemat(tmp_path / name, variables)
        return tmp_path / name

    return save


def assert_is_the_run(recording):
    assert (recording.rate, recording.channels) == (250, tuple(NAMES))
    assert [(onset, label) for onset, _, label in cue_list(recording)] == [
        (2 * n, label) for n, label in enumerate(LABELS)
    ]
    np.testing.assert_allclose(recording.samples, RUN)


STARTS = np.arange(6) * 500 + 1
ABOUT = {"fs": 250, "channels": cell(*NAMES)}
FIELDTRIP = {"label": cell(*NAMES), "fsample": 250.0, "trial": cell(*TRIALS)}
LAYOUTS = {
    "cell of trials": {"X": cell(*TRIALS), "y": CODES, **ABOUT},
    "struct for each trial": {"trials": struct_array(data=TRIALS, label=CODES), **ABOUT},
    "row for each class": {"x": RUN, "mrk": {"pos": STARTS, "y": np.eye(3)[CODES].T}, **ABOUT},
    "struct for each event": {"s": RUN, "ev": struct_array(type=CODES, latency=STARTS), **ABOUT},
    "rows of code and onset": {"x": RUN, "events": np.c_[CODES, STARTS], **ABOUT},
    "onsets in seconds": {"x": RUN, "y": CODES, "onset": np.arange(6) * 2, **ABOUT},
    "deep": {"a": {"b": {"data": TRIALS, "labels": CODES}, "info": ABOUT}},
    "named classes": {"x": RUN, "t": STARTS, "y": 2 * CODES - 3, "classes": cell("left", "right")}
    | ABOUT,
    "FieldTrip": {
        "ft": FIELDTRIP | {"time": cell(*[np.arange(500) / 250] * 6), "trialinfo": CODES[:, None]}
    },
    "FieldTrip without times": {"ft": FIELDTRIP | {"trialinfo": np.c_[CODES, range(6)]}},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_is_read_and_so_is_the_command_that_inspect_prints(mat, layout, capsys):
    path = mat(**LAYOUTS[layout])
    events = None if layout == "named classes" else EVENTS
    assert_is_the_run(read_recording(path, events))
    assert main(["inspect", str(path), "--json"]) == 0
    first = json.loads(capsys.readouterr().out)
    assert main([*shlex.split(first["read_as"])[1:], "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert all(again[key] == first[key] for key in ("channels", "cues", "rate", "arrays"))


def test_every_part_can_be_named_by_its_path(mat):
    odd = {"v": (TRIALS / [[1], [2], [4]]).transpose(2, 1, 0), "hz": 250, "k": CODES}
    path = mat(o=odd | {"where": cell(*NAMES), "gain": [1, 2, 4], "spare": [7, 7]})
    options = {"stream": "o.v", "axes": "samples,channels,trials", "rate_from": "o.hz"}
    options |= {"names_from": "where", "marker_column": "o.k", "scale": "o.gain"}
    reading = read_joined(path, ReadingOptions(EVENTS, **options))
    assert_is_the_run(reading.recording)
    assert reading.source.left_out == ["o.spare"]
    for option in ("stream", "rate_from", "names_from", "marker_column", "scale"):
        with pytest.raises(MupilotError, match=r"(?s)o\.absent.*o\.v +\[500, 3, 6\]"):
            read_recording(path, **options | {option: "o.absent"})


@pytest.mark.parametrize("form", ["cell of structs", "struct array", "a cell for each field"])
def test_each_run_of_a_cell_gets_its_own_labels(mat, form):
    fields = {"X": [RUN, 2 * RUN], "pos": [STARTS, STARTS], "y": [CODES, 3 - CODES]}
    variables = {
        "cell of structs": {"d": cell(*({k: v[n] for k, v in fields.items()} for n in (0, 1)))},
        "struct array": {"d": struct_array(**fields)},
        "a cell for each field": {name: cell(*values) for name, values in fields.items()},
    }[form]
    first, second = read_many([mat(**variables, **ABOUT)], ReadingOptions(EVENTS))
    assert_is_the_run(first.recording)
    assert [cue.label == "left" for cue in second.recording.cues] == list(CODES == 2)


def test_names_of_channels_are_never_taken_for_labels(mat):
    names = cell("E1", "E2", "E3")
    run = {"label": names, "fsample": 250.0, "trial": cell(RUN.T), "hdr": {"label": names}}
    recording = read_recording(mat(data=run | {"time": cell(np.arange(3000) / 250)}))
    assert (recording.channels, recording.cues) == (("E1", "E2", "E3"), ())
    np.testing.assert_allclose(recording.samples, RUN)
    recording = read_recording(mat(X=TRIALS.transpose(1, 2, 0), label=names, fs=250))
    np.testing.assert_allclose(recording.samples, RUN)


def test_remembered_labels_of_one_struct_are_not_lent_to_another(mat):
    path = mat(one={"X": 2 * TRIALS, "y": 3 - CODES}, two={"X": TRIALS, "y": CODES}, **ABOUT)
    remembered = frozenset({"marker_column"})
    options = ReadingOptions(EVENTS, stream="two", marker_column="one.y", remembered=remembered)
    assert_is_the_run(read_joined(path, options).recording)


def test_trials_in_an_array_for_each_class(mat):
    path = mat(left=TRIALS[:4], right=TRIALS[4:], **ABOUT)
    assert Counter(cue.label for cue in read_recording(path).cues) == {"left": 4, "right": 2}


def test_other_samples_and_doubtful_axes_are_warned_of(mat):
    with pytest.warns(MupilotWarning, match="X was read: --stream can choose X_test"):
        read_recording(mat(X=TRIALS, y=CODES, X_test=TRIALS, fs=250))
    with pytest.warns(MupilotWarning, match="3 trials of 6 channels.*--axes"):
        read_recording(mat(X=TRIALS.transpose(1, 2, 0), fs=250))


def inspected(capsys, *words):
    assert main(["inspect", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("shape", "more", "other_order"),
    [
        ((3, 200, 12), {"marker": [1, 2, 3]}, "channels,samples,trials"),
        ((3, 3, 200), {"y": [1, 2, 1], "channels": NAMES}, "channels,trials,samples"),
        ((60, 3, 60), {"y": [1, 2] * 30}, "samples,channels,trials"),
        ((70, 3, 60), {}, "trials,channels,samples"),
    ],
)
def test_shape_that_reads_two_ways_names_the_other(tmp_path, shape, more, other_order):
    np.savez(tmp_path / "a.npz", X=np.random.default_rng(0).normal(0, 9, shape), fs=60, **more)
    with pytest.warns(MupilotWarning, match=f"or else give --axes {other_order}"):
        read_recording(tmp_path / "a.npz")


def test_labels_apart_that_fit_another_axis_give_the_command(tmp_path, capsys):
    np.save(tmp_path / "a.npy", TRIALS.transpose(1, 2, 0))
    np.save(tmp_path / "a_labels.npy", LABELS)
    assert main(["inspect", str(tmp_path / "a.npy"), "--file-rate", "250"]) == 2
    guess = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert inspected(capsys, *guess[2:])["cues"] == {"left": 3, "right": 3}


@pytest.mark.parametrize("heading", ["label,\n", ""])
def test_list_of_labels_whose_lines_end_in_a_separator(tmp_path, heading):
    np.savez(tmp_path / "a.npz", X=TRIALS, fs=250, channels=NAMES)
    (tmp_path / "a_labels.csv").write_text(heading + "".join(f"{label},\n" for label in LABELS))
    assert_is_the_run(read_recording(tmp_path / "a.npz"))


def test_cell_of_trials_takes_its_labels_from_another_file(mat, tmp_path):
    np.save(tmp_path / "true.npy", LABELS * 2)
    path = mat(data=cell(*TRIALS, *TRIALS), **ABOUT)
    cues = read_recording(path, events_file=tmp_path / "true.npy").cues
    assert [(cue.onset, cue.label) for cue in cues] == list(
        zip(range(0, 24, 2), LABELS * 2, strict=True)
    )


@pytest.mark.parametrize(
    "variables",
    [
        {"X": TRIALS, "truth": CODES},
        {"t": cell(*({"sig": x, "truth": y} for x, y in zip(TRIALS, LABELS, strict=True)))},
    ],
)
def test_labels_under_any_name_are_suggested(mat, variables, capsys):
    command = inspected(capsys, mat(**variables, **ABOUT))["next"]
    assert re.search(r"--marker-column \S*truth", command)


def test_rivals_of_the_labels_and_of_the_samples_are_warned_of(mat):
    with pytest.warns(MupilotWarning, match="from y: --marker-column can choose labels"):
        read_recording(mat(X=TRIALS, y=CODES, labels=sorted(CODES), fs=250))
    with pytest.warns(MupilotWarning, match="y has several columns"):
        read_recording(mat(X=TRIALS, y=np.c_[CODES, sorted(CODES)], fs=250))
    with pytest.warns(MupilotWarning, match="eeg is larger than spare, but has 4 axes"):
        read_recording(mat(eeg=np.stack([TRIALS, TRIALS]), spare=RUN[:100], fs=250))
    renamed = mat(X=TRIALS, y=CODES, labels=cell(*LABELS), fs=250)
    assert read_joined(renamed, ReadingOptions()).source.warnings == []


def test_trials_shaped_for_a_neural_network(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS[:, None], y=LABELS, fs=250, channels=NAMES)
    assert_is_the_run(read_recording(tmp_path / "a.npz"))


def test_cell_that_was_used_is_not_called_left_out(mat):
    runs = cell({"X": RUN, "y": [], "pos": []}, {"X": RUN, "y": CODES, "pos": STARTS})
    path = mat(d=runs, **ABOUT)
    assert read_many([path], ReadingOptions())[0].source.left_out == []
    assert read_joined(path, ReadingOptions(stream="d.2.X")).source.left_out == ["d.1.X"]


@pytest.mark.parametrize("separator", "\t;,")
def test_bids_bad_channels_as_a_spreadsheet_saves_them(tmp_path, separator):
    table = "Channels\n\nName|Status\nC3|good\nFC5|Bad\n".replace("|", separator)
    (tmp_path / "a_channels.tsv").write_text(table, encoding="utf-16")
    assert bids_channel_notes(tmp_path / "a_eeg.edf")[0].endswith("omits them: FC5")


def test_version_7_3(tmp_path):
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("run")
        group.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, value in {"X": TRIALS, "y": CODES, "fs": 250}.items():
            group[name] = np.atleast_2d(value).astype(float).T  # MATLAB stores columns first
            group[name].attrs["MATLAB_class"] = np.bytes_("double")
        group["chan"] = np.array([[ord(letter) for letter in name] for name in NAMES], "u2").T
        group["chan"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_is_the_run(read_recording(path, EVENTS))
    with h5py.File(path, "r+") as file:
        file.create_dataset("huge", (10**9, 8), "f8", chunks=True)
    with pytest.raises(MupilotError, match="the limit is 500,000,000"):
        read_recording(path)


def test_array_over_the_limit_is_refused_from_its_header_by_its_own_name(tmp_path):
    np.save(tmp_path / "run.npy", RUN)
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive, archive.open("y.npy", "w") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**9, 8)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(MupilotError, match=r"event file big\.npz: it holds 8,000,000,000 values"):
        read_recording(tmp_path / "run.npy", file_rate=250, events_file=tmp_path / "big.npz")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory, and a sparse file")
def test_array_that_does_not_fit_in_memory_is_not_called_damaged(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", "f4", (50_000_000, 8))
    inspect = f"{shlex.quote(sys.executable)} -m mupilot_trainer inspect a.npy --file-rate 250"
    command = ["sh", "-c", f"ulimit -v 4000000; {inspect}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "a.npy: the computer ran out of memory" in done.stderr


def test_cue_is_placed_by_the_option_or_by_the_file(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=LABELS, rate=250)
    np.savez(tmp_path / "b.npz", X=TRIALS, y=LABELS, rate=250, times=np.arange(500) * 4 - 500)
    assert cue_list(read_recording(tmp_path / "a.npz", cue_at=0.5))[1] == (2.5, 1.5, "right")
    assert cue_list(read_recording(tmp_path / "b.npz"))[1] == (2.5, 1.5, "right")
    assert cue_list(read_recording(tmp_path / "b.npz", cue_at=0))[1] == (2, 2, "right")
    remembered = ReadingOptions(cue_at=1, remembered=frozenset({"cue_at"}))
    assert read_joined(tmp_path / "b.npz", remembered).recording.cues[0].onset == 0.5
    with pytest.raises(MupilotError, match="a trial lasts only 2 s"):
        read_recording(tmp_path / "a.npz", cue_at=2)
    np.savez(tmp_path / "c.npz", X=RUN, y=LABELS, pos=STARTS - 1, rate=250)
    with pytest.warns(MupilotWarning, match="--cue-at was not used"):
        assert read_recording(tmp_path / "c.npz", cue_at=1).cues[0].onset == 0


@pytest.mark.parametrize("window", [(-1, 2), (1, 1.2), (3, 1), (1, np.nan), (1.5, 4)])
def test_trial_window_that_cannot_be(tmp_path, window):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=LABELS, rate=250)
    with pytest.raises(MupilotError, match="--trial-window"):
        train(read_recording(tmp_path / "a.npz"), trial_window=window)


def test_list_of_labels_that_fits_two_codes_asks_and_the_command_works(tmp_path, capsys):
    rows = np.sort([*STARTS - 1, *STARTS + 99])
    np.savez(tmp_path / "a.npz", X=RUN, pos=rows, y=[5, 6] * 6, rate=250)
    (tmp_path / "true.txt").write_text("\n".join(LABELS))
    words = ["inspect", str(tmp_path / "a.npz"), "--events-file", str(tmp_path / "true.txt")]
    assert main(words) == 2
    guess = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert main([*guess[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cues"] == {"left": 3, "right": 3}
    cues = read_recording(words[1], events_file=words[3], cue_marker=6).cues
    assert [(cue.onset, cue.label) for cue in cues[:2]] == [(0.4, "left"), (2.4, "right")]


@pytest.mark.slow
def test_runs_with_no_date_are_not_called_days(tmp_path, capsys):
    random = np.random.default_rng(0)
    for run, gains in enumerate(([1, 1, 1], [4, 1, 0.3])):
        trials = random.normal(0, 10, (24, 500, 3)) * gains
        np.savez(tmp_path / f"run{run}.npz", X=trials, y=LABELS * 4, rate=125)
    runs = sorted(map(str, tmp_path.iterdir()))
    assert main(["train", *runs, "-o", str(tmp_path / "m.mupilot")]) == 0
    assert "trials from runs whose EEG differs" in capsys.readouterr().out
    facts = Model.load(tmp_path / "m.mupilot").facts
    assert (facts.trials, facts.dated) == ({"left": 24, "right": 24}, False)
