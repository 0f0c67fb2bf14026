"""Where a service keeps what its chair has measured."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from mupilot_edge.live.chair_setup import SetupRun
from mupilot_edge.live.options import Options
from mupilot_edge.outputs import make_output
from mupilot_edge.safety.profile import SHIPPED, load_profile

_PREFIX = "measured-"


class MeasuredProfile:
    """A service may not write to its own profile, so the measured copy lies in its data `folder`.

    The copy is named for the content of `given`, so a newly given profile is taken as it is.
    """

    def __init__(self, given: str, folder: Path) -> None:
        self._given = given
        self._folder = folder
        content = given.encode() if given in SHIPPED else Path(given).read_bytes()
        self.path = folder / f"{_PREFIX}{hashlib.sha256(content).hexdigest()[:8]}.toml"

    @property
    def in_use(self) -> str:
        """The copy if there is one, and otherwise the given profile."""
        return str(self.path) if self.path.exists() else self._given

    @property
    def outdated(self) -> bool:
        """Whether the chair was measured, but only under another profile."""
        return not self.path.exists() and any(self._folder.glob(f"{_PREFIX}*.toml"))


class SetupPlan(NamedTuple):
    """How a service measures its chair."""

    profile: MeasuredProfile
    make_run: Callable[[], SetupRun]  # not yet open


def plan_setup(
    given: str, folder: Path, specs: Sequence[str], options: Options
) -> SetupPlan | None:
    """For a service with the profile `given`, the data `folder`, and these words after --out.

    None unless it has both a lidar and an output that takes power.
    """
    if not options.lidar:
        return None
    described = load_profile(given)
    if not any(make_output(spec, described).takes_power for spec in specs):
        return None
    profile = MeasuredProfile(given, folder)
    return SetupPlan(profile, lambda: SetupRun(profile.in_use, profile.path, specs, options))
