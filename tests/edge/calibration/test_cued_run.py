import numpy as np
import pytest

from mupilot_edge import Cue, MupilotWarning, Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.calibration.cued_run import CuedRun
from mupilot_trainer import read_recording
from tests.support import noise

RATE = 250
CUES = [Cue(5, 4, "left"), Cue(11, 7, "rest"), Cue(20, 4, "right")]


@pytest.fixture
def take(tmp_path):
    board = ReplayBoard(Recording(noise(1, 2), RATE, ["C3", "C4"]))
    take = CuedRun(tmp_path / "take.bdf", board, CUES)
    yield take
    take.close()


def feed(take, seconds, block=10):
    """The label on show before each sample that was recorded."""
    shown = []
    for _ in range(round(seconds * RATE / block)):
        if take.finished:
            break
        label, before = take.cue and take.cue.label, take.recorder.sample_count
        take.push(np.random.default_rng(before).normal(0, 10, (block, 2)))
        shown += [label] * (take.recorder.sample_count - before)
    return shown


def saved_cues(take):
    take.close()
    return read_recording(take.recorder.path).cues


@pytest.mark.parametrize("block", [1, 7, 120])
def test_each_cue_is_marked_at_the_first_sample_for_which_it_was_on_show(take, block):
    shown = feed(take, 60, block)
    assert take.finished
    cues = saved_cues(take)
    assert [(cue.label, cue.duration) for cue in cues] == [("left", 4), ("rest", 7), ("right", 4)]
    for cue in cues:
        assert round(cue.onset * RATE) == shown.index(cue.label)
        assert 0 <= shown.count(cue.label) - cue.duration * RATE < block


def test_a_cue_cut_by_a_pause_is_left_out_and_given_again(take):
    feed(take, 6)
    take.pause("a sneeze")
    assert feed(take, 30) == [] and take.cue is None
    take.resume()
    feed(take, 60)
    with pytest.warns(MupilotWarning, match="gap"):
        cues = saved_cues(take)
    assert [cue.label for cue in cues] == ["left", "rest", "right"]
    assert cues[0].onset == pytest.approx(11, abs=0.1)


def test_after_a_pause_the_next_cue_waits_for_the_cut_one_to_run_out(take):
    feed(take, 11.2)
    take.pause("a sneeze")
    feed(take, 1)
    take.resume()
    assert feed(take, 60).index("rest") > 6.8 * RATE


def test_finishing_early_keeps_the_whole_cues(take):
    feed(take, 10)
    take.finish()
    assert take.finished
    assert [cue.label for cue in saved_cues(take)] == ["left"]


def test_a_long_loss_costs_its_trial_and_a_lost_packet_does_not(take):
    feed(take, 6)
    take.push(noise(0.04, 2), lost=1)
    feed(take, 16)
    take.push(noise(0.04, 2), lost=50)
    feed(take, 60)
    with pytest.warns(MupilotWarning, match="gap"):
        assert [cue.label for cue in saved_cues(take)] == ["left", "rest"]
