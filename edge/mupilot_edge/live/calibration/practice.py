"""Practice: blocks of cues with a live bar and a score, and a new model after each block."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.messages import Message, prefixed
from mupilot_edge.base.recording import REST, Cue, Recording
from mupilot_edge.boards import Board, check_fit
from mupilot_edge.choice.evidence import RUN_UP_S
from mupilot_edge.choice.trials import MIN_TRIAL_S, trial_span
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.decoding.onnx_head import softmax
from mupilot_edge.live.calibration import schedule
from mupilot_edge.live.calibration.cued_run import HARMLESS_LOSS_S, CuedRun
from mupilot_edge.model import Model
from mupilot_edge.rating.trials import class_scores, trial_columns
from mupilot_edge.refresh import refresh

BLOCK_MINUTES = 3.0  # for a pair of movements: eight cues of each, and enough to retrain on
FEWEST_CUES = 5  # of each movement, for a new model
BAR_STEP_S = 0.1
BAR_GAIN = 3.0  # scores are calibrated for one second, and a whole trial says more

Outcome: TypeAlias = Literal["hit", "miss", "spoiled"]
Train: TypeAlias = Callable[..., Model]  # the laptop's `train`


class Score(NamedTuple):
    """How many trials were decoded as they were cued."""

    hits: int = 0
    trials: int = 0


@dataclass(frozen=True)
class Feedback:
    """What to show now."""

    cue: str | None = None
    lean: Mapping[str, float] = field(default_factory=dict)  # the bar: a share for each class
    last: Outcome | None = None  # of the cue that has just ended
    hits: int = 0
    trials: int = 0
    streak: int = 0

    def as_json(self) -> dict[str, Any]:
        """As the page gets it."""
        return asdict(self)


class PracticeRun(CuedRun):
    """One block, recorded like any cued run. The model does not change during it.

    The bar is the trial's score so far, so where it stops decides between hit and miss. Rest cues
    have no bar, unless the model has one movement. `feedback` may be read from any thread.
    """

    def __init__(self, path: PathLike, board: Board, model: Model, cues: Sequence[Cue]) -> None:
        self._model = model
        self._columns = check_fit(model, board)
        self._level = dict.fromkeys(model.trial_classes, 1 / len(model.trial_classes))
        self.feedback = Feedback(lean=self._level)
        self._blocks: deque[Samples] = deque()
        self._run_up = round(RUN_UP_S * model.rate)
        # In the samples kept.
        self._cue_starts = 0
        self._scored_until = 0
        self._spoiled = False
        band_signals(model.form.sections, model.rate, np.zeros((1, len(self._columns))))  # compile
        super().__init__(path, board, cues)

    @property
    def score(self) -> Score:
        """The block's hits so far."""
        return Score(self.feedback.hits, self.feedback.trials)

    def push(self, samples: Samples, lost: float = 0) -> None:
        """Record microvolts, [n, channels], and move the cues and the bar on."""
        shown = self.cue
        given = self.cues_given
        super().push(samples, lost)
        if self.paused:  # the cue is given again, and counts then
            self._blocks.clear()
            self.feedback = replace(self.feedback, cue=None, lean=self._level, last=None)
            return
        if not len(samples):
            return
        self._blocks.append(samples[:, self._columns])
        began = self.cues_given > given
        if shown and shown.label in self._level:
            self._spoiled |= lost >= HARMLESS_LOSS_S * self._model.rate
            ended = began or self.cue is None
            self._move_bar(ended)
            if ended:
                self._judge(shown.label)
        if began or self.cue is None:
            self._keep_run_up()
        if self.cue is None:
            self.feedback = replace(self.feedback, cue=None)
        elif began:
            self.feedback = replace(self.feedback, cue=self.cue.label, lean=self._level, last=None)

    def _keep_run_up(self) -> None:
        """Only what the filters need before the next trial."""
        kept = np.concatenate(self._blocks)[-self._run_up :]
        self._blocks = deque([kept])
        self._cue_starts = len(kept)
        self._scored_until = 0
        self._spoiled = False

    def _move_bar(self, ended: bool) -> None:
        model = self._model
        count = sum(map(len, self._blocks))
        onset = self._cue_starts / model.rate
        span = trial_span(model.rate, onset, model.trial_window)
        due = ended or count >= self._scored_until + BAR_STEP_S * model.rate
        if not due or count < span.start + MIN_TRIAL_S * model.rate / 2:
            return
        self._scored_until = count
        signals, good = band_signals(model.form.sections, model.rate, np.concatenate(self._blocks))
        self._spoiled |= not good[span.start // model.hop : span.stop // model.hop].all()
        scores: Array = class_scores(model, signals, [onset])[0, trial_columns(model)]
        lean = dict(zip(self._level, softmax(BAR_GAIN * scores).tolist(), strict=True))
        self.feedback = replace(self.feedback, lean=self._level if self._spoiled else lean)

    def _judge(self, label: str) -> None:
        now = self.feedback
        if self._spoiled:
            self.feedback = replace(now, last="spoiled")
            return
        hit = all(now.lean[label] > share for other, share in now.lean.items() if other != label)
        self.feedback = replace(
            now,
            last="hit" if hit else "miss",
            hits=now.hits + hit,
            trials=now.trials + 1,
            streak=now.streak + 1 if hit else 0,
        )


class Practice:
    """A session of blocks. It reads and writes nothing, and only `learn` changes the model.

    With the laptop's `train`, the model is trained anew once the blocks and the `earlier`
    recordings hold as many trials as it was trained on. Until then, and on the Pi, it is refreshed.
    """

    def __init__(
        self, model: Model, train: Train | None = None, earlier: Sequence[Recording] = ()
    ) -> None:
        self.model = self._start = model
        self.blocks: list[Score] = []
        self.news = ""  # what became of the model after the last block
        self._train = train
        self._earlier = list(earlier)
        self._recordings: list[Recording] = []

    def plan_block(self, minutes: float | None = None, seed: int | None = None) -> list[Cue]:
        """The cues of the next block, for the model's movements."""
        movements = self.model.movements
        if minutes is None:
            minutes = schedule.minutes_for(movements, BLOCK_MINUTES)
        return schedule.plan_cues(minutes, movements, seed)

    def learn(self, score: Score, recording: Recording) -> Model:
        """Add a block. It takes seconds. If the trials are too few, the model stays as it was."""
        self.blocks.append(score)
        self._recordings.append(recording)
        try:
            self.model, self.news = self._retrained()
        except MupilotError as error:
            news = prefixed("The model stays as it was: ", error)
            self.news = news if isinstance(news, Message) else f"{news}."
        return self.model

    def _retrained(self) -> tuple[Model, str]:
        start = self._start
        everything = [self._own(each) for each in (*self._earlier, *self._recordings)]
        labels = [cue.label for each in everything for cue in each.cues]
        if min(map(labels.count, start.movements)) < FEWEST_CUES:
            raise MupilotError("too few trials so far")
        trials = _movement_trials(start, everything)
        known = sum(start.facts.trials.get(label, 0) for label in start.movements)
        by_default = start.facts.method in ("default", "quickstart")
        if self._train is None or not by_default or trials < known:
            today = _movement_trials(start, self._recordings)
            return refresh(start, self._recordings), f"Refreshed on today's {today} trials."
        false_per_minute = start.facts.false_per_minute or 1.0
        model = self._train(everything, rate=start.rate, false_per_minute=false_per_minute)
        # Training knows nothing of the brake, and knows the pins only if the recordings do.
        if start.facts.brake is not None:
            model = model.with_facts(brake=start.facts.brake)
        if model.facts.wiring is None and start.facts.wiring is not None:
            model = model.with_facts(wiring=start.facts.wiring)
        return model, f"Trained anew on {trials} trials."

    def _own(self, recording: Recording) -> Recording:
        """With only the model's channels and movements, so that the new model has the same."""
        labels = (*self._start.movements, REST)
        cues = [cue for cue in recording.cues if cue.label in labels]
        return replace(recording.pick(self._start.channels), cues=cues)


def _movement_trials(model: Model, recordings: Sequence[Recording]) -> int:
    return sum(cue.label in model.movements for each in recordings for cue in each.cues)
