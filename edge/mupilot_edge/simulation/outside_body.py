"""Someone else's model of a chair, such as one in a physics engine, as the body in a `World`."""

import math
from typing import Protocol

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.safety.geometry.pose import Pose, wrap

STEP_S = 0.025  # always the same, so that an engine can divide it into steps of its own
_SETTLED_PACE = 0.002  # m/s, and rad/s
_SHORTEST_COAST_S = 0.3  # an order may be under way inside the model
_LONGEST_COAST_S = 5.0  # a model that trembles for ever is at rest all the same


class ChairModel(Protocol):
    """What `drive_trips` needs of a chair."""

    @property
    def pose(self) -> tuple[float, float, float]:
        """The driven axle's middle in metres, and the heading in radians, counter-clockwise."""

    def step(self, left: float, right: float, seconds: float) -> object:
        """Move on with each motor's power, from -1 to 1."""


class OutsideBody:
    """Steps `model` evenly, and reads its pose. A touch does not hold it back."""

    def __init__(self, model: ChairModel) -> None:
        self._model = model
        self.pose = self._read_pose()
        self.speed = 0.0
        self._pace = 0.0
        self._owed_s = 0.0
        self._coasted_s = _LONGEST_COAST_S

    @property
    def moving(self) -> bool:
        """False once it has come to rest with no power."""
        if self._coasted_s < _SHORTEST_COAST_S:
            return True
        return self._pace > _SETTLED_PACE and self._coasted_s < _LONGEST_COAST_S

    def step(self, speed: float, turn: float, seconds: float) -> None:
        """Roll on under the driver's power, as fractions of full power with a clockwise turn."""
        left = min(max(speed + turn, -1.0), 1.0)
        right = min(max(speed - turn, -1.0), 1.0)
        self._coasted_s = 0.0 if left or right else self._coasted_s + seconds
        self._owed_s += seconds
        while self._owed_s > STEP_S / 2:
            self._owed_s -= STEP_S
            self._model.step(left, right, STEP_S)
            before = self.pose
            self.pose = self._read_pose()
            east, north = self.pose.x - before.x, self.pose.y - before.y
            turned = wrap(self.pose.heading - before.heading)
            ahead = east * math.cos(before.heading) + north * math.sin(before.heading)
            self.speed = ahead / STEP_S
            self._pace = (math.hypot(east, north) + abs(turned)) / STEP_S

    def stop_at(self, pose: Pose) -> None:
        """The model knows no walls, so the run must end at a touch."""

    def _read_pose(self) -> Pose:
        pose = tuple(map(float, self._model.pose))
        if len(pose) != 3 or not all(map(math.isfinite, pose)):
            raise MupilotError(f"the chair's pose is {pose}: it must be a finite x, y and heading")
        return Pose(*pose)
