"""The lidars' side of the serial line, after their makers' manuals. It does no I/O."""

import struct
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Array

# Metres, or NaN, at angles in radians counter-clockwise from the lidar's zero mark.
Measure: TypeAlias = Callable[[Array], Array]


class Firmware:
    """A head that turns clockwise, and samples at a steady rate that is out of step with it."""

    kind: str
    samples_a_second: float
    turns_a_second: float
    samples_a_record = 1

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._taken = 0  # samples

    def hear(self, data: bytes) -> bytes:
        """The answer to bytes from the host."""
        return b""

    def run_until(self, seconds: float) -> bytes:
        """What it sends from the last call until so long after power-up."""
        due = int(seconds * self.samples_a_second) // self.samples_a_record * self.samples_a_record
        numbers = np.arange(self._taken, due)
        self._taken = due
        turns = numbers * self.turns_a_second / self.samples_a_second
        millimetres = np.nan_to_num(self._measure(-2 * np.pi * turns) * 1000, posinf=0)
        return self._encode(turns, np.maximum(millimetres, 0))

    def _encode(self, turns: Array, millimetres: Array) -> bytes:
        raise NotImplementedError


class Ld06Firmware(Firmware):
    """An LD06. It sends its packets unasked."""

    kind = "ld06"
    samples_a_second = 4500
    turns_a_second = 9.99
    samples_a_record = 12

    def _encode(self, turns: Array, millimetres: Array) -> bytes:
        sent = b""
        for at, ranges in zip(turns.reshape(-1, 12), millimetres.reshape(-1, 12), strict=True):
            start, end = (int(turn % 1 * 36000) for turn in (at[0], at[-1]))
            packet = struct.pack("<BBHH", 0x54, 0x2C, round(self.turns_a_second * 360), start)
            for distance in ranges.tolist():
                packet += struct.pack("<HB", round(distance), 200 if distance else 0)
            packet += struct.pack("<HH", end, int(at[-1] / self.turns_a_second * 1000) % 30000)
            sent += packet + bytes([_remainder(packet)])
        return sent


def _remainder(message: bytes) -> int:
    """CRC-8 by long division, so that it shares nothing with the driver's table."""
    value = int.from_bytes(message, "big") << 8
    while (length := value.bit_length()) > 8:
        value ^= 0x14D << length - 9
    return value


class RplidarFirmware(Firmware):
    """An A1. It is silent until asked. With `health` at 2 it will not scan until it is reset."""

    kind = "rplidar"
    samples_a_second = 2000
    turns_a_second = 5.5
    scanning = False
    health = 0
    _heard = b""
    _turn = 1.0  # how far round the last sample was, from 0 to 1

    def hear(self, data: bytes) -> bytes:
        self._heard += data
        answer = b""
        while len(self._heard) >= 2:
            if self._heard[0] != 0xA5:
                self._heard = self._heard[1:]
                continue
            request = self._heard[1]
            self._heard = self._heard[2:]
            self.scanning = request == 0x20 and self.health != 2  # any other request ends a scan
            if self.scanning:
                answer += struct.pack("<BBIB", 0xA5, 0x5A, 1 << 30 | 5, 0x81)
            elif request == 0x52:
                answer += struct.pack("<BBIBBH", 0xA5, 0x5A, 3, 0x06, self.health, self.health)
            elif request == 0x40:
                self.health = 0
        return answer

    def _encode(self, turns: Array, millimetres: Array) -> bytes:
        sent = b""
        for turn, distance in zip((turns % 1).tolist(), millimetres.tolist(), strict=True):
            flags = (15 if distance else 0) << 2 | (0b01 if turn < self._turn else 0b10)
            self._turn = turn
            sent += struct.pack("<BHH", flags, int(turn * 360 * 64) << 1 | 1, round(distance * 4))
        return sent if self.scanning else b""


FIRMWARES = {firmware.kind: firmware for firmware in (Ld06Firmware, RplidarFirmware)}
