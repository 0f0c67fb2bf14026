"""One question, asked until one of its options is likely enough."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.question import CONFIDENCE, MAX_PROMPTS, check_options
from mupilot_edge.decoding.onnx_head import softmax
from mupilot_edge.eeg.recording import REST
from mupilot_edge.model import Model


class Choice:
    """Show `prompt`, cue a trial, and give its evidence to `hear`, until `done`."""

    def __init__(
        self,
        model: Model,
        options: Sequence[str],
        confidence: float = CONFIDENCE,
        max_prompts: int = MAX_PROMPTS,
        priors: Sequence[float] | Mapping[str, float] | None = None,
    ) -> None:
        self.options = tuple(options)
        if isinstance(priors, Mapping):
            priors = [priors.get(option, 1.0) for option in self.options]
        check_options(self.options, priors)
        self.confidence, self.max_prompts, self._model = confidence, max_prompts, model
        shares = np.array(priors or [1.0] * len(self.options))
        self._logs = np.log(np.append(shares / shares.sum(), 0.5))
        self.prompts, self.reason = 0, ""
        self.answer: str | None = None
        self._plan()

    @property
    def done(self) -> bool:
        return self.answer is not None or self.prompts >= self.max_prompts

    @property
    def belief(self) -> dict[str, float]:
        return dict(zip(self.options, softmax(self._logs).tolist(), strict=False))

    def hear(self, row: ArrayLike) -> None:
        if self.done:
            raise MupilotError("this question has ended: make a new Choice for the next")
        scores, classes = 2.5 * np.asarray(row, dtype=float), self._model.classes
        self.prompts += 1
        if np.isfinite(scores).all():
            self._logs[:-1] += [scores[classes.index(label)] for label in self.prompt.values()]
            self._logs[-1] += scores[classes.index(REST)] if REST in classes else scores.mean()
            self.answer = next((o for o, p in self.belief.items() if p >= self.confidence), None)
            self._plan()

    def _plan(self) -> None:
        labels = self._model.movements if len(self._model.movements) > 1 else self._model.classes
        totals, groups, belief = np.zeros(len(labels)), {}, self.belief
        for option in sorted(belief, key=lambda option: -belief[option]):
            groups[option] = int(totals.argmin())
            totals[groups[option]] += belief[option]
        turn = self.prompts - groups[self.options[0]]
        self.prompt = {o: labels[(groups[o] + turn) % len(labels)] for o in self.options}
