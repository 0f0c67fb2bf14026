import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from mupilot_edge import REST, Cue, Decoder, Model, MupilotError, MupilotWarning, Verdict
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.recorder import Recorder
from mupilot_edge.refresh.adapting import adapt_and_tell
from mupilot_edge.refresh.mirroring import mirror_order
from mupilot_edge.refresh.recentring import day_change
from mupilot_trainer import adapt, evaluate, quickstart, read_recording, refresh, train
from mupilot_trainer.cli import main
from tests.support import data_file, noise
from tests.trainer.people import accuracy, physionet, physionet_model, relabelled, simulated

pytestmark = pytest.mark.slow


@cache
def day(number):
    return [read_recording(data_file(f"days/day{number}-run{n}_raw.fif")) for n in range(1, 6)]


@cache
def trained(number):
    return train(day(number))


@cache
def refreshed(number):
    return refresh(trained(number), day(3 - number)[0])


def fit_to_drive(model):
    return replace(
        model, verdict=Verdict.DRIVE, info={**model.info, "prompted": PromptedRating.FIT}
    )


def may_move_a_motor(model):
    return model.verdict is Verdict.DRIVE or prompted_rating(model) is PromptedRating.FIT


def warned(model):
    return " ".join(model.info["warnings"])


def resting(run):
    """The run's rest cues end to end, with no step between them."""
    parts = [run.crop(c.onset, c.onset + c.duration).samples for c in run.cues if c.label == REST]
    steps = np.vstack([np.diff(part, axis=0) for part in parts])
    return replace(run, samples=steps.cumsum(axis=0), cues=())


def test_one_run_carries_a_model_between_real_days_in_both_directions():
    figures = []
    for number in 1, 2:
        first, *others = day(3 - number)
        card = evaluate(refreshed(number), others)["scorecard"]
        adapted = evaluate(adapt_and_tell(trained(number), first)[0], others)["scorecard"]
        assert card["accuracy"] >= adapted["accuracy"]
        figures.append([card["hits"], card["false_per_minute"]])
    hits, false = np.mean(figures, axis=0)
    assert hits >= 0.6 and false <= 1.5


def test_rest_that_looks_like_imagery_raises_the_threshold_above_other_peoples():
    events = {"1": "right", "2": "left", "3": REST}
    earlier, first, *others = (
        read_recording(data_file(f"openbci/daisy-{name}_raw.fif"), events)
        for name in ("day3-run1", "day1-run1", "day1-run2", "day1-run3")
    )
    model = train([earlier, read_recording(data_file("openbci/daisy-day3-run2_raw.fif"), events)])
    assert evaluate(refresh(model, first), others)["scorecard"]["false_per_minute"] <= 1.5


def test_the_new_rating_and_confidence_are_todays_and_the_rest_is_carried_along():
    model = refreshed(1)
    assert model.info["scorecard"]["trials"] == 20 and not warned(model)
    assert model.info["confidence"]["trials"] == {"left": 10, "right": 10, "rest": 10}
    assert model.info["recordings"] == trained(1).info["recordings"]
    assert "trained on day2-run1" in evaluate(model, day(2)[0])["warnings"][0]


def test_refreshing_day_after_day_does_not_drift():
    model = refreshed(1)
    for run in day(1)[0], day(2)[1], day(1)[1], day(2)[2]:
        model = refresh(model, run)
    once = refresh(trained(1), day(2)[2])
    assert accuracy(model, day(2)[4]) >= accuracy(once, day(2)[4]) - 0.051
    card = evaluate(model, day(2)[3:])["scorecard"]
    assert card["hits"] >= 0.6 and card["false_per_minute"] <= 3


def test_mirrored_leads_are_named_and_never_drive():
    run = day(2)[0]
    mirrored = replace(run, samples=run.samples[:, mirror_order(run.channels)])
    with pytest.warns(MupilotWarning, match="mirrored"):
        model = refresh(fit_to_drive(trained(1)), mirrored)
    assert "mirrored" in warned(model) and model.verdict is Verdict.UNUSABLE
    assert not may_move_a_motor(model) and "confidence" not in model.info


def test_labels_that_mean_nothing_lose_the_rating_and_a_good_day_brings_it_back():
    run = day(2)[0]
    moving = iter(["left", "left", "right", "right"] * 5)
    cues = [cue if cue.label == REST else cue._replace(label=next(moving)) for cue in run.cues]
    model = refresh(fit_to_drive(trained(1)), replace(run, cues=cues))
    assert model.verdict is Verdict.UNUSABLE and not may_move_a_motor(model)
    assert model.info["earned"] == {"verdict": Verdict.DRIVE, "prompted": PromptedRating.FIT}
    assert refresh(model, day(2)[1]).verdict in (Verdict.GAMES, Verdict.DRIVE)


def test_quickstarts_model_gains_rest_and_a_rating():
    first, second, third = simulated()
    model = refresh(quickstart(first.crop(0, 60)), second)
    assert model.classes == ("left", "right", REST) and model.verdict is Verdict.GAMES
    assert not may_move_a_motor(model)  # the person is simulated
    card = evaluate(model, third)["scorecard"]
    assert card["hits"] > 0.6 and card["false_per_minute"] < 4


def test_one_movement_against_rest():
    first, second, third = simulated(movements=("right",))
    model = refresh(train(first), second)
    card = evaluate(model, third)["scorecard"]
    assert card["classes"] == ["right", REST] and card["accuracy"] > 0.8
    assert card["choices"]["right"] > 0.8


def test_a_run_that_cannot_refresh_the_model_is_refused_with_its_cause():
    model, run = physionet_model(29), physionet(29, 12)
    for bad, cause in [
        (replace(run, cues=()), "cues are missing"),
        (relabelled(run, {REST: None}), "0 cues of rest"),
        (run.crop(0, 40), "too few trials"),
        (replace(run, samples=run.samples * (np.arange(8) != 2)), "C3 is flat"),
        (replace(run, samples=run.samples * 1000), "--units"),
    ]:
        with pytest.raises(MupilotError, match=cause):
            refresh(model, bad)


def test_the_device_refreshes_a_model_of_the_first_release_with_numpy_alone(tmp_path):
    stored = Path(__file__).parents[1] / "format-1.mupilot"
    model, run = Model.load(stored), simulated()[0]
    centres = 10 * np.eye(len(model.channels)) * np.ones_like(model.form.whiteners)
    replace(model, centres=centres).save(tmp_path / "old.mupilot")
    with Recorder(tmp_path / "today.bdf", model.rate, model.channels) as recorder:
        for cue in run.cues:
            recorder.cue(cue.label, cue.duration, sample=round(cue.onset * model.rate))
        recorder.write(noise(run.duration, len(model.channels), model.rate))
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['scipy', 'sklearn', 'mne', "
        "'mupilot_trainer'])); from mupilot_edge.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    words = [tmp_path / "old.mupilot", tmp_path / "today.bdf", "-o", tmp_path / "old.mupilot"]
    done = subprocess.run(
        [sys.executable, "-c", program, "refresh", *words, "--json"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["verdict"] == Model.load(words[0]).verdict == Verdict.UNUSABLE


def test_the_laptops_command_takes_reading_options_and_spares_the_recording(tmp_path, capsys):
    physionet_model(29).save(path := tmp_path / "me.mupilot")
    run = tmp_path / "today.edf"
    run.write_bytes(content := data_file("physionet/S029R12.edf").read_bytes())
    words = ["refresh", str(path), str(run), "--events", "T1=left,T2=right,T0=rest", "-o"]
    assert main([*words, str(run)]) == 2 and run.read_bytes() == content
    assert main([*words, str(path)]) == 0
    assert "15 rest cues.\n\nYou can" in capsys.readouterr().out
    assert Model.load(path).info["refresh"] == {"recordings": ["today.edf"], "mirrored": False}


def test_adapt_keeps_the_rating_on_a_real_new_day():
    for number in 1, 2:
        model = adapt(fit_to_drive(trained(number)), resting(day(3 - number)[0]))
        assert model.verdict is Verdict.DRIVE and not warned(model)


def test_adapt_drops_the_rating_for_a_stranger_or_noise_and_says_why():
    model, own = fit_to_drive(physionet_model(7)), physionet(7, 12)
    assert adapt(model, resting(own)).verdict is Verdict.DRIVE
    white = replace(own, samples=noise(60, rate=160) * own.samples.std() / 10, cues=())
    for minute in resting(physionet(2, 4)), resting(physionet(29, 4)), white:
        with pytest.warns(MupilotWarning) as caught:
            adapted = adapt(model, minute)
        assert "rating is dropped" in str(caught[-1].message)
        assert adapted.verdict is Verdict.UNRATED and not may_move_a_motor(adapted)
        assert "rating is dropped" in warned(adapted) and "scorecard" not in adapted.info


def test_adapt_drops_the_rating_for_noise_with_the_level_and_spectrum_of_eeg():
    runs = [run.pick(["C3", "Cz", "C4"]) for run in day(2)[:2]]
    model, drifting = fit_to_drive(train(runs)), noise(60, 3, 125).cumsum(axis=0)
    minute = replace(runs[0], samples=drifting, cues=())
    level = day_change(model.centres, adapt_and_tell(model, minute)[0].centres).level
    adapted, news = adapt_and_tell(model, replace(minute, samples=drifting / level))
    assert adapted.verdict is Verdict.UNRATED and "do not move together" in news[-1]


def test_adapt_drops_the_rating_for_a_stranger_who_is_near_every_limit():
    model = fit_to_drive(train([physionet(2, run) for run in (4, 8, 12)]))
    adapted, news = adapt_and_tell(model, replace(physionet(22, 8).crop(0, 60), cues=()))
    assert adapted.verdict is Verdict.UNRATED and "have all changed" in news[-1]


def test_a_marker_in_a_minute_of_rest_is_not_taken_for_a_movement():
    model, minute = fit_to_drive(trained(1)), resting(day(2)[0])
    model = replace(model, info={**model.info, "reading": {"events": {"T0": REST, "T1": "left"}}})
    for labels, kept in (["start"], True), (["T0"] * 5, True), (["T1"], False), (["9"] * 5, False):
        cues = [Cue(5.0 * number, 4.0, label) for number, label in enumerate(labels)]
        assert may_move_a_motor(adapt_and_tell(model, replace(minute, cues=cues))[0]) == kept


def test_the_brake_and_the_pins_outlast_a_new_day():
    run = replace(day(2)[0], wiring=None)
    own = {"brake": {"threshold": 3.0}, "wiring": dict.fromkeys(run.channels[:1], 0)}
    model = replace(trained(1), info={**trained(1).info, **own})
    for moved in refresh(model, run), adapt(model, resting(run)):
        assert {key: moved.info[key] for key in own} == own


def test_replacing_a_model_says_that_its_brake_is_gone(tmp_path, capsys):
    replace(physionet_model(29), info={"brake": {}}).save(path := tmp_path / "me.mupilot")
    words = ["quickstart", str(data_file("physionet/S001R01.edf")), "-o", str(path)]
    for had_brake in True, False:
        assert main(words) == 0
        assert ("had a jaw-clench brake" in capsys.readouterr().err) == had_brake


def test_adapt_notices_imagery_in_its_minute_with_cues_or_without():
    model, minute = fit_to_drive(trained(2)), day(1)[0].crop(0, 60)
    with pytest.warns(MupilotWarning, match="not rest"):
        cued = adapt(model, minute)
    with pytest.warns(MupilotWarning, match="may hold imagery"):
        uncued = adapt(model, replace(minute, cues=()))
    assert "not rest" in warned(cued) and not may_move_a_motor(cued)
    assert "may hold imagery" in warned(uncued)
    assert not warned(adapt(uncued, resting(day(1)[0])))


def test_adapt_after_a_refresh_leaves_the_same_days_model_nearly_as_it_was():
    model, run = refreshed(1), day(2)[1]
    before, after = (
        Decoder(m).push(run.samples) for m in (model, adapt(model, resting(day(2)[0])))
    )
    assert np.abs(before - after).mean() < 0.04
