"""The files of field-2, read in place. Their README gives each right result."""

import json
import re
import shlex
import shutil
from collections import Counter

import mne
import numpy as np
import pytest

from mupilot_edge import Model, MupilotError
from mupilot_trainer.cli import main
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_joined, read_many
from tests.support import data_file

pytestmark = pytest.mark.slow
SIDES = {"left": 12, "right": 12}
CODES = {"1": 12, "2": 12}
EVENT_STRUCTS = (
    "18-event-structs/data.mat --file-rate 125 --events-file 18-event-structs/events.mat"
)
# arguments: channels, rate, rows and markers
INSPECTED = {
    "01-gtec-struct.mat": (3, 128, 24 * 768, SIDES),
    "02-two-structs-plain.mat --stream train": (3, 100, 16_000, {"1": 20, "2": 20}),
    "02-two-structs.mat --stream EEG_MI_train --marker-column y_dec": (3, 100, 14_600, CODES),
    "03-berlin-tenths.mat": (3, 100, 18_200, {"right": 10, "foot": 14}),
    "04-cell-of-runs.mat": (3, 125, 24_500, {"left hand": 12, "right hand": 12}),
    "05-array-for-each-class.mat": (3, 128, 21_504, SIDES),
    "07-biosig/both.mat": (3, 128, 18_688, {"768": 24, "769": 12, "770": 12}),
    "08-fieldtrip.mat": (3, 128, 16 * 512, {"1": 8, "2": 8}),
    "09-labels-apart/A01E.gdf --events-file 09-labels-apart/A01E.mat": (3, 125, 24_250, CODES),
    "09-labels-apart/A01E.gdf --cue-marker 783": (3, 125, 24_250, CODES),
    "10-eeglab-epochs.set": (3, 100, 12_000, SIDES),
    "11-folder-with-index": (3, 125, 6000, {"1": 6, "2": 6}),
    "15-vamp-ahdr/run.ahdr": (3, 250, 2500, {}),
    "17-filtered-in-place.csv --file-rate 125": (16, 125, 750, {}),
    EVENT_STRUCTS: (3, 125, 9500, {"1": 4, "2": 4, "3": 4, "1111": 12}),
}


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(data_file("field-2"))


@pytest.fixture
def inspect(capsys):
    def run(arguments):
        capsys.readouterr()
        assert main(["inspect", *shlex.split(arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def trained(tmp_path):
    """Runs a printed `train` command, with its last two codes as the two hands."""

    def run(command):
        command = command.replace("0=CLASS,", "").replace("CLASS", "left", 1)
        words = shlex.split(command.replace("CLASS", "right"))[1:]
        words[words.index("-o") + 1] = str(tmp_path / "m.mupilot")
        assert main(words) == 0
        return Model.load(tmp_path / "m.mupilot")

    return run


@pytest.mark.parametrize("arguments", INSPECTED)
def test_each_gives_its_channels_rate_rows_and_markers(inspect, arguments):
    found = inspect(arguments)
    facts = len(found["channels"]), found["rate"], found["samples"], found["markers"]
    assert facts == INSPECTED[arguments]
    assert all(3 < channel["amplitude_uv"] < 8 for channel in found["channels"])


@pytest.mark.parametrize(
    ("name", "other", "rows"),
    [("02-two-structs-plain.mat", "test.X", 16_000), ("02-two-structs.mat", "MI_test.x", 14_600)],
)
def test_two_structs_are_both_named_and_the_best_guess_reads_one(
    inspect, capsys, name, other, rows
):
    assert main(["inspect", name]) == 2
    message = capsys.readouterr().err
    assert other in message
    found = inspect(message.splitlines()[-1].removeprefix("  mupilot inspect "))
    assert found["samples"] == rows
    assert [channel["name"] for channel in found["channels"]] == ["C3", "Cz", "C4"]
    assert any(other in path for path in found["left_out"])


def test_cell_gives_runs_whose_cues_come_after_each_trials_start():
    for cue_at, first in ((None, 2), (3, 3)):
        readings = read_many(["04-cell-of-runs.mat"], ReadingOptions(cue_at=cue_at))
        assert [len(each.recording.samples) for each in readings] == [12_250] * 2
        assert [cue.onset for cue in readings[1].recording.cues[:2]] == [first, first + 8]


def test_codes_that_events_names_are_not_renamed():
    reading = read_joined("03-berlin-tenths.mat", ReadingOptions("1=right,2=feet"))
    assert Counter(cue.label for cue in reading.recording.cues) == {"right": 10, "feet": 14}


def test_late_cue_is_hinted_at_and_either_option_finds_it(inspect, trained):
    name = "06-cue-inside-the-trial.mat --file-rate 128 --events 1=left,2=right"
    plain = f"mupilot train {name} -o m"
    assert "--cue-at 3 " in trained(plain).info["advice"][0]
    suggested = inspect(name)["next"]
    assert suggested.endswith("--cue-at 3")
    assert any("--cue-at 3 " in tip for tip in inspect(name)["advice"])
    for command in (suggested, f"{plain} --trial-window 3.5,6"):
        model = trained(command)
        assert model.info["scorecard"]["accuracy"] > 0.9
        assert "--cue-at" not in " ".join(model.info["advice"])
    assert model.trial_window == (3.5, 6)


@pytest.mark.parametrize(
    ("arguments", "option", "each"),
    [
        ("09-labels-apart/A01E.gdf", "--events-file", 12),
        ("11-folder-with-index", "--events", 6),
        ("14-label-column-name.csv --file-rate 128", "--marker-column hand", 6),
    ],
)
def test_suggested_command_trains(inspect, trained, arguments, option, each):
    command = inspect(arguments)["next"]
    assert option in command
    assert trained(command).info["trials"] == {"left": each, "right": each}


def test_labels_go_to_the_unknown_cues_in_order():
    name = "09-labels-apart/A01E.gdf"
    unknown = read_joined(name, ReadingOptions("783=left")).recording.cues
    joined = read_joined(name, ReadingOptions(cue_marker=783)).recording.cues
    assert [cue.onset for cue in joined] == [cue.onset for cue in unknown]
    assert [cue.label for cue in joined[:6]] == list("111211")


@pytest.mark.parametrize(
    ("name", "note"),
    [("11-folder-with-index", "epoch_info.csv"), ("12-bids-bad-channel", "bad, and kept.*FC5")],
)
def test_note(inspect, name, note):
    assert re.search(note, " ".join(inspect(name)["notes"]))


def test_column_that_is_not_used_is_listed(inspect, tmp_path):
    path = shutil.copyfile("14-label-column-name.csv", tmp_path / "a.csv")
    path.write_text(path.read_text().replace("hand", "eyeDetection"))
    found = inspect(f"{path} --file-rate 128")
    assert found["left_out"] == ["eyeDetection"]
    assert "--marker-column eyeDetection" in found["next"]


def test_v_amp_has_the_samples_that_mne_gives():
    raw = mne.io.read_raw_brainvision("15-vamp-ahdr/run.ahdr", verbose="error")
    found = read_joined("15-vamp-ahdr/run.eeg", ReadingOptions()).recording
    np.testing.assert_allclose(found.samples, raw.get_data().T * 1e6, atol=1e-4)


def test_rows_of_two_widths_are_explained():
    with pytest.raises(MupilotError, match="every fourth row has 16 channels and the rest 8"):
        read_joined("16-wifi-daisy.txt", ReadingOptions())


def test_filtered_brainflow_table_keeps_its_own_columns(tmp_path):
    table = np.loadtxt("17-filtered-in-place.csv", delimiter=",")
    np.save(tmp_path / "a.npy", table.T)
    for path in ("17-filtered-in-place.csv", tmp_path / "a.npy"):
        found = read_joined(path, ReadingOptions()).recording
        np.testing.assert_allclose(found.samples[1:], table[1:, 1:17])


def test_gdf_with_a_third_header(inspect):
    found = inspect("19-tagged-header.gdf")
    assert (len(found["channels"]), found["rate"], found["samples"]) == (3, 512, 10_752)
