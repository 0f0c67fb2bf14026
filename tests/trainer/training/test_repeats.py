"""Noise whose trials were multiplied must not be rated as if it were many good trials."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Cue, Model, MupilotError, MupilotWarning, Recording
from mupilot_edge.rating.repeats import find_repeats
from mupilot_trainer import evaluate, read_recording, refresh, train
from mupilot_trainer.cli import main
from mupilot_trainer.comparison.compare import compare
from mupilot_trainer.comparison.people import Subject
from mupilot_trainer.comparison.plan import Plan
from mupilot_trainer.comparison.protocols import Protocol
from mupilot_trainer.training.folds import make_folds
from mupilot_trainer.training.trial_store import TrialStore
from tests.support import DAISY_EVENTS, EIGHT_CHANNELS, PHYSIONET_EVENTS, data_file

RATE, WINDOW = 125, (0.5, 3.5)
TRIALS = np.random.default_rng(0).normal(0, 10, (18, 4 * RATE, 8))
LABELS = ["left", "right", "rest"] * 6
TOLD = "the same EEG more than once"
ALTERED = {
    "exact": lambda trials, random: trials,
    "noisy": lambda trials, random: trials + random.normal(0, 5, trials.shape),
    "scaled": lambda trials, random: 40 - trials * random.uniform(0.5, 2, (18, 1, 8)),
    "shifted": lambda trials, random: np.roll(trials, 171, axis=1),
    "reversed": lambda trials, random: trials[:, ::-1],
}


def joined(trials, labels):
    length = trials.shape[1] / RATE
    cues = [Cue(n * length, length, label) for n, label in enumerate(labels)]
    return Recording(np.concatenate(trials), RATE, EIGHT_CHANNELS, cues, name="a.npz")


def multiplied(how, times=3):
    random = np.random.default_rng(1)
    copies = [ALTERED[how](TRIALS, random) for _ in range(times - 1)]
    return joined(np.concatenate([TRIALS, *copies]), LABELS * times)


@pytest.mark.parametrize("how", ALTERED)
def test_copies_count_once(how):
    repeats = find_repeats([multiplied(how)], WINDOW)
    assert repeats.recordings[0].cues == joined(TRIALS, LABELS).cues
    assert "only 18 of its 54 cues" in repeats.recordings[0].doubts[0]


def test_copies_in_a_second_file_count_once():
    noisy = joined(ALTERED["noisy"](TRIALS, np.random.default_rng(1)), LABELS)
    repeats = find_repeats([joined(TRIALS, LABELS), noisy], WINDOW)
    assert [len(each.cues) for each in repeats.recordings] == [18, 0]


def test_hum_a_steady_rhythm_pops_and_flat_trials_are_no_copies():
    times = np.arange(4 * RATE)[:, None] / RATE
    trials = TRIALS + 300 * np.sin(2 * np.pi * 50 * times) + 60 * np.sin(2 * np.pi * 10 * times)
    trials[:, 80] += 50_000
    trials[:3] = 0
    assert find_repeats([joined(trials, LABELS)], WINDOW).warnings == []


def test_windows_of_one_block_share_a_fold_in_train_and_compare():
    random = np.random.default_rng(2)
    blocks = random.normal(0, 10, (18, 12 * RATE, 8))
    cuts = random.permutation([(block, at) for block in range(18) for at in range(9)])
    windows = np.array([blocks[block, at * RATE : (at + 4) * RATE] for block, at in cuts])
    store = TrialStore([joined(windows, [LABELS[block] for block, _ in cuts])])
    block_of = np.array([cuts[round(cue.onset / 4), 0] for _, cue in store.cues])
    assert 18 < len(block_of) < 80
    for trained_on, held_out in make_folds(store, store.every_cue).splits():
        assert set(block_of[list(trained_on)]).isdisjoint(block_of[list(held_out)])
    scored = block_of[[trial.cue for trial in store.scored]]
    for kind in ("folds", "random"):
        for split in Protocol(kind).splits(store):
            assert set(scored[split.train]).isdisjoint(scored[split.test])


@pytest.mark.slow
def test_train_evaluate_refresh_and_compare_count_once_and_say_so():
    repeated = multiplied("noisy")
    other = replace(repeated, samples=np.random.default_rng(5).normal(0, 10, (27_000, 8)))
    model = train(other)
    for rating in (train(repeated).info, evaluate(model, repeated), refresh(model, repeated).info):
        assert rating["scorecard"]["independent_trials"] == 12
        assert rating["scorecard"]["doubted"]
        assert rating["prompted"] != "fit for prompted control"
        assert any(TOLD in warning for warning in rating["warnings"])
    with pytest.warns(MupilotWarning, match=TOLD):
        result = compare([Subject("a", lambda: [repeated])], Plan(["csp+lda"]), jobs=1)
    assert np.sum(result["methods"]["csp+lda"]["confusion"]) == 12


def test_too_few_distinct_trials_names_the_copies():
    with pytest.raises(MupilotError, match=rf"too few trials.*{TOLD}"):
        train(joined(np.tile(TRIALS[:6], (5, 1, 1)), LABELS[:6] * 5))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["13-repeated-trials.npz", "13-overlapping-windows.npz"])
def test_field_files_get_no_motor_rating(name, tmp_path, capsys):
    path = str(data_file(f"field-2/{name}"))
    assert main(["train", path, "-o", str(tmp_path / "m.mupilot")]) == 0
    assert TOLD in " ".join(capsys.readouterr().out.split())
    model = Model.load(tmp_path / "m.mupilot")
    assert model.verdict == "unusable"
    assert model.info["prompted"] != "fit for prompted control"
    assert main(["inspect", path, "--json"]) == 0
    assert TOLD in json.loads(capsys.readouterr().out)["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "events"),
    [
        ("physionet/S002R04.edf", PHYSIONET_EVENTS),
        ("openbci/daisy-day1-run1_raw.fif", DAISY_EVENTS),
        ("formats/daisy-lsl.xdf", DAISY_EVENTS),
        ("formats/graz-imagery.gdf", {769: "left", 770: "right"}),
    ],
)
def test_real_trials_are_no_copies(name, events):
    assert find_repeats([read_recording(data_file(name), events)], WINDOW).warnings == []
