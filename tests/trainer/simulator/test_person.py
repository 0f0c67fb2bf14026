import numpy as np
import pytest
from scipy.signal import welch

from mupilot_edge import Cue, MupilotError, Prompt, Question
from mupilot_trainer.simulator import WEAK, SimulatedPerson

CHANNELS = ("C3", "Cz", "C4", "Fp1")


def power(samples, low, high):
    hertz, density = welch(samples, 250, nperseg=250, axis=0)
    return density[(hertz >= low) & (hertz <= high)].mean(axis=0)


@pytest.mark.parametrize(("intent", "column"), [("right", 0), ("feet", 1), ("left", 2)])
@pytest.mark.parametrize("band", [(9, 13), (17, 25)])
def test_rhythms_drop_over_the_area_that_is_imagined(intent, column, band):
    resting = SimulatedPerson(CHANNELS).take(2500)
    imagining = SimulatedPerson(CHANNELS).perform([Cue(0, 10, intent)], 10).samples
    ratios = power(imagining, *band) / power(resting, *band)
    assert ratios[column] < 0.5
    assert np.delete(ratios, column).min() > 0.7


def test_the_signal_has_offsets_hum_blinks_and_a_falling_spectrum():
    samples = SimulatedPerson(CHANNELS).take(15_000)
    assert np.abs(samples.mean(axis=0)).max() > 5000
    assert (power(samples, 50, 50) > 20 * power(samples, 40, 45)).all()
    assert (power(samples, 2, 4) > 5 * power(samples, 35, 45)).all()
    peaks = (samples - samples.mean(axis=0)).max(axis=0)
    assert peaks[3] > max(100, 1.5 * peaks[1])


def test_with_no_skill_the_intent_changes_nothing():
    cued = SimulatedPerson(skill=0).perform([Cue(0, 2, "left")], 2)
    np.testing.assert_array_equal(cued.samples, SimulatedPerson(skill=0).take(500))


def test_any_montage_streams_the_same_signal_however_it_is_chunked():
    whole, pieces = (SimulatedPerson(["c3", "my ear"], 125, seed=4) for _ in range(2))
    chunks = [pieces.take(count) for count in (1, 0, 7, 92)]
    np.testing.assert_array_equal(np.concatenate(chunks), whole.take(100))


def test_an_unknown_intent_is_refused():
    with pytest.raises(MupilotError, match="left, right, feet, hands or rest"):
        SimulatedPerson().intent = "tongue"


def test_both_hands_lower_both_sides_and_a_weak_person_does_little():
    resting = power(SimulatedPerson(CHANNELS).take(2500), 9, 13)

    def left_over(intent, **traits):
        person = SimulatedPerson(CHANNELS, **traits)
        return power(person.perform([Cue(0, 10, intent)], 10).samples, 9, 13) / resting

    assert left_over("hands")[[0, 2]].max() < 0.5
    weak = left_over("left", **WEAK | {"unsteadiness": 0})
    assert 0.5 < weak[2] < weak[0] < 0.95


@pytest.mark.slow
def test_another_day_is_new_signal_from_the_same_head_under_a_moved_cap():
    days = [SimulatedPerson(CHANNELS, day=day).take(15_000) for day in (0, 1, 1)]
    np.testing.assert_array_equal(days[1], days[2])
    assert abs(np.corrcoef(np.diff(days[0][:, 0], 3), np.diff(days[1][:, 0], 3))[0, 1]) < 0.9
    change = np.abs(np.log(power(days[1], 9, 30) / power(days[0], 9, 30)))
    assert 0.15 < change.max() < 1.2


def test_a_prompt_is_followed_only_at_its_cue():
    person, imagine = SimulatedPerson(), {"a": "feet", "b": "rest"}
    cue = Prompt(0.0, Question("", ["a", "b"]), 1, "imagine", 4.0, imagine, {}, 0.9)
    intents = []
    for prompt, wanted in (cue, "a"), (cue, None), (cue._replace(phase="read"), "a"), (None, "a"):
        person.follow(prompt, wanted)
        intents.append(person.intent)
    assert intents == ["feet", "rest", "rest", "rest"]
