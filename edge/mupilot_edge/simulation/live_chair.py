"""A simulated chair for a live loop, in place of both the motors and the lidar."""

from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.outputs import Output
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.profile import Action
from mupilot_edge.simulation.trips import Trip
from mupilot_edge.simulation.world import World

_LONGEST_FRAME_S = 0.5  # a longer gap is a pause, in which the world stands still


class Wheels(Output):
    """An output that keeps the last `drive`, for a simulated chair to follow."""

    name = "simulated chair"
    motor = False  # nothing real moves, so any model may try it
    takes_power = True
    drive = STILL

    def move(self, drive: Drive, action: Action | None) -> None:
        self.drive = drive

    def stop(self, reason: str) -> None:
        self.drive = STILL


class Ride(Lidar):
    """Give it to a loop as the lidar, and its `wheels` as an output.

    Any thread may read `world`, `trip` and `arrived`. It outlasts a loop, and keeps its place.
    `seed` draws the chair's faults and the lidar's noise.
    """

    name = "simulated lidar"

    def __init__(self, trip: Trip, chair: Chair, seed: int = 0) -> None:
        super().__init__()
        self.trip = trip
        self.wheels = Wheels()
        self.world = World(trip.floor, chair, trip.start_for(chair), seed)
        self.arrived = False
        self._behind = 0.0  # the world's clock, from the loop's
        World(trip.floor, chair, trip.start).advance(0.1, (0.1, 0.0))  # compiles the kernels now

    def open(self) -> None:
        """It scans as soon as it is polled."""
        self._dead_at = None

    def read(self, now: float) -> list[Scan]:
        world = self.world
        if not 0 <= now - self._behind - world.time <= _LONGEST_FRAME_S:
            self._behind = now - world.time
        scan = world.advance(now - self._behind, self.wheels.drive)
        self.arrived |= self.trip.arrived(world.pose.point)
        return [] if scan is None else [Scan(scan.time + self._behind, scan.angles, scan.ranges)]
