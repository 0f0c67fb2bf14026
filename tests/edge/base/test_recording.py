import numpy as np
import pytest

from mupilot_edge import Cue, MupilotError, Recording


def test_channels_are_picked_in_order_whatever_their_case_or_padding():
    recording = Recording(np.arange(6).reshape(2, 3), 250, ["C3..", "Cz", " c4"])
    assert recording.pick(["C4", "c3"]).samples.tolist() == [[2, 0], [5, 3]]
    with pytest.raises(MupilotError, match="no channel named Pz"):
        recording.pick(["Pz"])


def test_a_muses_channel_is_found_by_the_name_that_an_older_model_has():
    recording = Recording(np.zeros((4, 2)), 256, ["AF7", "TP9"])
    assert recording.pick(["RAW_TP9"]).channels == ("TP9",)


def test_cropping_moves_the_cues_and_drops_those_that_are_cut():
    cues = [Cue(6, 3, "right"), Cue(1, 2, "rest"), Cue(3, 2, "left")]
    cropped = Recording(np.zeros((1000, 1)), 100, ["C3"], cues).crop(2, 8)
    assert (cropped.duration, cropped.cues) == (6, (Cue(1, 2, "left"),))


def test_rest_is_rest_however_it_is_spelled():
    cues = Recording(np.zeros((9, 1)), 100, ["C3"], [Cue(0, 1, "Rest "), Cue(1, 1, "Up")]).cues
    assert [cue.label for cue in cues] == ["rest", "Up"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((2, 100)), 250, ["C3", "C4"]), "one row for each sample"),
        ((np.zeros((9, 2)), 0, ["C3", "C4"]), "rate"),
        ((np.zeros((9, 2)), 250, ["C3", "c3."]), "repeats"),
        ((np.zeros((9, 1)), 250, ["C3"], [Cue(np.nan, 1, "left")]), "no usable time"),
    ],
)
def test_an_impossible_recording_is_refused(arguments, message):
    with pytest.raises(MupilotError, match=message):
        Recording(*arguments)


@pytest.mark.parametrize(("zeros", "kept"), [(0, 300), (60, 300), (100, 300), (101, 401)])
def test_padding_is_cut_but_a_long_dead_end_is_kept(zeros, kept):
    samples = np.concatenate([np.arange(1, 301), np.zeros(zeros)])[:, None]
    assert len(Recording(samples, 100, ["C3"]).without_padding().samples) == kept
