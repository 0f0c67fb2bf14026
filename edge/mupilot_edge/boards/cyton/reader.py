"""Our own Cyton reader: BrainFlow's wheel does not load on a Raspberry Pi."""

import warnings
from contextlib import suppress
from time import monotonic

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotWarning
from mupilot_edge.boards.board import Board, BoardError
from mupilot_edge.boards.cyton import protocol
from mupilot_edge.boards.cyton.links import Link, find_dongle, open_link
from mupilot_edge.boards.cyton.parser import PacketParser

RESET_TIMEOUT_S = 4.0  # a board with a Daisy takes over a second
REPLY_TIMEOUT_S = 1.0
QUIET_S = 0.05  # three times as long as the dongle holds bytes back
SWITCH_ADVICE = "switch the board to PC and the dongle to GPIO 6, and check the battery"


class Cyton(Board):
    """8 pins at 250 Hz, or with `daisy` 16 at 125 Hz. With no `port`, each opening searches."""

    def __init__(self, port: str | None = None, *, daisy: bool = False) -> None:
        self.packets_per_sample = 2 if daisy else 1
        super().__init__(
            "cyton-daisy" if daisy else "cyton",
            protocol.PACKET_RATE / self.packets_per_sample,
            protocol.PACKET_PINS * self.packets_per_sample,
            protocol.RAIL_UV,
        )
        self.port = self._given_port = port
        self._daisy = daisy
        self._link: Link | None = None

    def set_lead_off(self, pin: int, on: bool) -> None:
        """Drive the test current through one pin, counted from 0. It swamps the EEG."""
        if not self.is_open:
            raise BoardError(f"{self.name} is closed: open it before measuring")
        # Caps and the maker's guides put electrodes on the N inputs, the row nearer the board.
        command = b"z%c0%dZ" % (protocol.PIN_LETTERS[pin], on)
        try:
            self._halt()
            self._ask(command, REPLY_TIMEOUT_S)
            self._stream()
        except OSError as error:
            raise self._link_died(error) from error

    def _start(self) -> None:
        self.port = self._given_port or find_dongle()
        self._link = open_link(self.port)
        try:
            self._halt()  # a killed run leaves the board streaming
            banner = self._ask(b"v", RESET_TIMEOUT_S)
            if protocol.END_OF_REPLY not in banner:
                raise BoardError(f"no Cyton answers on {self.port}: check --port, {SWITCH_ADVICE}")
            self._ask(b"d", REPLY_TIMEOUT_S)
            if self._daisy != (b"daisy" in banner):
                self._attach_daisy() if self._daisy else self._detach_daisy()
            self._stream()
        except OSError as error:
            raise self._link_died(error) from error

    def _attach_daisy(self) -> None:
        reply = self._ask(b"C", REPLY_TIMEOUT_S)
        if b"no daisy" in reply or b"8$$$" in reply:
            raise BoardError(
                f"the Cyton on {self.port} has no Daisy: fit it firmly, or use --board cyton"
            )
        if b"16" not in reply:
            message = f"the board on {self.port} did not confirm its Daisy: check pins 9-16"
            warnings.warn(message, MupilotWarning, stacklevel=2)

    def _detach_daisy(self) -> None:
        if protocol.END_OF_REPLY not in self._ask(b"c", REPLY_TIMEOUT_S):
            raise BoardError(
                f"the Cyton on {self.port} would not switch its Daisy off: "
                "take the Daisy off, or use --board cyton-daisy"
            )

    def _halt(self) -> None:
        """Stop the stream and discard its tail, which could pass for a reply."""
        assert self._link
        self._link.send(b"s")
        space, deadline = memoryview(bytearray(4096)), monotonic() + REPLY_TIMEOUT_S
        while self._link.receive(space, QUIET_S) and monotonic() < deadline:
            pass

    def _ask(self, command: bytes, timeout: float) -> bytes:
        """The reply in lower case, as far as it came in time."""
        assert self._link
        self._link.send(command)
        reply, space, deadline = b"", memoryview(bytearray(4096)), monotonic() + timeout
        while protocol.END_OF_REPLY not in reply and (left := deadline - monotonic()) > 0:
            reply += space[: self._link.receive(space, left)]
        if b"Failure" in reply:
            raise BoardError(f"the dongle on {self.port} cannot reach the board: {SWITCH_ADVICE}")
        return reply.lower()

    def _stream(self) -> None:
        assert self._link
        self._parser = PacketParser(self.pin_count)
        self._receive, self._lost_before = self._link.receive, self.lost_packets
        self._link.send(b"b")

    def _stop(self) -> None:
        link, self._link = self._link, None
        if link:
            with suppress(OSError):
                link.send(b"s")
            with suppress(OSError):
                link.close()

    def _read(self, timeout: float) -> Samples:
        parser, deadline = self._parser, monotonic() + timeout
        try:
            while arrived := self._receive(parser.space, timeout):
                samples = parser.parse(arrived)
                self.lost_packets = self._lost_before + parser.lost_packets
                if len(samples) or (timeout := deadline - monotonic()) <= 0:
                    return samples
        except OSError as error:
            raise self._link_died(error) from error
        return self._nothing()

    def _link_died(self, error: OSError) -> BoardError:
        cause = error.strerror or error
        return BoardError(f"the link on {self.port} died ({cause}): plug the dongle in again")
