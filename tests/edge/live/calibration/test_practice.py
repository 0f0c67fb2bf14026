import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mupilot_edge import REST, Cue, Model, Verdict
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.cli import main as edge_main
from mupilot_edge.live.calibration.practice import Feedback, Practice, PracticeRun, Score
from mupilot_edge.live.calibration.terminal import feedback_sign
from mupilot_edge.recorder import Recorder, read_bdf
from mupilot_trainer import classify_trials, quickstart, train
from mupilot_trainer.cli import main
from mupilot_trainer.simulator import SimulatedPerson
from tests.support import EIGHT_CHANNELS

RATE = 125
CUES = [Cue(2, 4, "left"), Cue(8, 7, REST), Cue(17, 4, "right"), Cue(23, 4, "left")]


def person():
    return SimulatedPerson(EIGHT_CHANNELS, RATE)


@cache
def first_model():
    return quickstart(person().perform([], 60))


def play(path, model, cues, block=5, intend=lambda label: label, disturb=lambda run, samples: 0):
    """The simulated person follows the cues. Gives the run and each feedback that it showed."""
    subject, shown = person(), []
    run = PracticeRun(path, ReplayBoard(subject, speed=math.inf), model, cues)
    while not run.finished:
        subject.intent = intend(run.cue.label) if run.cue else REST
        samples = subject.take(block)
        run.push(samples, disturb(run, samples))
        shown.append(run.feedback)
    run.close()
    return run, shown


@pytest.mark.slow
@pytest.mark.parametrize("block", [5, 60])
def test_hits_are_what_the_model_makes_of_the_recorded_trials_even_in_bursts(tmp_path, block):
    def always_left(label):
        return "left"

    run, shown = play(tmp_path / "a.bdf", first_model(), CUES, block, always_left)
    recording = read_bdf(run.recorder.path)
    assert [cue.label for cue in recording.cues] == [cue.label for cue in CUES]
    onsets = [cue.onset for cue in recording.cues if cue.label != REST]
    assert classify_trials(first_model(), recording, onsets) == ["left"] * 3
    assert run.score == Score(2, 3) and run.feedback.streak == 1
    assert {each.last for each in shown if each.cue is None} == {None, "hit", "miss"}
    bar = [each.lean["left"] for each in shown if each.cue == "left" and not each.trials]
    assert bar[0] == 0.5 and bar[-1] > 0.7 and len(set(bar)) > 4


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["loss", "not a number"])
def test_a_spoiled_trial_is_neither_hit_nor_miss(tmp_path, fault):
    def disturb(run, samples):
        if not 4 < run.elapsed < 4.1:
            return 0
        if fault == "not a number":
            samples[0, 0] = np.nan
        return 50 * (fault == "loss")

    run, shown = play(tmp_path / "a.bdf", first_model(), CUES, disturb=disturb)
    assert run.score.trials == 2 and "spoiled" in {each.last for each in shown}


def test_a_cue_cut_by_a_pause_counts_once(tmp_path):
    pauses = iter([True])

    def disturb(run, samples):
        run.pause("a sneeze") if run.elapsed > 4 and next(pauses, False) else run.resume()
        return 0

    run, _ = play(tmp_path / "a.bdf", first_model(), CUES, disturb=disturb)
    assert run.score == Score(3, 3) and len(read_bdf(run.recorder.path).cues) == 4


@pytest.mark.slow
@pytest.mark.parametrize(("trainer", "news"), [(train, "Trained anew"), (None, "Refreshed")])
def test_a_block_turns_quickstarts_model_into_a_rated_one(tmp_path, trainer, news):
    own = {"brake": 1, "wiring": {"C3": 5}}
    practice = Practice(replace(first_model(), info={**first_model().info, **own}), trainer)
    run, _ = play(tmp_path / "a.bdf", practice.model, practice.plan_block(seed=1), block=25)
    model = practice.learn(run.score, read_bdf(run.recorder.path))
    assert practice.news.startswith(news) and practice.blocks == [run.score]
    assert model is practice.model and model.verdict is not Verdict.UNRATED
    assert REST in model.classes and model.info["brake"] == 1 and model.info["wiring"]


def test_a_well_trained_model_is_not_replaced_by_one_from_a_short_block():
    info = {"method": "default", "trials": {"left": 50, "right": 50}}
    start = replace(first_model(), info=info)
    practice = Practice(start, train=lambda *_, **__: pytest.fail("it was trained anew"))
    assert practice.learn(Score(3, 3), person().perform(CUES)) is start
    assert "too few trials" in practice.news


def test_a_short_first_block_names_no_flag_that_practice_lacks():
    practice = Practice(first_model(), train)
    assert practice.learn(Score(3, 3), person().perform(CUES)) is first_model()
    assert practice.news == "The model stays as it was: too few trials so far."


@pytest.mark.parametrize(
    ("channels", "label", "cause"),
    [(EIGHT_CHANNELS[:2], "left", EIGHT_CHANNELS[2]), (EIGHT_CHANNELS, "feet", "no cues of left")],
)
def test_an_earlier_recording_of_no_use_is_refused_before_any_sitting(
    tmp_path, capsys, channels, label, cause
):
    for name, own in ("source.bdf", EIGHT_CHANNELS), ("old.bdf", channels):
        with Recorder(tmp_path / name, RATE, own) as recorder:
            recorder.cue(label, 4)
            recorder.write(person().take(10 * RATE)[:, : len(own)])
    board = ["--board", f"replay:{tmp_path / 'source.bdf'}", "--speed", "inf"]
    words = ["practice", "-o", str(tmp_path / "me.mupilot"), "--earlier", str(tmp_path / "old.bdf")]
    assert main([*words, *board]) == 2
    error = capsys.readouterr().err.splitlines()[-1]
    assert "leave old.bdf out of --earlier" in error and cause in error
    assert not list(tmp_path.glob("practice-*"))


def test_the_terminals_bars_are_equal_on_both_sides_of_the_cue():
    sign = feedback_sign(Feedback("left", {"left": 0.75, "right": 0.25}))
    assert sign == "[...######### <<< LEFT #########...]"
    after = feedback_sign(Feedback(last="hit", hits=3, trials=4))
    assert after.split() == ["HIT", "+", "3", "of", "4"] and after[len(after) // 2] == "+"


@pytest.mark.slow
def test_the_command_starts_from_nothing_and_keeps_every_block(tmp_path, capsys):
    with Recorder(tmp_path / "source.bdf", RATE, EIGHT_CHANNELS) as recorder:
        recorder.write(person().take(400 * RATE))
    board = ["--board", f"replay:{recorder.path}", "--speed", "inf"]
    words = ["practice", "-o", str(tmp_path / "me.mupilot"), "--blocks", "2", "--minutes", "1"]
    assert edge_main([*words, *board]) == 2
    assert "cannot start a model" in capsys.readouterr().err
    assert main([*words, *board]) == 0
    blocks = [read_bdf(path) for path in sorted(tmp_path.glob("practice-*-block-*.bdf"))]
    assert [len(block.cues) for block in blocks] == [9, 9]
    assert Model.load(tmp_path / "me.mupilot").info["trials"]["left"] == 6
    assert "Hits in each block: " in capsys.readouterr().out
