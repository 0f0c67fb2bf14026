"""What the console is given at the start: its boards, its folder and, on a laptop, the trainer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mupilot_edge.boards import Board
from mupilot_edge.console.activities.base import Activity
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.simulated import Person
from mupilot_edge.safety.profile import Profile

Montage = Sequence[str | None]


@dataclass(frozen=True)
class TrainerFunctions:
    """What edge cannot do by itself. All but `simulate` run in another process, and write the
    last path they are given, so they must be plain functions of a module."""

    simulate: Callable[[Sequence[str], bool], Person]  # from channels, and whether it is weak
    train: Callable[[list[Path], Path], None]  # from recordings
    quickstart: Callable[[Path, Path], None]  # from a recording
    adapt: Callable[[Path, Path, Path], None]  # from a model and a recording
    export: Callable[[Path, str, Path], None]  # from a model and a key of folder.EXPORTS
    report: Callable[[Path, list[Path], Path], None]  # from a model and its recordings


@dataclass(frozen=True)
class BoardChoice:
    title: str
    wiring: Montage  # what the form starts with, one for each pin
    make: Callable[[str | None, Montage], Board]  # from a port and a montage; not open yet
    port: str | None = None
    simulated: bool = False


@dataclass(frozen=True)
class Setup:
    folder: DataFolder
    boards: Mapping[str, BoardChoice]  # the page can open these and no others
    profile: Profile
    trainer: TrainerFunctions | None = None
    model: Path | None = None  # to start with; it may lie outside the folder
    outputs: Sequence[str] = ()  # as for --out; the talk board's answers go to them
    own_run: Activity | None = None  # the outputs and profile that the command line names
    service: bool = False  # the page serves `own_run` alone, which runs whenever it can
    priority: bool = True  # whether a live loop asks for real-time priority
