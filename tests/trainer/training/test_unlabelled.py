from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Decoder, MupilotError, Verdict
from mupilot_trainer import adapt, quickstart, replay, train
from tests.trainer.people import accuracy, physionet, physionet_model, simulated


def test_quickstart_decodes_strong_people_whom_its_prior_never_saw():
    models = {person: quickstart(physionet(person, 4).crop(0, 60)) for person in (2, 7, 29, 34)}
    scores = [
        accuracy(m, physionet(person, run)) for person, m in models.items() for run in (8, 12)
    ]
    assert np.mean(scores) > 0.8
    assert {(m.classes, m.verdict) for m in models.values()} == {
        (("left", "right"), Verdict.UNRATED)
    }


@pytest.mark.slow
def test_quickstart_gives_commands_for_imagery_and_few_for_its_own_minute():
    run = simulated()[0]
    minute = replace(simulated(skill=0)[0], cues=()).crop(0, 60)
    model = quickstart(minute)
    assert len(replay(model, minute)) <= 3 < len(replay(model, run)) / 3


with_cues = pytest.mark.filterwarnings("ignore:The minute:mupilot_edge.MupilotWarning")


@with_cues
def test_neither_reads_the_cues():
    cued = physionet(29, 12).crop(0, 60)
    for make in quickstart, lambda minute: adapt(physionet_model(29), minute):
        one, two = (
            Decoder(make(each)).push(cued.samples) for each in (cued, replace(cued, cues=()))
        )
        np.testing.assert_array_equal(one, two)


def test_quickstart_serves_part_of_a_montage_at_another_rate():
    run = replace(simulated()[0], channels=["Fp1", "O2", "C3", "x", "C4", "CP3", "CP4", "y"])
    model = quickstart(run.crop(0, 60), rate=200)
    assert model.rate == 200 and model.info["prior"]["electrodes"] == ["C3", "C4", "CP3", "CP4"]
    assert accuracy(model, run) > 0.8


@pytest.mark.slow
@with_cues
def test_adapt_undoes_a_new_days_gains_and_keeps_the_rating():
    first, second, third = simulated()
    model = train([first, second])
    moved = replace(third, samples=third.samples * [1, 1, 3, 1, 0.4, 1, 1, 1])
    adapted = adapt(model, moved.crop(0, 60))
    assert accuracy(model, moved) < 0.7 and accuracy(adapted, moved) > 0.85
    assert (adapted.verdict, adapted.accumulator) == (model.verdict, model.accumulator)
    assert adapted.amplitudes[2] > 2 * model.amplitudes[2]


def test_a_long_run_of_one_class_does_not_drag_the_model():
    model, run = physionet_model(29), physionet(29, 12)
    cue = next(cue for cue in run.cues if cue.label == "left")
    one_class = np.tile(run.crop(cue.onset, cue.onset + 3).samples, (100, 1))
    after = Decoder(model).push(np.vstack([one_class, run.samples]))[-1000:]
    np.testing.assert_allclose(after, Decoder(model).push(run.samples)[-1000:], atol=1e-3)


def test_adapt_names_an_electrode_that_died():
    minute = physionet(29, 12).crop(0, 60)
    dead = replace(minute, samples=minute.samples * (np.arange(8) != 2))
    with pytest.raises(MupilotError, match="C3 is flat"):
        adapt(physionet_model(29), dead)


def test_too_little_eeg_and_one_sided_montages_are_refused():
    run = simulated()[0]
    with pytest.raises(MupilotError, match="record a minute"):
        quickstart(run.crop(0, 8))
    with pytest.raises(MupilotError, match="each side of the head"):
        quickstart(run.pick(["C3", "Cz", "FC3"]))
