from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from mupilot_edge import REST, Cue, Verdict
from mupilot_trainer import evaluate, read_recording, train
from tests.support import data_file
from tests.trainer.people import physionet, physionet_model, relabelled, simulated

pytestmark = pytest.mark.slow

SWAP = {"left": "right", "right": "left"}


def warned(model):
    return " ".join(model.info["warnings"])


def test_drift_scores_well_on_blocks_and_is_called_out():
    run = simulated(minutes=5, skill=0)[0]
    drift = np.ones_like(run.samples)
    drift[:, 2] = np.linspace(0.4, 2.5, len(drift))
    cues = [Cue(5 + 5 * index, 4, "left" if index < 28 else "right") for index in range(56)]
    model = train(
        replace(run, samples=(run.samples - run.samples[5]) * drift, cues=cues, simulated=False)
    )
    assert model.info["scorecard"]["accuracy"] > 0.75
    assert "blocks" in warned(model) and model.verdict != Verdict.DRIVE


def test_one_class_in_each_file_trains_with_that_warning():
    first, second, _ = simulated()
    model = train([relabelled(first, {"right": None}), relabelled(second, {"left": None})])
    assert "blocks" in warned(model) and model.info["scorecard"]["accuracy"] > 0.85


def test_swapped_labels_are_called_out_when_scoring_and_when_training():
    rating = evaluate(physionet_model(29), relabelled(physionet(29, 12), SWAP))
    assert "swapped" in rating["warnings"][0] and rating["verdict"] == Verdict.UNUSABLE
    assert "swapped" in warned(train([relabelled(physionet(29, run), SWAP) for run in (4, 8, 12)]))


@pytest.mark.parametrize(
    ("band", "microvolts", "channel", "word"),
    [((20, 55), 40, "FC3", "muscle"), ((0.5, 8), 400, "FC3", "eyes"), ((8, 12), 90, "Fp1", "eyes")],
)
def test_classes_made_of_artifacts_are_called_out(band, microvolts, channel, word):
    run = simulated(minutes=5, skill=0)[0]
    white = np.random.default_rng(0).normal(0, microvolts, len(run.samples))
    artifact, samples = (
        sosfilt(butter(2, band, "band", fs=125, output="sos"), white),
        run.samples.copy(),
    )
    for cue in run.cues:
        span = slice(round(cue.onset * 125), round((cue.onset + cue.duration) * 125))
        samples[span, 0] += artifact[span] * (cue.label == "left")
    model = train(replace(run, samples=samples, channels=[channel, *run.channels[1:]]))
    assert model.info["scorecard"]["accuracy"] > 0.8
    assert word in warned(model)


def test_honest_imagery_draws_no_warning():
    assert [warned(physionet_model(person)) for person in (2, 29, 34)] == [""] * 3


def test_shuffled_labels_are_unusable():
    random = np.random.default_rng(0)
    for person in 2, 7, 29, 34:
        runs = []
        for run in (physionet(person, number) for number in (4, 8, 12)):
            moving = [cue for cue in run.cues if cue.label != REST]
            labels = random.permutation([cue.label for cue in moving])
            cues = [cue._replace(label=label) for cue, label in zip(moving, labels, strict=True)]
            runs.append(replace(run, cues=cues))
        assert train(runs).verdict == Verdict.UNUSABLE


@pytest.mark.parametrize("names", ["RAW_TP9 RAW_AF7 RAW_AF8 RAW_TP10", "C3 AF7 AF8 C4", "1 2 3 4"])
def test_real_glances_are_called_out_whatever_the_electrodes_are_called(names):
    glances = read_recording(data_file("field/01-eyes-not-flagged.npz"))
    assert "the eyes" in warned(train(replace(glances, channels=names.split())))


def test_one_movement_and_rest_in_blocks_is_called_out():
    cues = [Cue(5 + 5 * index, 4, "right" if index < 15 else REST) for index in range(30)]
    assert "blocks" in warned(train(replace(simulated()[0], cues=cues)))
