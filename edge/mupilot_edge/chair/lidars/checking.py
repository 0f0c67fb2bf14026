"""`check --lidar`: the scan as the guard sees it, and what to mend."""

import json
import sys
from dataclasses import asdict

from mupilot_edge.base.files import PathLike
from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.chair.lidars.mounting import Findings, examine
from mupilot_edge.chair.lidars.picture import draw
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.profile import load_profile

_SCANS = 8
_HOW_TO_TELL = (
    "Have someone stand ahead of the chair and to its left. If they are drawn\n"
    "ahead and to the right, set lidar.mirrored = true in the profile;\n"
    "behind and to the right, lidar.facing = 180; behind and to the left, both."
)


def check_lidar(spec: str, profile: PathLike | None, watch: bool, as_json: bool) -> bool:
    """Print one check, or one after another. Returns whether there was nothing to mend."""
    chair = load_profile(profile).chair if profile else Chair()
    with make_lidar(spec) as lidar:
        while True:
            lidar.next_scan()  # it may have waited in the port, which would skew the rate
            scans = [lidar.next_scan() for _ in range(_SCANS)]
            findings = examine(chair, scans)
            if as_json:
                points = chair.lidar.points(scans[-1]).round(3).tolist()
                text = json.dumps(
                    {"good": not findings.advice, **asdict(findings), "points": points}
                )
            else:
                wipe = "\x1b[H\x1b[2J" if watch and sys.stdout.isatty() else ""
                text = f"{wipe}{draw(chair, scans[-1])}\n\n{_describe(findings)}"
            print(text, flush=True)
            if not watch:
                return not findings.advice


def _describe(findings: Findings) -> str:
    nearest = f" The nearest thing is {findings.nearest}." if findings.nearest else ""
    return "\n".join(
        [
            f"{findings.scans_a_second:.1f} scans a second of {findings.beams} beams, "
            f"{findings.no_echo:.0%} with no echo.{nearest}",
            _HOW_TO_TELL,
            *(f"- {advice}" for advice in findings.advice),
        ]
    )
