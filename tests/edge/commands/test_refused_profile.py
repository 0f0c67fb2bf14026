"""A model that is fit only for prompts is refused the default profile, and told what works."""

import shlex

import pytest

from mupilot_edge import Verdict
from mupilot_edge.cli import main
from mupilot_edge.rating.verdict import PromptedRating
from tests.support import random_model

MOTORS = ["--port", "dongle", "--out", "sabertooth:motors", "--dry-run"]


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, prompted=PromptedRating.FIT):
        random_model(verdict=Verdict.GAMES).with_facts(prompted=prompted).save("my model.mupilot")
        assert main(["run", "my model.mupilot", *MOTORS, *words]) == 2
        return capsys.readouterr().err

    return run


@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")
@pytest.mark.parametrize(
    ("words", "profile"),
    [([], "steps"), (["--profile=wheelchair"], "steps"), (["--lidar", "ld06:lidar"], "guided")],
)
def test_the_printed_command_works(refusal, words, profile):
    program, *printed = shlex.split(refusal(*words).splitlines()[-1])
    assert program == "mupilot-edge" and printed[-2:] == ["--profile", profile]
    assert "wheelchair" not in " ".join(printed)
    assert main(printed) == 0


def test_a_terminal_shows_the_prompts_itself(refusal, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert refusal().endswith("--dry-run --profile steps\n")


def test_no_command_is_printed_for_a_model_that_cannot_answer(refusal):
    assert "--profile" not in refusal(prompted=PromptedRating.UNFIT)
