"""Whether the dongle hands samples over as they come."""

import os
import subprocess
import sys
from contextlib import suppress
from glob import iglob
from time import monotonic

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import BurstWatch, make_board
from mupilot_edge.boards.bursts import latency_fix
from mupilot_edge.boards.cyton.latency import read_latency_ms, timer_file
from mupilot_edge.boards.cyton.links import PortInUse
from mupilot_edge.commands.diagnosis.finding import Finding, Grade, explained

LISTEN_S = 3.0  # six bursts


def check_latency_timer(port: str) -> Finding:
    """Whether the dongle on `port` hands bytes over within a millisecond."""
    milliseconds = read_latency_ms(port)
    if milliseconds is None:
        return Finding(Grade.SKIPPED, f"{port} shows no latency timer")
    if milliseconds <= 1:
        return Finding(Grade.OK, f"{milliseconds} ms")
    detail = f"the dongle holds bytes for {milliseconds} ms"
    if sys.platform == "win32":
        return Finding(Grade.PROBLEM, detail, latency_fix())
    fix = (
        "mupilot's own reader lowers it on opening; for BrainFlow, run "
        f"`echo 1 | sudo tee {timer_file(port)}`. The udev rule of `mupilot flash` makes it last"
    )
    return Finding(Grade.WARNING, detail, fix)


def check_delivery(board_name: str, port: str) -> Finding:
    """Read the board for a moment, unless bursts are ruled out or another program has the port."""
    if read_latency_ms(port) in (0, 1) and sys.platform == "linux":
        return Finding(Grade.SKIPPED, "with a latency timer of 1 ms there are no bursts")
    in_use = Finding(Grade.SKIPPED, f"another program is using {port}")
    if _is_in_use(port):
        return in_use
    board = make_board(board_name, port)
    count = 0
    watch = BurstWatch(board.rate)
    try:
        with board:
            deadline = monotonic() + LISTEN_S
            while (left := deadline - monotonic()) > 0 and watch.advice is None:
                if arrived := len(board.read(left)):
                    watch.push(monotonic(), arrived)
                    count += arrived
    except PortInUse:
        return in_use
    except MupilotError as error:
        return explained(Grade.WARNING, error)
    if watch.advice:
        return explained(Grade.PROBLEM, watch.advice)
    if not count:
        return Finding(Grade.PROBLEM, "the board answers but sends nothing", "check its battery")
    return Finding(Grade.OK, f"{count} samples came in {LISTEN_S:g} s, with no bursts")


def _is_in_use(port: str) -> bool:
    """Windows and our own reader lock a port, but BrainFlow and others do not."""
    device = os.path.realpath(port)
    if device.startswith(("/dev/pts/", "/dev/ttys0")):
        return False  # an emulator holds its own terminal open
    if sys.platform == "darwin":
        with suppress(OSError, subprocess.TimeoutExpired):
            holders = subprocess.run(["lsof", "-t", device], capture_output=True, timeout=10)
            return bool(holders.stdout)
    for descriptor in iglob("/proc/[0-9]*/fd/*"):
        with suppress(OSError):
            if os.readlink(descriptor) == device:
                return True
    return False
