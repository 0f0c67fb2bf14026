"""What `doctor` checks. No check opens a port: that would disturb a running decoder."""

import os
import shutil
import subprocess
import sys
from enum import StrEnum
from importlib import util
from pathlib import Path
from typing import NamedTuple

from mupilot_edge.base.compiling import caching_dispatcher, shortcuts
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import make_board
from mupilot_edge.boards.brainflow_board import PREFIX, load_brainflow
from mupilot_edge.boards.cyton.links import TCP_PREFIX, find_dongle
from mupilot_edge.host.realtime import PRIORITY

USB_SERIAL = Path("/sys/bus/usb-serial/devices")
# The firmware's flags. Each stands again 16 bits higher, for "at some time since the boot".
_THROTTLE_FLAGS = ("under-voltage", "a capped clock", "throttling", "the temperature limit")
_SINCE_BOOT = 16


class Grade(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"
    WARNING = "warning"
    PROBLEM = "problem"


class Finding(NamedTuple):
    grade: Grade
    detail: str
    fix: str | None = None


def diagnose(board: str, port: str | None) -> dict[str, Finding]:
    needs_brainflow = board.startswith(PREFIX)
    if not needs_brainflow:
        make_board(board)  # refuses a name that is not a board's
    port, found = _find_port(port, has_dongle="cyton" in board.lower())
    no_port = Finding(Grade.SKIPPED, "there is no serial port to check")
    return {
        "port": found,
        "permissions": _permissions(port) if port else no_port,
        "latency timer": _latency_timer(port) if port else no_port,
        "throttling": _throttling(),
        "real time": _real_time(),
        "kernel cache": _kernel_cache(),
        "numba": _numba(),
        "BrainFlow": _brainflow(needs_brainflow),
    }


def _explained(grade: Grade, error: MupilotError) -> Finding:
    cause, _, fix = str(error).partition(": ")
    return Finding(grade, cause, fix)


def _find_port(port: str | None, has_dongle: bool) -> tuple[str | None, Finding]:
    if port is None and not has_dongle:
        return None, Finding(Grade.SKIPPED, "give --port if this board has a serial port")
    if port is None:
        try:
            port = find_dongle()
        except MupilotError as error:
            return None, _explained(Grade.PROBLEM, error)
    if port.startswith(TCP_PREFIX):
        return None, Finding(Grade.SKIPPED, f"{port} is an emulator's address")
    if _is_port(port):
        return port, Finding(Grade.OK, port)
    fix = "plug the dongle in, or leave out --port to search for it"
    return None, Finding(Grade.PROBLEM, f"{port} is not a serial port", fix)


def _is_port(port: str) -> bool:
    if os.name == "posix":
        return Path(port).is_char_device()
    from serial.tools import list_ports

    return port.upper() in (found.device.upper() for found in list_ports.comports())


def _permissions(port: str) -> Finding:
    if sys.platform == "win32":
        return Finding(Grade.SKIPPED, "every user may open a port on Windows")
    if os.access(port, os.R_OK | os.W_OK):
        return Finding(Grade.OK, f"you may read and write {port}")
    try:
        group = Path(port).group()
    except KeyError:
        group = "dialout"
    fix = f"run `sudo usermod -aG {group} $USER`, and log in again"
    if group == "root":
        fix = "install the udev rule, as `mupilot flash` does, and plug the dongle in again"
    return Finding(Grade.PROBLEM, f"you may not open {port}", fix)


def _latency_timer(port: str) -> Finding:
    if sys.platform == "win32":
        fix = "in Device Manager, set Port Settings > Advanced > Latency Timer to 1"
        return Finding(Grade.SKIPPED, "it cannot be read here, and starts at 16 ms", fix)
    setting = USB_SERIAL / Path(port).resolve().name / "latency_timer"
    try:
        milliseconds = int(setting.read_text())
    except (OSError, ValueError):
        return Finding(Grade.SKIPPED, f"{port} shows no latency timer")
    if milliseconds <= 1:
        return Finding(Grade.OK, f"{milliseconds} ms")
    fix = f"run `echo 1 | sudo tee {setting}`; the udev rule of `mupilot flash` makes it last"
    return Finding(Grade.PROBLEM, f"the dongle holds bytes for {milliseconds} ms", fix)


def _throttling() -> Finding:
    if not shutil.which("vcgencmd"):
        return Finding(Grade.SKIPPED, "there is no vcgencmd, so this is not a Raspberry Pi")
    try:
        reply = subprocess.run(["vcgencmd", "get_throttled"], capture_output=True, timeout=10)
        flags = int(reply.stdout.partition(b"=")[2], 16)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        fix = "run `sudo usermod -aG video $USER`, and log in again"
        return Finding(Grade.WARNING, "vcgencmd gave no answer", fix)
    for grade, shift, when in ((Grade.PROBLEM, 0, "now"), (Grade.WARNING, _SINCE_BOOT, "earlier")):
        causes = [name for bit, name in enumerate(_THROTTLE_FLAGS) if flags >> (shift + bit) & 1]
        if causes:
            weak_supply = flags >> shift & 1
            fix = "use a stronger supply, apart from the motors'" if weak_supply else "add a fan"
            return Finding(grade, f"{', '.join(causes)} {when}", fix)
    return Finding(Grade.OK, "none since the boot")


def _real_time() -> Finding:
    if sys.platform != "linux":
        return Finding(Grade.SKIPPED, "priority is raised only on Linux")
    import resource  # POSIX only

    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    if os.geteuid() == 0 or limit == resource.RLIM_INFINITY or limit >= PRIORITY:
        return Finding(Grade.OK, f"priority {PRIORITY} is allowed")
    fix = (
        f"the service has its own limits; for a login, add `YOUR_NAME - rtprio {PRIORITY}` "
        "to /etc/security/limits.conf"
    )
    return Finding(Grade.WARNING, "this login may not raise its priority", fix)


def _kernel_cache() -> Finding:
    from mupilot_edge.decoding import kernels

    try:
        kernel = caching_dispatcher(kernels.decode, kernels.DECODE_SIGNATURE)
    except (RuntimeError, OSError):
        fix = "free some space, or set NUMBA_CACHE_DIR to a folder that you may write to"
        return Finding(Grade.PROBLEM, "no folder can hold it, so every start compiles again", fix)
    if kernel.stats.cache_hits:
        return Finding(Grade.OK, f"the decoder loads from {kernel.stats.cache_path}")
    fix = "if this comes back, set NUMBA_CACHE_DIR to a folder that lasts"
    return Finding(Grade.WARNING, f"it was empty, and is now in {kernel.stats.cache_path}", fix)


def _numba() -> Finding:
    if shortcuts():
        return Finding(Grade.OK, "it takes mupilot's fastest code")
    fix = "upgrade mupilot, or install an older numba"
    return Finding(Grade.WARNING, "only its public parts are used, so decoding is slower", fix)


def _brainflow(needed: bool) -> Finding:
    if not needed and util.find_spec("brainflow") is None:
        return Finding(Grade.SKIPPED, "not installed; the Cyton and the Daisy do not need it")
    try:
        load_brainflow()
    except MupilotError as error:
        return _explained(Grade.PROBLEM if needed else Grade.WARNING, error)
    return Finding(Grade.OK, "its library loads")
