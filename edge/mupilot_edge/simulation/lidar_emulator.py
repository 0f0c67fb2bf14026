"""A lidar's firmware on a pseudo-terminal, in real time."""

import time

from mupilot_edge.base.files import PathLike
from mupilot_edge.boards.emulator.ports import TerminalDevice
from mupilot_edge.simulation.lidar_firmware import Firmware

_BATCH_S = 0.016  # as often as a USB serial adapter passes bytes on


class LidarEmulator(TerminalDevice):
    """A context manager that runs `firmware`. `link` is a path to make for its port."""

    def __init__(self, firmware: Firmware, link: PathLike | None = None) -> None:
        super().__init__(link, _BATCH_S)
        self.firmware = firmware
        self._started = time.monotonic()

    @property
    def spec(self) -> str:
        """What to give --lidar, once this is entered."""
        return f"{self.firmware.kind}:{self.port}"

    def _turn(self, heard: bytes) -> bytes:
        return self.firmware.run_until(time.monotonic() - self._started) + self.firmware.hear(heard)
