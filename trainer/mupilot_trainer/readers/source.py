"""What every format's reader hands over, before names, units and cues are settled."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError

BOARDS = {4: "Ganglion", 8: "Cyton", 16: "Cyton + Daisy"}  # by their channels
MAX_FILE_BYTES = 8 * 2**30  # a night of 16 channels in the GUI's text is about 2 GB
MAX_CHANNELS = 512
MAX_VALUES = 500_000_000  # 4 GB in memory: 69 hours of a Cyton
MAX_MARKERS = 1_000_000
MAX_RATE_HZ = 100_000


class Unclear(MupilotError):
    """A file that can be read in more than one way.

    Args:
        message: What is unclear, and the option that settles it.
        **guess: The fields of `ReadingOptions` for the likeliest way.
    """

    def __init__(self, message: str, **guess: Any) -> None:
        super().__init__(message)
        self.guess = guess


class Marker(NamedTuple):
    """An event as the file has it. Times are in seconds from the first sample."""

    onset: float
    duration: float | None  # None for a pulse, which says only when the cue began
    label: str


class Gap(NamedTuple):
    """Samples are missing just before `row`. A break of unknown length has `lost` 0."""

    row: int
    lost: int


@dataclass
class Source:
    """One run as its file stores it, with all that the file says about it."""

    format: str
    samples: Array  # [n, channels], as stored
    rate: float
    names: list[str] | None = None
    unit: str | None = None  # as the file states it
    markers: list[Marker] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    lost: int | None = None  # None when the file has no way to tell
    board: str | None = None
    pins: list[int] | None = None  # of each column, from 1, if the format tells them
    day: str | None = None
    simulated: bool = False
    stamps: Array | None = None  # each row's time in seconds, to place another file's events
    trials: int = 0  # how many were joined end to end, if the file is not one run
    # For an array with three axes: the --axes that would give each other number of trials.
    axes_for_trials: dict[int, list[str]] = field(default_factory=dict)
    marks_trial_starts: bool = False  # a run's markers are at its trials' starts, not at their cues
    lead: float = 0.0  # seconds from a trial's start to its marker
    scale: float | None = None  # microvolts in a stored unit, if that is no usual unit
    left_out: list[str] = field(default_factory=list)  # the arrays and columns that were not used
    maybe_markers: list[str] = field(default_factory=list)  # unused columns of whole numbers
    tree: list[str] = field(default_factory=list)  # a line for each array of the file
    read_as: dict[str, Any] = field(default_factory=dict)  # the options that say what was guessed
    notes: list[str] = field(default_factory=list)  # what was assumed or mended
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # see Recording.doubts

    def doubt(self, warning: str) -> None:
        """Warn now, and again in any rating."""
        self.warnings.append(warning)
        self.doubts.append(as_sentence(warning))


def as_sentence(warning: str) -> str:
    """A clause with a capital and a full stop."""
    return f"{warning[0].upper()}{warning[1:]}."


def check_size(rows: float, channels: int) -> None:
    """Call before the samples are loaded."""
    if channels > MAX_CHANNELS:
        raise MupilotError(
            f"it has {channels:,} channels and the limit is {MAX_CHANNELS}: "
            "save it with one column for each channel, and only the channels that you need"
        )
    if rows * channels > MAX_VALUES:
        raise MupilotError(
            f"it holds {rows * channels:,.0f} values and the limit is {MAX_VALUES:,}: "
            "split it into shorter runs"
        )
