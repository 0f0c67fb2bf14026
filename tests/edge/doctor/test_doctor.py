import json
import os
import pty
from pathlib import Path

import numba
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.cli import main
from mupilot_edge.doctor import diagnosis


@pytest.fixture
def port(tmp_path, monkeypatch):
    """A pseudo-terminal behind a link, as udev names the dongle."""
    ours, theirs = pty.openpty()
    (tmp_path / "board").symlink_to(os.ttyname(theirs))
    monkeypatch.setattr(diagnosis, "USB_SERIAL", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    yield tmp_path / "board"
    os.close(ours)
    os.close(theirs)


@pytest.fixture
def doctor(port, capsys):
    def check(name, *words):
        status = main(["doctor", "--json", f"--port={port}", *words])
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
    monkeypatch.setattr(diagnosis, "load_brainflow", fail)
    assert doctor("BrainFlow") == "warning: its library does not load: compile it"
    assert doctor("BrainFlow", "--board=brainflow:GANGLION_BOARD").startswith("problem")
