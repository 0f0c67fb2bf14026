import fcntl
import grp
import os
import pwd
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from deploy.installer import device, service
from deploy.installer.main import main
from tests.export.flash.stand_in import make_bundle, started

# Ends the installer without warning just before its Nth change to the disk.
DIE_AT = """
import os, runpy, sys
left, sys.argv, os.sync = int(sys.argv[1]), sys.argv[2:], lambda: None
CHANGES = {"os.rename", "os.symlink", "os.mkdir", "os.remove", "os.rmdir", "subprocess.Popen"}
def hook(event, details):
    global left
    if event in CHANGES or event == "open" and "w" in str(details[1]):
        left -= 1
        if left < 0:
            os._exit(9)
sys.addaudithook(hook)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture(autouse=True)
def leave_this_machine_alone(monkeypatch):
    monkeypatch.setattr(os, "sync", lambda: None)
    monkeypatch.setattr(os, "umask", lambda _mask: 0)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "it's $HOME"


@pytest.fixture
def install(tmp_path, folder):
    def run(model, *flags, **manifest):
        manifest.setdefault("folder", str(folder))
        return main([make_bundle(tmp_path / "bundle.zip", model, **manifest), *flags])

    return run


def kept(folder, kind):
    return sorted(path.name for path in (folder / kind).iterdir())


def test_only_the_live_version_and_its_way_back_are_kept(install, folder):
    for model, runtime in (("a", "first"), ("b", "second"), ("c", "second")):
        assert install(model, runtime=runtime) == 0
    assert started(folder) == ["c"]
    assert (kept(folder, "releases"), kept(folder, "runtimes")) == (["2", "3"], ["second"])


def test_a_second_rollback_undoes_the_first(install, folder, capsys):
    install("a")
    assert install("", "--rollback") == 2
    assert "no earlier version" in capsys.readouterr().err
    install("b", runtime="second")
    for expected in "ab":
        assert install("", "--rollback") == 0
        assert started(folder) == [expected]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "message"),
    [("self-test", "features differ"), ("options", "these options"), ("latency", "--budget")],
)
def test_a_failed_check_leaves_the_old_version_and_its_way_back(
    install, folder, capsys, model, message
):
    install("a")
    install("b")
    assert install(model, runtime="second", options={"out": ["stdout"]}) == 2
    assert message in capsys.readouterr().err
    assert (started(folder), kept(folder, "releases")) == (["b"], ["1", "2"])


@pytest.mark.slow
def test_options_and_profile_are_kept_but_allow_unfit_never_is(install, folder):
    options = {"out": ["keys"], "port": ["/dev/first"]}
    install("a", options=options, profile="# mine", allow_unfit=True)
    assert "--allow-unfit" in started(folder)
    install("b", options={"port": ["/dev/a b; $(c)"]}, defaults={"board": ["cyton-daisy"]})
    *words, profile = started(folder)
    assert words == ["b", "--board=cyton-daisy", "--out=keys", "--port=/dev/a b; $(c)"]
    assert Path(profile.removeprefix("--profile=")).read_text() == "# mine"
    install("c", reset=True)
    assert started(folder) == ["c"]


def test_new_outputs_never_inherit_a_profile_unasked(install, folder, capsys):
    install("a", options={"out": ["keys"]}, profile="# full power")
    assert install("b", options={"out": ["sabertooth:/dev/null"]}) == 2
    assert "give --profile" in capsys.readouterr().err
    assert started(folder)[0] == "a"


def test_switches_are_kept_until_forgotten_but_the_brake_is_off_for_one_flash(install, folder):
    install("a", options={"sound": [], "no-brake": [], "lidar": ["ld06:x"]}, profile="# mine")
    assert started(folder)[:4] == ["a", "--sound", "--no-brake", "--lidar=ld06:x"]
    install("b", forget=["lidar", "profile"])
    assert started(folder) == ["b", "--sound"]


@pytest.mark.slow
def test_a_built_in_profile_stays_built_in_until_a_file_replaces_it(install, folder):
    install("a", options={"profile": ["game"]}, profile="# game")
    install("b")
    assert started(folder) == ["b", "--profile=game"]
    install("c", profile="# mine")
    assert Path(started(folder)[1].removeprefix("--profile=")).read_text() == "# mine"


@pytest.mark.slow
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_built_in_profile_that_the_first_release_copied_is_built_in_again(
    install, folder, line_end
):
    motors = {"out": ["sabertooth:/dev/null"]}
    copy = (Path(__file__).parent / "first_game.toml").read_text().replace("\n", line_end)
    for profile, is_built_in in ((copy, True), (copy + "# mine", False)):
        install("a", options=motors, profile=profile)
        (folder / "current" / "words.json").unlink()  # as that release left it
        install("b")
        install("c")
        assert ("--profile=game" in started(folder)) == is_built_in


def test_a_missing_port_is_reported_and_a_login_console_is_refused(install, folder, capsys):
    assert install("a", options={"out": ["sabertooth:/dev/unplugged"]}) == 0
    assert "what run says first\nmupilot: warning: bad port: mend it" in capsys.readouterr().err
    assert install("b", options={"out": ["sabertooth:/dev/serial0"]}) == 2
    assert "error: bad port: mend it" in capsys.readouterr().err
    assert started(folder)[0] == "a"


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_one_whole_version(install, folder, tmp_path):
    install("older", runtime="older")
    install("old")
    shutil.copytree(folder, tmp_path / "before", symlinks=True)
    bundle = make_bundle(tmp_path / "new.zip", "new", runtime="second", folder=str(folder))
    seen = []
    for step in count():
        command = [sys.executable, "-I", "-S", "-c", DIE_AT, str(step), bundle]
        status = subprocess.run(command, capture_output=True).returncode
        seen += started(folder)
        if status == 0:
            break
        assert status == 9
        if step % 5 == 0:
            assert main([bundle]) == 0
            assert started(folder) == ["new"]
        shutil.rmtree(folder)
        shutil.copytree(tmp_path / "before", folder, symlinks=True)
    switch = seen.index("new")
    assert switch > 20
    assert seen == ["old"] * switch + ["new"] * (len(seen) - switch)


def test_a_bundle_for_another_python_says_how_to_make_the_right_one(install, folder, capsys):
    assert install("a", target={"machine": "aarch64", "python": "3.99"}) == 2
    assert f"--python 3.{sys.version_info.minor} --machine" in capsys.readouterr().err
    assert not folder.exists()


def test_a_full_disk_is_refused_before_unpacking(install, folder, capsys):
    assert install("a", installed_bytes=2**60) == 2
    assert "MB free" in capsys.readouterr().err
    assert kept(folder, "runtimes") == []


def test_a_damaged_bundle_is_refused(tmp_path, folder, capsys):
    bundle = Path(make_bundle(tmp_path / "bundle.zip", "a", folder=str(folder)))
    bundle.write_bytes(bundle.read_bytes().replace(b"features differ", b"features diffex"))
    assert main([str(bundle)]) == 2
    assert "damaged" in capsys.readouterr().err
    assert kept(folder, "runtimes") == []


def test_a_folder_with_other_files_is_left_alone(install, folder, capsys):
    (folder / "releases" / "mine").mkdir(parents=True)
    assert install("a") == 2
    assert "holds other files" in capsys.readouterr().err
    assert (folder / "releases" / "mine").exists()


def test_two_flashes_cannot_work_at_once(install, folder, capsys):
    install("a")
    with (folder / device.LOCK).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert install("b") == 2
    assert "another flash" in capsys.readouterr().err


def test_a_runtime_imports_what_the_user_puts_in_extra(install, folder):
    install("a")
    (folder / "extra" / "brainflow.py").touch()
    subprocess.run([folder / "current/runtime/bin/python", "-Ic", "import brainflow"], check=True)


@pytest.fixture
def system(tmp_path, folder, monkeypatch):
    """A false root folder, and systemctl, useradd and udevadm as notes of their calls."""
    state = SimpleNamespace(root=tmp_path / "root", calls=[], running=False, starts="ab", user=None)

    def call(*command):
        state.calls.append(" ".join(command))
        if command[0] == "useradd":
            state.user = SimpleNamespace(pw_uid=os.getuid(), pw_gid=os.getgid())
        if command[1] == "restart":
            state.running = started(folder)[0] in state.starts
        if command[1] in ("restart", "is-active") and not state.running:
            raise device.Refusal("failed")

    def run_without_root(*command, extra_groups=None, run=subprocess.run, **options):
        return run(*command, **options)

    monkeypatch.setattr(service, "_call", call)
    monkeypatch.setattr(service, "ROOT", state.root)
    monkeypatch.setattr(service, "_LIMITS", {})
    monkeypatch.setattr(device, "SERVICE_FOLDER", folder)
    monkeypatch.setattr(device, "SYSTEMD", tmp_path)
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(pwd, "getpwnam", lambda name: state.user or {}[name])
    monkeypatch.setattr(subprocess, "run", run_without_root)
    return state


def installed_unit(system):
    return (system.root / "etc/systemd/system/mupilot.service").read_text().splitlines()[0]


@pytest.mark.slow
def test_the_service_gets_its_user_unit_rule_and_command(install, folder, system, capsys):
    assert install("a", folder=None) == install("b", folder=None) == 0
    assert "running, disarmed" in capsys.readouterr().err
    assert sum(call.startswith("useradd --system") for call in system.calls) == 1
    assert "systemctl enable mupilot" in system.calls
    assert installed_unit(system) == "# for b"
    assert (system.root / "etc/udev/rules.d/99-mupilot.rules").exists()
    assert (system.root / "usr/local/bin/mupilot-edge").samefile(folder / "current/mupilot-edge")
    assert install("", "--rollback", folder=None) == 0
    assert (installed_unit(system), started(folder)) == ("# for a", ["a"])


@pytest.mark.slow
@pytest.mark.parametrize(("place", "mode"), [({}, 0o600), ({"folder": None}, 0o640)])
def test_other_users_cannot_read_a_profile_or_its_kept_copy(install, folder, system, place, mode):
    assert install("a", profile="# a token", **place) == install("b", **place) == 0
    profiles = folder.glob("releases/*/profile.toml")
    assert [path.stat().st_mode & 0o777 for path in profiles] == [mode, mode]


@pytest.mark.slow
@pytest.mark.parametrize("as_service", [False, True])
def test_the_page_gets_a_folder_and_a_token_that_lasts(install, folder, system, capsys, as_service):
    place = {"folder": None} if as_service else {}
    data = system.root / "var/lib/mupilot" if as_service else folder / "data"
    install("a", options={"listen": ["0.0.0.0:8765"]}, **place)
    token = (data / ".token").read_text()
    install("b", **place)
    install("", "--rollback", **place)
    printed = capsys.readouterr().err
    for each in token, (data / ".token-watch").read_text():
        assert printed.count(f".local:8765/?token={each}\n") == 3
    assert started(folder) == ["a", "--listen=0.0.0.0:8765", f"--data={data}"]
    assert len(token) > 20 and (data / ".token").stat().st_mode & 0o077 == 0


def test_a_user_from_an_earlier_flash_joins_the_groups_that_it_lacks(install, system, monkeypatch):
    groups = [("dialout", "x", 20, ["mupilot"]), ("audio", "x", 29, []), ("sudo", "x", 27, [])]
    monkeypatch.setattr(grp, "getgrall", lambda: map(grp.struct_group, groups))
    install("a", folder=None)
    assert "usermod --append --groups audio mupilot" in system.calls


@pytest.mark.slow
def test_a_version_that_does_not_start_gives_way_to_the_one_that_ran(install, folder, system):
    install("a", folder=None)
    assert install("crashes", folder=None) == 2
    assert (installed_unit(system), started(folder), system.running) == ("# for a", ["a"], True)


def test_with_no_board_yet_the_install_stands_and_says_so(install, folder, system, capsys):
    assert install("no board", folder=None) == 0
    assert "is the board on?" in capsys.readouterr().err
    assert started(folder) == ["no board"]


def test_the_service_is_refused_without_root(install, folder, system, monkeypatch, capsys):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert install("a", folder=None) == 2
    assert "use sudo" in capsys.readouterr().err
    assert not folder.exists()
