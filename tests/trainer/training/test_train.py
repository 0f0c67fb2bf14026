from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from mupilot_edge import Cue, Decoder, MupilotError, MupilotWarning, Verdict
from mupilot_trainer import adapt, classify_trials, evaluate, read_recording, replay, train
from mupilot_trainer.methods.default.method import DefaultMethod
from mupilot_trainer.training.train import train_and_assess
from tests.support import DAISY_EVENTS, data_file, noise
from tests.trainer.people import accuracy, physionet, physionet_model, relabelled, simulated

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("person", [2, 29, 34])
def test_a_strong_person_is_decoded_on_a_new_run_and_is_not_unusable(person):
    model = physionet_model(person)
    assert model.classes == ("left", "right", "rest")
    assert model.info["scorecard"]["split"] == "run"
    assert accuracy(model, physionet(person, 12)) >= 12 / 15
    assert model.verdict != Verdict.UNUSABLE


def test_a_recording_with_no_signal_is_unusable():
    events = {"1": "left", "2": "rest", "3": "right"}
    model = train(read_recording(data_file("openbci/daisy-no-signal_raw.fif"), events))
    assert model.verdict == Verdict.UNUSABLE
    assert model.info["scorecard"]["split"] == "blocks of time"


def test_daisy_days_are_told_apart_without_dates_and_decode_above_chance():
    names = "day1-run2", "day1-run3", "day3-run1", "day3-run2"
    model = train(
        [read_recording(data_file(f"openbci/daisy-{n}_raw.fif"), DAISY_EVENTS) for n in names]
    )
    assert (model.rate, model.info["days"]) == (125, 2)
    assert model.info["scorecard"]["accuracy_interval"][0] > 0.55


def test_a_twin_at_another_rate_decodes_the_same_person():
    twin = train([physionet(29, 4), physionet(29, 8)], rate=250)
    assert (twin.rate, twin.hop) == (250, 10)
    assert accuracy(twin, physionet(29, 12)) >= 0.85


def test_skill_earns_fit_to_drive_unless_the_eeg_is_known_to_be_simulated():
    *runs, later = simulated(minutes=5)
    model = train([replace(run, simulated=False) for run in runs])
    card = evaluate(model, later)["scorecard"]
    assert model.verdict == Verdict.DRIVE
    assert card["hits"] > 0.8 and card["false_per_minute"] <= 2
    with pytest.warns(MupilotWarning, match="not rest"):
        adapted = adapt(model, later)
    for capped in train(runs), adapted:
        assert capped.verdict == Verdict.GAMES and "simulated" in capped.info["warnings"][-1]


@pytest.mark.parametrize("method", ["default", "ncsp+glda"])
def test_three_movements_and_rest(method):
    *runs, later = simulated(movements=("left", "right", "feet"))
    model = train(runs, method)
    assert model.classes == ("feet", "left", "right", "rest")
    assert accuracy(model, later) > 0.85
    assert {command.label for command in replay(model, later)} == set(model.movements)


@pytest.mark.parametrize("method", ["default", "ncsp+glda"])
def test_one_movement_is_told_from_rest(method):
    *runs, later = (relabelled(run, {"left": None}) for run in simulated())
    model = train(runs, method)
    assert (model.classes, model.trial_window) == (("right", "rest"), (0.5, 4.0))
    decoded = classify_trials(model, later, [cue.onset for cue in later.cues])
    assert np.mean(np.equal(decoded, [cue.label for cue in later.cues])) > 0.8
    assert evaluate(model, later)["scorecard"]["hits"] > 0.4


def test_one_movement_with_too_little_rest_is_explained():
    run = simulated()[0]
    cues = [cue for cue in run.cues if cue.label == "left"] + [Cue(0, 4, "rest")]
    with pytest.raises(MupilotError, match="too few trials: rest has 1"):
        train(replace(run, cues=cues))


def test_unknown_electrodes_and_classes_train_without_the_prior():
    names = [f"E{pin}" for pin in range(8)]
    *runs, later = (
        replace(relabelled(run, {"left": "tongue", "right": "feet"}), channels=names)
        for run in simulated()
    )
    model = train(runs)
    assert model.info["prior"] is None and accuracy(model, later) > 0.85


def test_a_model_with_no_rest_says_so_and_is_never_fit_to_drive():
    unmarked = (replace(run, simulated=False) for run in simulated(minutes=5))
    *runs, later = (relabelled(run, {"rest": None}) for run in unmarked)
    model = train(runs)
    assert model.classes == ("left", "right") and model.verdict == Verdict.GAMES
    assert "no rest data" in model.info["warnings"][0]
    assert evaluate(model, later)["scorecard"]["hits"] > 0.4


def test_one_long_rest_in_a_file_of_its_own_is_enough():
    rest = read_recording(
        data_file("physionet/S001R01.edf"), {"T0": "rest"}, physionet(1, 4).channels
    )
    model = train([rest, *(relabelled(physionet(1, run), {"rest": None}) for run in (4, 8))])
    assert model.classes[-1] == "rest"
    assert model.info["scorecard"]["rest_minutes"] == pytest.approx(1, abs=0.05)


def spoil(recording, kind):
    samples = recording.samples.copy()
    if kind == "flat":
        samples[:, 7] = 187_500
    elif kind == "duplicated":
        samples[:, 7] = samples[:, 3]
    elif kind == "average-referenced":
        samples -= samples.mean(axis=1, keepdims=True)
    elif kind == "loose":
        samples[::200, 1] += 50_000
    else:
        samples[3000:3010] = np.nan
    return replace(recording, samples=samples)


@pytest.mark.parametrize("method", ["default", "ncsp+glda"])
@pytest.mark.parametrize("kind", ["flat", "duplicated", "average-referenced", "holes"])
def test_degenerate_channels_train_and_the_model_loads(kind, method, tmp_path):
    *runs, later = (spoil(run, kind) for run in simulated())
    model = train(runs, method)
    model.save(tmp_path / "m.mupilot")
    assert accuracy(model.load(tmp_path / "m.mupilot"), later) > 0.85


def test_a_day_with_other_gains_is_centred_on_its_own():
    first, second, third = simulated()
    gains = np.array([1, 1, 3, 1, 0.4, 1, 2, 1])
    earlier = replace(first, samples=first.samples * gains, day="2026-01-01")
    model = train([replace(second, day="2026-01-02"), earlier])
    same_gains = train([replace(second, day="2026-01-02"), replace(first, day="2026-01-01")])
    assert model.info["days"] == 2
    np.testing.assert_allclose(model.centres, same_gains.centres)
    assert accuracy(model, third) > 0.9


def test_a_recording_given_twice_is_not_tested_on_itself():
    first, second = physionet(29, 4), physionet(29, 8)
    model = train([first, second, first])
    assert model.info["scorecard"] == physionet_model(29).info["scorecard"] | {"doubted": True}
    assert "given twice" in model.info["warnings"][0]
    assert "may be too high" in train([first, first.crop(0, 90)]).info["warnings"][0]


def test_two_recordings_that_only_open_alike_are_both_used():
    first, second = simulated()[0], simulated()[1]
    samples = np.vstack([first.samples[:5000], second.samples[5000:]])
    model = train([first, replace(first, samples=samples)])
    assert model.info["trials"]["left"] >= 2 * sum(c.label == "left" for c in first.cues) - 1
    assert not any("given twice" in warning for warning in model.info["warnings"])


def test_a_method_of_ones_own_needs_only_a_name_a_bank_and_a_fit():
    default = DefaultMethod()
    own = SimpleNamespace(name="own", sections=default.sections, fit=default.fit)
    model = train(simulated()[0], own)
    assert model.info["method"] == "own" and accuracy(model, simulated()[1]) > 0.8


def test_running_out_of_memory_is_explained(monkeypatch):
    monkeypatch.setattr(DefaultMethod, "fit", lambda *_: np.empty(2**58))
    with pytest.raises(MupilotError, match=r"out of memory .* 3 minutes of 8 channels.*--channels"):
        train(simulated()[0])


def test_fewer_false_commands_mean_a_higher_threshold():
    runs = [physionet(29, 4), physionet(29, 8)]
    strict, loose = (train(runs, false_per_minute=rate) for rate in (0.2, 5))
    usual = physionet_model(29).accumulator.thresholds[0]
    assert strict.accumulator.thresholds[0] > usual > loose.accumulator.thresholds[0]
    assert len(replay(strict, physionet(29, 12))) < len(replay(loose, physionet(29, 12)))


def test_live_probabilities_are_near_the_truth_on_a_new_run():
    stated, happened = [], []
    for person in 2, 29, 34:
        model, run = physionet_model(person), physionet(person, 12)
        rows = Decoder(model).push(run.samples)
        for cue in run.cues:
            inside = rows[round((cue.onset + 1) * 160 / 6) : round((cue.onset + 4) * 160 / 6)]
            stated += list(inside.max(axis=1))
            happened += list(inside.argmax(axis=1) == model.classes.index(cue.label))
    assert np.mean(stated) == pytest.approx(np.mean(happened), abs=0.1)


def test_nothing_of_a_held_out_run_reaches_the_model_that_scores_it():
    first, second, third = (replace(run, day="2026-01-01") for run in simulated())
    other = relabelled(third, {"left": "right", "right": "left"})
    other = replace(other, samples=other.samples + noise(other.duration, rate=125, seed=1))
    one, two = (
        train_and_assess([first, second, last], DefaultMethod())[1].playbacks[-1].model
        for last in (third, other)
    )
    assert one.accumulator == two.accumulator
    for name in "whiteners", "filters", "weights", "bias":
        np.testing.assert_array_equal(getattr(one.form, name), getattr(two.form, name))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a, b: [], "no recordings"),
        (lambda a, b: [replace(a, cues=())], "no cues.*quickstart"),
        (lambda a, b: [replace(a, cues=a.cues[:6])], "too few trials: left has 2"),
        (lambda a, b: [relabelled(a, {"right": None, "rest": None})], "only one class"),
        (lambda a, b: [relabelled(a, {"left": "1", "right": "2"})], "--events"),
        (lambda a, b: [a, replace(b, rate=250)], "rates differ.*--rate"),
        (lambda a, b: [a, b.pick(["C3", "C4"])], "channels differ.*--channels"),
        (lambda a, b: [spoil(a, "loose")], "FC4 keeps jumping"),
        (lambda a, b: [replace(a, samples=a.samples * 1e-6)], "implausible"),
        (
            lambda a, b: [
                replace(a, cues=[Cue(t, 1, ("left", "right")[t % 2]) for t in range(40)])
            ],
            "1 s apart",
        ),
    ],
)
def test_bad_input_gets_a_message_with_the_fix(change, message):
    with pytest.raises(MupilotError, match=message):
        train(change(*simulated()[:2]))


@pytest.mark.parametrize("options", [{"false_per_minute": 0}, {"rate": 10}, {"method": "cps"}])
def test_bad_options_are_refused(options):
    with pytest.raises(MupilotError):
        train(simulated()[0], **options)
