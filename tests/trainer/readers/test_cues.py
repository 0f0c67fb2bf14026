import argparse
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge import Cue, Recording
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer import read_recording
from mupilot_trainer.commands.options import (
    add_reading_arguments,
    read_for_model,
    read_recordings,
    read_to_play,
    reading_options,
)
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from tests.support import noise, random_model
from tests.trainer.readers import writing
from tests.trainer.readers.writing import as_text, cue_list, eeg, pulses, save

ROWS = 3000
SAMPLES = eeg(ROWS)
MARKERS = pulses(ROWS, {250: 1, 1250: 2, 1750: 1})
EXPECTED = [(1, 3, "left"), (5, 2.5, "right")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return save(tmp_path_factory.mktemp("cues") / "run.txt", *writing.new_gui(SAMPLES, MARKERS, 6))


def parse(*words):
    parser = argparse.ArgumentParser()
    parser.add_argument("recordings", nargs="+")
    add_reading_arguments(parser)
    return parser.parse_args(map(str, words))


@pytest.mark.parametrize("keys", [(1, 2), (1.0, 2.0), ("1", "2.000000"), (np.int64(1), " 2 ")])
def test_spellings_of_a_marker_are_one_marker_and_a_pulse_ends_at_the_next_cue(run, keys):
    recording = read_recording(run, dict(zip(keys, ["Left ", "RIGHT"], strict=True)))
    assert cue_list(recording) == [(1, 3, "left"), (5, 2, "right"), (7, 3, "left")]


def test_cue_duration_gives_pulses_their_length(run):
    assert {cue.duration for cue in read_recording(run, {1: "left"}, cue_duration=4.5).cues} == {
        4.5
    }


def test_codes_are_kept_by_the_reader_and_refused_for_training(run):
    recording = read_recording(run)
    with pytest.raises(MupilotError, match=r"1 \(4 times\), 2 \(2 times\).*--events"):
        require_named_cues([recording, recording])


@pytest.mark.parametrize("label", ["769", "T1", "S 2", "Stimulus/S  1", "class_3", "0x301", "-1"])
def test_training_does_not_guess_a_code(label):
    with pytest.raises(MupilotError, match="does not guess"):
        require_named_cues([Recording(noise(1, 1), 250, ["C3"], [Cue(0, 1, label)])])


def test_events_that_match_nothing_list_what_is_there(run):
    with pytest.raises(MupilotError, match=r"run.txt: it has no marker T1.*1 \(2 times\), 2 \(1 t"):
        read_recording(run, {"T1": "left"})
    with pytest.warns(MupilotWarning, match="no recording has the marker 3"):
        read_recordings(parse(run, "--events", "1=left,3=right"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--events 1=left,1.0=right", "both left and right"),
        ("--events 1=", "MARKER=CLASS"),
        ("--events 1=left,2=CLASS", "2=CLASS: replace CLASS"),
        ("--cue-duration -1", "above 0"),
        ("--channels 1,1", "once"),
        ("--channels C3", "no channel named C3.*--montage"),
        ("--montage C3,C4", "2 electrodes but there are 8"),
        ("--montage 1=C3,2=c3", "once"),
    ],
)
def test_bad_options_name_their_fault(run, words, message):
    with pytest.raises(MupilotError, match=message):
        read_recordings(parse(run, *words.split()))


def test_a_model_given_as_a_recording_is_called_a_model(tmp_path):
    random_model().save(tmp_path / "me.mupilot")
    with pytest.raises(MupilotError, match="a model, not a recording"):
        read_recording(tmp_path / "me.mupilot")


def test_a_file_to_play_is_read_as_at_training_but_needs_no_known_marker(run):
    def played(events):
        reading = {"montage": ["8=C3", "2=C4"], "events": events}
        model = replace(random_model(2), channels=["C4", "C3"], info={"reading": reading})
        return read_to_play(run, model, {})

    recording = played({"1": "left", "2": "right"})
    np.testing.assert_array_equal(recording.samples, read_recording(run).samples[:, [1, 7]])
    assert [cue.label for cue in recording.cues] == ["left", "right", "left"]
    assert [cue.label for cue in played({"T1": "left"}).cues] == ["1", "2", "1"]


@pytest.mark.parametrize("montage", ["-,C4,-,-,-,-,-,c3", "8=c3,Channel 2=C4"])
def test_montage_names_channels_before_they_are_chosen(run, montage):
    (recording,) = read_recordings(parse(run, f"--montage={montage}", "--channels", "C3,C4"))
    assert recording.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.samples, SAMPLES[:, [7, 1]])


def test_stored_options_fill_in_but_do_not_overrule_what_another_file_states(run, tmp_path):
    words = "--events 1=left,2=right --montage 1=C3,2=C4 --file-rate 250 --units uV"
    stored = json.loads(json.dumps(reading_options(parse(run, *words.split())).to_json()))
    model = replace(random_model(2, info={"reading": stored}), channels=("C3", "C4"))
    (again,) = read_for_model(parse(run), model, cued=True)
    assert (again.channels, again.cues[0].label) == (("C3", "C4"), "left")
    table = [[f"{a / 1000}", f"{b / 1000}", "left"] for a, b in SAMPLES[:, :2]]
    other = save(tmp_path / "b.csv", ["# rate: 125"], ["C4 (mV)", "C3 (mV)", "label"], table)
    (recording,) = read_for_model(parse(other), model, cued=True)
    assert (recording.rate, recording.cues[0].label) == (125, "left")
    np.testing.assert_allclose(recording.samples, SAMPLES[:, [1, 0]])


def test_volts_are_recognised_and_the_assumption_is_said(tmp_path, capsys):
    np.savetxt(tmp_path / "run.csv", SAMPLES / 1e6, header="rate = 250")
    (recording,) = read_recordings(parse(tmp_path / "run.csv"))
    np.testing.assert_allclose(recording.samples, SAMPLES)
    assert "volts, assumed from the size" in capsys.readouterr().err


@pytest.mark.parametrize(("scale", "message"), [(1e-3, "--units"), (1e3, "--units"), (0, "flat")])
def test_implausible_amplitudes_are_refused_but_hum_and_one_bad_channel_are_not(scale, message):
    samples = SAMPLES + 5000 * np.sin(2 * np.pi * 50 * np.arange(ROWS) / 250)[:, None]
    samples[:, 0] *= 1000
    names = list("abcdefgh")
    require_plausible_amplitude([Recording(samples, 250, names)])
    with pytest.raises(MupilotError, match=message):
        require_plausible_amplitude([Recording(SAMPLES * scale, 250, names)])


EVENT_TABLES = [
    (
        ["onset", "duration", "trial_type", "value"],
        [["1.0", "n/a", "Left", "1"], ["5", "2.5", "right", "2"]],
    ),
    (["label", "start", "end"], [["left", "1", "4"], ["right", "5.0", "7.5"]]),
    (["sample", "duration", "event"], [["250", "3", "left"], ["1250", "2.5", "right"]]),
    (["Onset (ms)", "Duration (ms)", "Class"], [["1000", "0", "left"], ["5000", "2500", "right"]]),
    (None, [["1.0", "3.0", "left"], ["5.0", "2.5", "right"]]),
]


@pytest.mark.slow
@given(
    table=st.sampled_from(EVENT_TABLES),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (", ", ".")]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    titles=st.sampled_from([[], ["Séance", ""]]),
)
def test_event_files_read_back_equal_however_they_were_saved(run, table, style, encoding, titles):
    events = run.with_name("cues.csv")
    events.write_bytes(as_text(titles, *table, *style).replace("\n", "\r\n").encode(encoding))
    assert cue_list(read_recording(run, events_file=events)) == EXPECTED


def test_bids_events_are_found_beside_the_recording_and_events_pick_their_column(tmp_path):
    path = save(tmp_path / "sub-1_task-mi_eeg.csv", *writing.plain_table(SAMPLES, MARKERS))
    save(tmp_path / "sub-1_task-mi_events.tsv", [], *EVENT_TABLES[0], separator="\t")
    assert cue_list(read_recording(path)) == EXPECTED
    assert cue_list(read_recording(path, {2: "feet"})) == [(5, 2.5, "feet")]


@pytest.mark.parametrize("time", [f"{writing.START + 8}", "1700000008000", "23:13:28.000", "8"])
def test_events_on_the_wall_clock_allow_for_lost_samples(tmp_path, time):
    titles, names, table = writing.new_gui(SAMPLES, MARKERS, 6)
    for index, row in enumerate(table):
        row[-3] = f"{writing.START + index / 250:.3f}"
    del table[500:600]
    save(tmp_path / "run_events.csv", [], ["time", "label"], [[time, "left"]])
    recording = read_recording(save(tmp_path / "run.txt", titles, names, table))
    assert cue_list(recording) == [(7.6, 3, "left")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,label\n1000,left\n5000,right\n", "outside the recording's 12 s.*onset_ms"),
        ("onset,duration,label\n1,5,3,left\n5,2,right\n8,2,left\n", "line 2 has 4 columns"),
        ("onset,label\n1,left\nsoon,right\n", "'soon' for a number"),
        ("sample,label\n1.250,left\n", "whole numbers"),
        ("label\nleft\nright\n", "no column of times"),
    ],
)
def test_unusable_event_files_name_their_fault(run, tmp_path, text, message):
    (tmp_path / "cues.csv").write_text(text)
    with pytest.raises(MupilotError, match=f"event file cues.csv: .*{message}"):
        read_recording(run, events_file=tmp_path / "cues.csv")
