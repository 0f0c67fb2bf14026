"""The day's cued runs, ready to carry a model to today from any subset of their cues."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import REST, Cue, Recording
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.form import Form
from mupilot_edge.model import Model
from mupilot_edge.rating.centring import recentre, source_scatter
from mupilot_edge.rating.self_paced import GRACE_S
from mupilot_edge.rating.trials import REST_WINDOW, Filtered, trial_onsets
from mupilot_edge.refresh.recentring import on_used_channels
from mupilot_edge.refresh.rest_weights import learn_rest

FOLDS = 4
MIN_CUES = 4  # of each class
LEAD_IN_S = 4.0  # replayed before the first held-out cue, to warm the decoder up

Folds: TypeAlias = frozenset[int]
NO_FOLDS: Folds = frozenset()


@dataclass(frozen=True, eq=False)
class CuedTrials:
    """One cue and its usable trials, each [bands, channels, samples]."""

    run: Filtered
    cue: Cue
    trials: list[Array]


def cut_cues(runs: Sequence[Filtered], window: tuple[float, float]) -> list[CuedTrials]:
    """Each cue of the runs, with its trials: `window` is in seconds after a trial's onset."""
    cut = []
    for run in runs:
        for cue in run.recording.cues:
            # The rhythms take longer to come back than to drop, so rest is cut later if it can be.
            room = max(0.0, cue.duration - window[1]) if cue.label == REST else 0.0
            delay = min(room, max(0.0, REST_WINDOW[0] - window[0]))
            later = Cue(cue.onset + delay, cue.duration - delay, cue.label)
            trials = (run.cut(onset, window) for onset in trial_onsets(later, window))
            cut.append(CuedTrials(run, cue, [trial for trial in trials if trial is not None]))
    return cut


def usable_cues(cues: Sequence[CuedTrials], label: str) -> int:
    """How many cues of this label have a trial that is not spoiled."""
    return sum(bool(each.trials) for each in cues if each.cue.label == label)


def require_enough_cues(
    cues: Sequence[CuedTrials], classes: Sequence[str], remark: str = ""
) -> None:
    """Refuse a run with too few usable cues of a class. `remark` follows their count."""
    for label in classes:
        if (usable := usable_cues(cues, label)) < MIN_CUES:
            spoiled = sum(each.cue.label == label for each in cues) - usable
            cause = f" ({spoiled} more are cut short, flat or full of jumps)" if spoiled else ""
            cause += remark
            raise MupilotError(
                Message(
                    f"too few trials: the run has {usable} cues of {label}{cause}, and a refresh "
                    f"needs {MIN_CUES} each of {', '.join(classes)}",
                    Fix(
                        Remedy.RECORD_WHOLE_RUN,
                        "record a whole run for this model (`mupilot record --for MODEL`)",
                    ),
                )
            )


class Today:
    """Fits today's form with any of the folds left out. Folds are blocks of time.

    Args:
        model: The model to carry to today.
        old: The centre that it was made for, [bands, channels, channels].
        cues: Today's, in the order of time.
    """

    def __init__(self, model: Model, old: Array, cues: Sequence[CuedTrials]) -> None:
        self._model = model
        self._old = old
        self._cues = cues
        self._fold_of = (np.arange(len(cues)) * FOLDS // len(cues)).tolist()
        self._forms: dict[Folds, Form] = {}

    def form(self, without: Folds = NO_FOLDS) -> Form:
        """Today's form, not yet calibrated, from everything but these folds."""
        if without not in self._forms:
            self._forms[without] = self._fit(without)
        return self._forms[without]

    def centre(self, without: Folds = NO_FOLDS) -> Array:
        """Of all the EEG, cued or not. With every class in it, it favours no movement."""
        signals = []
        for run in dict.fromkeys(each.run for each in self._cues):
            left_out = [self._span(cues) for fold in without if (cues := self._held(fold, run))]
            signals.append(run.usable(left_out))
        return on_used_channels(self._model, source_scatter(np.hstack(signals)))

    def stretches(self, fold: int) -> Iterator[Recording]:
        """A fold's EEG, with only its own cues."""
        for run in dict.fromkeys(each.run for each in self._cues):
            if cues := self._held(fold, run):
                start, end = self._span(cues)
                yield replace(run.recording, cues=cues).crop(start - LEAD_IN_S, end + GRACE_S)

    def _held(self, fold: int, run: Filtered) -> list[Cue]:
        pairs = zip(self._cues, self._fold_of, strict=True)
        return [each.cue for each, own in pairs if own == fold and each.run is run]

    def _span(self, cues: Sequence[Cue]) -> tuple[float, float]:
        trial_s = self._model.trial_window[1]
        return cues[0].onset, max(cue.onset + max(cue.duration, trial_s) for cue in cues)

    def _fit(self, without: Folds) -> Form:
        model = self._model
        form = recentre(model.form, self._old, self.centre(without))
        kept = [
            each
            for each, fold in zip(self._cues, self._fold_of, strict=True)
            if fold not in without
        ]
        trials = np.array([trial for each in kept for trial in each.trials])
        if REST not in model.classes or not len(trials):
            return form
        resting = np.array([each.cue.label == REST for each in kept for _ in each.trials])
        features = trial_features(form, trials, model.rate)
        return learn_rest(form, model.classes.index(REST), features, resting)
