import gc
import os
import socket
import sys

import pytest

from mupilot_edge.base.realtime import ServiceNotifier, real_time


def settings():
    policy = os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK
    return policy, sys.getswitchinterval(), gc.get_freeze_count()


def test_what_is_reported_as_granted_holds_and_all_is_undone():
    before = settings()
    with real_time() as granted:
        policy, interval, frozen = settings()
    assert (policy == os.SCHED_FIFO) == granted.priority
    assert interval < 0.001
    assert frozen > 1000
    assert settings() == before


def test_a_refused_priority_is_no_error(monkeypatch):
    def refuse(*_arguments):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    with real_time() as granted:
        assert not granted.priority


def test_the_watchdog_is_fed_four_times_in_its_period(monkeypatch):
    address = f"mupilot-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", "@" + address)
    monkeypatch.setenv("WATCHDOG_USEC", "2000000")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + address)
        systemd.setblocking(False)
        notifier = ServiceNotifier()
        notifier.ready()
        notifier.status("fault\nREADY=1")
        for tick in range(16):
            notifier.feed(tick / 8)
        heard = [systemd.recv(100) for _ in range(6)]
        with pytest.raises(BlockingIOError):
            systemd.recv(100)
    assert heard == [b"READY=1", b"STATUS=fault READY=1"] + [b"WATCHDOG=1"] * 4
    notifier.feed(100)  # with nobody listening, the loop must go on
