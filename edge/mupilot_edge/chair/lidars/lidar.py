"""What every lidar does, and the serial port that two of them share."""

import errno
import time
from collections.abc import Callable
from typing import Self

import serial

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.safety.geometry.scan import Scan

FIRST_SCAN_S = 6.0  # a lidar's motor takes seconds to come up to speed
DEAD_S = 2.0  # after a power cut some lidars stay silent until they are started again
_MOST_JUNK = 0.2  # of a turn's bytes. Less only leaves gaps, which the guard takes as walls
_LONGEST_TURN = 2**15  # bytes: several turns of any of these lidars


class LidarError(MupilotError):
    """A lidar cannot be opened, or has failed. A live loop stops, and opens it again."""


class Lidar:
    """A live loop's sensor. `poll` gives each scan to `listeners`; any thread may read `scan`.

    A new lidar overrides `connect`, `read` and `close`, and calls this constructor from its own.
    """

    name = "lidar"
    advice = ""  # what to check when no scan comes

    def __init__(self) -> None:
        self.listeners: list[Callable[[Scan], None]] = []
        self.scan: Scan | None = None
        self._dead_at: float | None = None

    def connect(self) -> None:
        """Start the device."""

    def read(self, now: float) -> list[Scan]:
        """The scans that have been completed since the last call. It never waits.

        `now` is the loop's clock in seconds, and so the time of a scan that has just ended. Raise
        LidarError if the device has failed.
        """
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the device. It may have failed, or be closed already."""

    def open(self) -> None:
        """Returns once the lidar is scanning."""
        self.scan = self._dead_at = None
        try:
            self.connect()
            self.next_scan(FIRST_SCAN_S)
        except BaseException:
            self.close()
            raise

    def next_scan(self, timeout: float = DEAD_S) -> Scan:
        """Wait for one, outside a live loop. Its time is on the monotonic clock."""
        deadline = time.monotonic() + timeout
        while not (scans := self.read(now := time.monotonic())):
            if now > deadline:
                raise LidarError(f"no scan from {self.name} in {timeout:g} s: {self.advice}")
            time.sleep(0.01)
        return scans[-1]

    def poll(self, now: float) -> None:
        """Pass new scans to the listeners. Raises LidarError after DEAD_S with none."""
        scans = self.read(now)
        if scans or self._dead_at is None:
            self._dead_at = now + DEAD_S
        elif now > self._dead_at:
            raise LidarError(f"no scan for {DEAD_S:g} s: {self.advice}")
        for self.scan in scans:
            for listener in self.listeners:
                listener(self.scan)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


class Parser:
    """Bytes in, whole turns out. A subclass finds the records, and where a turn ends."""

    def __init__(self) -> None:
        self._waiting = b""
        self._turn = bytearray()
        self._junk = 0
        self._whole = False

    def push(self, data: bytes, now: float) -> list[Scan]:
        """The turns that these bytes complete, dated `now`."""
        raise NotImplementedError

    def _decode(self, records: bytes, now: float) -> Scan:
        raise NotImplementedError

    def _keep(self, records: bytes) -> None:
        self._turn += records
        if len(self._turn) > _LONGEST_TURN:  # the head has stopped turning
            self._turn = bytearray()
            self._whole = False

    def _end_turn(self, now: float) -> list[Scan]:
        """The first turn is left out, since its start was missed."""
        records = bytes(self._turn)
        junk = self._junk
        whole = self._whole
        self._turn = bytearray()
        self._junk = 0
        self._whole = True
        if whole and junk > _MOST_JUNK * (junk + len(records)):
            raise LidarError(
                "the lidar's data is garbled: check its cable, and keep it away from the motors'"
            )
        return [self._decode(records, now)] if whole else []


class SerialLidar(Lidar):
    """A lidar on a serial port. A subclass opens the port, and sets a parser for its bytes."""

    _parser: Parser

    def __init__(self, kind: str, port: str) -> None:
        super().__init__()
        self.name = f"{kind}:{port}"
        self.port = port
        self._serial = serial.Serial(timeout=0, write_timeout=1.0, exclusive=True)

    def _open_port(self, baud: int) -> None:
        self._serial.port = self.port
        self._serial.baudrate = baud
        try:
            self._serial.open()
        except (OSError, ValueError) as error:
            raise LidarError(f"cannot open the lidar's port {self.port}: {_fix(error)}") from error

    def _take(self) -> bytes:
        try:
            return bytes(self._serial.read(_LONGEST_TURN))
        except OSError as error:
            raise LidarError(f"the lidar's port {self.port} has gone: check its cable") from error

    def read(self, now: float) -> list[Scan]:
        return self._parser.push(self._take(), now)

    def close(self) -> None:
        self._serial.close()


def _fix(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES:
        return "permission denied. Run `sudo usermod -aG dialout $USER`, and log in again"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "it is in use. The lidar, the board and the motors each need a port of their own"
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return "there is no such port. Plug the lidar in, or start `mupilot emulate-lidar`"
    return f"{error}. Check that --lidar names a serial port"
