"""What the console is given at the start: its boards, its folder and, on a laptop, the trainer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mupilot_edge.base.recording import Cue
from mupilot_edge.boards import Board
from mupilot_edge.console.activities.base import Activity
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.measured_profile import SetupPlan
from mupilot_edge.console.replay import CuedSource
from mupilot_edge.live import LifeCycle
from mupilot_edge.model import Model
from mupilot_edge.safety.profile import Profile

Montage = Sequence[str | None]


@dataclass(frozen=True)
class TrainerFunctions:
    """What edge cannot do by itself. All but `simulate` run in another process, so they must
    be plain functions of a module. Those that take paths write the last one."""

    simulate: Callable[[Sequence[str], bool], CuedSource]  # from channels, and whether it is weak
    train: Callable[[list[Path], bool, Path], None]  # from recordings; whether to pick a pair
    quickstart: Callable[[Path, Path], None]  # from a recording
    export: Callable[[Path, str, Path], None]  # from a model and a key of folder.EXPORTS
    report: Callable[[Path, list[Path], Path], None]  # from a model and its recordings
    retrain: Callable[..., Model]  # the trainer's `train`, for practice


@dataclass(frozen=True)
class BoardChoice:
    """A board that the page offers."""

    title: str
    wiring: Montage  # what the form starts with, one for each pin
    make: Callable[[str | None, Montage], Board]  # from a port and a montage; not open yet
    port: str | None = None
    simulated: bool = False


@dataclass(frozen=True)
class Setup:
    """All that a console is started with."""

    folder: DataFolder
    boards: Mapping[str, BoardChoice]  # the page can open these and no others
    profile: Profile
    trainer: TrainerFunctions | None = None
    model: Path | None = None  # to start with; it may lie outside the folder
    outputs: Sequence[str] = ()  # as for --out; the talk board's answers go to them
    own_run: Activity | None = None  # the outputs and profile that the command line names
    lidar: str | None = None  # as for --lidar
    map_file: Path | None = None  # in place of the built-in flat
    sensitivity: float = 1.0  # until a page changes it
    on_cue: Callable[[Cue], None] | None = None  # told as each cue of a recording starts
    service: bool = False  # the page serves `own_run` alone, which runs whenever it can
    record: Path | None = None  # as for --record
    chair_setup: SetupPlan | None = None  # for a service with a lidar and motors
    life: LifeCycle = field(default_factory=LifeCycle)  # runs every live loop
