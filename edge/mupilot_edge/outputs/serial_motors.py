"""Motor drivers on a serial port: a Sabertooth, or the Arduino sketch in deploy/."""

import os
import struct
import time
from binascii import crc_hqx
from collections.abc import Callable
from contextlib import suppress

import serial

from mupilot_edge.outputs.base import Output, OutputError, wheels
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action

DRIVER_TIMEOUT_S = 0.3  # several missed hops, yet little more than the gate's own limit
BACKLOG_LIMIT_S = 0.1  # a stop must never queue for long behind older frames
_BACKLOG_EVERY = 8  # frames; asking the port costs more than decoding a hop
_WINDOWS_WRITE_S = 0.02  # its driver has no write that never waits

LEFT_FORWARD, RIGHT_FORWARD, SET_TIMEOUT = 0, 4, 14  # each forward + 1 is backward
BAUD_BYTE = b"\xaa"

ARDUINO_START = 0xA5
ARDUINO_REPLY = b"K"
# Opening the port resets most boards, and a Mega stays in its bootloader while bytes keep coming.
ARDUINO_SILENCE_S = 2.0
ARDUINO_BOOT_S = 3.0  # after that silence
ARDUINO_REPLY_S = 0.5


class SerialMotors(Output):
    """Writes one whole frame a hop, straight from the loop."""

    motor = True

    def __init__(self, kind: str, path: str, baud: int) -> None:
        self.name = f"{kind}:{path}"
        self.path = path
        self._baud = baud
        self._port: serial.Serial | None = None
        self._descriptor: int | None = None
        self._frames = 0
        self._still_frame = self._last_frame = self._frame(STILL)
        self._last_drive = STILL

    def _frame(self, drive: Drive) -> bytes:
        raise NotImplementedError

    def open(self) -> None:
        try:
            self._port = serial.Serial(
                self.path, self._baud, timeout=0, write_timeout=_WINDOWS_WRITE_S, exclusive=True
            )
            self._descriptor = self._port.fileno() if os.name == "posix" else None
            self._greet(self._port)
        except OSError as error:
            self.close()
            cause = os.strerror(error.errno) if error.errno else error
            raise OutputError(
                f"cannot open {self.name} ({cause}): check the cable and the "
                "port's name, that nothing else uses it, and that you are in the dialout group"
            ) from error
        except BaseException:
            self.close()
            raise

    def _greet(self, port: serial.Serial) -> None:
        raise NotImplementedError

    def _write(self, frame: bytes) -> serial.Serial:
        port, descriptor = self._port, self._descriptor
        if port is None:
            raise OutputError("the port is closed")
        try:
            sent = port.write(frame) if descriptor is None else os.write(descriptor, frame)
        except BlockingIOError:
            sent = 0
        self._frames += 1
        if sent != len(frame) or (
            self._frames % _BACKLOG_EVERY == 0
            and port.out_waiting > BACKLOG_LIMIT_S * self._baud / 10
        ):
            with suppress(Exception):  # termios has an error class of its own
                port.reset_output_buffer()  # or the old frames would move the motors later
            raise OutputError("the port does not take data fast enough")
        return port

    def move(self, drive: Drive, action: Action | None) -> None:
        if drive != self._last_drive:  # most frames repeat the last
            self._last_drive, self._last_frame = drive, self._frame(drive)
        self._write(self._last_frame)

    def stop(self, reason: str) -> None:
        self._write(self._still_frame)

    def close(self) -> None:
        port = self._port
        self._port = None
        if port is not None:
            with suppress(OSError):
                port.close()


class Sabertooth(SerialMotors):
    """Packet serial. Motor 1 is the left wheel and motor 2 the right."""

    def __init__(self, path: str, address: int = 128, baud: int = 9600) -> None:
        self._address = address
        # The driver forgets its timeout in a brown-out, so every frame begins with it.
        self._timeout = self._packet(SET_TIMEOUT, round(DRIVER_TIMEOUT_S * 10))
        self._left, self._right = (
            {power: self._packet(forward + (power < 0), abs(power)) for power in range(-127, 128)}
            for forward in (LEFT_FORWARD, RIGHT_FORWARD)
        )
        super().__init__("sabertooth", path, baud)

    def _packet(self, command: int, value: int) -> bytes:
        return bytes((self._address, command, value, (self._address + command + value) & 0x7F))

    def _frame(self, drive: Drive) -> bytes:
        left, right = wheels(drive, 127)
        return self._timeout + self._left[left] + self._right[right]

    def _greet(self, port: serial.Serial) -> None:
        self._write(BAUD_BYTE + self._still_frame)


class Arduino(SerialMotors):
    """Each frame is also the heartbeat, and the sketch answers it."""

    def __init__(self, path: str, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__("arduino", path, 115200)
        self._clock = clock
        self._unanswered_since: float | None = None

    def _frame(self, drive: Drive) -> bytes:
        body = struct.pack("Bbb", ARDUINO_START, *wheels(drive, 100))
        return body + struct.pack(">H", crc_hqx(body, 0xFFFF))

    def _greet(self, port: serial.Serial) -> None:
        self._unanswered_since = None
        time.sleep(ARDUINO_SILENCE_S)
        port.reset_input_buffer()  # an answer from before the reset proves nothing
        deadline = self._clock() + ARDUINO_BOOT_S
        port.timeout = 0.25
        while self._write(self._still_frame).read(1) != ARDUINO_REPLY:
            if self._clock() > deadline:
                raise OutputError(
                    f"{self.name} does not answer: upload the mupilot_bridge sketch to it"
                )
        port.timeout = 0

    def move(self, drive: Drive, action: Action | None) -> None:
        port = self._write(self._frame(drive))
        now = self._clock()
        if self._unanswered_since is None or ARDUINO_REPLY in port.read(256):
            self._unanswered_since = now
        elif now - self._unanswered_since > ARDUINO_REPLY_S:
            raise OutputError("the sketch has stopped answering")
