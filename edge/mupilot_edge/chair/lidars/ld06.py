"""The LDROBOT LD06 and LD19, which send unasked as soon as they have power."""

import numpy as np

from mupilot_edge.chair.lidars.lidar import Parser, SerialLidar
from mupilot_edge.safety.geometry.scan import NO_ECHO, Scan

BAUD = 230400
HEADER = b"\x54\x2c"
POINTS = 12
# Angles are in hundredths of a degree, clockwise.
PACKET = np.dtype(
    [
        ("header", "S2"),
        ("degrees_a_second", "<u2"),
        ("start", "<u2"),
        ("points", [("mm", "<u2"), ("intensity", "u1")], POINTS),
        ("end", "<u2"),
        ("ms", "<u2"),
        ("crc", "u1"),
    ]
)
_FULL_TURN = 36000
_WIDEST_PACKET = 2000  # at its top speed of 13 turns a second, a packet spans 11.5 degrees
_POLYNOMIAL = 0x4D


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (_POLYNOMIAL if value & 0x80 else 0)) & 0xFF
    return value


_CRCS = bytes(map(_crc_of_byte, range(256)))


def crc(data: bytes) -> int:
    """Zero for a valid packet, its own CRC included."""
    value = 0
    for byte in data:
        value = _CRCS[value ^ byte]
    return value


class Ld06Parser(Parser):
    """Weak and lone echoes are kept, unlike in the maker's SDK: one may be a table's leg."""

    _last_start = 0

    def push(self, data: bytes, now: float) -> list[Scan]:
        data = self._waiting + data
        done = 0
        size = PACKET.itemsize
        scans = []
        while done + size <= len(data):
            packet = data[done : done + size]
            start, end = packet[4] | packet[5] << 8, packet[42] | packet[43] << 8
            if packet[:2] != HEADER or crc(packet) or (end - start) % _FULL_TURN > _WIDEST_PACKET:
                found = data.find(HEADER[:1], done + 1)
                skipped = (found if found >= 0 else len(data)) - done
                done = done + skipped
                self._junk = self._junk + skipped
                continue
            if start < self._last_start:
                scans += self._end_turn(now)
            self._keep(packet)
            done = done + size
            self._last_start = start
        self._waiting = data[done:]
        return scans

    def _decode(self, records: bytes, now: float) -> Scan:
        packets = np.frombuffer(records, PACKET)
        start = packets["start"].astype(float)
        end = packets["end"]
        steps = np.outer((end - start) % _FULL_TURN, np.arange(POINTS) / (POINTS - 1))
        angles = np.radians(-(start[:, None] + steps).ravel() % _FULL_TURN / 100)
        mm = packets["points"]["mm"].ravel()
        return Scan(now, angles, np.where(mm > 0, mm / 1000, NO_ECHO))


class Ld06(SerialLidar):
    """An LD06 or LD19 on the serial `port`. `kind` is only for its name in messages."""

    advice = "check that it spins, that its TX goes to this port, and that it is an LD06 or LD19"

    def __init__(self, port: str, baud: int = BAUD, kind: str = "ld06") -> None:
        super().__init__(kind, port)
        self._baud = baud

    def connect(self) -> None:
        self._parser = Ld06Parser()
        self._open_port(self._baud)
