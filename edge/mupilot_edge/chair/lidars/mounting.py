"""Whether a lidar's scans agree with what the profile says of its mounting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard import RangeGuard

SLOWEST_HZ = 4.0  # any slower, and one late scan stops the chair
_WIDEST_GAP = 10  # degrees with no view. A wider gap can hinder a turn
_SIDES = ("ahead", "ahead and to the left", "to the left", "behind and to the left", "behind")


@dataclass(frozen=True)
class Findings:
    """What a few scans show of a lidar and its mounting."""

    scans_a_second: float
    beams: int
    no_echo: float  # the share of the beams outside the blind sectors
    nearest: str | None
    advice: list[str]


def examine(chair: Chair, scans: Sequence[Scan]) -> Findings:
    """From two or more scans in a row, taken while the chair stands still."""
    mount = chair.lidar
    guard = RangeGuard(chair)
    advice = []
    for scan in scans:
        guard.see(scan)
    if (fault := guard.fault(scans[-1].time)) is not None:
        advice.append(f"The chair would not move: {fault.reason}")
    rate = (len(scans) - 1) / max(scans[-1].time - scans[0].time, 1e-3)
    if rate < SLOWEST_HZ:
        advice.append(f"The guard needs {SLOWEST_HZ:g} scans a second: speed the lidar up.")

    bearings = mount.bearings(np.concatenate([scan.angles for scan in scans]))
    ranges = np.concatenate([scan.ranges for scan in scans])
    ends = np.column_stack([np.cos(bearings), np.sin(bearings)]) * ranges[:, None]
    clear = chair.clearance(np.add(ends, (mount.x, mount.y))) > 0
    hidden = mount.hides(bearings)
    sees = np.zeros(360, dtype=bool)
    sees[np.rint(np.degrees(bearings[clear])).astype(int) % 360] = True
    gaps = _sectors(~sees & ~mount.hides(np.radians(np.arange(360))))
    if gaps and fault is None:
        advice.append(_about_gaps(gaps, blind_is_open=clear[hidden].sum() > 0.8 * hidden.sum()))
    no_echo = float(np.isnan(ranges[~hidden]).sum() / max(np.sum(~hidden), 1))
    return Findings(rate, len(scans[-1].ranges), no_echo, _nearest(chair, scans[-1]), advice)


def _sectors(flags: Array) -> list[list[int]]:
    """Each wide run of true degrees, from its first to its last, with a little to spare."""
    starts = np.flatnonzero(flags & ~np.roll(flags, 1))
    widths = [int(np.argmin(np.roll(flags, -start))) for start in starts]
    return [
        [int(start - 2) % 360, int(start + width + 1) % 360]
        for start, width in zip(starts, widths, strict=True)
        if width >= _WIDEST_GAP
    ]


def _about_gaps(gaps: list[list[int]], blind_is_open: bool) -> str:
    found = f"The lidar sees nothing beyond the chair at {gaps} degrees, so the chair will not go"
    if blind_is_open:
        return (
            f"{found} that way, and it does see where lidar.blind says that it cannot. If the "
            "picture is turned or mirrored, correct lidar.facing or lidar.mirrored. If it is "
            "right, correct lidar.blind."
        )
    return (
        f"{found} that way. If the chair or its rider is in the way, add that to lidar.blind. "
        "Otherwise something there is dark, glass or too far away."
    )


def _nearest(chair: Chair, scan: Scan) -> str | None:
    points = chair.lidar.points(scan)
    gaps = chair.clearance(points)
    if not (gaps > 0).any():
        return None
    index = int(np.argmin(np.where(gaps > 0, gaps, np.inf)))
    x, y = points[index]
    side = _SIDES[round(abs(math.atan2(y, x)) / (math.pi / 4))]
    return f"{gaps[index]:.2f} m {side if y > 0 else side.replace('left', 'right')}"
