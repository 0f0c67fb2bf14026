"""Which of a profile's moves a rider wants next, thinking a few moves ahead."""

import math
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.profile import Action
from mupilot_trainer.rehearsal.journey import Journey

Move = TypeVar("Move")

_MOVES_AHEAD = 3  # enough to back off, turn and go forward
_AIM_M = 0.8  # along the way, where a rider points the chair
_RADIAN_M = 0.6  # facing a radian off the way is as bad as being this much further off
_EARLY_WEIGHT = 0.3  # the weight of where the chair is after each move but the last
_SLICES = 6  # of an action, at each of which the rider checks that the chair fits
_MARGIN_M = 0.07  # how close a rider expects to get to things


class Foresight(Generic[Move]):
    """Chooses moves for a rider. `moves` gives the actions that each starts, in order."""

    def __init__(self, journey: Journey, moves: Mapping[Move, Sequence[Action]]) -> None:
        self._journey = journey
        self._moves = moves
        self._useless: set[Move] = set()
        self._stood = journey.world.pose

    def best(self) -> Move:
        """The move that starts the plan which ends nearest to the goal."""
        pose = self._journey.world.pose
        fresh = [move for move in self._moves if move not in self._useless] or list(self._moves)
        return min(fresh, key=lambda move: self._distance_left(pose, move, _MOVES_AHEAD))

    def made(self, move: Move) -> None:
        """A move that got nowhere, since the guard held it, is not tried again from there."""
        before = self._stood
        self._stood = self._journey.world.pose
        turned = abs(wrap(self._stood.heading - before.heading))
        if math.dist(before.point, self._stood.point) + turned > 0.08:
            self._useless.clear()
        else:
            self._useless.add(move)

    def _distance_left(self, start: Pose, move: Move, moves_ahead: int) -> float:
        """How far from the goal the best plan that starts so would end, in metres."""
        trip = self._journey.trip
        pose = start
        for action in self._moves[move]:
            pose = self._after(pose, action)
        if pose == start:
            return math.inf
        x, y = trip.way_from(pose.point, _AIM_M)[-1]
        askew = abs(wrap(math.atan2(y - pose.y, x - pose.x) - pose.heading))
        left = trip.remaining_from(pose.point) + _RADIAN_M * askew
        if moves_ahead == 1:
            return left
        later = min(self._distance_left(pose, each, moves_ahead - 1) for each in self._moves)
        return _EARLY_WEIGHT * left + (1 - _EARLY_WEIGHT) * min(later, left)

    def _after(self, pose: Pose, action: Action) -> Pose:
        chair = self._journey.profile.chair
        limits = self._journey.profile.limits
        outline = chair.front + _MARGIN_M, chair.back + _MARGIN_M, chair.width / 2 + _MARGIN_M
        power = action.speed * limits.speed, action.turn * limits.turn
        seconds = max(action.seconds - max(map(abs, power)) / limits.ramp, action.seconds / 2)
        ahead, turn = (each * seconds / _SLICES for each in chair.velocity(*power))
        for _ in range(_SLICES):
            further = Pose(*pose.place(ahead, ahead * turn / 2), pose.heading + turn)
            if self._journey.trip.floor.touches(further, *outline):
                break
            pose = further
        return pose
