"""The Slamtec RPLIDAR A1 and C1, in the standard scan mode."""

import time
from contextlib import suppress

import numpy as np

from mupilot_edge.chair.lidars.lidar import LidarError, Parser, SerialLidar
from mupilot_edge.safety.geometry.scan import NO_ECHO, Scan

BAUDS = (115200, 460800)  # the A1's and the C1's
_SCAN, _STOP, _RESET, _HEALTH = b"\xa5\x20", b"\xa5\x25", b"\xa5\x40", b"\xa5\x52"
_HEALTH_FOLLOWS, _POINTS_FOLLOW = b"\xa5\x5a\x03\0\0\0\x06", b"\xa5\x5a\x05\0\0\x40\x81"
_PROTECTION_STOP = 2  # the worst of the three states of health
_ANSWER_S, _SPIN_UP_S = 1.0, 4.0
_STOPPING_S = 0.05  # it hears nothing just after a stop

# The angle is clockwise, in 64ths of a degree above a check bit. The range is in quarter mm.
_POINT = np.dtype([("flags", "u1"), ("angle", "<u2"), ("range", "<u2")])
# A point has no checksum, and one in six that is read out of step passes its check bits.
_VALID_IN_A_ROW = 5


class RplidarParser(Parser):
    """Its points have no checksum, so only several valid ones in a row are trusted."""

    def push(self, data: bytes, now: float) -> list[Scan]:
        data = self._waiting + data
        done = 0
        size = _POINT.itemsize
        scans = []
        flags = np.frombuffer(data, np.uint8)
        # Whether a valid point would start at each byte, and then whether a row of them would.
        valid = ((flags[:-2] ^ flags[:-2] >> 1) & flags[1:-1] & 1 == 1) & (flags[2:] < 180)
        for _ in range(_VALID_IN_A_ROW - 1):
            valid = valid[:-size] & valid[size:]
        trusted = valid.tolist()
        while done < len(trusted):
            if not trusted[done]:
                done = done + 1
                self._junk = self._junk + 1
                continue
            if data[done] & 1:
                scans += self._end_turn(now)
            self._keep(data[done : done + size])
            done += size
        self._waiting = data[done:]
        return scans

    def _decode(self, records: bytes, now: float) -> Scan:
        points = np.frombuffer(records, _POINT)
        angles = np.radians(-((points["angle"] >> 1) / 64) % 360)
        return Scan(now, angles, np.where(points["range"] > 0, points["range"] / 4000, NO_ECHO))


class Rplidar(SerialLidar):
    """With no `baud`, it tries the A1's and then the C1's."""

    advice = "check that it spins, that its USB port gives enough power, and that it is an A1 or C1"

    def __init__(self, port: str, baud: int | None = None) -> None:
        super().__init__("rplidar", port)
        self._bauds = (baud,) if baud else BAUDS
        self._serial.dtr = False  # the A1's USB adapter runs the motor while this is clear

    def connect(self) -> None:
        self._parser = RplidarParser()
        self._open_port(self._bauds[0])
        try:
            health = self._ask_health()
            if health[0] == _PROTECTION_STOP:
                self._serial.write(_RESET)  # so that the next try may succeed
                code = int.from_bytes(health[1:3], "little")
                raise LidarError(
                    f"{self.name} reports fault {code:#06x}, and has been reset: try again, and "
                    "if that fails, check that nothing blocks its head"
                )
            if self._ask(_SCAN, _POINTS_FOLLOW, 0, _SPIN_UP_S) is None:
                raise LidarError(f"{self.name} does not start to scan: {self.advice}")
        except OSError as error:
            raise LidarError(f"{self.name} has gone ({error}): check its cable") from error

    def _ask_health(self) -> bytes:
        for baud in self._bauds:
            self._serial.baudrate = baud
            self._serial.write(_STOP)  # a run that was killed leaves it scanning
            time.sleep(_STOPPING_S)
            if (health := self._ask(_HEALTH, _HEALTH_FOLLOWS, 3, _ANSWER_S)) is not None:
                return health
        bauds = " or ".join(map(str, self._bauds))
        raise LidarError(f"no RPLIDAR answers on {self.port} at {bauds} baud: {self.advice}")

    def _ask(self, request: bytes, descriptor: bytes, size: int, timeout: float) -> bytes | None:
        """At least `size` bytes that follow the descriptor, or None if it does not come."""
        self._serial.write(request)
        heard = b""
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            time.sleep(0.01)
            heard += self._take()
            _, found, answer = heard.partition(descriptor)
            if found and len(answer) >= size:
                return answer
        return None

    def close(self) -> None:
        with suppress(OSError):
            self._serial.write(_STOP)
        super().close()
