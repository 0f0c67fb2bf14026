"""The lidar and the brake as `run` plugs them in, on an injected clock."""

from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge.chair.lidars.lidar import Lidar, LidarError
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.options import Options
from mupilot_edge.safety.gate import Cause, State
from tests.edge.chair.lidars.rooms import box, scan_of
from tests.edge.live.rig import ENDLESS, Rig, eager_model
from tests.support import wait_until


class Scripted(Lidar):
    wall, unplugged, opened, _due = 3.0, False, 0, 0.0

    def open(self):
        self.opened += 1

    def read(self, now):
        if self.unplugged:
            raise LidarError("unplugged")
        if now < self._due:
            return []
        self._due = now + 0.08
        return [scan_of(box(-2, -2, self.wall, 2), now, seed=round(now * 100))]


def assembled(model, **options):
    rig = Rig(model)
    options = Options(**options)
    rig.loop = LiveLoop(model, rig.board, ENDLESS, [rig.spy], options=options, clock=rig.clock)
    return rig


@pytest.mark.slow
def test_wall_holds_the_chair_and_a_lost_lidar_stops_it_until_the_next_arming():
    lidar = Scripted()
    rig = assembled(eager_model(), lidar=lidar)

    def script():
        yield from rig.get_moving(2)  # the scripted chair never moves, which soon is a fault
        lidar.wall = 0.66
        yield from rig.stream(0.2)
        assert not rig.moving and rig.loop.status.limited
        lidar.wall = 3.0
        yield from rig.stream(0.4)
        assert rig.moving
        lidar.unplugged = True
        yield from rig.stream(0.1)
        assert not rig.moving
        lidar.unplugged = False
        wait_until(lambda: lidar.opened == 2)
        yield from rig.stream(3)
        assert rig.loop.status.state is State.STOPPED
        yield from rig.get_moving(1)

    rig.play(script())


def test_clench_stops_a_model_with_a_brake():
    model = eager_model()
    brake = {"rest_uv": [5.0] * 8, "threshold": 2.0}
    rig = assembled(replace(model, info={"brake": brake}))

    def clench(samples):
        samples += 25 * np.sin(2 * np.pi * 80 / 250 * np.arange(len(samples)))[:, None]

    def script():
        yield from rig.get_moving()
        yield from rig.stream(0.4, clench)
        assert not rig.moving
        assert rig.loop.status.fault.cause is Cause.CLENCH

    rig.play(script())
