"""What a command's flags choose about a live loop."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from mupilot_edge.base.errors import MupilotError

if TYPE_CHECKING:
    from mupilot_edge.chair.lidars.lidar import Lidar


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is named as its flag is, and its default is what a missing flag means."""

    allow_unfit: bool = False  # let a model that is not rated for it move motors
    sensitivity: float | None = None  # a multiple of the model's own rate of false commands
    no_brake: bool = False  # do not stop at a jaw clench
    record: str | None = None  # a .bdf file, or a folder for one
    keep_days: float | None = None  # runs in that folder that are older are removed

    stop_switch: int | None = None  # GPIO numbers
    arm_button: int | None = None
    gpio_chip: str | None = None  # a path; by default the chip of the Pi's header

    confidence: float | None = None  # how sure an answer must be; by default the profile's
    pace: float | None = None  # how fast the pauses go by; by default the profile's
    sound: bool = False  # give the prompts by voice and tones too
    sound_device: str | None = None  # where to play them, which turns `sound` on
    no_learning: bool = False  # score questions with the model as it was trained, and keep it so
    data: str | None = None  # the folder that keeps what is learnt; with None, it lasts one run

    lidar: str | Lidar | None = None  # the words after --lidar, or a lidar that is not open

    def __post_init__(self) -> None:
        if self.keep_days is not None and not self.keep_days > 0:  # it would remove every run
            raise MupilotError(f"--keep-days is {self.keep_days:g}: give more than 0")

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Options:
        """The options among a command's parsed flags. A command need not offer them all."""
        names = [field.name for field in fields(cls) if hasattr(arguments, field.name)]
        return cls(**{name: getattr(arguments, name) for name in names})
