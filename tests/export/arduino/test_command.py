"""mupilot export --arduino"""

import json
import re
from dataclasses import replace

import pytest

from mupilot_edge.base.wiring import wired_in_order
from mupilot_export import c_header, exporting
from mupilot_trainer.cli import main
from tests.support import EIGHT_CHANNELS, ROOT, random_model

EXPORT = ["export", "me.mupilot", "--arduino", "Mupilot"]
KEYS = '[commands]\nleft = "a"\nright = "b"\n[actions.a]\nkey = "{}"\n[actions.b]\nkey = "space"\n'


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(exporting, "find_compiler", lambda: None)  # test_under_qemu has one
    model = random_model().with_facts(wiring=wired_in_order(EIGHT_CHANNELS[::-1]))
    model.save("me.mupilot")
    return model


def pins_in(sketch):
    return [int(pin) for pin in re.findall(r"^    (\d+),  // ", sketch.read_text(), re.M)]


def test_it_writes_a_library_and_says_what_to_expect(model, tmp_path, capsys):
    assert main(EXPORT) == 0
    output = capsys.readouterr()
    assert re.search(r"Feather M4 Express +\d+ % +\d+ % +\d+ % +fits\n", output.out)
    assert re.search(r"Arduino Zero .* too slow\n", output.out)
    assert output.err == ""
    library = tmp_path / "Mupilot"
    assert (library / "src" / "mupilot_model.h").read_text() == c_header(model)
    assert "name=Mupilot\n" in (library / "library.properties").read_text()
    sketches = sorted(library.glob("examples/*/*"))
    assert [sketch.name for sketch in sketches] == [f"{each.parent.name}.ino" for each in sketches]
    assert [pins_in(sketch)[:8] for sketch in sketches] == [[8, 7, 6, 5, 4, 3, 2, 1]] * 3


def test_a_montage_and_both_kinds_of_profile_reach_the_sketches(tmp_path, capsys):
    (tmp_path / "mine.toml").write_text(KEYS.format("f5"))
    (tmp_path / "ask.toml").write_text(
        '[questions.q]\ntext = "Ja */ \\"oder\\"?"\noptions = { ja = "a", nein = "a" }\n'
        '[actions.a]\nkey = "tab"\n'
    )
    words = ["--profile", "ask.toml", "--profile", "mine.toml", "--json"]
    assert main([*EXPORT, *words, "--montage", ",".join(EIGHT_CHANNELS)]) == 0
    output = capsys.readouterr()
    assert "THE WIRING HAS CHANGED" in output.err
    assert json.loads(output.out)["arduino"]["gated"]["ram_bytes"] > 4000
    assert pins_in(tmp_path / "Mupilot/examples/CytonKeys/CytonKeys.ino") == list(range(1, 9))
    tables = (tmp_path / "Mupilot/src/mupilot_profile.h").read_text()
    assert re.findall(r"KEY_CODE\((.*?)\)", tables) == ["KEY_F5", "' '", "KEY_TAB"]
    assert "*/" not in tables


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": 160}, "train again with --rate 250"),
        ({"rate": 500}, "only the ADS1299's sketch"),
        ({"verdict": "unusable"}, "no better than chance"),
        ({"info": {}}, "THE WIRING IS NOT KNOWN"),
        ({"classes": ("a", "b", "left")}, "no action for a, b"),
    ],
)
def test_a_model_that_suits_the_sketches_badly_gets_a_warning(model, change, message, capsys):
    replace(model, **change).save("me.mupilot")
    assert main(EXPORT) == 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--profile", "wheelchair"], "only presses keys"),
        (["--profile", "guided"], "drives no motor"),
        (["--profile", "game", "--profile", "game"], "of one kind"),
        (["--profile", "odd.toml"], "give one ASCII character"),
        (["--montage", "C3,C4"], "the model needs FC3"),
        (["--montage", ",".join([*EIGHT_CHANNELS[1:], *"-" * 9, "FC3"])], "takes 17 pins"),
        (["--c", "Mupilot"], "its own file or folder"),
        (["--arduino", "."], "not overwritten"),
        (["--arduino", "me.mupilot"], "is a file"),
        (["--arduino", "absent/Mupilot"], "create the folder"),
    ],
)
def test_a_mistake_gets_its_fix_and_writes_nothing(words, message, tmp_path, capsys):
    (tmp_path / "odd.toml").write_text(KEYS.format("é"), encoding="utf-8")
    assert main([*EXPORT, *words]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["me.mupilot", "odd.toml"]


def test_a_second_export_replaces_its_own_files_and_keeps_the_users(model, tmp_path):
    assert main(EXPORT) == 0
    own = tmp_path / "Mupilot" / "examples" / "Mine.ino"
    own.write_text("mine")
    other = replace(model, form=random_model(seed=1).form)
    other.save("me.mupilot")
    assert main(EXPORT) == 0
    assert (tmp_path / "Mupilot/src/mupilot_model.h").read_text() == c_header(other)
    assert own.read_text() == "mine"


def test_a_second_export_does_not_overwrite_a_sketch_that_was_edited(tmp_path, capsys):
    assert main(EXPORT) == 0
    sketch = tmp_path / "Mupilot/examples/CytonKeys/CytonKeys.ino"
    exported = sketch.read_text()
    sketch.write_text(exported, newline="\r\n")  # as git may check it out, which is no edit
    assert main(EXPORT) == 0
    sketch.write_text(edited := exported.replace("BUTTON_PIN = 4", "BUTTON_PIN = 6"))
    assert main(EXPORT) == 2
    assert "CytonKeys.ino has been edited" in capsys.readouterr().err
    assert sketch.read_text() == edited
    sketch.unlink()
    assert main(EXPORT) == 0
    assert sketch.read_text() == exported


def test_the_guides_command_runs():
    page = (ROOT / "docs" / "tutorials" / "microcontroller.md").read_text(encoding="utf-8")
    assert main(re.search(r"^mupilot (export .*)", page, re.M)[1].split()) == 0
