import configparser
import json
import subprocess
from zipfile import ZipFile

import pytest

from mupilot_edge.host.realtime import PRIORITY
from mupilot_export.flash import dependencies
from mupilot_export.flash.dependencies import Target, missing_requirements
from mupilot_export.flash.own_wheel import deploy_folder, own_wheel
from mupilot_trainer.cli import main
from tests.support import need_program, random_model


@pytest.fixture
def no_programs(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *words, **_: pytest.fail(f"ran {words}"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "USER@HOST"),
        (["pi@127.0.0.1; true"], "is not a device"),
        (["pi@$(true)"], "is not a device"),
        (["pi@-V"], "is not a device"),
        (["--", "-V"], "is not a device"),
        (["pi@127.0.0.1", "--python=3.13"], "tells its own"),
        (["--bundle=b.zip", "--python=3.9"], "3.11 or newer"),
        (["--bundle=b.zip", "--budget=nan"], "give milliseconds"),
        (["--bundle=b.zip", "--profile=absent.toml"], "no profile absent.toml"),
        (["--bundle=b.zip", "--out=sabertooth:/dev/null"], "--allow-unfit"),
        (["--bundle=b.zip", "--rollback"], "needs a device"),
        (["--bundle=first.mupilot"], "would replace"),
    ],
)
def test_a_mistake_is_refused_before_any_program_runs(
    model_file, monkeypatch, capsys, no_programs, words, message
):
    monkeypatch.chdir(model_file.parent)
    assert main(["flash", str(model_file), *words]) == 2
    assert message in capsys.readouterr().err
    assert list(model_file.parent.iterdir()) == [model_file]


def test_flash_cannot_be_told_to_arm(model_file, no_programs):
    with pytest.raises(SystemExit):
        main(["flash", str(model_file), "--bundle=b.zip", "--arm", "1"])


def test_a_bundle_holds_the_model_the_profile_and_the_options(tmp_path):
    random_model(channels=16, rate=125).save(model := tmp_path / "daisy.mupilot")
    words = ["--bundle", str(tmp_path / "pi.zip"), "--profile=game", "--out=stdout"]
    assert main(["flash", str(model), *words]) == 0
    with ZipFile(tmp_path / "pi.zip") as bundle:
        manifest = json.loads(bundle.read("manifest.json"))
        assert bundle.read("model.mupilot") == model.read_bytes()
        assert b"[commands]" in bundle.read("profile.toml")
    assert manifest["options"] == {"out": ["stdout"]}
    assert manifest["defaults"] == {"board": ["cyton-daisy"]}


def test_with_no_internet_the_first_download_says_so_and_caches_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("MUPILOT_CACHE", str(tmp_path))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(ValueError, match="connect this computer to the internet"):
        dependencies.device_wheels(random_model(), Target(python="3.99"), print)
    assert not list((tmp_path / "wheels").iterdir())


def test_conditions_on_dependencies_are_judged_by_the_device(tmp_path):
    wheel = tmp_path / "a-1-py3-none-any.whl"
    needs = ['b>=2; python_version < "3.13"', 'c; sys_platform == "win32"', 'd; extra == "x"', "a"]
    with ZipFile(wheel, "w") as archive:
        archive.writestr("a-1.dist-info/METADATA", "".join(f"Requires-Dist: {n}\n" for n in needs))
    assert missing_requirements([wheel], Target(python="3.11")) == ["b>=2"]
    assert missing_requirements([wheel], Target(python="3.13")) == []


def test_our_wheel_is_the_same_each_time_and_holds_no_caches(tmp_path):
    name, content = own_wheel()
    assert own_wheel() == (name, content)
    (tmp_path / name).write_bytes(content)
    with ZipFile(tmp_path / name) as wheel:
        assert "mupilot_export/deploy/mupilot.service" in wheel.namelist()
        assert not [entry for entry in wheel.namelist() if "__pycache__" in entry]


def test_systemd_accepts_the_unit_and_would_refuse_a_misspelt_one(tmp_path):
    verify = [need_program("systemd-analyze"), "verify", "--recursive-errors=no"]
    unit = deploy_folder() / "mupilot.service"
    done = subprocess.run([*verify, unit], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    (tmp_path / unit.name).write_text(unit.read_text().replace("WatchdogSec", "WatchdogSecs"))
    assert subprocess.run([*verify, tmp_path / unit.name], capture_output=True).returncode != 0


def test_the_unit_allows_the_priority_that_the_loop_asks_for():
    unit = configparser.ConfigParser()
    unit.read(deploy_folder() / "mupilot.service")
    assert unit.getint("Service", "LimitRTPRIO") >= PRIORITY
