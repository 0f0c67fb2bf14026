"""The latency timer of the dongle's FTDI chip. At its default, samples come late or in bursts."""

import os
import struct
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

USB_SERIAL = Path("/sys/bus/usb-serial/devices")
_FTDI_DEVICES = r"SYSTEM\CurrentControlSet\Enum\FTDIBUS"
_IOSSDATALAT = 0x80085400  # from IOKit/serial/ioss.h


def timer_file(port: str) -> Path:
    """Where Linux shows the timer."""
    return USB_SERIAL / Path(os.path.realpath(port)).name / "latency_timer"


def read_latency_ms(port: str) -> int | None:
    """None on macOS, and for a port that has no such timer."""
    try:
        if sys.platform != "win32":
            return int(timer_file(port).read_text())
        import winreg

        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _registry_path(port)) as key:
            return int(winreg.QueryValueEx(key, "LatencyTimer")[0])
    except (OSError, ValueError):
        return None


def lower_latency(connection: Any) -> None:
    """Do what the system allows for an open pyserial port. Bursts that remain are reported later.

    Windows allows it only to an administrator, and uses it once the dongle is plugged in again.
    """
    with suppress(OSError, ValueError, NotImplementedError):
        if sys.platform == "win32":
            import winreg

            place = winreg.HKEY_LOCAL_MACHINE, _registry_path(connection.port)
            with winreg.OpenKey(*place, 0, winreg.KEY_SET_VALUE) as key:
                winreg.SetValueEx(key, "LatencyTimer", 0, winreg.REG_DWORD, 1)
        elif sys.platform == "darwin":
            import fcntl

            fcntl.ioctl(connection.fileno(), _IOSSDATALAT, struct.pack("L", 1))
        else:
            connection.set_low_latency_mode(True)


def _registry_path(port: str) -> str:
    """The settings of the FTDI device that is this COM port. OSError if there is none."""
    if sys.platform != "win32":
        raise OSError("there is no registry")
    import winreg

    with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _FTDI_DEVICES) as devices:
        for index in count():
            path = rf"{_FTDI_DEVICES}\{winreg.EnumKey(devices, index)}\0000\Device Parameters"
            with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
                if winreg.QueryValueEx(key, "PortName")[0].upper() == port.upper():
                    break
    return path
