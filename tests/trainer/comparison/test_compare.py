import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from mupilot_edge import Cue, MupilotError, Recording
from mupilot_edge.base.errors import MupilotWarning
from mupilot_trainer.comparison import paired
from mupilot_trainer.comparison.compare import compare
from mupilot_trainer.comparison.people import Subject, find_people
from mupilot_trainer.comparison.plan import Plan
from mupilot_trainer.comparison.protocols import Protocol
from mupilot_trainer.comparison.text import comparison_text
from mupilot_trainer.methods.default import prior
from mupilot_trainer.training import trial_store
from mupilot_trainer.training.trial_store import TrialStore
from tests.support import noise

RATE, CHANNELS = 125, ("C3", "C4", "Cz", "Pz")


@cache
def run(seed, gain=1.5, labels=("left", "right") * 6, cue_s=4, day=None):
    """Simulated: left makes C3 larger, and right C4."""
    samples = noise(1 + cue_s * len(labels), 4, RATE, seed)
    cues = [Cue(1 + cue_s * index, cue_s, label) for index, label in enumerate(labels)]
    for onset, duration, label in cues:
        samples[onset * RATE : (onset + duration) * RATE, int(label == "right")] *= gain
    return Recording(samples, RATE, CHANNELS, cues, day=day)


def person(*recordings, name="someone"):
    return Subject(name, lambda: recordings)


def test_runs_are_left_out_whole_and_one_run_is_cut_in_recording_order():
    store = TrialStore([run(0), run(1), run(2)])
    assert [{store.scored[i].run for i in s.test} for s in Protocol().splits(store)] == [
        {0},
        {1},
        {2},
    ]
    tests = [list(split.test) for split in Protocol(folds=3).splits(TrialStore([run(0)]))]
    assert tests == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]


@pytest.mark.parametrize("kind", ["runs", "folds", "random", "days"])
def test_no_protocol_trains_on_a_cue_that_it_tests(kind):
    store = TrialStore([run(day, cue_s=10, day=f"2024-01-0{day}") for day in (1, 2)])
    cues = np.array([trial.cue for trial in store.scored])
    assert len(store.labels) == 3 * len(set(cues))
    for split in Protocol(kind).splits(store):
        assert len(split.test)
        assert not set(cues[split.train]) & set(cues[split.test])


@pytest.mark.slow
def test_only_the_rest_among_the_training_trials_is_trained_on():
    labels = ("rest", "left", "rest", "right") * 3
    store = TrialStore([run(0, labels=labels), run(1, labels=labels)])
    for chosen, rests in (range(6, 12), 6), ([2, 3, 4], 2), ([2, 4], 0):
        assert [t.label for t in store.with_rest_among(np.array(chosen))].count("rest") == rests
    plan = Plan(["default", "auto"], best_electrodes=[2])
    points = compare([person(*store.recordings)], plan)["best_electrodes"].values()
    assert all(point["accuracy"] > 0.7 for (point,) in points)


def test_one_movement_is_compared_against_rest():
    runs = [run(seed, labels=("right", "rest") * 6) for seed in (0, 1)]
    result = compare([person(*runs)], Plan(["default", "csp+lda"]))
    assert (result["classes"], result["chance"]) == (["right", "rest"], 0.5)
    assert all(figures["accuracy"] > 0.9 for figures in result["methods"].values())


def test_classes_recorded_in_blocks_are_tested_together():
    store = TrialStore([run(0, labels=("left",) * 10), run(1, labels=("right",) * 10)])
    assert all(set(store.labels[split.test]) == {0, 1} for split in Protocol().splits(store))


def test_random_splits_are_seeded_and_of_the_size_asked():
    store = TrialStore([run(0), run(1)])
    first, again, other = (
        [list(s.train) for s in Protocol("random", train_trials=10, seed=seed).splits(store)]
        for seed in (0, 0, 1)
    )
    assert first == again != other
    assert {len(train) for train in first} == {10}


def test_the_last_day_is_tested_from_the_earlier_the_later_or_both():
    runs = [run(3, day="2024-01-03"), run(1, 1 / 1.5, day="2024-01-01"), run(2, day="2024-01-02")]
    result = compare([person(*runs)], Plan(["csp+lda"], Protocol("days", train_days="2")))
    by_days = {point["value"]: point["accuracy"] for point in result["training_days"]["csp+lda"]}
    assert by_days["earlier"] < 0.2  # the first day's sides are swapped
    assert by_days["later"] == result["methods"]["csp+lda"]["accuracy"] == 1
    assert "days trained on" in comparison_text(result)


def test_a_new_day_is_re_centred_on_its_opening_which_is_then_not_scored():
    first, second = run(1, day="2024-01-01"), run(2, day="2024-01-02")
    louder_c3 = replace(second, samples=second.samples * [4, 1, 1, 1])
    figures = compare([person(first, louder_c3)], Plan(["csp+lda"], Protocol("days")))
    assert figures["methods"]["csp+lda"]["accuracy"] == 1
    assert figures["methods"]["csp+lda"]["trials"] == 8


@pytest.mark.parametrize(
    ("runs", "protocol", "advice"),
    [
        ([run(0)], Protocol("runs"), "only one run"),
        ([run(0), run(0)], Protocol(), "is a copy"),
        ([run(0), replace(run(1), rate=250)], Protocol(), "compare them apart"),
        ([run(0), run(1).pick(["C3"])], Protocol(), "no channel named"),
        ([run(0, labels=("left",) * 6)], Protocol(), "needs two movements"),
        ([run(0, labels=("1", "2") * 6)], Protocol(), "does not guess"),
        ([run(0, labels=("left", "right") * 2)], Protocol(), "record more trials"),
        ([run(0)], Protocol("random", train_trials=12), "leaves none"),
        ([run(0, day="a"), run(1, day="a")], Protocol("days"), "from one day"),
        ([run(0, day="a"), run(1, day="b")], Protocol("days", train_days="2"), "is the test"),
    ],
)
def test_what_cannot_be_compared_is_explained(runs, protocol, advice):
    with pytest.raises(MupilotError, match=advice):
        compare([person(*runs)], Plan(["csp+lda"], protocol))


def test_each_bank_is_filtered_once_whatever_the_methods_and_splits(monkeypatch):
    calls, real = [], trial_store.filter_recording
    monkeypatch.setattr(trial_store, "filter_recording", lambda *a: calls.append(a) or real(*a))
    plan = Plan(["csp+lda", "ncsp+svm", "csp+lda:bands=8-30/8-13"], filter_sweep=[2, 3])
    compare([person(run(0), run(1))], plan)
    assert len(calls) == 2 * 4  # two banks, and the searches for spoiled trials and for days


@pytest.mark.slow
def test_labels_that_mean_nothing_score_at_chance_even_with_choices_inside():
    people = [person(run(n, 1), run(n + 50, 1), name=str(n)) for n in range(8)]
    plan = Plan(["csp+lda:filters=auto", "ncsp+glda:electrodes=2"], best_electrodes=[2])
    result = compare(people, plan)
    points = [*result["methods"].values(), *result["best_electrodes"]["ncsp+glda:electrodes=2"]]
    assert all(0.38 < point["accuracy"] < 0.62 for point in points)
    assert "No method is clearly above chance" in comparison_text(result)


@pytest.mark.slow
def test_a_better_method_is_called_better_and_workers_change_nothing():
    people = [person(run(n), run(n + 50), name=str(n)) for n in range(7)]
    plan = Plan(["pca+lda:filters=1:normalise=sample:bands=50-52", "ncsp+glda"])
    alone, pooled = (compare(people, plan, jobs=jobs) for jobs in (1, 2))
    assert alone["tests"] == pooled["tests"]
    (test,) = alone["tests"]
    assert test["interval"][0] > 0
    assert test["mcnemar_mid_p"] < test["p"] == test["wilcoxon_p"] < 0.05
    assert "=50-52: ncsp+glda." in comparison_text(alone)


def test_repeating_splits_does_not_narrow_the_interval():
    plan = Plan(["csp+lda"], Protocol("random", repeats=30))
    figures = compare([person(run(0, 1.05), run(1, 1.05))], plan)["methods"]["csp+lda"]
    assert figures["trials"] == 24
    assert figures["interval"][1] - figures["interval"][0] > 0.25


def test_the_trials_of_one_long_cue_count_once_in_the_interval():
    short, long = (
        compare([person(run(0, 3, cue_s=seconds))], Plan(["csp+lda"]))["methods"]["csp+lda"]
        for seconds in (4, 10)
    )
    assert (short["trials"], long["trials"]) == (12, 36)
    assert short["interval"] == long["interval"]


def test_the_studies_and_details_are_plain_json():
    plan = Plan(
        ["ncsp+kmeans", "none+mdm"],
        learning_curve=[4, 12, 99],
        best_electrodes=[2],
        details=True,
    )
    with pytest.warns(MupilotWarning, match="leaves out 99"):
        result = json.loads(json.dumps(compare([person(run(0), run(1))], plan), allow_nan=False))
    kmeans, mdm = result["methods"].values()
    curve = result["learning_curve"]["ncsp+kmeans"]
    assert [point["value"] for point in curve] == [4, 12]
    assert curve[-1]["accuracy"] == kmeans["accuracy"] == np.trace(kmeans["confusion"]) / 24
    assert set(result["best_electrodes"]["none+mdm"][0]["electrodes"]) == {"C3", "C4"}
    assert kmeans["clusters"]["homogeneity"] > 0.9
    assert np.shape(mdm["held_out"]["someone"]["scores"]) == (24, 2)
    assert np.shape(mdm["features"]["someone"]["values"]) == (24, 4)
    assert kmeans["hop_us"] > 0
    assert mdm["hop_us"] is None


def test_one_unusable_person_is_left_out_by_name():
    people = [person(run(0), name="a"), person(run(1, labels=("left",) * 6), name="b")]
    with pytest.warns(MupilotWarning, match="left out b: a comparison needs two movements"):
        result = compare(people, Plan(["csp+lda"]))
    assert (result["people"], result["left_out"]) == (["a"], ["b"])


def test_the_prior_leaves_out_the_physionet_person_who_is_tested(monkeypatch):
    dropped, real = set(), prior._weights
    monkeypatch.setattr(prior, "_weights", lambda k, group: dropped.add(group) or real(k, group))
    names = "S029R04.edf", "S007R04.edf", "anna.bdf"
    people = [person(replace(run(0), name=name), run(1), name=name) for name in names]
    compare(people, Plan(["default"], learning_curve=[8]))
    assert dropped == {2, 0, None}


@pytest.mark.parametrize(
    ("files", "options", "expected"),
    [
        (["S001R04.edf", "S001R08.edf", "S002R04.edf", "README.md"], {}, {"S001": 2, "S002": 1}),
        (["ann/1.bdf", "ann/day2/1.bdf", "bo/1.bdf", ".git/1.bdf"], {}, {"ann": 2, "bo": 1}),
        (
            ["sub-01/eeg/sub-01_run-1_eeg.edf", "sub-01/eeg/sub-01_run-1_events.tsv"],
            {},
            {"sub-01": 1},
        ),
        (["day1/a.bdf", "day2/a.bdf", "b.bdf"], {}, {"eeg": 3}),
        (["left/1.bdf", "right/1.bdf"], {}, {"eeg": 2}),
        (
            ["ann_1.bdf", "ann_2.bdf", "bo_1.bdf"],
            {"pattern": r"/(\w+)_\d.bdf"},
            {"ann": 2, "bo": 1},
        ),
        (["S001R04.edf", "S001R06.edf"], {"only": ["*R06.edf"]}, {"S001": 1}),
    ],
)
def test_a_folder_is_grouped_into_people(tmp_path, files, options, expected):
    for name in files:
        (tmp_path / "eeg" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "eeg" / name).touch()
    people = find_people([tmp_path / "eeg"], lambda paths: [run(0)] * len(paths), **options)
    assert {one.name: len(one.load()) for one in people} == expected


def test_physionets_two_tasks_are_not_mixed(tmp_path):
    for name in ("S001R04.edf", "S001R06.edf"):
        (tmp_path / name).touch()
    with pytest.warns(MupilotWarning, match="left out S001R06.edf"):
        (found,) = find_people([tmp_path], lambda paths: paths)
    assert [path.name for path in found.load()] == ["S001R04.edf"]


def test_mcnemars_mid_p_matches_a_worked_example():
    first = np.array([True] * 1 + [False] * 7 + [True] * 13)
    second = np.array([False] * 1 + [True] * 7 + [True] * 13)
    assert paired.mcnemar_mid_p(first, second) == pytest.approx((2 * 9 - 8) / 256)
    assert paired.mcnemar_mid_p(first, first) == 1


def test_wilcoxon_needs_enough_people_and_survives_no_difference():
    gains = np.arange(1, 9) / 100
    assert paired.wilcoxon_p(gains) == stats.wilcoxon(gains).pvalue
    assert paired.wilcoxon_p(gains[:5]) is None
    assert paired.wilcoxon_p(0 * gains) == 1


def test_holm_adjusts_in_order_of_size():
    assert paired.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_a_shortened_copy_is_warned_of_as_in_training():
    with pytest.warns(MupilotWarning, match="holds EEG of an earlier recording"):
        compare([person(run(0), run(0).crop(0, 41))], Plan(["csp+lda"]))


def test_no_progress_bar_is_drawn_into_a_pipe(capsys):
    compare([person(run(0), run(1))], Plan(["csp+lda"]), progress=True)
    assert capsys.readouterr().err == ""
