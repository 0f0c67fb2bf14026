"""A Sabertooth made of software, to try a set-up with no motors attached."""

import math
import time
from typing import NamedTuple

from mupilot_edge.base.files import PathLike
from mupilot_edge.boards.emulator.ports import TerminalDevice

_PACKET_BYTES = 4
_POLL_S = 0.005
_STORED_FOR_GOOD = {15: "the baud rate", 17: "the deadband"}


class Motors(NamedTuple):
    """Each motor's power, from -127 to 127, and whether the driver's timeout has cut it."""

    left: int = 0
    right: int = 0
    timed_out: bool = False


class SabertoothDriver:
    """Packet serial as the maker describes it, with no port and the time passed in."""

    def __init__(self, address: int = 128) -> None:
        self._address = address
        self._unread = b""
        self.packets = self.bad_packets = 0
        self.stored_for_good: list[str] = []  # settings that mupilot must never send
        self.power_cycle()

    def power_cycle(self) -> None:
        """Lose all that the driver does not store, as when its battery is disconnected."""
        self.timeout_s = math.inf  # off until it is set: the motors keep their last speed
        self._motors = Motors()
        self._heard_at = 0.0
        self._mixed: dict[int, int] = {}

    def motors(self, now: float) -> Motors:
        """What the motors are given at a time in seconds."""
        if now - self._heard_at > self.timeout_s:
            self._motors = Motors(timed_out=True)
            self._mixed = {}
        return self._motors

    def hear(self, data: bytes, now: float) -> None:
        """Take bytes from the host, at a time in seconds."""
        self.motors(now)
        self._unread += data
        while len(self._unread) >= _PACKET_BYTES:
            address, command, value, checksum = self._unread[:_PACKET_BYTES]
            valid = max(command, value) < 128 and (address + command + value) & 0x7F == checksum
            if address == self._address and valid:
                self._obey(command, value)
                self.packets += 1
                self._heard_at = now
                self._unread = self._unread[_PACKET_BYTES:]
            else:
                if address == self._address:
                    self.bad_packets += 1
                self._unread = self._unread[1:]

    def _obey(self, command: int, value: int) -> None:
        left, right, _ = self._motors
        signed = -value if command % 2 else value
        match command:
            case 0 | 1:
                self._motors = Motors(signed, right)
            case 4 | 5:
                self._motors = Motors(left, signed)
            case 8 | 9 | 10 | 11:
                self._mixed[command & ~1] = signed
                if len(self._mixed) == 2:  # it acts only once it has had a drive and a turn
                    speed, turn = self._mixed[8], self._mixed[10]
                    left, right = (max(-127, min(127, speed + way * turn)) for way in (1, -1))
                    self._motors = Motors(left, right)
            case 14:
                self.timeout_s = value / 10 or math.inf
            case 15 | 17:
                self.stored_for_good.append(_STORED_FOR_GOOD[command])


class SabertoothEmulator(TerminalDevice):
    """A context manager that puts a SabertoothDriver on a pseudo-terminal, named by `port`."""

    def __init__(self, address: int = 128, link: PathLike | None = None) -> None:
        super().__init__(link, _POLL_S)
        self.driver = SabertoothDriver(address)
        self.motors = Motors()

    def _turn(self, heard: bytes) -> bytes:
        now = time.monotonic()
        self.driver.hear(heard, now)
        self.motors = self.driver.motors(now)
        return b""
