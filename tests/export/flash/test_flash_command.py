import configparser
import json
import subprocess
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from mupilot_edge.base.realtime import PRIORITY
from mupilot_edge.base.wiring import wired_in_order
from mupilot_edge.commands import run
from mupilot_export.flash import dependencies, ssh
from mupilot_export.flash.bundle import Bundle, installer_alone
from mupilot_export.flash.dependencies import Target, missing_requirements
from mupilot_export.flash.own_wheel import deploy_folder, own_wheel
from mupilot_trainer.cli import main
from mupilot_trainer.commands import flash
from tests.support import EIGHT_CHANNELS, need_program, random_model


@pytest.fixture
def no_programs(monkeypatch):
    monkeypatch.setattr(ssh.subprocess, "Popen", lambda *words, **_: pytest.fail(f"ran {words}"))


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
        (["--bundle=b.zip", "--lidar=sonar:x"], "is not known"),
        (["--bundle=b.zip", "--montage=C3,C4"], "the model needs FC3"),
    ],
)
def test_a_mistake_is_refused_before_any_program_runs(
    model_file, monkeypatch, capsys, no_programs, words, message
):
    monkeypatch.chdir(model_file.parent)
    assert main(["flash", str(model_file), *words]) == 2
    assert message in capsys.readouterr().err
    assert list(model_file.parent.iterdir()) == [model_file]


@pytest.mark.parametrize("content", [b"\xffBIOSEMI", b"PK\x03\x04 photographs", b"int main;"])
def test_a_bundle_replaces_only_a_bundle(model_file, no_programs, capsys, content, monkeypatch):
    (precious := model_file.with_name("monday.zip")).write_bytes(content)
    assert main(["flash", str(model_file), f"--bundle={precious}"]) == 2
    assert "is not a bundle" in capsys.readouterr().err
    assert precious.read_bytes() == content
    precious.write_bytes(installer_alone(None))
    monkeypatch.setattr("mupilot_export.flash.bundle.build_bundle", lambda *_: Bundle(b"new", 0))
    assert main(["flash", str(model_file), f"--bundle={precious}"]) == 0
    assert precious.read_bytes() == b"new"


@pytest.fixture
def request_for(model_file, monkeypatch):
    def request_for(*words):
        requests = []
        monkeypatch.setattr(flash, "_write_bundle", lambda _, made: requests.append(made) or 0)
        assert main(["flash", str(model_file), "--bundle=unused.zip", *words]) == 0
        return requests[0]

    return request_for


def test_an_option_that_run_gains_reaches_the_device_as_typed(request_for, monkeypatch):
    def add_options(parser, usual=run.add_options):
        usual(parser)
        parser.add_argument("--horn", action="store_true")
        parser.add_argument("--volume", type=float, default=1, help="default: %(default)s")

    monkeypatch.setattr(run, "add_options", add_options)
    assert request_for().options == {}
    request = request_for("--horn", "--volume", ".50", "--forget", "record", "--allow-unfit")
    assert request.options == {"horn": [], "volume": [".50"]}
    assert (request.forget, request.allow_unfit) == (["record"], True)
    with pytest.raises(SystemExit):
        request_for("--volume=loud")


def test_doubtful_wiring_is_said_loudly(request_for, model_file, capsys):
    def said(*words):
        request_for(*words)
        return capsys.readouterr().err

    assert "THE WIRING IS NOT KNOWN" in said()
    assert said("--montage", ",".join(EIGHT_CHANNELS)) == ""
    random_model(info={"wiring": wired_in_order(EIGHT_CHANNELS[::-1])}).save(model_file)
    assert said() == ""
    assert "THE WIRING HAS CHANGED" in said("--montage", ",".join(EIGHT_CHANNELS))


def test_our_own_conditions_on_dependencies_are_judged_by_the_device(tmp_path, monkeypatch):
    requires = [*dependencies.EDGE_PACKAGES, "numba<0.63; sys_platform == 'darwin'"]
    requires += ["onnxruntime>=1; python_version < '3.15'"]
    declared = SimpleNamespace(requires=requires, version="1")
    model, asked = SimpleNamespace(form=SimpleNamespace(onnx_head=b"a graph")), []
    monkeypatch.setenv("MUPILOT_CACHE", str(tmp_path))
    monkeypatch.setattr(dependencies, "distribution", lambda: declared)
    monkeypatch.setattr(dependencies, "_fill", lambda _, wanted, _target: asked.extend(wanted))
    dependencies.device_wheels(model, Target(), print)
    assert set(asked) == {*dependencies.EDGE_PACKAGES, "onnxruntime>=1"}
    with pytest.raises(ValueError, match="needs onnxruntime"):
        dependencies.device_wheels(model, Target(python="3.15"), print)


def test_flash_cannot_be_told_to_arm(model_file, no_programs):
    with pytest.raises(SystemExit):
        main(["flash", str(model_file), "--bundle=b.zip", "--arm", "1"])


@pytest.mark.slow
def test_a_bundle_holds_the_model_the_profile_and_the_options(tmp_path):
    random_model(channels=16, rate=125).save(model := tmp_path / "daisy.mupilot")
    words = ["--bundle", str(tmp_path / "pi.zip"), "--profile=game", "--out=stdout"]
    assert main(["flash", str(model), *words]) == 0
    with ZipFile(tmp_path / "pi.zip") as bundle:
        manifest = json.loads(bundle.read("manifest.json"))
        assert bundle.read("model.mupilot") == model.read_bytes()
        assert b"[commands]" in bundle.read("profile.toml")
    assert manifest["options"] == {"out": ["stdout"], "profile": ["game"]}
    assert manifest["defaults"] == {"board": ["cyton-daisy"]}


@pytest.mark.slow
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


def test_the_units_filter_allows_the_system_calls_that_the_loop_makes():
    def calls(group):
        command = [need_program("systemd-analyze"), "syscall-filter", "--no-pager", group]
        names = subprocess.check_output(command, text=True).split()[1:]
        return {call for name in names for call in (calls(name) if name[0] == "@" else [name])}

    unit = configparser.ConfigParser()
    unit.read(deploy_folder() / "mupilot.service")
    needed = {"sched_setscheduler", "mlockall", "ioctl", "flock", "readv", "sendto", "execve"}
    assert needed <= calls(unit.get("Service", "SystemCallFilter"))
