"""A live run records what its answers label, and learns from it."""

import threading
from types import SimpleNamespace

import pytest

from mupilot_edge import MupilotWarning
from mupilot_edge.live.assembly import LiveLoop
from mupilot_edge.live.learning import Learning
from mupilot_edge.live.options import Options
from mupilot_edge.recorder import Recorder, read_bdf
from mupilot_edge.recorder.reading import SELF_LABELLED
from mupilot_edge.refresh.learner import Learner
from mupilot_edge.refresh.learnt_files import LearntFiles
from mupilot_trainer import read_recording
from tests.edge.live.rig import RATE, Rig, ScriptedBoard
from tests.edge.live.test_questions import MENU, model, wanting
from tests.edge.refresh.test_learning import ignorant, trials
from tests.support import EIGHT_CHANNELS


def cues_for(rig, question_number):
    """The onset and label of each trial of one question, by what its answer was."""
    answers = [event.message for event in rig.told("answer")]
    answer = answers[question_number]
    began = answers[question_number - 1].time if question_number else 0
    return [
        (round(prompt.time, 3), prompt.imagine[answer.option])
        for prompt in (event.message for event in rig.told("prompt"))
        if prompt.phase == "imagine" and began < prompt.time < answer.time
    ]


@pytest.mark.slow
def test_answers_label_the_recording_and_teach_unless_they_are_taken_back(tmp_path, monkeypatch):
    taught = []

    def learn(_self, lesson):
        assert threading.current_thread().name == "learning"
        taught.append([(round(cue.onset, 3), cue.label) for cue, _ in lesson])
        return False

    def script():
        rig.loop.arm(5)
        yield from wanting(rig, "choose", answers=2)
        rig.loop.control.take_back()
        yield from wanting(rig, "choose", answers=2)

    monkeypatch.setattr(Learner, "learn", learn)
    with Recorder(tmp_path / "run.bdf", RATE, EIGHT_CHANNELS) as recorder:
        rig = Rig(model(), profile=MENU, motor=False, chunk=10, recorder=recorder)
        rig.play(script())
    first, taken_back, third, last = (cues_for(rig, number) for number in range(4))
    assert taken_back
    assert taught == [first, third]  # the last could still be taken back
    with pytest.warns(MupilotWarning, match="left out"):
        for_training = read_recording(recorder.path)
    for recording in read_bdf(recorder.path), for_training:
        cues = [(round(cue.onset, 3), cue.label) for cue in recording.cues]
        assert cues == first + third + last
        assert recording.doubts == (SELF_LABELLED,)


def test_the_next_question_is_scored_by_the_renewed_model_and_the_loop_keeps_its_own():
    def script():
        rig.loop.arm(5)
        yield from rig.stream(5)
        control.learning._adopt(renewed)
        yield from rig.stream(1)
        assert control._asker.model is model()
        yield from wanting(rig, "choose")
        yield from rig.stream(2)
        assert control._asker.model is renewed

    rig = Rig(model(), profile=MENU, motor=False, chunk=10)
    control, renewed = rig.loop.control, model().with_facts(learnt=40)
    rig.play(script())
    assert rig.loop.model is model()
    assert any("learnt from 40 trials" in event.text for event in rig.told("note"))


def taught(learning):
    """Gives what it has to tell, once it has learnt from one long answer."""
    with learning.running(SimpleNamespace(recorder=None)):
        learning.answered(None, trials(46), None)
    notes = []
    learning.model_for_next(notes.append)
    return " ".join(notes)


@pytest.fixture(autouse=True)
def wait_however_slow_the_computer(monkeypatch):
    monkeypatch.setattr("mupilot_edge.live.learning.FINISH_S", None)


def test_what_is_learnt_is_there_for_the_next_run_unless_its_file_is_damaged(tmp_path):
    files = LearntFiles(tmp_path, ignorant())
    taught(Learning(ignorant(), files))
    assert Learning(ignorant(), files).model.facts.learnt == 30
    files.latest.write_bytes(files.latest.read_bytes()[:-40])
    notes = taught(learning := Learning(ignorant(), files, renews=False))
    assert learning.model is ignorant()
    assert "is not used" in notes


def test_a_folder_that_cannot_be_written_or_a_failed_fit_stops_nothing(tmp_path, monkeypatch):
    (tmp_path / "learnt").touch()
    notes = taught(learning := Learning(ignorant(), LearntFiles(tmp_path, ignorant())))
    assert learning.model.facts.learnt
    assert "only for this run" in notes
    monkeypatch.setattr(Learner, "learn", lambda *_: 1 / 0)
    notes = taught(learning := Learning(ignorant()))
    assert learning.model is ignorant()
    assert "stays as it is" in notes


@pytest.mark.parametrize(
    ("board", "no_learning", "learnt"),
    [("cyton", False, 40), ("cyton", True, 0), ("simulated", False, 0)],
)
def test_only_a_live_run_takes_up_what_was_learnt(tmp_path, board, no_learning, learnt):
    LearntFiles(tmp_path, model()).save(model().with_facts(learnt=40), None)
    scripted = ScriptedBoard()
    scripted.name = board
    options = Options(data=str(tmp_path), no_learning=no_learning)
    loop = LiveLoop(model(), scripted, MENU, options=options)
    assert loop.control.learning.model.facts.learnt == learnt
