"""A lidar's firmware on a pseudo-terminal, in real time."""

import threading
import time
from pathlib import Path
from typing import Self

from mupilot_edge.base.files import PathLike
from mupilot_edge.boards.emulator.ports import PseudoTerminal
from mupilot_edge.ranging.firmware import Firmware

_BATCH_S = 0.016  # as often as a USB serial adapter passes bytes on


class LidarEmulator:
    """A context manager. `spec` is what to give --lidar."""

    def __init__(self, firmware: Firmware, link: PathLike | None = None) -> None:
        self.firmware = firmware
        self._link = None if link is None else Path(link)
        self._closing, self._started = threading.Event(), time.monotonic()

    def __enter__(self) -> Self:
        terminal = PseudoTerminal(self._link)
        self.spec = f"{self.firmware.kind}:{terminal.name}"
        self._closing.clear()
        self._thread = threading.Thread(target=self._serve, args=[terminal], daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._closing.set()
        self._thread.join()

    def _serve(self, terminal: PseudoTerminal) -> None:
        try:
            while not self._closing.is_set():
                heard = terminal.take() if terminal.wait(_BATCH_S) else b""
                sent = self.firmware.run_until(time.monotonic() - self._started)
                terminal.send(sent + self.firmware.hear(heard))  # what does not fit is lost
        finally:
            terminal.close()
