"""Whether a serial port is there, free and permitted. Nothing here opens one."""

import os
import sys
from pathlib import Path

from mupilot_edge.commands.diagnosis.finding import Finding, Grade

ROOT = Path("/")
_PI_UARTS = ("serial0", "serial1", "ttyS0", "ttyAMA")
_PI_5_DEBUG_UART = "ttyAMA10"
_SERIAL_MENU = (
    "run `sudo raspi-config`, and under Interface Options > Serial Port say No to the login shell "
    "and Yes to the hardware, then reboot; or use a USB serial adapter"
)


def check_presence(port: str, what: str) -> Finding:
    """`what` is the device that belongs on it, such as "the dongle"."""
    name = Path(os.path.realpath(port)).name
    if not _is_port(port):
        if name.startswith(_PI_UARTS):
            return Finding(Grade.PROBLEM, f"{port} is switched off", _SERIAL_MENU)
        fix = f"plug {what} in, or check the port's name"
        return Finding(Grade.PROBLEM, f"{port} is not a serial port", fix)
    console = _is_login_console(name)
    if name == _PI_5_DEBUG_UART:
        return Finding(
            Grade.PROBLEM,
            f"{port} is the Pi 5's debug connector, not pins 8 and 10 of its header",
            "add dtparam=uart0=on to /boot/firmware/config.txt, reboot, and use /dev/ttyAMA0",
            unsafe=console,
        )
    if console:
        detail = f"{port} is a login console, whose text would go to {what}"
        return Finding(Grade.PROBLEM, detail, _SERIAL_MENU, unsafe=True)
    if name == Path(os.path.realpath(ROOT / "dev/serial1")).name:
        detail = f"{port} belongs to the Pi's Bluetooth"
        return Finding(Grade.PROBLEM, detail, "use /dev/serial0, or a USB serial adapter")
    return Finding(Grade.OK, port)


def check_permission(port: str) -> Finding:
    """Whether this user may read and write the serial `port`."""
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
        fix = "add a udev rule that gives it to the group dialout; `mupilot flash` has the dongle's"
    return Finding(Grade.PROBLEM, f"you may not open {port}", fix)


def check_port(port: str, what: str) -> Finding:
    """The first thing that is wrong with it."""
    present = check_presence(port, what)
    if present.grade is Grade.OK and (allowed := check_permission(port)).grade is Grade.PROBLEM:
        return allowed
    return present


def _is_port(port: str) -> bool:
    if os.name == "posix":
        return Path(port).is_char_device()
    from serial.tools import list_ports

    return port.upper() in (found.device.upper() for found in list_ports.comports())


def _is_login_console(name: str) -> bool:
    """The kernel prints to it, or systemd runs a login prompt on it."""
    try:
        kernel_consoles = (ROOT / "sys/class/tty/console/active").read_text().split()
    except OSError:
        kernel_consoles = []
    prompt = f"getty.target.wants/serial-getty@{name}.service"
    places = ("run/systemd/generator", "etc/systemd/system")
    return name in kernel_consoles or any(os.path.lexists(ROOT / each / prompt) for each in places)
