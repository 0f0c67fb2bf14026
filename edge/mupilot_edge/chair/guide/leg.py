"""A leg of a trip: the drive that one answer starts."""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide.doorway import Doorway
from mupilot_edge.chair.guide.options import Group, middlemost
from mupilot_edge.chair.guide.survey import Route, Survey
from mupilot_edge.safety.geometry.pose import Pose

NOWHERE = np.empty((0, 2))
_IN_DOOR_M = 0.35  # a route this near to the middle of a door surely passes through it
_BY_DOOR_M = 0.6  # and one this near may


class Leg:
    """The routes that one answer chose and turned down, and how the drive along them has gone."""

    def __init__(self, chosen: Group, declined: Group, pose: Pose) -> None:
        self.routes = chosen  # as last surveyed, with the one that is followed first
        self.chosen = np.concatenate([route.points for route in chosen])
        others = np.concatenate([NOWHERE, *(route.points[::2] for route in declined)])
        self.declined = others[distances(others, self.chosen[::2]) > 0.5]
        doors = [route.points[route.door] for route in declined if route.door is not None]
        self._declined_doors = np.array([door for door in doors if not self.covers(door)])
        self.trail = [pose.point]
        main = middlemost(chosen)
        # How far the answer was seen to lead across open floor, unless it held a choice of doors.
        is_open = main.leads_on and all(route.door is None for route in chosen)
        self.open_end = main.points[-1] if is_open else None
        self.surveyed_at = pose.point
        self.survey_after_m = 0.0
        self.goal = chosen[0].points[-1]  # of the manoeuvre
        self.door: Doorway | None = None  # that the manoeuvre was planned through
        self.setbacks = 0
        self.setback_at = pose.point
        self.hidden = NOWHERE  # what the guard held the chair for, though it gave no echo

    def covers(self, door: Array) -> bool:
        """Whether a chosen route may pass through the door at this point."""
        return bool(distances(door[None], self.chosen)[0] <= _BY_DOOR_M)

    def onward(self, survey: Survey) -> Group:
        """The routes that the answer still allows.

        More of a room shows as the chair nears its door. That is no reason to stop and offer a
        door again that the rider has just turned down.
        """
        routes = survey.onward(np.array(self.trail), self.chosen, self.declined)
        return [route for route in routes if not self._takes_declined_door(route)]

    def _takes_declined_door(self, route: Route) -> bool:
        if not len(self._declined_doors):
            return False
        return bool(distances(self._declined_doors, route.points).min() < _IN_DOOR_M)


def distances(points: Array, others: Array) -> Array:
    """From each point to the nearest of the others: [n, 2] and [m, 2] -> [n]."""
    return np.asarray(np.sqrt(((points[:, None] - others) ** 2).sum(axis=2).min(axis=1)))
