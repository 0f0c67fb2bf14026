import numpy as np
import pytest

from mupilot_edge import Cue, MupilotWarning, Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_trainer import read_recording
from tests.support import noise

RATE = 250
CUES = [Cue(5, 4, "left"), Cue(11, 7, "rest"), Cue(20, 4, "right")]


@pytest.fixture
def run(tmp_path):
    board = ReplayBoard(Recording(noise(1, 2), RATE, ["C3", "C4"]))
    run = CuedRun(tmp_path / "run.bdf", board, CUES)
    yield run
    run.close()


def play(run, seconds, block=10):
    """The label on show before each sample that was recorded."""
    shown = []
    for _ in range(round(seconds * RATE / block)):
        if run.finished:
            break
        label, before = run.cue and run.cue.label, run.recorder.sample_count
        run.push(np.random.default_rng(before).normal(0, 10, (block, 2)))
        shown += [label] * (run.recorder.sample_count - before)
    return shown


def saved_cues(run):
    run.close()
    return read_recording(run.recorder.path).cues


@pytest.mark.parametrize("block", [1, 7, 120])
def test_each_cue_is_marked_at_the_first_sample_for_which_it_was_on_show(run, block):
    shown = play(run, 60, block)
    assert run.finished
    cues = saved_cues(run)
    assert [(cue.label, cue.duration) for cue in cues] == [("left", 4), ("rest", 7), ("right", 4)]
    for cue in cues:
        assert round(cue.onset * RATE) == shown.index(cue.label)
        assert 0 <= shown.count(cue.label) - cue.duration * RATE < block


def test_a_cue_cut_by_a_pause_is_left_out_and_given_again(run):
    play(run, 6)
    run.pause("a sneeze")
    assert play(run, 30) == [] and run.cue is None
    run.resume()
    play(run, 60)
    with pytest.warns(MupilotWarning, match="gap"):
        cues = saved_cues(run)
    assert [cue.label for cue in cues] == ["left", "rest", "right"]
    assert cues[0].onset == pytest.approx(11, abs=0.1)


def test_after_a_pause_the_next_cue_waits_for_the_cut_one_to_run_out(run):
    play(run, 11.2)
    run.pause("a sneeze")
    play(run, 1)
    run.resume()
    assert play(run, 60).index("rest") > 6.8 * RATE


def test_finishing_early_keeps_the_whole_cues(run):
    play(run, 10)
    run.finish()
    assert run.finished
    assert [cue.label for cue in saved_cues(run)] == ["left"]


def test_a_long_loss_costs_its_trial_and_a_lost_packet_does_not(run):
    play(run, 6)
    run.push(noise(0.04, 2), lost=1)
    play(run, 16)
    run.push(noise(0.04, 2), lost=50)
    play(run, 60)
    with pytest.warns(MupilotWarning, match="gap"):
        assert [cue.label for cue in saved_cues(run)] == ["left", "rest"]
