"""Files from other people's projects, read in place. Their README gives each right result."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from mupilot_edge import Model, MupilotError
from mupilot_trainer.cli import main
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_joined
from tests.support import data_file
from tests.trainer.readers.writing import cue_list

SIX_EACH = {"left": 6, "right": 6}
EMOTIV = (14, 128, 2176, {"8": 2, "9": 2})
# path: options, then channels, rate, rows and cues
READ = {
    "02-cyton-read-at-300hz.csv": ({}, 8, 250, 1561, {}),
    "03-old-rows-first": ({}, 8, 250, 3000, {"left": 2, "right": 1}),
    "03-old-rows-first/left_1.txt": ({}, 8, 250, 1002, {}),
    "04-counter-and-label-after-eeg.txt": ({}, 4, 200, 4790, {"0": 3, "1": 3}),
    "07-mne-events-npy": ({"file_rate": 125}, 3, 125, 9125, {"0": 6, "1": 6}),
    "08-class-names": ({"file_rate": 125, "events": "LH=left,RH=right"}, 3, 125, 6000, SIX_EACH),
    "09-start-end-markers/run.edf": ({}, 3, 125, 7625, SIX_EACH),
    "10-commas-in-markers.xdf": (
        {"events": "mi,2,0,4=left,mi,2,1,4=right"},
        3,
        125,
        7625,
        SIX_EACH,
    ),
    "11-channel-on-each-row.csv": ({"file_rate": 256}, 4, 256, 1536, {}),
    "12-gdf-without-events.gdf": ({}, 3, 128, 2560, {}),
    "15-marker-stream-twice.xdf": ({}, 3, 125, 9125, SIX_EACH),
    "17-zeros-after-crash.xdf": ({}, 3, 125, 8250, {"left": 6, "right": 5}),
    "18-same-stream-name.xdf": ({"stream": "2"}, 3, 125, 2500, {}),
    "19-unnamed-marker-column.csv": ({"marker_column": "7"}, 4, 256, 6400, {"1": 3, "2": 3}),
    "20-eog-names.edf": ({}, 4, 125, 9125, SIX_EACH),
    "21-emotiv-markers.csv": ({}, *EMOTIV),
    "21-emotiv-markers.edf": ({}, *EMOTIV),
    "24-bids-root": ({}, 3, 125, 7625, SIX_EACH),
    "25-stray-byte/run.edf": ({}, 3, 125, 7625, {"mão": 2, "pé": 3}),
}


def read(name, **options):
    return read_joined(data_file(f"field/{name}"), ReadingOptions(**options))


@pytest.mark.parametrize("name", READ)
def test_each_gives_its_channels_rate_rows_and_cues(name):
    options, *expected = READ[name]
    found = read(name, **options).recording
    cues = Counter(cue.label for cue in found.cues)
    assert [len(found.channels), found.rate, len(found.samples), cues] == expected


def test_rows_of_an_earlier_stream_are_a_break_and_no_loss():
    source = read("02-cyton-read-at-300hz.csv").source
    assert (source.gaps, source.lost) == ([(255, 0)], 0)


@pytest.mark.parametrize("name", ["03-old-rows-first", "09-start-end-markers/run.edf"])
def test_trials_last_four_seconds(name):
    assert {cue.duration for cue in read(name).recording.cues} == {4}


def test_mnes_events_give_the_times():
    events = data_file("field/07-mne-events-npy/events.npy")
    cues = cue_list(read("07-mne-events-npy/data.npy", file_rate=125, events_file=events).recording)
    assert ([cue[0] for cue in cues], cues[0][2]) == (list(range(2, 69, 6)), "1")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("13-openvibe.ov", "OpenViBE.*CSV or GDF"),
        ("14-band-powers.csv", "band powers.*at 1 row a second, not raw EEG"),
        ("18-same-stream-name.xdf", r"place in this list \(1 to 2\)"),
    ],
)
def test_refusal_names_the_cause_and_the_way_out(name, message):
    with pytest.raises(MupilotError, match=message):
        read(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("16-clocks-apart.xdf", "all 12 markers lie about 1.7e9 s before the EEG"),
        ("17-zeros-after-crash.xdf", "cut short or damaged"),
    ],
)
def test_warning_names_the_cause(name, message):
    assert message in read(name).source.warnings[0]


@pytest.mark.slow
def test_trial_files_recorded_in_blocks_get_the_warning(tmp_path):
    folder, model = str(data_file("field/23-blocks-hidden")), str(tmp_path / "m.mupilot")
    assert main(["train", folder, "--file-rate", "125", "-o", model]) == 0
    assert "recorded in blocks" in " ".join(Model.load(model).info["warnings"])


@pytest.mark.slow
def test_evaluate_refuses_a_scale_that_is_a_thousand_times_off(tmp_path, capsys):
    days, model = data_file("field/22-evaluate-wrong-scale"), str(tmp_path / "m.mupilot")
    assert main(["train", str(days / "day1_raw.fif"), "-o", model]) == 0
    assert main(["evaluate", model, str(days / "day2_raw.fif")]) == 2
    assert "6,307 microvolts" in capsys.readouterr().err


def test_real_file_whose_script_wrote_rows_again_is_refused_for_that():
    with pytest.raises(MupilotError, match="of its rows repeat"):
        read_joined(data_file("clench/person1-run1.csv"), ReadingOptions(file_rate=250))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")
def test_model_from_trial_files_in_an_unknown_order_keeps_the_doubt(tmp_path):
    for folder in filter(Path.is_dir, data_file("field/23-blocks-hidden").iterdir()):
        for number, file in enumerate(sorted(folder.iterdir())):
            shutil.copyfile(file, tmp_path / f"{folder.name}_{number}{file.suffix}")
    model = str(tmp_path / "m.mupilot")
    assert main(["train", str(tmp_path), "--file-rate", "125", "-o", model]) == 0
    info = Model.load(model).info
    assert info["scorecard"]["doubted"]
    assert "order in which the trials were recorded is not known" in " ".join(info["warnings"])
