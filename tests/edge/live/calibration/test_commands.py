import json
import math

import pytest

from mupilot_edge import Recording
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.cli import main
from mupilot_edge.live.calibration.schedule import HANDS_AND_FEET, plan_cues
from mupilot_edge.recorder import Recorder, read_bdf
from tests.support import EIGHT_CHANNELS, noise, random_model


@pytest.fixture
def cyton():
    with CytonEmulator(Recording(noise(20), 250, EIGHT_CHANNELS), speed=50, loop=True) as board:
        yield board


@pytest.fixture
def replay(tmp_path):
    with Recorder(tmp_path / "source.bdf", 250, EIGHT_CHANNELS) as recorder:
        recorder.write(noise(90))
    return ["--board", f"replay:{recorder.path}", "--speed", "inf"]


@pytest.mark.slow
def test_check_passes_good_electrodes(cyton, capsys):
    assert main(["check", "--port", cyton.port]) == 0
    assert "Every electrode is good" in capsys.readouterr().out


@pytest.mark.slow
def test_check_names_a_railed_electrode_and_its_pin(cyton, capsys):
    cyton.rail(2)
    assert main(["check", "--port", cyton.port, "--montage", "1=C4,3=C3"]) == 1
    out = capsys.readouterr().out
    assert "  3  C3         RAILED" in out and "C3 is railed: reseat it" in out


@pytest.mark.slow
def test_check_measures_impedance_as_json(cyton, capsys):
    cyton.ohms[1] = 400_000
    cyton.rail(2)
    main(["check", "--port", cyton.port, "--montage", "2=C3,3=C4", "--impedance", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert not report["good"]
    assert [each["ohms"] for each in report["electrodes"]] == [pytest.approx(4e5, rel=0.2), None]


def test_check_refuses_impedance_on_another_board(replay, capsys):
    assert main(["check", *replay, "--impedance"]) == 2
    assert "leave out --impedance" in capsys.readouterr().err


def test_record_shows_the_cues_and_writes_them_with_the_montage(replay, tmp_path, capsys):
    path = tmp_path / "me.bdf"
    assert (
        main(["record", "-o", str(path), "--minutes", "1", "--feet", "--seed", "4", *replay]) == 0
    )
    planned, recording = plan_cues(1, HANDS_AND_FEET, 4), read_bdf(path)
    assert recording.channels == EIGHT_CHANNELS
    assert [cue.label for cue in recording.cues] == [cue.label for cue in planned]
    shown = capsys.readouterr()
    assert shown.err.count("v FEET v") >= 2 and "mupilot train" in shown.out


def test_record_without_cues_takes_a_minute(replay, tmp_path, capsys):
    assert main(["record", "-o", str(tmp_path / "me.bdf"), "--no-cues", *replay]) == 0
    recording = read_bdf(tmp_path / "me.bdf")
    assert math.floor(recording.duration) == 60 and not recording.cues
    assert "mupilot quickstart" in capsys.readouterr().out


def test_record_overwrites_nothing(replay, tmp_path, capsys):
    path = tmp_path / "me.bdf"
    path.write_text("precious")
    assert main(["record", "-o", str(path), *replay]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert path.read_text() == "precious"


def test_record_cues_the_chosen_movements_or_a_models_own(replay, tmp_path, capsys):
    random_model(classes=("feet", "right", "rest")).save(model := tmp_path / "me.mupilot")
    for name, choice, labels, step in [
        ("one.bdf", ["--movements", "hands"], {"hands", "rest"}, "mupilot train"),
        ("two.bdf", ["--for", str(model)], {"feet", "right", "rest"}, "mupilot-edge refresh"),
    ]:
        assert main(["record", "-o", str(tmp_path / name), "--minutes", "1", *choice, *replay]) == 0
        assert {cue.label for cue in read_bdf(tmp_path / name).cues} == labels
        assert step in capsys.readouterr().out
