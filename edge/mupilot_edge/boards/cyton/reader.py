"""Our own Cyton reader: BrainFlow's wheel does not load on a Raspberry Pi."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.errors import MupilotWarning
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.boards.board import Board, BoardError
from mupilot_edge.boards.cyton import protocol
from mupilot_edge.boards.cyton.commands import Commander, OutOfReach
from mupilot_edge.boards.cyton.links import Link, find_dongle, open_link
from mupilot_edge.boards.cyton.parser import PacketParser

RESET_TIMEOUT_S = 4.0  # a board with a Daisy takes over a second
REPLY_TIMEOUT_S = 1.0
FIRST_PACKET_S = 1.0  # twice as long as a driver that delivers in bursts holds it back
SWITCH_ADVICE = "switch the board to PC and the dongle to GPIO 6, and check the battery"


class Cyton(Board):
    """8 pins at 250 Hz, or with `daisy` 16 at 125 Hz. With no `port`, each opening searches."""

    link_caps_rate = True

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
        self._tested_pins: set[int] = set()  # those whose test current may be on
        self._start_again_at: float | None = None  # until the stream is seen to run

    def set_lead_off(self, pin: int, on: bool) -> bool:
        """Drive the test current through one pin, counted from 0. It swamps the EEG.

        Says whether the board confirmed it.
        """
        return self.test_pins(self._tested_pins | {pin} if on else self._tested_pins - {pin})

    def test_pins(self, pins: set[int]) -> bool:
        """Drive the test current through just these pins. Says whether the board confirmed it."""
        if not self.is_open:
            raise BoardError(f"{self.name} is closed: open it before measuring")
        with self._explaining():
            self._commander.halt()
            if not all(self._ask_lead_off(pin, False) for pin in self._tested_pins - pins):
                self._reset()  # the one other way to be sure that the current is off
            self._tested_pins = set(pins)
            confirmed = all(self._ask_lead_off(pin, True) for pin in sorted(pins))
            self._stream()
        return confirmed

    def _ask_lead_off(self, pin: int, on: bool) -> bool:
        # Caps and the maker's guides put electrodes on the N inputs, the row nearer the board.
        command = b"z%c0%dZ" % (protocol.PIN_LETTERS[pin], on)
        reply = self._commander.ask(command, REPLY_TIMEOUT_S, lambda text: b"lead off set" in text)
        return reply is not None

    def _start(self) -> None:
        self.port = self._given_port or find_dongle()
        self._link = open_link(self.port)
        self._commander = Commander(self._link)
        with self._explaining():
            self._commander.halt()  # a killed run leaves the board streaming
            self._reset()
            self._stream()

    def _reset(self) -> None:
        banner = self._commander.ask(b"v", RESET_TIMEOUT_S)
        if banner is None:
            raise BoardError(
                Message(
                    f"no Cyton answers on {self.port}",
                    SWITCH_ADVICE,
                    Fix(Remedy.NAME_PORT, "check --port"),
                )
            )
        if b"failure" in banner:
            raise OutOfReach
        self._tested_pins = set()
        self._commander.ask(b"d", REPLY_TIMEOUT_S)
        if self._daisy != (b"daisy" in banner):
            self._attach_daisy() if self._daisy else self._detach_daisy()

    def _attach_daisy(self) -> None:
        reply = self._commander.ask(b"C", REPLY_TIMEOUT_S) or b""
        if b"no daisy" in reply or b"8$$$" in reply:
            raise BoardError(
                Message(
                    f"the Cyton on {self.port} has no Daisy",
                    "fit it firmly",
                    Fix(Remedy.CHOOSE_CYTON, "use --board cyton"),
                )
            )
        if b"16" not in reply:
            message = f"the board on {self.port} did not confirm its Daisy: check pins 9-16"
            warnings.warn(message, MupilotWarning, stacklevel=2)

    def _detach_daisy(self) -> None:
        if self._commander.ask(b"c", REPLY_TIMEOUT_S) is None:
            raise BoardError(
                Message(
                    f"the Cyton on {self.port} would not switch its Daisy off",
                    "take the Daisy off",
                    Fix(Remedy.CHOOSE_DAISY, "use --board cyton-daisy"),
                )
            )

    def _stream(self) -> None:
        assert self._link
        self._parser = PacketParser(self.pin_count)
        self._receive, self._lost_before = self._link.receive, self.lost_packets
        self._commander.send(b"b")
        self._start_again_at = monotonic() + FIRST_PACKET_S

    def _stop(self) -> None:
        link = self._link
        self._link = None
        if link:
            with suppress(OSError):
                self._commander.send(b"s")
            with suppress(OSError):
                link.close()

    def _read(self, timeout: float) -> Samples:
        try:
            if self._start_again_at is None:
                return self._read_packets(timeout)
            return self._read_first_packets(timeout, self._start_again_at)
        except OSError as error:
            raise self._link_died(error) from error

    def _read_first_packets(self, timeout: float, again_at: float) -> Samples:
        """The only reply to `b` is the stream, so `b` is repeated until that comes."""
        deadline = monotonic() + timeout
        while not len(samples := self._read_packets(max(0, min(deadline, again_at) - monotonic()))):
            if monotonic() >= again_at:
                self._commander.send(b"b")
                self._start_again_at = again_at = monotonic() + FIRST_PACKET_S
            if monotonic() >= deadline:
                return samples
        self._start_again_at = None
        return samples

    def _read_packets(self, timeout: float) -> Samples:
        parser = self._parser
        deadline = monotonic() + timeout
        while arrived := self._receive(parser.space, timeout):
            samples = parser.parse(arrived)
            self.lost_packets = self._lost_before + parser.lost_packets
            if len(samples) or (timeout := deadline - monotonic()) <= 0:
                return samples
        return self._nothing()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OutOfReach:
            message = f"the dongle on {self.port} cannot reach the board: {SWITCH_ADVICE}"
            raise BoardError(message) from None
        except OSError as error:
            raise self._link_died(error) from error

    def _link_died(self, error: OSError) -> BoardError:
        cause = error.strerror or error
        return BoardError(f"the link on {self.port} died ({cause}): plug the dongle in again")
