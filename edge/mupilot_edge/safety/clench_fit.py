"""Fitting the jaw-clench brake to one person, and saying whether it works for them."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST, Cue, Recording
from mupilot_edge.form import hop_length
from mupilot_edge.model import Model
from mupilot_edge.safety.clench import WARM_UP_HOPS, Brake, MuscleMeter, Strength

CLENCH = "clench"
BLINK = "blink"
# Blinks come after the first clenches, so that a jaw which stays tense counts as rest too.
CUES = (
    Cue(0.0, 12.0, REST),
    *(Cue(onset, 2.0, CLENCH) for onset in (12.0, 17.0, 21.5)),
    Cue(26.0, 6.0, BLINK),
    *(Cue(onset, 2.0, CLENCH) for onset in (34.0, 39.0, 43.5)),
)
SECONDS = 50.0

FEWEST_CLENCHES = 4
LEAST_QUIET_S = 15.0
LEAST_CAUGHT = 0.9
LEAST_CONTRAST = 2.0  # the threshold lies midway, so either side may drift by 1.4 times
_LETTING_GO_S = 1.0  # after its cue, a clench still counts as that cue's
_FLAT_UV = 0.01  # below the amplifier's own noise
_QUIET_PERCENTILE = 99
_WEAK_PERCENTILE = 25


@dataclass(frozen=True)
class Trial:
    """The brake, and how it did on the recording that it was fitted to."""

    brake: Brake
    clenches: int
    caught: int
    false_stops: int
    quiet_seconds: float
    contrast: float  # a weak clench over the loudest moments between clenches

    @property
    def failing(self) -> str | None:
        """Why the brake cannot be relied on, and what to try."""
        if self.contrast < LEAST_CONTRAST:
            return (
                f"a clench is only {self.contrast:.1f} times as strong as rest, and it needs "
                f"{LEAST_CONTRAST:g}: bite harder, let the jaw go slack in between, and mend any "
                "electrode that `mupilot check` names"
            )
        if self.caught < LEAST_CAUGHT * self.clenches:
            return "it missed a clench: bite firmly for the whole of each cue"
        if self.false_stops:
            return "it also stopped between clenches: keep the jaw slack, and do not talk"
        return None

    def as_json(self) -> dict[str, object]:
        """As `mupilot brake --json` prints it, and as a model stores it."""
        figures = asdict(self)
        return {"works": self.failing is None, **figures.pop("brake"), **figures}


def stops(strengths: Array, threshold: float) -> Array:
    """The hops at which the brake comes on."""
    return np.flatnonzero(np.diff(strengths >= threshold, prepend=False) & (strengths >= threshold))


def calibrate_brake(recording: Recording) -> Trial:
    """From a recording of the model's channels. All outside its `clench` cues is taken as rest."""
    hop_s = hop_length(recording.rate) / recording.rate
    sizes = np.array(MuscleMeter(recording.rate, len(recording.channels)).push(recording.samples))
    times = (np.arange(len(sizes)) + 1) * hop_s
    windows = [
        (times >= cue.onset) & (times < cue.onset + cue.duration + _LETTING_GO_S)
        for cue in recording.cues
        if cue.label == CLENCH and len(times) and cue.onset < times[-1]
    ]
    if len(windows) < FEWEST_CLENCHES:
        others = ", ".join(sorted({cue.label for cue in recording.cues} - {CLENCH})) or "none"
        raise MupilotError(
            f"the brake needs {FEWEST_CLENCHES} cues named {CLENCH}, and the recording has "
            f"{len(windows)} (its other cues: {others}): name the clench's marker with --cue, or "
            "give no recording, to calibrate from the board"
        )
    quiet = ~np.any(windows, axis=0)
    quiet[:WARM_UP_HOPS] = False
    if (quiet_seconds := float(quiet.sum() * hop_s)) < LEAST_QUIET_S:
        raise MupilotError(
            f"the brake needs {LEAST_QUIET_S:g} s without a clench, and the recording has "
            f"{quiet_seconds:.0f}: record a longer one"
        )
    medians = np.median(sizes[quiet], axis=0).tolist()
    rest_uv = tuple(size if size > _FLAT_UV else 0.0 for size in medians)
    if not any(rest_uv):
        raise MupilotError("every channel is flat: run `mupilot check`, and try again")

    strength = Strength(rest_uv)
    strengths = np.array([strength.push(row) for row in sizes])
    peaks = np.array([strengths[window].max() for window in windows])
    loud = max(float(np.percentile(strengths[quiet], _QUIET_PERCENTILE)), 1.0)
    contrast = float(np.percentile(peaks, _WEAK_PERCENTILE)) / loud
    threshold = loud * math.sqrt(max(contrast, LEAST_CONTRAST))
    caught = (peaks >= threshold).sum()
    false_stops = quiet[stops(strengths, threshold)].sum()
    brake = Brake(rest_uv, threshold)
    return Trial(brake, len(windows), int(caught), int(false_stops), quiet_seconds, contrast)


def with_brake(model: Model, trial: Trial) -> Model:
    """A copy of the model that holds this brake."""
    stored = trial.as_json() | {"rest_uv": list(trial.brake.rest_uv)}
    return model.with_facts(brake=stored)
