"""Bringing a board or an output back, without making the loop wait. Motion never comes back."""

import logging
import threading
from collections.abc import Callable, Sequence
from time import sleep
from typing import Protocol, TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.messages import prefixed
from mupilot_edge.boards import Board, BoardError, EndOfRecording
from mupilot_edge.outputs.base import Output, OutputGone
from mupilot_edge.safety.gate import Cause, Fault

RETRY_S = 0.5
DEAD_S = 3.0  # a board that was switched off and on stays silent until it is started again
FIRST_SAMPLE_S = 10.0  # Bluetooth boards are slow to start
_NOTHING = np.empty((0, 0))

_log = logging.getLogger(__name__)


class Sensor(Protocol):
    """A device beside the board, such as a lidar. If `poll` raises, the loop stops the motors,
    and closes and opens the sensor from another thread until that works.
    """

    name: str

    def open(self) -> None:
        """Connect, or raise."""

    def poll(self, now: float) -> None:
        """Take in whatever has arrived, without waiting. It is called before each frame."""

    def close(self) -> None:
        """Let go of the device. It may have failed."""


Device: TypeAlias = Board | Output | Sensor


class Reopening:
    """Closes and opens a device on a thread of its own, until that works."""

    def __init__(self, device: Device, fault: Fault) -> None:
        self.fault = fault
        self.done = False
        self._device = device
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._retry, name="reopening", daemon=True)

    def start(self) -> None:
        """Begin, unless it has begun."""
        if self._thread.ident is None:
            self._thread.start()

    def _retry(self) -> None:
        while not self.done:
            try:
                self._device.close()
                if self._cancelled.wait(RETRY_S):
                    return
                self._device.open()
                self.done = True
            except Exception as error:  # whatever the cause, the fault stands
                _log.debug("%s is not back yet: %r", self._device.name, error)
                if self._cancelled.wait(RETRY_S):
                    return

    def cancel(self) -> None:
        """Give up, and wait for the thread."""
        self._cancelled.set()
        if self._thread.is_alive():
            self._thread.join()


class Devices:
    """The board, outputs and sensors. One that fails is set aside, and shows in `failed`."""

    def __init__(
        self,
        board: Board,
        outputs: Sequence[Output],
        clock: Callable[[], float],
        sensors: Sequence[Sensor] = (),
    ) -> None:
        self._board = board
        self._clock = clock
        self.sensors = tuple(sensors)
        self._outputs = sorted(outputs, key=lambda output: not output.motor)
        self.working = self._outputs
        self.failed: dict[Device, Reopening] = {}
        self.gone = False  # something has ended for good, and so must the loop
        self._dead_at: float | None = None
        self._longest_silence_s = FIRST_SAMPLE_S

    def read(self, timeout: float) -> Samples:
        """The board's new samples, [n, columns]. Empty after `timeout` seconds, or a failure."""
        board = self._board
        if self.failed and board in self.failed:
            sleep(timeout)
            return _NOTHING
        try:
            samples = board.read(timeout)
            if len(samples):
                self._dead_at = None
                self._longest_silence_s = DEAD_S
                return samples
            self._check_alive()
        except EndOfRecording:
            self.gone = True
        except BoardError as error:
            self.failed[board] = Reopening(board, Fault(Cause.LINK, str(error)))
            self._dead_at = None
            self._longest_silence_s = FIRST_SAMPLE_S
        return _NOTHING

    def _check_alive(self) -> None:
        now = self._clock()
        if self._dead_at is None:
            self._dead_at = now + self._longest_silence_s
        elif now > self._dead_at:
            raise BoardError(f"{self._board.name} sends nothing: check its battery and its switch")

    def poll(self, now: float) -> None:
        """Poll each sensor that works."""
        for sensor in self.sensors:
            if sensor not in self.failed:
                try:
                    sensor.poll(now)
                except Exception as error:
                    self.set_aside(sensor, error, Cause.LINK)

    def set_aside(self, device: Device, error: Exception, cause: Cause = Cause.OUTPUT) -> Fault:
        """Stop using a device until it has been opened again. Gives the fault to stop with."""
        reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
        fault = Fault(cause, prefixed(f"{device.name} failed: ", reason))
        self.failed[device] = Reopening(device, fault)
        self.working = [other for other in self._outputs if other not in self.failed]
        self.gone |= isinstance(error, OutputGone)
        return fault

    def recover(self) -> list[str]:
        """Work on the failed devices, once the stop has gone out. Names those that are back."""
        back = [device for device, reopening in self.failed.items() if reopening.done]
        for device in back:
            del self.failed[device]
        for reopening in self.failed.values():
            reopening.start()
        if back:
            self.working = [output for output in self._outputs if output not in self.failed]
        return [device.name for device in back]

    def give_up(self) -> None:
        """Stop trying to open the failed devices."""
        for reopening in self.failed.values():
            reopening.cancel()
