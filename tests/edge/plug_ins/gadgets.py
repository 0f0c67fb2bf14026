"""Another package's devices. It uses only names that the manual gives."""

import numpy as np

from mupilot_edge.boards import Board, EndOfRecording
from mupilot_edge.chair.lidars import Lidar, Scan
from mupilot_edge.outputs import Output


class Diary(Output):
    def __init__(self, path):
        self.path = path

    def command(self, command, action):
        with open(self.path, "a") as file:
            print(command.label, file=file)


class Wheels(Diary):
    def move(self, drive, action):
        pass


class Puppet(Wheels):
    motor = False


class Hiss(Board):
    def __init__(self, seconds):
        super().__init__("hiss", rate=250, pin_count=8, rail_uv=None)
        self._left = round(25 * float(seconds or 1))
        self._random = np.random.default_rng(0)

    def _start(self):
        pass

    def _stop(self):
        pass

    def _read(self, timeout):
        self._left -= 1
        if self._left < 0:
            raise EndOfRecording
        return self._random.normal(0, 10, (10, 8))


class Ring(Lidar):
    def __init__(self, metres):
        super().__init__()
        self._metres, self._random = float(metres), np.random.default_rng(0)

    def read(self, now):
        angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
        return [Scan(now, angles, self._random.normal(self._metres, 0.005, 360))]


def failing(text):
    raise KeyError(text)
