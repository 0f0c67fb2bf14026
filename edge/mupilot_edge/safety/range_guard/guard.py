"""The range guard: the obstacles that it keeps between scans, and the lidar's faults.

It does no I/O, and the time is passed in.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.safety.gate import STILL, Cause, Drive, Fault, Limiter
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.scan_clock import ScanClock
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard import open_space, outline, surroundings
from mupilot_edge.safety.range_guard.blind_space import BlindSpace
from mupilot_edge.safety.range_guard.dark_space import DarkSpace, Gaps
from mupilot_edge.safety.range_guard.dead_reckoning import AT_REST_S, DeadReckoning
from mupilot_edge.safety.range_guard.odometry import Motion, Odometry
from mupilot_edge.safety.range_guard.surroundings import DIRECTIONS, RANGE
from mupilot_edge.safety.range_guard.veer import Veer
from mupilot_edge.safety.range_guard.wedge import Wedge

STALE_S = 0.4  # two turns of the slowest lidar, and less than outline.HOLD_S
FROZEN_SCANS = 3  # a working lidar is too noisy to repeat a whole scan this often
_PACKET_BEAMS = 12  # a turn ends with a packet, so a frozen one can be cut in this many ways
_FEWEST_ECHOES = 0.1  # of the directions in view
LOST_S = 2.0  # with no scan for this long, someone may have pushed the chair elsewhere
_OVERSPEED = 0.1  # m/s at a corner. This far above the expected speed, a measured one is no noise


class RangeGuard(Limiter):
    """Scales a drive down until the chair could stop short of everything. It never steers.

    `chair` gives the outline, the braking and the lidar's mounting. Give it each scan through
    `see`. `share` is the part of the last drive that it let through.
    """

    def __init__(self, chair: Chair) -> None:
        self.chair = chair
        self.share = 1.0
        self.listeners: list[Callable[[Scan], None]] = []  # each is given the scans that it uses
        self._radius = chair.radius
        size = chair.front, chair.back, chair.width / 2, chair.radius
        self._shape = np.array([*size, chair.braking, chair.turn_braking], dtype=float)
        self._lidar = np.array([chair.lidar.x, chair.lidar.y], dtype=float)
        self._blind_space = BlindSpace(chair)
        self._blind = self._blind_space.blind
        self._dark_space = DarkSpace(chair, self._blind)
        self._open = np.zeros(DIRECTIONS, bool)
        self._find_open = compile_kernel(open_space.find_open, open_space.FIND_OPEN)
        self._fewest_echoes = max(1, _FEWEST_ECHOES * np.count_nonzero(~self._blind))
        self._seen = np.empty((DIRECTIONS, 3))  # the last scan's nearest echo in each direction
        self._near = np.empty((4, DIRECTIONS))  # scratch space for `safe_share`
        # The obstacle in each direction. Each scan fills one memory from the other. What is then
        # assumed of blind and dark space goes into a copy, so that it never erases an echo.
        self._memory, self._spare, self._around = np.full((3, DIRECTIONS, 4), math.nan)
        self._odometry = Odometry(self._lidar)
        self._reckoning = DeadReckoning(chair)
        self._veer = Veer(chair.radius)
        self._wedge = Wedge()
        self._scan_clock = ScanClock()
        self._sort = compile_kernel(surroundings.sort_echoes, surroundings.SORT)
        self._surround = compile_kernel(surroundings.surround, surroundings.SURROUND)
        self._safe_share = compile_kernel(outline.safe_share, outline.SHARE)

        self._problem: str | None = None
        self._unreported: str | None = None  # a good scan must not hide a bad one from the gate
        self._first_asked_at = math.inf
        self._scanned_at = -math.inf
        self._repeats = 0
        self._earlier: deque[bytes] = deque(maxlen=_PACKET_BEAMS)
        self._measured = (0.0, 0.0)  # m/s, and radians a second

    @property
    def pose(self) -> Pose:
        """The chair at the last scan, in its frame at the first. The heading does not wrap."""
        return self._odometry.pose

    @property
    def motion(self) -> Motion:
        """What the chair did between the last two scans that were fit to use."""
        return self._odometry.motion

    @property
    def scanned_at(self) -> float:
        """The time of the last scan that was fit to use."""
        return self._scanned_at

    @property
    def obstacles(self) -> Array:
        """All that it keeps clear of, in the chair's frame at the last scan: [n, 2].

        That is echoes, what it recalls in blind sectors, what a gap in the echoes may hide,
        and the edge of the space that it has seen.
        """
        return np.asarray(self._around[~np.isnan(self._around[:, RANGE]), :2])

    @property
    def gaps(self) -> Gaps:
        """Where the last scan had no echo, and what is known of the floor there."""
        return self._dark_space.gaps

    def see(self, scan: Scan) -> None:
        """Take a scan. One that is garbled, frozen or nearly empty becomes a `fault`."""
        self._problem = self._read(scan)
        self._unreported = self._unreported or self._problem
        if self._problem is None:
            ordered = self._reckoning.take_step(scan.time)
            seconds = min(self._scan_clock.interval(scan.time), AT_REST_S)
            step = self._odometry.update(self._seen, ordered, seconds).step
            if seconds > LOST_S:
                self._blind_space.forget()
                self._dark_space.forget()
            self._measured = step.x / seconds, step.heading / seconds
            self._veer.see(scan.time, self.motion, ordered)
            self._scanned_at = scan.time
            self._memory, self._spare = self._spare, self._memory
            self._find_open(self._seen, self._blind, self.chair.lidar.reach, self._open)
            self._surround(
                self._seen, self._blind, self._open, self._shape, self._lidar, np.array(step),
                self._spare, self._memory,
            )  # fmt: skip
            self._around[:] = self._memory
            self._blind_space.update(self.pose, self._seen, self._around)
            self._dark_space.update(self.pose, self._seen, self._open, self._around)
            gap = np.fmin.reduce(self.chair.clearance(self._seen[:, :2]))
            self._wedge.see(gap, self._veer.gear, scan.time - self._veer.ordered_at)
            for listener in self.listeners:
                listener(scan)

    def _read(self, scan: Scan) -> str | None:
        """Sort the scan's echoes by direction, or say what is wrong with it."""
        ranges = np.array(scan.ranges, dtype=float)
        bearings = self.chair.lidar.bearings(np.array(scan.angles, dtype=float))
        if ranges.ndim != 1 or ranges.shape != bearings.shape or not math.isfinite(scan.time):
            return "the lidar's scan is garbled"
        echoes = self._sort(bearings, ranges, self._blind, self._shape, self._lidar, self._seen)
        if echoes < 0:
            return "the lidar's scan is garbled"
        if echoes < self._fewest_echoes:
            return "the lidar sees almost nothing, as if covered or out of doors"
        self._repeats = self._repeats + 1 if ranges.tobytes() in self._earlier else 1
        self._earlier.append(ranges.tobytes())
        if self._repeats >= FROZEN_SCANS:
            return "the lidar's scan is frozen (a simulated lidar needs noise)"
        return None

    def fault(self, now: float) -> Fault | None:
        """What is wrong with the lidar at `now`, in seconds, or has been since the last call."""
        problem = self._unreported or self._problem
        self._unreported = None
        if problem is not None:
            return Fault(Cause.RANGE, problem)
        self._first_asked_at = min(self._first_asked_at, now)
        starting = self._scanned_at == -math.inf and now - self._first_asked_at <= STALE_S
        if not (starting or self._is_fresh(now)):
            return Fault(Cause.RANGE, f"no scan from the lidar for {STALE_S:g} s")
        return None

    def _is_fresh(self, now: float) -> bool:
        return self._problem is None and abs(now - self._scanned_at) <= STALE_S

    def limit(self, now: float, drive: Drive) -> Drive:
        """The largest part of `drive` that is safe at `now`. With no fresh scan it is STILL."""
        self._reckoning.advance(now)
        expected = self._reckoning.expected
        speed, spin = self.chair.velocity(*drive)
        self.share = 0.0
        if self._is_fresh(now) and abs(drive.speed) <= 1 and abs(drive.turn) <= 1:
            moving = (
                _faster(expected[0], self._measured[0], _OVERSPEED),
                _faster(expected[1], self._measured[1], _OVERSPEED / self._radius),
            )
            self.share = self._share(max(now - self._scanned_at, 0.0), moving, speed, spin)
        drive = Drive(drive.speed * self.share, drive.turn * self.share) if self.share else STILL
        self._reckoning.order(now, self.chair.velocity(*drive))
        return drive

    def allows(self, speed: float, spin: float) -> bool:
        """Whether this velocity, in m/s and rad/s, could be taken up whole at the last scan."""
        return self.share_of(speed, spin) >= 1

    def share_of(self, speed: float, spin: float) -> float:
        """The part of this velocity, in m/s and rad/s, that the last scan allows: from 0 to 1."""
        return self._share(0.0, self._reckoning.expected, speed, spin)

    def _share(self, age: float, moving: tuple[float, float], speed: float, spin: float) -> float:
        """The part of a velocity that is safe whether or not the chair goes on veering."""
        scene = self._obstacles_to(speed), self._near, self._shape, age
        must_gain = speed * self._wedge.gear > 0
        share = self._safe_share(*scene, *moving, speed, spin, must_gain)
        if share and (veer := self._veer.spin_at(speed)):
            veering = moving[0], self._measured[1]
            share = min(share, self._safe_share(*scene, *veering, speed, spin + veer, must_gain))
        return float(share)

    def _obstacles_to(self, speed: float) -> Array:
        return self._around if speed else self._dark_space.for_turning(self._around)

    def has_room_for_surge(self, speed: float, spin: float) -> bool:
        """Whether the chair could stop in time if it leapt to this velocity, in m/s and rad/s.

        Speed control asks before it pushes harder at a wheel that may break free.
        """
        return self._share(0.0, (speed, spin), *self._reckoning.ordered) > 0

    def amend(self, now: float, speed: float, spin: float) -> None:
        """The chair is told this velocity, in m/s and rad/s, in place of what `limit` last gave."""
        self._reckoning.advance(now)
        self._reckoning.order(now, (speed, spin))


def _faster(expected: float, measured: float, allowance: float) -> float:
    """On a slope, with a wrong profile or with a wrong wiring, a chair outruns its orders."""
    if measured * expected < 0 and abs(measured) > max(abs(expected), allowance / 2):
        return measured
    return measured if abs(measured) > abs(expected) + allowance else expected
