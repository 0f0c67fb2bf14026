"""What a Cyton says and sends, with no port and no clock."""

import re
from collections.abc import Sequence

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.boards.cyton import protocol
from mupilot_edge.boards.cyton.protocol import PACKET_PINS, PIN_LETTERS

ELECTRODE_OHMS = 5000.0
# Lead-off and channel settings span several bytes, and a few commands take one argument.
_COMMAND = re.compile(rb"z...Z|x.......X|[~/`].|[^zx~/`]", re.DOTALL)
_LONGEST_COMMAND = 9


def encode_packets(samples: Samples, first_counter: int = 0) -> Array:
    """Microvolts [n, 8] or [n, 16] -> bytes [packets, 33]. What is not a number is railed."""
    scaled = np.nan_to_num(samples / protocol.UV_PER_COUNT, nan=protocol.FULL_SCALE)
    counts = np.clip(np.rint(scaled), -protocol.FULL_SCALE - 1, protocol.FULL_SCALE)
    halves = counts.reshape(-1, samples.shape[1] // PACKET_PINS, PACKET_PINS)[:, ::-1]
    words = np.ascontiguousarray(halves, ">i4").view(np.uint8).reshape(-1, PACKET_PINS, 4)
    packets = np.zeros((len(words), protocol.PACKET_BYTES), np.uint8)
    packets[:, 0], packets[:, -1] = protocol.HEADER, protocol.FIRST_FOOTER
    packets[:, 1] = (first_counter + np.arange(len(words))) % 256
    packets[:, 2:26] = words[:, :, 1:].reshape(-1, 3 * PACKET_PINS)
    return packets


class Firmware:
    """A Cyton's replies and packets. `daisy` says whether a Daisy is fitted."""

    def __init__(self, daisy: bool) -> None:
        self.pin_count = PACKET_PINS * (2 if daisy else 1)
        self.ohms = np.full(self.pin_count, ELECTRODE_OHMS)
        self.railed = np.zeros(self.pin_count, bool)
        self.streaming = False
        self._fitted = self._attached = daisy
        self._lead_off = np.zeros(self.pin_count, bool)
        self._heard = b""
        self._packets = 0

    def hear(self, data: bytes) -> bytes:
        """Obey the commands that are complete, and give the replies."""
        self._heard += data
        replies = b""
        while (match := _COMMAND.match(self._heard)) or len(self._heard) >= _LONGEST_COMMAND:
            self._heard = self._heard[match.end() if match else 1 :]
            reply = self._obey(match[0]) if match else ""
            if reply and not self.streaming:
                replies += reply.encode() + protocol.END_OF_REPLY
        return replies

    def _obey(self, command: bytes) -> str:
        match command[:1]:
            case b"v":
                return self._reset()
            case b"b" if not self.streaming:
                self.streaming = True
                self._packets = 0
            case b"s":
                self.streaming = False
            case b"d":
                return "updating channel settings to default"
            case b"V":
                return "v3.1.2"
            case b"C":
                was_attached = self._attached
                self._attached = self._fitted
                if not self._fitted:
                    return "no daisy to attach!8"
                return "16" if was_attached else "daisy attached16"
            case b"c" if self._attached:
                self._attached = False
                return "daisy removed"
            case b"z":
                return self._set_lead_off(command)
            case b"x" | b"~" | b"/":
                return "Failure: the emulator keeps its default settings"
        return ""

    def _reset(self) -> str:
        self.streaming, self._attached = False, self._fitted
        self._lead_off[:] = False
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" if self._fitted else ""
        return (
            f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
            "LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
        )

    def _set_lead_off(self, command: bytes) -> str:
        pin = PIN_LETTERS[: self.pin_count].find(command[1:2])
        if pin < 0:
            return "Failure: Err: no such channel"
        self._lead_off[pin] = b"1" in command[2:4]
        return f"Success: Lead off set for {pin + 1}"

    def packets(self, samples: Samples, wired: Sequence[int]) -> Array:
        """The packets for the next samples, whose columns are on these pins. Spare pins read 0."""
        pins = np.zeros((len(samples), self.pin_count))
        pins[:, wired] = samples
        if self._attached and self._packets == 0:
            pins = np.vstack([np.zeros(self.pin_count), pins])  # a Daisy starts with junk
        elif self._fitted and not self._attached:
            pins = np.repeat(pins, 2, axis=0)  # the source runs at the Daisy's rate
        if self._lead_off.any():
            pins += self._test_voltage(len(pins))
        pins[:, self.railed] = protocol.RAIL_UV
        packets = encode_packets(pins if self._attached else pins[:, :PACKET_PINS], self._packets)
        self._packets += len(packets)
        return packets

    def _test_voltage(self, count: int) -> Samples:
        packets = self._packets + np.arange(count) * (2 if self._attached else 1)
        wave = np.sin(2 * np.pi * protocol.LEAD_OFF_HZ * packets / protocol.PACKET_RATE)
        peaks = 1e6 * protocol.LEAD_OFF_AMPERES * (self.ohms + protocol.SERIES_OHMS)
        return np.outer(wave, peaks * self._lead_off)
