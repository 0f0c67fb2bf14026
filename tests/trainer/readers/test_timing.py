import numpy as np
import pytest

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer import read_recording
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_joined
from tests.trainer.readers import writing
from tests.trainer.readers.writing import FORMS, RATES, cue_list, eeg, pulses, save

EVENTS = {1: "left", 2: "right"}


def lossy(path, form, channels, missing):
    """Cues at 1, 5 and 9 s of 16, less the rows `missing` after 6 s."""
    rate = RATES[channels]
    markers = pulses(16 * rate, {rate: 1, 5 * rate: 2, 9 * rate: 1})
    titles, names, table = FORMS[form](eeg(16 * rate, channels), markers)
    del table[6 * rate : 6 * rate + missing]
    return save(path / "run.csv", titles, names, table)


def with_times(path, times, name="time", title=()):
    table = [[str(time), *map(str, row)] for time, row in zip(times, eeg(len(times)), strict=True)]
    return save(path / "run.csv", title, [name, *(f"ch{n}" for n in range(8))], table)


@pytest.mark.slow
@pytest.mark.parametrize("channels", [4, 8, 16])
@pytest.mark.parametrize("form", ["gui 2014", "gui 4", "gui 6", "brainflow", "table"])
@pytest.mark.parametrize("missing", [0, 2, 30])
def test_loss_is_counted_by_each_boards_rule(tmp_path, form, channels, missing):
    source = read_joined(lossy(tmp_path, form, channels, missing), ReadingOptions()).source
    assert (source.lost, source.rate) == (missing, RATES[channels])
    assert [gap.row for gap in source.gaps] == [6 * RATES[channels]] * bool(missing)


@pytest.mark.parametrize("form", ["gui 5", "table"])
def test_trial_that_spans_a_gap_is_left_out(tmp_path, form):
    with pytest.warns(MupilotWarning, match="1 of 3 trials span a gap"):
        recording = read_recording(lossy(tmp_path, form, 8, 50), EVENTS)
    assert cue_list(recording) == [(1, 3, "left"), (8.8, 3, "left")]


def test_one_lost_packet_costs_no_trial(tmp_path):
    assert len(read_recording(lossy(tmp_path, "brainflow", 8, 1), EVENTS).cues) == 3


def test_whole_turns_of_the_counter_are_found_from_the_stamps(tmp_path):
    source = read_joined(lossy(tmp_path, "brainflow", 8, 512), ReadingOptions()).source
    assert source.lost == pytest.approx(512, abs=15)


def test_rows_that_arrive_late_and_catch_up_are_no_gap(tmp_path):
    times = writing.START + np.arange(5000) / 250
    times[2000:2500] = times[2500]
    assert read_joined(with_times(tmp_path, times), ReadingOptions()).source.gaps == []


def test_jitter_between_evenly_stamped_chunks_is_no_gap(tmp_path):
    jitter = np.repeat(np.random.default_rng(0).uniform(0, 0.05, 40), 125)
    source = read_joined(
        with_times(tmp_path, np.arange(5000) / 250 + jitter), ReadingOptions()
    ).source
    assert (source.rate, source.gaps) == (250, [])


@pytest.mark.parametrize("rate", [125, 160, 250, 256, 512, 1000])
@pytest.mark.parametrize(("start", "scale"), [(0, 1), (0, 1e3), (1.7e9, 1), (1.7e9, 1e3), (5, 1e6)])
def test_rate_comes_from_a_time_column_in_any_unit(tmp_path, rate, start, scale):
    times = np.round(start + np.arange(1500) / rate, 3) * scale
    name = "time_ms" if scale == 1e3 else "time"
    assert read_recording(with_times(tmp_path, times, name)).rate == rate


def test_clock_may_pass_midnight(tmp_path):
    seconds = (86_398 + np.arange(1000) / 250) % 86_400
    times = [f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}:{s % 60:06.3f}" for s in seconds]
    source = read_joined(with_times(tmp_path, times), ReadingOptions()).source
    assert (source.rate, source.gaps) == (250, [])


def test_header_that_the_stamps_contradict_is_refused_until_the_rate_is_given(tmp_path):
    path = with_times(tmp_path, writing.arrival_times(4000, 160), title=["%Sample Rate = 250 Hz"])
    with pytest.raises(MupilotError, match=r"16\d rows a second.*250 Hz.*--file-rate"):
        read_recording(path)
    assert read_recording(path, file_rate=160).rate == 160


def test_daisy_file_that_states_the_cytons_rate(tmp_path):
    titles, names, table = writing.old_gui(eeg(5000, 16), None, 3)
    path = save(tmp_path / "run.txt", [t.replace("125", "250") for t in titles], names, table)
    with pytest.warns(MupilotWarning, match="says 250 Hz, but its time stamps show 125"):
        assert read_recording(path).rate == 125


def test_trials_saved_without_the_pauses_between_them_stay_apart(tmp_path):
    labels = np.repeat(["left", "left", "right", "left", "right"], 750)
    times = np.arange(3750) / 250 + np.repeat(np.arange(5) * 2.0, 750)
    table = [
        [f"{t:.3f}", *map(str, row), label]
        for t, row, label in zip(times, eeg(3750, 2), labels, strict=True)
    ]
    recording = read_recording(save(tmp_path / "run.csv", [], ["t", "C3", "C4", "label"], table))
    assert cue_list(recording) == [(3 * n, 3, labels[750 * n]) for n in range(5)]
