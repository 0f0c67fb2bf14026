"""A person's recordings, ready to be fitted on any subset of their cues."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from mupilot_edge import REST, Cue, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_trainer.base.tangent import source_scatter
from mupilot_trainer.base.trials import (
    Trials,
    filter_recording,
    rest_window_for,
    trial_onsets,
    trial_window_for,
)
from mupilot_trainer.evaluation.self_paced import GRACE_S
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.learning import learn
from mupilot_trainer.training.centring import CENTRING_S, find_sittings, recentre, transport
from mupilot_trainer.training.checks import require_no_jumping_channel
from mupilot_trainer.training.rest import with_rest
from mupilot_trainer.training.score_scale import standardised

MIN_TRIALS = 5  # of each movement; fewer cannot fill the folds
MIN_CUES = 3  # and these must come from separate cues, since folds keep a cue whole
MIN_REST_CENTRE_TRIALS = 6
REST_PIECE_S = 6.0
OWN_CENTRE_S = 240.0
LEAD_IN_S = 4.0  # replayed before the first held-out cue, to warm the decoder up

Chosen: TypeAlias = tuple[int, ...]  # positions in Study.items


@dataclass(frozen=True, eq=False)
class Item:
    """One cue and its usable trials, each [bands, channels, samples]."""

    run: int
    cue: Cue
    trials: list[Array]


@dataclass(frozen=True, eq=False)
class Fitted:
    form: Form  # scores are not yet calibrated
    centres: dict[int, Array]  # of each sitting; the form is centred on the latest
    details: Callable[[], dict[str, Any]]  # what the method chose for itself

    @property
    def centre(self) -> Array:
        return self.centres[max(self.centres)]


@dataclass(frozen=True, eq=False)
class Stretch:
    """Held-out EEG, with only its held-out cues, and the form that would meet it."""

    form: Form
    recording: Recording


def _pieces(cue: Cue) -> list[Cue]:
    """A long rest as several cues, so that folds can share it. Their scored parts meet exactly."""
    count = int((cue.duration - GRACE_S) / REST_PIECE_S)
    if cue.label != REST or count < 2:
        return [cue]
    length = (cue.duration - GRACE_S) / count
    return [Cue(cue.onset + index * length, length + GRACE_S, REST) for index in range(count)]


class Study:
    def __init__(self, recordings: Sequence[Recording], method: Method) -> None:
        self.method, self.rate, self.channels = method, recordings[0].rate, recordings[0].channels
        self.window = trial_window_for(recordings)
        sections = method.sections(self.rate)
        self.runs = [filter_recording(recording, sections) for recording in recordings]
        self.items = list(self._cut(rest_window_for(recordings)))
        labels = {cue.label for recording in recordings for cue in recording.cues}
        self.movements = tuple(sorted(labels - {REST}))
        self._require_enough_trials()
        if not self._enough(REST):
            self.items = [item for item in self.items if item.cue.label != REST]
        self.classes = self.movements + ((REST,) if self.count(REST, self.everything) else ())
        comparable = 1 < len(self.runs) == len({item.run for item in self.items if item.trials})
        self.sittings = find_sittings(self.runs) if comparable else [0] * len(self.runs)
        if not self._each_holds_every_movement(self.sittings):
            self.sittings = [0] * len(self.runs)  # centring would remove the classes' difference
        alone = list(range(len(self.runs)))
        # A long run is centred alone, as it may be an undated day. A short one's centre is noisy.
        long = min(recording.duration for recording in recordings) >= OWN_CENTRE_S
        self._groups = alone if long and self._each_holds_every_movement(alone) else self.sittings
        self._fits: dict[Chosen, Fitted] = {}

    @property
    def everything(self) -> Chosen:
        return tuple(range(len(self.items)))

    def count(self, label: str, chosen: Chosen) -> int:
        return sum(len(self.items[i].trials) for i in chosen if self.items[i].cue.label == label)

    def fit(self, chosen: Chosen) -> Fitted:
        """Everything that is learnt, centring included, is learnt from the chosen cues alone."""
        if chosen not in self._fits:
            self._fits[chosen] = self._fit([self.items[i] for i in chosen if self.items[i].trials])
        return self._fits[chosen]

    def stretches(self, fitted: Fitted, held_out: Chosen) -> Iterator[Stretch]:
        """A day that the fit never saw is met as a user would: `adapt` on its first minute."""
        for run in sorted({self.items[i].run for i in held_out}):
            recording = self.runs[run].recording
            cues = [self.items[i].cue for i in held_out if self.items[i].run == run]
            centre = fitted.centres.get(self.sittings[run])
            if centre is None:
                spent = min(CENTRING_S, recording.duration / 3)
                centre = source_scatter(self.runs[run].usable()[:, : round(spent * self.rate)])
                cues = [cue for cue in cues if cue.onset >= spent]
            if cues:
                end = max(cue.onset + cue.duration for cue in cues) + LEAD_IN_S
                part = replace(recording, cues=cues).crop(cues[0].onset - LEAD_IN_S, end)
                yield Stretch(recentre(fitted.form, fitted.centre, centre), part)

    def _cut(self, rest_window: tuple[float, float]) -> Iterator[Item]:
        for number, run in enumerate(self.runs):
            for cue in (piece for whole in run.recording.cues_inside for piece in _pieces(whole)):
                window = rest_window if cue.label == REST else self.window
                trials = (run.cut(onset, window) for onset in trial_onsets(cue, window))
                yield Item(number, cue, [trial for trial in trials if trial is not None])

    def _enough(self, label: str) -> bool:
        usable = [len(item.trials) for item in self.items if item.cue.label == label]
        return sum(usable) >= MIN_TRIALS and sum(map(bool, usable)) >= MIN_CUES

    def _require_enough_trials(self) -> None:
        for label in self.movements:
            if not self._enough(label):
                items = [item for item in self.items if item.cue.label == label]
                usable = [len(item.trials) for item in items if item.trials]
                spoiled = len(items) - len(usable)
                if spoiled > len(usable):
                    require_no_jumping_channel([run.recording for run in self.runs])
                cause = f" ({spoiled} more are cut short, flat or full of jumps)" if spoiled else ""
                raise MupilotError(
                    f"too few trials: {label} has {sum(usable)} from {len(usable)} cues{cause}, "
                    f"and each movement needs {MIN_TRIALS} from at least {MIN_CUES}: record more, "
                    "or leave it out of --events"
                )

    def _each_holds_every_movement(self, group_of_run: Sequence[int]) -> bool:
        counts = np.zeros((max(group_of_run) + 1, len(self.movements)))
        for item in self.items:
            if item.cue.label != REST:
                column = self.movements.index(item.cue.label)
                counts[group_of_run[item.run], column] += len(item.trials)
        fewest, most = counts.min(axis=1), counts.max(axis=1)
        return bool(((fewest >= MIN_CUES) & (most <= 2 * fewest)).all())

    def _centres(self, items: Sequence[Item]) -> dict[int, Array]:
        """Of each group of runs, at rest where there is rest: `adapt` gets a resting minute."""
        members: dict[int, list[Item]] = {}
        for item in items:
            members.setdefault(self._groups[item.run], []).append(item)
        resting = {
            group: [trial for item in own if item.cue.label == REST for trial in item.trials]
            for group, own in members.items()
        }
        if min(map(len, resting.values())) < MIN_REST_CENTRE_TRIALS:
            resting = {g: [t for item in own for t in item.trials] for g, own in members.items()}
        return {g: source_scatter(np.dstack(own).swapaxes(1, 2)) for g, own in resting.items()}

    def _fit(self, items: Sequence[Item]) -> Fitted:
        of_group = self._centres(items)
        in_sitting: dict[int, dict[int, Array]] = {}
        for run in sorted({item.run for item in items}):
            group = self._groups[run]
            in_sitting.setdefault(self.sittings[run], {})[group] = of_group[group]
        centres = {key: np.mean(list(own.values()), axis=0) for key, own in in_sitting.items()}
        moves = {
            group: transport(centre, centres[max(centres)]).astype(np.float32)
            for group, centre in of_group.items()
        }

        def aligned(own: Sequence[Item]) -> Array:
            return np.array([moves[self._groups[i.run]] @ t for i in own for t in i.trials])

        moving = [item for item in items if item.cue.label != REST]
        labels = [self.movements.index(item.cue.label) for item in moving for _ in item.trials]
        rests = [item for item in items if item.cue.label == REST]
        resting = aligned(rests) if rests else None
        trials = Trials(
            aligned(moving), np.array(labels), self.movements, self.channels, self.rate, resting
        )
        learned = learn(self.method, trials)
        form = learned.form()
        if resting is not None:
            form = with_rest(form, trials, resting, getattr(self.method, "leave_out", None))
        return Fitted(standardised(form, trials), centres, learned.details)
