"""Learning from answers, for a rider whose hands each quieten one electrode."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mupilot_edge import Cue, Model, Verdict
from mupilot_edge.choice.asker import LabelledTrial
from mupilot_edge.choice.confidence import calibrate_confidence
from mupilot_edge.choice.evidence import evidence_of
from mupilot_edge.cli import main
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.refresh import learner
from mupilot_edge.refresh.learner import Attention, Learner, log_scores
from mupilot_edge.refresh.learnt_files import LearntFiles
from mupilot_edge.refresh.relearning import relearn
from tests.support import data_file, random_model

CLASSES = ("left", "right", "rest")


def trials(count, classes=CLASSES, seed=0, labelled_at_random=False):
    random, made = np.random.default_rng(seed), []
    for number in range(count):
        label = classes[number % len(classes)]
        samples = random.normal(0, 10, (560, 8))
        if label != "rest":
            samples[:, classes.index(label)] *= 0.6
        if labelled_at_random:
            label = classes[random.integers(len(classes))]
        made.append(LabelledTrial(Cue(0, 4, label), samples))
    return made


def log_score(model, unseen):
    return log_scores(model, unseen).mean()


@cache
def ignorant(classes=CLASSES, **form):
    """A model whose random filters tell little."""
    model = random_model(classes=classes, rate=125, **form)
    known = trials(30, classes, seed=9)
    rows = {
        label: np.array([evidence_of(model, t.samples) for t in known if t.cue.label == label])
        for label in classes
    }
    return calibrate_confidence(model, [rows])


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize("classes", [CLASSES, ("left", "right"), ("rest", "grasp")], ids="-".join)
def test_a_model_learns_electrodes_that_its_filters_missed(classes, normalise):
    before = ignorant(classes, normalise=normalise)
    after, unseen = relearn(before, trials(36, classes)), trials(18, classes, seed=1)
    assert log_score(after, unseen) > max(-0.25, log_score(before, unseen))


def test_a_head_of_several_windows_keeps_its_form_and_gets_a_new_confidence():
    before = ignorant(segments=2)
    after = relearn(before, trials(21))
    assert after.form is before.form
    assert after.facts.confidence["trials"] == dict.fromkeys(CLASSES, 7)


def test_a_dead_electrode_that_the_model_ignores_stays_ignored():
    alive = np.arange(8) != 5
    form = ignorant().form
    model = replace(
        ignorant(),
        form=replace(form, filters=form.filters * alive, whiteners=form.whiteners * alive),
    )
    taught = [trial._replace(samples=trial.samples * alive) for trial in trials(36)]
    assert log_score(relearn(model, taught), taught) > -0.25


def test_what_is_learnt_has_no_rating_for_motors():
    fit = replace(ignorant(), verdict=Verdict.DRIVE).with_facts(prompted=PromptedRating.FIT)
    learnt = relearn(fit, trials(21))
    assert (learnt.verdict, prompted_rating(learnt)) == (Verdict.UNRATED, PromptedRating.UNRATED)


def test_a_new_model_is_tested_on_trials_that_it_was_not_fitted_on(monkeypatch):
    fitted_on, tested_on, given = [], [], trials(46)
    monkeypatch.setattr(learner, "relearn", lambda m, t: fitted_on.append(t) or relearn(m, t))
    monkeypatch.setattr(learner, "log_scores", lambda m, t: tested_on.append(t) or log_scores(m, t))
    student = Learner(ignorant())
    assert not student.learn(given[:45])  # too few to fit on
    assert student.learn(given[45:])
    assert student.model.facts.learnt == 30
    assert [list(map(id, each)) for each in (*fitted_on, *tested_on)] == [
        list(map(id, each)) for each in (given[:30], given[30:], given[30:])
    ]


def test_only_a_clear_lead_replaces_the_first_model_and_any_lead_a_renewed_one(monkeypatch):
    def scores(model, _trials):
        return np.full(16, -0.5) + (0 if model is student.model else gains)

    monkeypatch.setattr(learner, "relearn", lambda model, _trials: model.with_facts(learnt=1))
    monkeypatch.setattr(learner, "log_scores", scores)
    student, lucky = Learner(ignorant()), np.tile([0.3, -0.25], 8)
    for gains, is_kept in (lucky, False), (lucky + 0.1, True), (-lucky, False), (lucky, True):
        assert student.learn(trials(46)) == is_kept, gains.mean()


@pytest.mark.slow
def test_labels_that_mean_nothing_do_not_spoil_a_good_model():
    good, unseen = relearn(ignorant(), trials(45)), trials(18, seed=1)
    student = Learner(good)
    for seed in range(2, 6):
        student.learn(trials(20, seed=seed, labelled_at_random=True))
    assert student.model is good
    assert log_score(student.model, unseen) > -0.25


@pytest.mark.slow
def test_a_real_person_whose_runs_differ_is_not_made_worse():
    from benchmarks.choices import GRASP_CHANNELS, GRASP_EVENTS, held_out, questions
    from benchmarks.learning import use
    from mupilot_trainer import read_recording, train

    # What tells this person's grasp from rest best in run 2 says little in run 4.
    paths = [data_file(f"grasp/S03R{number}.edf") for number in (1, 2, 3, 4)]
    first, *runs, last = (read_recording(path, GRASP_EVENTS, GRASP_CHANNELS) for path in paths)
    trained = train([first])
    models = [trained, *(use(trained, runs, seed) for seed in (1, 2, 3))]
    before, *after = (questions(model, held_out(model, [last]), 200)[0] for model in models)
    assert min(after) > before - 10  # per cent of right answers


def test_a_lone_answer_among_unanswered_questions_teaches_nothing():
    attention, questions = Attention(), ["a", "", "b", "", "c", "d"]
    assert [*filter(None, map(attention.trusted, questions))] == ["a", "d"]


def test_restore_undoes_one_run_and_then_the_rest(tmp_path, capsys):
    ignorant().save(path := tmp_path / "me.mupilot")
    written = path.read_bytes()
    for counts in (10, 20), (30, 40):
        files = LearntFiles(tmp_path, Model.load(path))
        began_with = files.load()
        for count in counts:
            files.save(ignorant().with_facts(learnt=count), began_with)
    assert LearntFiles(tmp_path, random_model()).load() is None
    for saying in "what 20 trials had taught", "back as it was trained", "holds nothing":
        assert main(["restore", str(path), "--data", str(tmp_path)]) == 0
        assert saying in capsys.readouterr().out
    assert path.read_bytes() == written

    LearntFiles(tmp_path, ignorant()).save(ignorant(), ignorant())
    main(["restore", str(path), "--data", str(tmp_path), "--all"])
    assert not list((tmp_path / "learnt").iterdir())
