"""The commands that a rating's next step prints."""

import argparse
import importlib
import shlex
from dataclasses import replace

import pytest

from mupilot_edge import Verdict
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.commands.next_command import next_commands
from mupilot_edge.rating.ladder import Rating
from mupilot_edge.rating.verdict import PromptedRating
from mupilot_trainer.cli import SUBCOMMANDS
from mupilot_trainer.evaluation.evaluate import REFRESH_FIRST, REFRESH_TO_RIDE, evaluate
from tests.trainer.people import physionet, physionet_model


def commands_for(remedy, model, recordings=(), movements=("right", "feet")):
    step = Message("", Fix(remedy, "do it"))
    rating = Rating(Verdict.GAMES, PromptedRating.FIT, advice=[step])
    return next_commands(rating, str(model), movements, recordings)


def parsed(command):
    _program, name, *words = shlex.split(command)
    parser = argparse.ArgumentParser()
    importlib.import_module(SUBCOMMANDS[name][0]).add_arguments(parser)
    return parser.parse_args(words)


@pytest.mark.parametrize(
    "remedy",
    [
        Remedy.PRACTISE,
        Remedy.DAILY_REFRESH,
        Remedy.RECORD_MORE,
        Remedy.CALIBRATE_ONE_MOVEMENT,
        Remedy.CALIBRATE_EVERY_MOVEMENT,
        Remedy.CHECK_AND_REPEAT,
        Remedy.USE_OWN_CAP,
        Remedy.RIDE,
    ],
)
def test_each_command_is_whole_and_writes_over_nothing(remedy, tmp_path):
    taken = [tmp_path / name for name in ("my model.mupilot", "my model-2.mupilot", "run-2.bdf")]
    for path in taken:
        path.touch()
    commands = commands_for(remedy, taken[0])
    assert commands
    for command in commands:
        assert getattr(parsed(command), "output", None) not in map(str, taken)


def test_refresh_learns_from_the_recording_that_was_scored(tmp_path):
    scored = ["today.edf", "--events", "T1=right,T2=feet"]
    (command,) = commands_for(Remedy.REFRESH, tmp_path / "m.mupilot", scored)
    arguments = parsed(command)
    assert (arguments.recordings, arguments.events) == (["today.edf"], "T1=right,T2=feet")


def test_movements_that_cannot_be_cued_get_no_command(tmp_path):
    assert commands_for(Remedy.RECORD_MORE, tmp_path / "m.mupilot", movements=["tongue"]) == []


@pytest.mark.slow
def test_evaluate_sends_to_a_refresh_when_it_disagrees_with_the_models_own_rating():
    run = physionet(7, 12)
    fit = physionet_model(7)
    assert evaluate(fit, run)["advice"][0].fixes[0].remedy is Remedy.RIDE
    unfit = fit.with_facts(prompted=PromptedRating.UNFIT)
    assert evaluate(unfit, run)["advice"][0] == REFRESH_TO_RIDE
    swapped = {"left": "right", "right": "left", "rest": "rest"}
    cues = [
        cue._replace(label=swapped[cue.label]) if n % 4 == 1 else cue
        for n, cue in enumerate(run.cues)
    ]
    assert evaluate(fit, replace(run, cues=cues))["advice"][0] == REFRESH_FIRST
