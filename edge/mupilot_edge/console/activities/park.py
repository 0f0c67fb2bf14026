"""A lap of a park by commands without prompts. Lengths are in metres, and y grows downward.

Commands come slowly and some are wrong, so nothing punishes: there is no clock to beat, and the
edge of the path guides the chair instead of stopping it.
"""

import cmath
import math
import time

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.console.activities.base import Activity, Json
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action, Profile

# At full power. The wheelchair profile then turns 30 degrees a command, or rolls 2 m.
FULL_SPEED_M_S = 5.0
FULL_TURN_RAD_S = math.radians(200)
PATH_WIDTH = 2.6
CHAIR_RADIUS = 0.4
REACH = 1.25  # more than the chair can stray from the centre line, so no star can be missed
TRAIL_STEP = 0.18  # between the points of the trail that is drawn
TRAIL_LENGTH = 160  # points
# Places are complex numbers: x + y j.
CORNERS = [3.4 + 7.9j, 7 + 8j, 10.8 + 7.9j, 13.6 + 6.4j, 13.5 + 3.2j]
CORNERS += [10.8 + 2.1j, 8 + 3.1j, 5.2 + 2.1j, 2.5 + 3.1j, 2.1 + 5.9j]
STEPS_PER_SIDE = 24


def _centre_line() -> Array:
    """A Catmull-Rom curve, which passes through every corner."""
    a, b, c, d = (np.roll(CORNERS, -step)[:, None] for step in (-1, 0, 1, 2))
    t = np.arange(STEPS_PER_SIDE) / STEPS_PER_SIDE
    bend = 2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)
    return (b + 0.5 * t * (c - a + t * bend)).ravel()


CENTRE_LINE = _centre_line()
START = complex(CENTRE_LINE[6])
STARS = [complex(place) for place in CENTRE_LINE[20:240:22]]  # the first is one move ahead


def _point(place: complex) -> list[float]:
    return [round(place.real, 2), round(place.imag, 2)]


class Odometer(Output):
    """Adds up the motion that the gate allows, so that a late frame loses none of it."""

    name = "the game"
    motor = False

    def __init__(self) -> None:
        self.reading = (0.0, 0.0)  # metres rolled, and radians turned to the right
        self.commands = 0
        self._drive = STILL
        self._since = time.monotonic()

    def command(self, command: Command, action: Action) -> None:
        self.commands += 1

    def move(self, drive: Drive, action: Action | None) -> None:
        now = time.monotonic()
        metres, radians = self.reading
        if self._drive != STILL and drive != STILL:
            metres += self._drive.speed * FULL_SPEED_M_S * (now - self._since)
            radians += self._drive.turn * FULL_TURN_RAD_S * (now - self._since)
        self.reading = (metres, radians)
        self._drive = drive
        self._since = now

    def stop(self, reason: str) -> None:
        self._drive = STILL


class Park(Activity):
    """Collect the stars along the path. `profile` gives the commands and how far each one moves."""

    name = "park"

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.odometer = Odometer()
        self.scenery = {
            "line": [_point(place) for place in CENTRE_LINE],
            "pathWidth": PATH_WIDTH,
            "stars": len(STARS),
        }
        self.restart()

    def plan(self, model: Model) -> tuple[Profile, list[Output]]:
        return self._profile.for_movements(model.movements), [self.odometer]

    def restart(self) -> None:
        self._place = START
        self._heading = 0.0  # radians, clockwise on the screen
        self._stars = list(STARS)
        self._trail = [START]
        self._reading = self.odometer.reading
        self._commands_before = self.odometer.commands
        self._commands = 0
        self._view = self._describe()

    def view(self) -> Json:
        """The chair is moved here, and not in the live loop, which has no time to spare."""
        before = self._reading
        self._reading = self.odometer.reading
        if self._reading != before:
            self._move(self._reading[0] - before[0], self._reading[1] - before[1])
            self._view = self._describe()
        return self._view

    def _move(self, metres: float, radians: float) -> None:
        if self._stars:
            self._commands = self.odometer.commands - self._commands_before
        self._heading += radians
        place = self._place + cmath.rect(metres, self._heading)
        centre = complex(CENTRE_LINE[np.abs(CENTRE_LINE - place).argmin()])
        stray = abs(place - centre)
        most = PATH_WIDTH / 2 - CHAIR_RADIUS
        self._place = place if stray <= most else centre + (place - centre) * most / stray
        if abs(self._place - self._trail[-1]) > TRAIL_STEP:
            self._trail = [*self._trail[-TRAIL_LENGTH:], self._place]
        self._stars = [star for star in self._stars if abs(star - self._place) >= REACH]

    def _describe(self) -> Json:
        ahead = (self._stars[0] - self._place) / cmath.rect(1, self._heading) if self._stars else 0
        return {
            "chair": [*_point(self._place), round(self._heading, 3)],
            "stars": [_point(star) for star in self._stars],
            "trail": [_point(place) for place in self._trail],
            "offBy": round(cmath.phase(ahead), 3),  # how far to the right the next star lies
            "commands": self._commands,
        }
