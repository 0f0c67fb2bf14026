"""The set-up in a simulated room, with an attendant who watches the chair."""

import numpy as np

from mupilot_edge.chair.setup.gated import ChairSetup
from mupilot_edge.chair.setup.procedure import WHICH_ROLL, WHICH_TURN
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.profile import Profile
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.world import World

# The room lies apart from any likely map, so that a model's own sills and carpets are not in it.
START = Pose(-40.0, -40.0, 0.3)
_SIDE_M = 6.0
_CELL_M = 0.05
_FRAME_S = 0.05


def clear_room() -> Floor:
    """An empty square room around START."""
    cells = round(_SIDE_M / _CELL_M)
    corner = START.x - _SIDE_M / 2, START.y - _SIDE_M / 2
    return Floor(np.zeros((cells, cells), bool), _CELL_M, corner, "the set-up's room")


def set_up(world: World, profile: Profile) -> ChairSetup:
    """Run the set-up to its end on the world's chair, which `profile` may describe wrongly."""
    setup = ChairSetup(profile)
    power = STILL
    turning = rolling = 0.0  # how it was last seen to move
    while not setup.over:
        heading = world.pose.heading
        now = world.time + _FRAME_S
        scan = world.advance(now, power)
        if power != STILL:
            turning = 0.9 * turning + wrap(world.pose.heading - heading)
            rolling = 0.9 * rolling + world.speed
        if scan is not None:
            setup.see(scan)
        if world.collisions:
            setup.stop(now, "the chair touched a wall")
        elif setup.question is WHICH_TURN:
            setup.answer("left" if turning > 0 else "right")
        elif setup.question is WHICH_ROLL:
            setup.answer("forward" if rolling > 0 else "backward")
        elif setup.question is not None:
            setup.answer("seated")
        power = setup.frame(now)
    world.advance(world.time + _FRAME_S, STILL)
    return setup
