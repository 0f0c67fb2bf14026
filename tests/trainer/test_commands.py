import json

import pytest

from mupilot_edge import Model
from mupilot_edge.recorder import Recorder
from mupilot_trainer import replay
from mupilot_trainer.cli import SUBCOMMANDS, main
from tests.support import EIGHT_CHANNELS, data_file, random_model
from tests.trainer.people import physionet, physionet_model

READING = "--events", "T0=rest,T1=left,T2=right", "--channels", ",".join(EIGHT_CHANNELS)


def run_file(number):
    return data_file(f"physionet/S029R{number:02}.edf")


@pytest.fixture
def mupilot(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.mark.slow
def test_train_then_evaluate_then_adapt(mupilot):
    shown = mupilot("train", run_file(4), run_file(8), "-o", "m.mupilot", *READING)
    assert "fit for games" in shown and shown.count("Next: ") == 1 and "Kappa" not in shown
    assert shown.endswith("mupilot inspect m.mupilot\n")
    details = mupilot("inspect", "m.mupilot")
    assert all(
        part in details for part in ("by run", "Accuracy", "chance is", "Verdict: fit for games")
    )
    assert "Kappa" in mupilot("evaluate", "m.mupilot", run_file(12), "--details")
    assert (
        json.loads(mupilot("evaluate", "m.mupilot", run_file(12), "--json"))["scorecard"][
            "accuracy"
        ]
        >= 0.85
    )
    assert "not been scored" in mupilot("adapt", "m.mupilot", run_file(12), "-o", "m.mupilot")
    assert Model.load("m.mupilot").info["adapted_to"] == "S029R12.edf"


@pytest.mark.slow
def test_quickstart_needs_no_events(mupilot):
    result = json.loads(
        mupilot("quickstart", run_file(4), "-o", "q.mupilot", "--rate", 250, "--json")
    )
    assert (result["verdict"], Model.load("q.mupilot").rate) == ("unrated", 250)


def test_codes_are_listed_and_never_guessed(mupilot, tmp_path):
    message = mupilot("train", run_file(4), "-o", "m.mupilot", status=2)
    assert all(part in message for part in ("T0", "15", "T1", "T2", "--events"))
    assert message.count("\n") == 1 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["train", "a.edf", "-o", "a.edf"], "overwritten"),
        (["train", "a.edf", "-o", "m", "--report", "m"], "overwritten"),
        (["train", "a.edf", "-o", "nowhere/m.mupilot"], "create the folder"),
        (["evaluate", "missing.mupilot", "a.edf"], "cannot read the model"),
    ],
)
def test_mistakes_are_caught_before_the_work(mupilot, words, message):
    assert message in mupilot(*words, status=2)


@pytest.mark.parametrize(
    "words",
    [
        "train -o monday.bdf tuesday.bdf",
        "train -o me.mupilot --report monday.bdf tuesday.bdf",
        "quickstart tuesday.bdf -o monday.bdf",
        "adapt me.mupilot tuesday.bdf -o monday.bdf",
        "evaluate me.mupilot --report monday.bdf tuesday.bdf",
        "compare --report monday.bdf tuesday.bdf",
    ],
)
def test_a_recording_named_as_the_output_is_kept(mupilot, tmp_path, words):
    (tmp_path / "monday.bdf").write_bytes(b"\xffBIOSEMI")
    assert "monday.bdf exists and is not a" in mupilot(*words.split(), status=2)
    assert (tmp_path / "monday.bdf").read_bytes() == b"\xffBIOSEMI"


@pytest.mark.parametrize("name", ["me.mupilot", "me.model"])
def test_an_earlier_model_is_replaced_whatever_its_name(mupilot, name):
    random_model().save(name)
    mupilot("quickstart", run_file(4), "-o", name)
    assert Model.load(name).info["method"] == "quickstart"


@pytest.mark.slow
def test_an_incident_is_replayed_beside_what_was_recorded(mupilot):
    model, run = physionet_model(29), physionet(29, 12)
    model.save("m.mupilot")
    with Recorder("incident.bdf", run.rate, run.channels) as recorder:
        recorder.write(run.samples[:8000])
        recorder.event("gate", "stopped: C3 is railed")
    (found,) = json.loads(mupilot("evaluate", "m.mupilot", "incident.bdf", "--json"))["replays"]
    assert [c["label"] for c in found["commands"]] == [
        c.label for c in replay(model, run.crop(0, 50))
    ]
    shown = mupilot("evaluate", "m.mupilot", "incident.bdf", "--report", "r.html")
    assert "replayed  command: " in shown and "recorded  gate: stopped: C3 is railed" in shown


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_every_command_explains_itself(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"usage: mupilot {name}" in capsys.readouterr().out


@pytest.mark.slow
def test_best_pair_says_when_there_is_nothing_to_choose(mupilot):
    shown = mupilot("train", run_file(4), "-o", "m.mupilot", "--best-pair", *READING)
    assert "--best-pair had nothing to choose: the cues name only left and right." in shown
