import json
import os
import pty
from pathlib import Path

import numba
import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.boards import ReplayBoard, gpio, open_board
from mupilot_edge.boards.cyton import latency
from mupilot_edge.cli import main
from mupilot_edge.commands.diagnosis import checks, dongle, ports
from tests.edge.boards.gpio_chips import plug_in_chips
from tests.edge.boards.support import emulated, read_samples, signal


@pytest.fixture
def port(tmp_path, monkeypatch):
    """A pseudo-terminal behind a link, as udev names the dongle."""
    ours, theirs = pty.openpty()
    (tmp_path / "board").symlink_to(os.ttyname(theirs))
    monkeypatch.setattr(latency, "USB_SERIAL", tmp_path)
    monkeypatch.setattr(ports, "ROOT", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    yield tmp_path / "board"
    os.close(ours)
    os.close(theirs)


@pytest.fixture
def doctor(port, capsys):
    def check(name, *words):
        status = main(["doctor", "--json", "--no-open", f"--port={port}", *words])
        report = json.loads(capsys.readouterr().out)
        assert status == (0 if report["ok"] else 1)
        finding = report["checks"][name]
        assert report["ok"] == (finding["grade"] != "problem")
        return f"{finding['grade']}: {finding['detail']}: {finding['fix']}"

    return check


def test_a_missing_port_is_a_problem_with_a_fix(port, capsys):
    assert main(["doctor", f"--port={port}-absent"]) == 1
    assert "fix: plug the dongle in" in capsys.readouterr().out


def test_an_unknown_board_is_a_mistake(capsys):
    assert main(["doctor", "--board=cyten"]) == 2
    assert "no board named" in capsys.readouterr().err


def test_a_forbidden_port_names_its_group(doctor, port, monkeypatch):
    assert doctor("permissions").startswith("ok")
    monkeypatch.setattr(os, "access", lambda path, _mode: path != str(port))
    monkeypatch.setattr(Path, "group", lambda _path: "uucp")
    assert "usermod -aG uucp" in doctor("permissions")


@pytest.mark.parametrize(("value", "expected"), [("16\n", "echo 1 | sudo tee"), ("1\n", "ok: 1")])
def test_the_latency_timer_is_read_through_the_ports_link(doctor, port, value, expected):
    folder = port.with_name(port.resolve().name)
    folder.mkdir()
    (folder / "latency_timer").write_text(value)
    assert expected in doctor("latency timer")


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("throttled=0x0", "ok"),
        ("throttled=0x50005", "problem: under-voltage, throttling now: use a stronger supply"),
        ("throttled=0x80000", "warning: the temperature limit earlier: add a fan"),
        ("VCHI initialization failed", "warning: vcgencmd gave no answer"),
    ],
)
def test_throttling_flags_are_put_in_words(doctor, port, reply, expected):
    port.with_name("vcgencmd").write_text(f"#!/bin/sh\necho {reply}\n")
    port.with_name("vcgencmd").chmod(0o755)
    assert doctor("throttling").startswith(expected)


def test_a_kernel_cache_that_is_filled_loads_the_next_time(doctor):
    doctor("kernel cache")
    assert doctor("kernel cache").startswith("ok")


def test_a_kernel_cache_with_no_folder_is_a_problem(doctor, monkeypatch):
    def refuse(*_arguments):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(numba.core.dispatcher.Dispatcher, "enable_caching", refuse)
    assert "NUMBA_CACHE_DIR" in doctor("kernel cache")


def test_brainflow_is_a_problem_only_for_a_board_that_needs_it(doctor, monkeypatch):
    def fail():
        raise MupilotError("its library does not load: compile it")

    assert doctor("BrainFlow").startswith("ok")
    monkeypatch.setattr(checks, "load_brainflow", fail)
    assert doctor("BrainFlow") == "warning: its library does not load: compile it"
    assert doctor("BrainFlow", "--board=brainflow:GANGLION_BOARD").startswith("problem")


def test_a_numba_that_takes_no_shortcuts_gets_a_warning(doctor, monkeypatch):
    monkeypatch.setattr(checks, "shortcuts", frozenset)
    assert doctor("numba").startswith("warning")


@pytest.fixture
def pi(tmp_path, monkeypatch):
    """Makes the files of a Pi's UARTs. Any file counts as a port."""
    monkeypatch.setattr(ports, "ROOT", tmp_path)
    monkeypatch.setattr(ports, "_is_port", os.path.exists)

    def make(files=(), links=()):
        for name, text in dict(files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        for name, target in dict(links).items():
            (tmp_path / "dev" / name).symlink_to(target)
        return str(tmp_path / "dev/serial0")

    return make


CONSOLES = "sys/class/tty/console/active"
GETTY = "etc/systemd/system/getty.target.wants/serial-getty@ttyS0.service"


@pytest.mark.parametrize(
    ("uart", "files", "detail", "unsafe"),
    [
        (None, {}, "is switched off", False),
        ("ttyS0", {CONSOLES: "ttyS0 tty1\n"}, "is a login console", True),
        ("ttyS0", {GETTY: ""}, "is a login console", True),
        ("ttyAMA10", {CONSOLES: "ttyAMA10 tty1\n"}, "debug connector", True),
        ("ttyAMA10", {}, "debug connector", False),
        ("ttyAMA0", {}, "Bluetooth", False),
        ("ttyS0", {CONSOLES: "tty1\n"}, None, False),
    ],
)
def test_a_pis_own_uart_is_explained(pi, uart, files, detail, unsafe):
    links = {"serial0": uart, "serial1": "ttyAMA0"} if uart else {}
    finding = ports.check_port(pi({f"dev/{uart}": "", **files}, links), "the motor driver")
    assert (finding.grade, finding.unsafe) == ("problem" if detail else "ok", unsafe)
    assert (detail or "serial0") in finding.detail


def test_on_a_flashed_device_the_services_own_ports_are_checked(port, monkeypatch, capsys):
    words = [f"--port={port}", "--out=udp", f"--out=sabertooth:{port}-a,address=130", "--sound"]
    words += [f"--lidar=ld06:{port}", "--stop-switch=17", f"--gpio-chip={port}-b"]
    port.with_name("words.json").write_text(json.dumps(words))
    monkeypatch.setenv("MUPILOT_SERVICE_WORDS", str(port.with_name("words.json")))
    assert main(["doctor", "--json", "--no-open"]) == 1
    checks = json.loads(capsys.readouterr().out)["checks"]
    grades = [checks[name]["grade"] for name in ("port", "motor port", "lidar port", "GPIO")]
    assert grades == ["ok", "problem", "ok", "problem"]
    assert checks["motor port"]["detail"] == f"{port}-a is not a serial port"


def test_the_headers_gpio_chip_is_found_by_its_label_on_any_number(tmp_path, monkeypatch):
    plug_in_chips(monkeypatch, {})
    monkeypatch.setattr(gpio, "DEVICES", tmp_path)
    (tmp_path / "gpiochip0").write_text("gpio-brcmstb@107d508500")
    with pytest.raises(MupilotError, match=r"gpio-brcmstb.*--gpio-chip"):
        gpio.find_gpio_chip()
    (tmp_path / "gpiochip4").write_text("pinctrl-rp1")
    assert gpio.find_gpio_chip() == str(tmp_path / "gpiochip4")


@pytest.mark.parametrize(
    ("block", "expected"),
    [(4, "ok 752 samples"), (120, "problem the serial driver holds"), (0, "problem the board")],
)
def test_bursts_are_found_by_reading_the_board(port, block, expected, monkeypatch):
    now = [0.0]

    def read(timeout):
        now[0] += block / 250 or timeout
        return np.zeros((block, 8))

    board = ReplayBoard(signal())
    board.read = read
    monkeypatch.setattr(dongle, "make_board", lambda *_: board)
    monkeypatch.setattr(dongle, "monotonic", lambda: now[0])
    finding = checks.diagnose("cyton", str(port), may_open=True)["delivery"]
    assert f"{finding.grade} {finding.detail}".startswith(expected)


@pytest.mark.slow
def test_a_board_that_is_in_use_is_not_disturbed(tmp_path):
    with emulated() as emulator, open_board("cyton", emulator.port) as board:
        assert "another program" in dongle.check_delivery("cyton", emulator.port).detail
        read_samples(board, 600)
        assert board.lost_packets == 0
    with (tmp_path / "unlocked").open("w") as held:  # as BrainFlow holds a port
        assert "another program" in dongle.check_delivery("cyton", held.name).detail
