"""The range guard on other people's scans and in their simulator: python -m benchmarks.range_guard

`intel` drives from each real scan of the Intel lab. `ir-sim` drives at random in that simulator,
which supplies the motion, the lidar and the verdict on collisions.
"""

import argparse
import gzip
import math
import tempfile
from collections import deque
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.recordings import DATA
from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.lidars.ros_scan import read_laser_scan
from mupilot_edge.safety.gate import Drive, Gate, Limiter
from mupilot_edge.safety.geometry.scan import NO_ECHO, Scan
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.safety.range_guard import STALE_S, RangeGuard

PROFILE = load_profile("wheelchair")
DRIVES = [
    Drive(speed, turn)
    for speed, turn in product((-0.25, 0, 0.25, 1.0), (-0.2, -0.05, 0, 0.05, 0.2))
    if speed or turn
]
STEP_S, LATE_STEPS = 0.1, 1
PERSON_M, STEP_IN_M = 0.2, 0.25  # their radius, and how far ahead of a chair at 0.4 m/s they land
AWAY = [-5.0, -5.0, 0.0]


def intel_scans() -> Iterator[Scan]:
    angles = np.radians(np.arange(180) - 90.0)
    with gzip.open(DATA / "lidar" / "intel-lab.log.gz", "rt") as log:
        for words in (line.split() for line in log if line.startswith("FLASER")):
            ranges = np.array(words[2:182], dtype=float)
            yield Scan(0.0, angles, np.where(ranges < 80, ranges, NO_ECHO))


def closest_approach(chair: Chair, points: Array, drive: Drive) -> float:
    """Keep up the drive until a lost scan would be noticed, and then brake."""
    speed, spin = chair.velocity(*drive)
    seconds = STALE_S + max(abs(speed) / chair.braking, abs(spin) / chair.turn_braking) / 2
    turned = np.exp(1j * spin * seconds * np.arange(61) / 60)
    path = np.append(0, np.cumsum(turned[:-1])) * speed * seconds / 60
    near = points[np.hypot(*points.T) < chair.radius + abs(speed) * seconds + 0.1] @ (1, 1j)
    seen = ((near[:, None] - path) / turned).ravel()
    return float(chair.clearance(np.column_stack([seen.real, seen.imag])).min(initial=np.inf))


def on_intel_scans(every: int = 1) -> dict[str, float]:
    """The laser sees only the half ahead, so it sits at the chair's front, blind behind."""
    chair = Chair(lidar=Mount(x=0.6, blind=((math.radians(90), math.radians(269)),)))
    scans, shares, gaps, unguarded, faults = list(intel_scans())[::every], [], [], 0, 0
    inside = 0  # the robot was smaller than a chair
    for scan in scans:
        points = chair.lidar.points(scan)
        outside = chair.clearance(points) > 1e-9
        points, inside = points[outside], inside + int(np.sum(~outside))
        for drive in DRIVES:
            guard = RangeGuard(chair)
            guard.see(scan)
            allowed = guard.limit(0.0, drive)
            unguarded += closest_approach(chair, points, drive) == 0
            shares.append(guard.share)
            gaps += [closest_approach(chair, points, allowed)] * (guard.share > 0)
        faults += guard.fault(0.0) is not None
    return {
        "scans": len(scans),
        "faults": faults,
        "points inside the outline from the start": inside,
        "motions": len(shares),
        "would touch unguarded": unguarded,
        "allowed, whole or in part": sum(share > 0 for share in shares),
        "touch": gaps.count(0),
    }


def ir_sim_world(chair: Chair) -> dict:
    """Two rooms with a door of 0.9 m, a cupboard, a table's four legs and a person."""

    def block(x: float, y: float, length: float, width: float) -> dict:
        return {
            "shape": {"name": "rectangle", "length": length, "width": width},
            "state": [x, y, 0],
        }

    def disc(x: float, y: float, radius: float) -> dict:
        return {"shape": {"name": "circle", "radius": radius}, "state": [x, y, 0]}

    walls = [(5, 0, 10, 0.1), (5, 5, 10, 0.1), (0, 2.5, 0.1, 5), (10, 2.5, 0.1, 5)]
    walls += [(6, 1.025, 0.1, 2.05), (6, 3.975, 0.1, 2.05), (1, 4.5, 1.2, 0.6)]
    legs = [disc(x, y, 0.02) for x, y in product((3.5, 4.7), (0.5, 1.2))]
    lidar = {"name": "lidar2d", "range_max": 12, "angle_range": math.tau, "number": 450}
    lidar |= {"noise": True, "std": 0.01, "offset": [chair.lidar.x, chair.lidar.y, 0]}
    robot = {
        "kinematics": {"name": "diff"},
        "shape": {"name": "polygon", "vertices": chair.corners.tolist()},
        "state": [2, 2.5, 0],
        "vel_min": [-2, -4],
        "vel_max": [2, 4],
        "acce": [chair.braking, chair.turn_braking],
        "sensors": [lidar],
    }
    person = disc(AWAY[0], AWAY[1], PERSON_M) | {"kinematics": {"name": "omni"}}
    return {
        "world": {"height": 5, "width": 10, "step_time": STEP_S, "collision_mode": "unobstructed"},
        "robot": [robot],
        "obstacle": [person, *legs, *(block(*wall) for wall in walls)],
    }


def in_ir_sim(minutes: float, guarded: bool = True) -> dict[str, float]:
    """Unguarded, it ends at the first collision."""
    import irsim
    import yaml

    chair, random = PROFILE.chair, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "flat.yaml").write_text(yaml.safe_dump(ir_sim_world(chair)))
        sim = irsim.make(str(path), headless=True, log_level="CRITICAL", seed=0)
    guard, person = RangeGuard(chair), sim.obstacle_list[0]
    gate = Gate(PROFILE, 0.0, [guard if guarded else Limiter()])
    gate.settling = None
    late: deque[Scan] = deque(maxlen=LATE_STEPS + 1)
    tally: dict[str, float] = dict.fromkeys(
        ("minutes", "metres", "people who stepped in", "faults", "collisions"), 0
    )
    changes_at = leaves_at = steps_in_at = 0.0
    touching = False
    for now in np.arange(1, minutes * 60 / STEP_S + 1) * STEP_S:
        late.append(read_laser_scan(sim.get_lidar_scan(), now))
        ranges = np.where(random.random(450) < 0.04, NO_ECHO, late[0].ranges)
        guard.see(Scan(now, late[0].angles, ranges))
        tally["faults"] += guard.fault(now) is not None
        if now >= changes_at:
            wish = Drive(random.choice([-0.25, 0, 0.25, 0.25]), random.choice([-0.2, 0, 0, 0.2]))
            changes_at = now + random.uniform(1, 5)
        gate.hear(now)
        gate.arm(now)
        gate.follow(now, wish)
        gate.tick(now)
        speed, spin = chair.velocity(*gate.drive)
        sim.step(np.array([[speed], [spin + 0.1 * speed]]))  # one motor is the stronger

        x, y, heading = sim.robot.state[:3, 0]
        rolling = float(sim.robot.velocity[0, 0])
        if rolling > 0.35 and now >= steps_in_at:
            ahead = chair.front + STEP_IN_M + PERSON_M
            person.set_state([x + ahead * math.cos(heading), y + ahead * math.sin(heading), 0])
            leaves_at, steps_in_at = now + 4, now + 10
            tally["people who stepped in"] += 1
        elif now >= leaves_at:
            person.set_state(AWAY)
        tally["collisions"] += sim.robot.collision and not touching
        touching = sim.robot.collision
        tally["minutes"], tally["metres"] = now / 60, tally["metres"] + abs(rolling) * STEP_S
        if touching and not guarded:
            break
    return {name: round(float(value), 1) for name, value in tally.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=("intel", "ir-sim"))
    parser.add_argument("--minutes", type=float, default=30, help="to simulate (default: 30)")
    arguments = parser.parse_args()
    if arguments.which == "intel":
        print(on_intel_scans())
    else:
        print("Without the guard:", in_ir_sim(arguments.minutes, guarded=False))
        print("With the guard:", in_ir_sim(arguments.minutes))


if __name__ == "__main__":
    main()
