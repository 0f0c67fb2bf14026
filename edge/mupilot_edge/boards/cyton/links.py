"""Byte links to a Cyton. Each sleeps in the operating system until bytes come."""

import errno
import os
import socket
from select import select
from typing import Protocol

import serial
from serial.tools import list_ports

from mupilot_edge.base.messages import Fix, Message, Remedy, prefixed
from mupilot_edge.boards.board import BoardError
from mupilot_edge.boards.cyton.latency import lower_latency
from mupilot_edge.boards.cyton.protocol import BAUD

TCP_PREFIX = "tcp:"
DONGLE_IDS = (0x0403, 0x6015)  # FTDI's FT231X
WRITE_TIMEOUT_S = 1.0


class PortInUse(BoardError):
    """Another program holds the port."""


class Link(Protocol):
    """Both ways raise OSError once the link is dead."""

    def receive(self, space: memoryview, timeout: float) -> int:
        """Fill the start of `space` with what has come, and count it: 0 after `timeout`."""

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SerialLink:
    """Through pyserial alone, as Windows needs."""

    def __init__(self, port: str) -> None:
        self._serial = serial.Serial(port, BAUD, write_timeout=WRITE_TIMEOUT_S, exclusive=True)
        lower_latency(self._serial)

    def receive(self, space: memoryview, timeout: float) -> int:
        rounded = round(timeout, 2)  # each change reconfigures the port
        if self._serial.timeout != rounded:
            self._serial.timeout = rounded
        data = self._serial.read(1)
        data += self._serial.read(min(self._serial.in_waiting, len(space) - 1))
        space[: len(data)] = data
        return len(data)

    def send(self, data: bytes) -> None:
        self._serial.write(data)

    def close(self) -> None:
        self._serial.close()


class DescriptorLink(SerialLink):
    """Two system calls a packet, straight into the parser's buffer."""

    def __init__(self, port: str) -> None:
        super().__init__(port)
        self._descriptor = self._serial.fileno()
        self._watched = (self._descriptor,)

    def receive(self, space: memoryview, timeout: float) -> int:
        if not select(self._watched, (), (), timeout)[0]:
            return 0
        if count := os.readv(self._descriptor, (space,)):
            return count
        raise OSError(errno.ENODEV, "the port has gone, or another program is reading it")


class TcpLink:
    """To the emulator, where there are no pseudo-terminals."""

    def __init__(self, port: str) -> None:
        host, _, number = port.removeprefix(TCP_PREFIX).rpartition(":")
        if not (host and number.isdecimal() and int(number) < 2**16):
            raise BoardError(f"{port} is not an address: write it as tcp:127.0.0.1:PORT")
        self._socket = socket.create_connection((host, int(number)), WRITE_TIMEOUT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, space: memoryview, timeout: float) -> int:
        if not select((self._socket,), (), (), timeout)[0]:
            return 0
        if count := self._socket.recv_into(space):
            return count
        raise OSError(errno.ECONNRESET, "the other end closed")

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


def open_link(port: str) -> Link:
    """Open a serial port or an emulator's TCP address, or raise BoardError."""
    try:
        if port.startswith(TCP_PREFIX):
            return TcpLink(port)
        return DescriptorLink(port) if os.name == "posix" else SerialLink(port)
    except OSError as error:
        if error.errno in (errno.EBUSY, errno.EAGAIN) or _is_denied_by_windows(error):
            raise PortInUse(
                f"cannot open {port}: another program is using it. Close the OpenBCI GUI, or the "
                "other mupilot"
            ) from error
        raise BoardError(prefixed(f"cannot open {port}: ", _advice(error))) from error


def _is_denied_by_windows(error: OSError) -> bool:
    """Windows denies access to a port that is open elsewhere, and pyserial keeps only the text."""
    return error.errno is None and "PermissionError" in str(error)


def _advice(error: OSError) -> str:
    if error.errno == errno.EACCES:
        return "permission denied. Run `sudo usermod -aG dialout $USER`, and log in again"
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return Message(
            "there is no such port",
            "plug the dongle in",
            Fix(Remedy.SEARCH_FOR_PORT, "leave out --port to search for it"),
        )
    if error.errno == errno.ECONNREFUSED:
        return "nothing listens there. Start `mupilot emulate` first"
    return Message(
        f"{error}.", Fix(Remedy.NAME_PORT, "check that --port names the dongle's serial port")
    )


def likely_ports() -> list[str]:
    """Every USB serial port, with those that have the dongle's chip first."""
    ports = [port for port in list_ports.comports() if port.vid is not None]
    ports.sort(key=lambda port: ((port.vid, port.pid) != DONGLE_IDS, port.device))
    return [port.device for port in ports]


def find_dongle() -> str:
    """By its USB identity alone: probing could send bytes to a motor driver."""
    found = sorted(p.device for p in list_ports.comports() if (p.vid, p.pid) == DONGLE_IDS)
    if len(found) == 1:
        return found[0]
    if found:
        raise BoardError(
            Message(
                f"{' and '.join(found)} could each be the dongle",
                Fix(Remedy.NAME_PORT, "choose with --port"),
            )
        )
    others = likely_ports()
    listed = f" (USB ports here: {', '.join(others)})" if others else ""
    raise BoardError(
        Message(
            f"found no OpenBCI dongle{listed}",
            "plug it in",
            Fix(Remedy.NAME_PORT, "name its port with --port"),
            Fix(Remedy.TERMINAL_ONLY, "with no board, get a port from `mupilot emulate RECORDING`"),
        )
    )
