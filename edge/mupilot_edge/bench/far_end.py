"""The board and the motor driver at once, so that one clock stamps both ends.

It runs in a process of its own, where it cannot take the interpreter from the loop.
"""

import json
import sys
from contextlib import closing
from time import perf_counter
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.realtime import real_time
from mupilot_edge.boards.cyton.protocol import PACKET_PINS
from mupilot_edge.boards.emulator.firmware import Firmware
from mupilot_edge.boards.emulator.ports import LoopbackPort, PseudoTerminal
from mupilot_edge.simulation.lidar_emulator import LidarEmulator
from mupilot_edge.simulation.lidar_firmware import FIRMWARES

CONNECT_TIMEOUT_S = 300.0  # a Pi may be compiling its kernels
SIGNAL_SAMPLES = 256 * 16  # a whole number of turns of the counter, so that it can repeat
NOISE_UV = 10.0
HALL_M = 3.0, 1.6  # half its length and width: close enough that the guard has walls to check
CATCH_UP_S = 0.02  # covers Windows' coarse timers; a longer stall of ours is not made a burst


class Stamps(NamedTuple):
    """Times in seconds at both ends of the loop, by one clock."""

    sent: list[float]  # just before each sample's last packet was written
    answered: list[float]  # just after each wake-up by the motors' bytes


class FarEnd:
    """Streams noise on 8 or 16 pins."""

    def __init__(self, rate: float, pin_count: int, tcp: bool = False) -> None:
        make_port = LoopbackPort if tcp else PseudoTerminal
        self.board = make_port()
        self.motors = make_port()
        self._rate = rate
        self._daisy = pin_count > PACKET_PINS
        self._firmware = Firmware(self._daisy)
        self._signal = np.random.default_rng(0).normal(0, NOISE_UV, (SIGNAL_SAMPLES, pin_count))

    def play(self, count: int) -> Stamps:
        """Wait to be started, then send `count` samples, or fewer if stopped."""
        firmware = self._firmware
        per_sample = 1 + self._daisy
        deadline = perf_counter() + CONNECT_TIMEOUT_S
        while not firmware.streaming:
            if perf_counter() > deadline:
                raise MupilotError("nothing connected to the bench's board")
            self._obey(0.1)
        wired = range(firmware.pin_count)
        packets = [packet.tobytes() for packet in firmware.packets(self._signal, wired)]
        junk = len(packets) - SIGNAL_SAMPLES * per_sample
        self.board.send(b"".join(packets[:junk]))
        sent = []
        answered = []
        due = perf_counter()
        for index in range(count * per_sample):
            self._obey(0)
            if not firmware.streaming:
                break
            packet = packets[junk + index % (len(packets) - junk)]
            sent.append(perf_counter())
            self.board.send(packet)
            due = max(due, sent[-1] - CATCH_UP_S) + 1 / (self._rate * per_sample)
            while (left := due - perf_counter()) > 0:
                if self.motors.wait(left):
                    now = perf_counter()
                    answered += [now] if self.motors.take() else []
        return Stamps(sent[per_sample - 1 :: per_sample], answered)

    def _obey(self, timeout: float) -> None:
        if self.board.wait(timeout) and (reply := self._firmware.hear(self.board.take())):
            self.board.send(reply)

    def close(self) -> None:
        self.board.close()
        self.motors.close()


def serve() -> None:
    """Speaks JSON lines with Rig: the settings in, then the ports and the stamps out."""
    rate, pin_count, tcp, count = json.loads(sys.stdin.readline())
    with closing(FarEnd(rate, pin_count, tcp)) as far_end, real_time():
        print(json.dumps([far_end.board.name, far_end.motors.name]), flush=True)
        print(json.dumps(far_end.play(count)), flush=True)
        sys.stdin.read()  # the ports must outlive the loop


def serve_lidar() -> None:
    """A lidar of the kind named by the first argument, in the middle of a hall. Prints its spec."""
    random = np.random.default_rng(0)

    def measure(angles: Array) -> Array:
        nearness = np.maximum(abs(np.cos(angles)) / HALL_M[0], abs(np.sin(angles)) / HALL_M[1])
        return 1 / nearness + random.normal(0, 0.01, len(angles))

    with LidarEmulator(FIRMWARES[sys.argv[1]](measure)) as emulator:
        print(emulator.spec, flush=True)
        sys.stdin.read()
