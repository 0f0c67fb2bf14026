"""The command that `inspect` prints works, or `inspect` says why the file cannot be trained on."""

import importlib
import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

from mupilot_edge import Model
from mupilot_trainer.cli import main
from mupilot_trainer.inspection.meanings import guess_events
from tests.support import DATA, PHYSIONET_EVENTS, data_file, noise

OPTIONS = dict.fromkeys(("07", "08", "11", "23"), ("--file-rate", "125"))
# What the codes mean, as each data set's notes tell the user.
CLASSES = {"0": "left", "1": "right", "2": "left", "3": "rest", **PHYSIONET_EVENTS}
UNTRAINABLE = {
    "formats/daisy-lsl.xdf": "too few trials",  # once only its cues are named
}


def shared_files():
    for folder in sorted(path for path in DATA.glob("*") if path.is_dir()):
        paths = sorted(path for path in folder.iterdir() if path.suffix != ".md")
        for path in paths[::40] if folder.name == "physionet" else paths:  # its files are alike
            yield path.relative_to(DATA).as_posix()


class ReadyToFit(BaseException):
    """`train` has read the files and passed every check."""


def inspect(capsys, *words):
    assert main(["inspect", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def filled_in(command):
    """As a user would: each CLASS replaced, and the other codes deleted."""
    words = shlex.split(command)[1:]
    if "=CLASS" in command:
        at = words.index("--events") + 1
        codes = [entry.removesuffix("=CLASS") for entry in words[at].split(",")]
        named = [f"{code}={CLASSES[code]}" for code in codes if code in CLASSES]
        words[at] = ",".join(named) or words[at]
    return words


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")
@pytest.mark.parametrize("name", [*shared_files()] or ["none"])
def test_train_accepts_the_command_unless_inspect_says_why_not(name, tmp_path, monkeypatch, capsys):
    def stop(*_):
        raise ReadyToFit

    monkeypatch.setattr(importlib.import_module("mupilot_trainer.training.train"), "_train", stop)
    path = data_file(name)
    monkeypatch.chdir(tmp_path)
    if main(["inspect", str(path), "--json", *OPTIONS.get(path.name[:2], ())]):
        assert capsys.readouterr().err.count(": ") > 3  # the file, the cause and the way out
        return
    found = json.loads(capsys.readouterr().out)
    if found["obstacles"] or name in UNTRAINABLE:
        assert main(filled_in(found["next"])) == 2
        assert UNTRAINABLE.get(name, "") in capsys.readouterr().err
    else:
        with pytest.raises(ReadyToFit):
            main(filled_in(found["next"]))


@pytest.mark.slow
def test_graz_cues_are_told_from_beeps_and_the_tongue_can_be_made_rest(
    tmp_path, monkeypatch, capsys
):
    found = inspect(capsys, data_file("grasp/S02R1.edf"))
    assert found["next"].endswith("--events ovtk_gdf_right=right,ovtk_gdf_tongue=tongue")
    assert "write ovtk_gdf_tongue=rest" in " ".join(found["advice"])
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(found["next"].replace("=tongue", "=rest"))[1:]) == 0
    assert Model.load("model.mupilot").info["trials"] == {"right": 20, "rest": 20}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("field/05-one-second-trials.npz", "ready-cut trials of 1 s are too short"),
        ("field/06-one-movement-and-rest.edf", "one movement against rest"),
        ("field/08-class-names", "imagery_LH (6 times), imagery_RH (6 times)"),
        ("field/08-class-names", "--events imagery_LH=left,imagery_RH=right"),
        ("formats/graz-imagery.gdf", "--events 769=left,770=right"),
        ("physionet/S001R04.edf", "--events T0=rest,T1=left,T2=right"),
        ("physionet/S001R06.edf", "--events T0=rest,T1=fists,T2=feet"),
    ],
)
def test_what_inspect_says(name, said, capsys):
    path = data_file(name)
    assert main(["inspect", str(path), *OPTIONS.get(path.name[:2], ())]) == 0
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    ("counts", "events"),
    [
        ({"left": 9, "right": 9, "push": 9, "trial": 27}, "left right push"),
        ({"cue l": 9, "cue r": 9, "feedback l": 9, "hello": 1}, "left right"),
        ({"left arm": 9, "left leg": 9, "idle": 9}, "left arm left leg rest"),
        ({"rest": 9, "7": 9, "99": 1}, "rest CLASS"),
        ({"izquierda": 9, "derecha": 9, "cruz": 18}, "izquierda derecha"),
        ({"mi,2,0": 9, "mi,2,1": 9, "trial started": 18, "trial ends": 18}, "mi_2_0 mi_2_1"),
        ({"hands 1": 9, "hands 2": 9}, "hands 1 hands 2"),
        ({"T0": 18, "T1": 9, "T2": 9}, "CLASS CLASS CLASS"),
        ({f"trial {n} {('left', 'right')[n % 2]}": 1 for n in range(6)}, "left right " * 3),
    ],
)
def test_likely_cues(counts, events):
    assert " ".join(guess_events(counts, "run.csv").values()) == events.strip()


@pytest.mark.parametrize("third", ["none", "feet"])
def test_folder_with_a_third_class(tmp_path, capsys, third):
    for number in range(18):
        folder = tmp_path / ("left", "right", third)[number % 3]
        folder.mkdir(exist_ok=True)
        np.save(folder / str(number), noise(4, 3, seed=number))
    found = inspect(capsys, tmp_path, "--file-rate", 250)
    assert (found["markers"], found["obstacles"]) == ({"left": 6, "right": 6, third: 6}, [])
    assert ("none=rest" in found["next"]) == (third == "none")
    assert ("--best-pair" in " ".join(found["advice"])) == (third == "feet")


@pytest.mark.parametrize("codes", [("0", "1"), ("T1", "T2")])
def test_codes_in_the_names_of_trial_files_are_offered(tmp_path, capsys, codes):
    for number in range(12):
        np.save(tmp_path / f"s1_{codes[number % 2]}_{number:03}", noise(4, 3, seed=number))
    found = inspect(capsys, tmp_path, "--file-rate", 250)
    assert (found["markers"], found["obstacles"]) == (dict.fromkeys(codes, 6), [])
    assert f"--events {codes[0]}=CLASS,{codes[1]}=CLASS" in found["next"]


def test_help_loads_no_reader():
    code = "import sys, mupilot_trainer.commands.inspect; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "mupilot_trainer.readers.reading"}.isdisjoint(loaded)
