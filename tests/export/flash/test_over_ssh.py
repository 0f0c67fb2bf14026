import fcntl
import os
import pty
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from zipfile import ZipFile

import pytest

from mupilot_edge import Recording
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_export.flash import remote
from mupilot_export.flash.ssh import Connection
from mupilot_trainer.cli import main
from tests.export.flash.loopback import wait_while_running
from tests.export.flash.stand_in import make_bundle, started
from tests.support import EIGHT_CHANNELS, ROOT, noise, random_model

pytestmark = pytest.mark.slow

AS_A_USER_WITH_SYSTEMD = """
import pathlib
os.geteuid = lambda: 1000
is_dir = pathlib.Path.is_dir
pathlib.Path.is_dir = lambda path: str(path) == "/run/systemd/system" or is_dir(path)
"""


class InstalledWheel:
    """mupilot as pip installs it from a wheel, with no checkout behind it."""

    def __init__(self, folder):
        self.packages = folder
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
        subprocess.run([*pip, "--target", folder, ROOT], check=True, capture_output=True)

    def start(self, *words, program=("-m", "mupilot_trainer")):
        return subprocess.Popen(
            [sys.executable, *program, *words],
            cwd=self.packages,
            env={**os.environ, "PYTHONPATH": str(self.packages)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *words, status=0, **options):
        with self.start(*words, **options) as process:
            output = process.communicate()[0]
        assert process.returncode == status, output
        return output


def live_model(device):
    return (device.folder / "current" / "model.mupilot").read_bytes()


def serve_as_systemd_would(device):
    """Start the live version on an emulated Cyton. It must feed the watchdog, and be disarmed."""
    recording = Recording(noise(10), 250, EIGHT_CHANNELS)
    with (
        tempfile.TemporaryDirectory() as short,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        CytonEmulator(recording, loop=True) as board,
    ):
        systemd.bind(f"{short}/notify")
        systemd.settimeout(120)
        with subprocess.Popen(
            ["/bin/sh", device.folder / "current" / "start", f"--port={board.port}"],
            env={"NOTIFY_SOCKET": f"{short}/notify", "WATCHDOG_USEC": "2000000"},
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as service:
            try:
                assert systemd.recv(4096) == b"READY=1"
                wait_while_running(lambda: systemd.recv(4096) == b"WATCHDOG=1")
            finally:
                service.terminate()
            assert "Disarmed" in service.communicate()[1]
    assert service.returncode == 0


def cached_kernels(device):
    return {path: path.stat().st_mtime_ns for path in device.folder.glob("runtimes/**/*.nbc")}


def test_flash_upgrade_interrupted_upgrade_and_rollback(device, model_file, tmp_path):
    laptop, second = InstalledWheel(tmp_path / "laptop"), tmp_path / "second.mupilot"
    random_model(seed=1).save(second)

    output = laptop.run(*device.flash_words(model_file, "--out=udp:127.0.0.1:5005"))
    assert "Unpacking" in output
    assert "Version 1 is live" in output
    kernels = cached_kernels(device)
    serve_as_systemd_would(device)
    assert kernels
    assert cached_kernels(device) == kernels  # the start compiled nothing

    output = laptop.run(*device.flash_words(second, "--budget=0.000001"), status=2)
    assert "Unpacking" not in output  # a new model alone
    assert "--out=udp:127.0.0.1:5005" in output
    assert "over its latency budget" in output
    assert live_model(device) == model_file.read_bytes()

    # A new version of mupilot. The device loses the installer while it unpacks.
    (laptop.packages / "mupilot_edge" / "newer.py").touch()
    python = f'echo $$ > {tmp_path}/pid\nexec {sys._base_executable} "$@"'
    device.add_program("python3", f"#!/bin/sh\n{python}\n")
    with laptop.start(*device.flash_words(second)) as flash:
        wait_while_running(
            lambda: len(list(device.folder.glob("runtimes/*/pyvenv.cfg"))) == 2, flash
        )
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
        assert "flash again" in flash.communicate()[0]
    assert flash.returncode == 2
    assert live_model(device) == model_file.read_bytes()
    serve_as_systemd_would(device)

    assert "Version 2 is live" in laptop.run(*device.flash_words(second))
    assert live_model(device) == second.read_bytes()
    assert list(device.folder.glob("current/runtime/lib/*/*/mupilot_edge/newer.py"))

    assert "Version 1 is live" in laptop.run(*device.flash_words("--rollback"))
    assert live_model(device) == model_file.read_bytes()
    serve_as_systemd_would(device)
    assert not list(device.root.rglob("ran"))
    assert not list(device.home.glob(".cache/mupilot/uploads/*"))


def test_the_wheel_that_flash_makes_is_the_one_that_pip_installed(tmp_path):
    laptop = InstalledWheel(tmp_path / "laptop")
    code = (
        "import pathlib, sys; from mupilot_export.flash.own_wheel import own_wheel\n"
        "name, content = own_wheel(); pathlib.Path(sys.argv[1], name).write_bytes(content)"
    )
    laptop.run(code, str(tmp_path), program=["-c"])
    (wheel,) = tmp_path.glob("*.whl")
    with ZipFile(wheel) as archive:
        ours = {name for name in archive.namelist() if ".dist-info" not in name}
    installed = {
        path.relative_to(laptop.packages).as_posix()
        for path in laptop.packages.glob("mupilot_*/**/*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert ours == installed
    deployed = {Path(name).suffix for name in ours if name.startswith("mupilot_export/deploy/")}
    assert deployed >= {".service", ".rules", ".py", ".ino"}
    pip = ["-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target"]
    laptop.run(str(tmp_path / "again"), str(wheel), program=pip)
    assert (tmp_path / "again" / "bin" / "mupilot-edge").exists()


def test_a_connection_cut_while_sending_installs_nothing(device, model_file, monkeypatch, capfd):
    def cut_half_way(ssh, content):
        ssh.stdin.write(content[: len(content) // 2])
        ssh.kill()

    monkeypatch.setattr("mupilot_export.flash.ssh._feed", cut_half_way)
    assert main(device.flash_words(model_file)) == 2
    assert "was cut: flash again" in capfd.readouterr().err
    assert not device.folder.exists()


@pytest.mark.parametrize(
    ("pretence", "own_folder", "message"),
    [
        ("sys.maxsize = 2**31 - 1; platform.machine = lambda: 'aarch64'", True, "32-bit system"),
        ("sys.version_info = (3, 9, 2)", True, "has Python 3.9"),
        ("platform.libc_ver = lambda: ('', '')", True, "with glibc"),
        ("shutil.disk_usage = lambda _: type('', (), {'free': 2**25})", True, "32 MB free"),
        ("os.geteuid = lambda: 1000; shutil.which = lambda _: None", False, "has no sudo"),
        (AS_A_USER_WITH_SYSTEMD, False, "wants a password"),
        ("sys.exit('python3: not found')", True, "install python3"),
    ],
    ids=["32-bit", "old", "musl", "full", "no sudo", "password", "no python"],
)
def test_an_unfit_device_is_refused_before_anything_changes(
    device, model_file, capfd, pretence, own_folder, message
):
    device.pretend(pretence)
    device.add_program("sudo", "#!/bin/sh\nexit 1\n")
    assert main(device.flash_words(model_file, own_folder=own_folder)) == 2
    assert message in capfd.readouterr().err
    assert not list(device.home.iterdir())


def test_the_service_is_installed_through_sudo(device, tmp_path):
    device.pretend(AS_A_USER_WITH_SYSTEMD)
    device.add_program("sudo", f'#!/bin/sh\nprintf "%s\\n" "$*" >> {tmp_path}/asked\n')
    assert remote.roll_back(Connection(device.address, ["-F", str(device.config)]), None) == 0
    last = (tmp_path / "asked").read_text().splitlines()[-1]
    assert last.startswith(f"-n python3 -I {device.home}/.cache/")
    assert last.endswith(".zip --rollback")


def test_at_a_terminal_sudo_asks_for_its_own_password(device, tmp_path):
    device.pretend(AS_A_USER_WITH_SYSTEMD)
    asking = f'[ "$1" != -n ] && echo Password: && head -1 /dev/tty > {tmp_path}/typed'
    device.add_program("sudo", f"#!/bin/sh\n{asking}\n")
    keyboard, terminal = pty.openpty()
    words = device.flash_words("--rollback", own_folder=False)
    with open(keyboard, "wb", buffering=0) as keys, open(terminal, "rb") as stdin:
        command = [sys.executable, "-m", "mupilot_trainer", *words]
        with subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE) as run:
            assert b"Password:" in run.stdout.readline()
            keys.write(b"made up\n")
            run.communicate()
        assert run.returncode == 0
    assert (tmp_path / "typed").read_text() == "made up\n"


def test_a_connection_cut_while_installing_leaves_one_whole_version(device, tmp_path):
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    for model in ("old", f"wait for {gate}"):
        bundle = make_bundle(tmp_path / "b.zip", model, folder=str(device.folder))
        connection = Connection(device.address, ["-F", str(device.config)])
        ssh = subprocess.Popen(connection.command(f"python3 {bundle}"), stdin=subprocess.DEVNULL)
        if model == "old":
            assert ssh.wait() == 0
    with gate.open("w"):  # returns once the new version's latency check is under way
        ssh.kill()
        ssh.wait()
        assert started(device.folder) == ["old"]
    with (device.folder / "mupilot.lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # waits for the installer, which has nobody to talk to
    assert started(device.folder) == [model]


def test_a_device_that_is_off_gets_one_clear_message(device, model_file, capfd):
    device.switch_off()
    assert main(device.flash_words(model_file)) == 2
    assert "ssh cannot log in" in capfd.readouterr().err
