"""A method made of parts: for each band a pipeline to sources and features, then one head."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import block_diag
from sklearn.pipeline import Pipeline

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.form import Form, hop_length
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods import folding
from mupilot_trainer.methods.bands import band_sections
from mupilot_trainer.methods.base import (
    COMPARE_ONLY,
    ONNXRUNTIME,
    Method,
    best_effort,
    check_trials,
)
from mupilot_trainer.methods.catalogue import SPATIALS, Head
from mupilot_trainer.methods.electrodes import best_electrodes
from mupilot_trainer.methods.features import Covariances, LogPower
from mupilot_trainer.methods.heads.clusters import cluster_report
from mupilot_trainer.methods.heads.linear import class_scores
from mupilot_trainer.methods.normalisation import PowerNormaliser
from mupilot_trainer.methods.prefilter import Prefilter

LIVE_WINDOW_HOPS = 25  # a second
TREND_SEGMENTS = 3

# Heads and candidates that are tried on the same trials share their fitted spatial filters.
_FRONTS: WeakKeyDictionary[Trials, dict[str, Pipeline]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Recipe(Method):
    """A method made of a spatial filter and a head from the catalogue."""

    name: str
    spatial: str
    head: Head
    options: Mapping[str, Any]  # with the defaults filled in, and nothing left as "auto"

    @property
    def runs(self) -> str:
        return ONNXRUNTIME if self.options.get("vote") == "majority" else self.head.runs

    @property
    def segments(self) -> int:
        return TREND_SEGMENTS if self.options.get("trend") else self.head.segments

    def sections(self, rate: float) -> Array:
        return band_sections(self.options["bands"], rate, self.options["band_filter"])

    def require_deployable(self) -> None:
        if self.runs == COMPARE_ONLY:
            raise MupilotError(
                f"{self.name} does not reduce to the decoder's matrices, so only `mupilot compare` "
                f"runs it: the nearest that deploys is {self.spatial}+{self.head.alternative}"
            )

    def fit(self, trials: Trials) -> Form:
        return self.learn(trials).form()

    def learn(self, trials: Trials) -> "FittedRecipe":
        check_trials(trials)
        try:
            with best_effort():
                return FittedRecipe(self, trials)
        except np.linalg.LinAlgError as error:
            raise MupilotError(
                f"{self.name} cannot be fitted, since its features hardly vary in these trials: "
                "check the electrodes, or use ncsp+glda"
            ) from error

    def epochs(self, trials: Trials) -> Array:
        """[bands, trials, channels, samples], cut to whole segments as the decoder's scoring is."""
        if trials.hops < self.segments:
            raise MupilotError(
                f"{self.name} needs trials of {self.segments} hops, but these have {trials.hops}: "
                "record longer trials"
            )
        return trials.signals[..., trials.signals.shape[-1] % self.segments :].swapaxes(0, 1)

    def front(self, trials: Trials, keep: list[int] | None) -> Pipeline:
        """The unfitted steps from one band's electrodes to its sources."""
        part = SPATIALS[self.spatial]
        options = self.options
        taken = {name: options[name] for name in part.takes if name in options}
        return Pipeline(
            [
                ("prefilter", Prefilter(options["prefilter"], tuple(trials.channels), keep)),
                ("normaliser", PowerNormaliser(options["normalise"], self.segments)),
                ("spatial", part.make(taken.pop("filters", None), **taken)),
            ]
        )


class FittedRecipe:
    """A recipe fitted on `trials`: a spatial filter for each band, and one head over them all."""

    def __init__(self, recipe: Recipe, trials: Trials) -> None:
        self.recipe = recipe
        self._trials = trials
        count = recipe.options.get("electrodes")
        self._keep = best_electrodes(trials, count) if count else None
        self._fronts = [self._fit_front(band) for band in range(trials.signals.shape[1])]
        sources = self._sources(trials)
        self._extractors = [self._extractor().fit(one) for one in sources]
        self._inputs = self._extract(sources)
        self._head = recipe.head.make(recipe.options, len(trials.labels))
        self._head.fit(self._inputs, trials.labels)

    def _fit_front(self, band: int) -> Pipeline:
        front = self.recipe.front(self._trials, self._keep)
        options = self.recipe.options
        steps = [(type(step), vars(step)) for step in front.named_steps.values()]
        key = repr((options["bands"][band], options["band_filter"], steps))
        known = _FRONTS.setdefault(self._trials, {})
        if key not in known:
            known[key] = front.fit(self.recipe.epochs(self._trials)[band], self._trials.labels)
        return known[key]

    def _extractor(self) -> Any:
        options = self.recipe.options
        if self.recipe.head.on_covariances:
            return Covariances()
        return LogPower(options["features"], self.recipe.segments, options.get("trend", False))

    def _sources(self, trials: Trials) -> list[Array]:
        pairs = zip(self._fronts, self.recipe.epochs(trials), strict=True)
        return [front.transform(epochs) for front, epochs in pairs]

    def _extract(self, sources: list[Array]) -> Array:
        bands = [step.transform(one) for step, one in zip(self._extractors, sources, strict=True)]
        if self.recipe.head.on_covariances:
            return np.array([block_diag(*blocks) for blocks in zip(*bands, strict=True)])
        return np.hstack(bands)

    def features(self, trials: Trials) -> Array:
        return self._extract(self._sources(trials))

    def scores(self, trials: Trials) -> Array:
        return class_scores(self._head, self.features(trials))

    def form(self) -> Form:
        recipe, trials = self.recipe, self._trials
        recipe.require_deployable()
        hops = trials.signals.shape[-1] // recipe.segments // hop_length(trials.rate)
        headless = folding.HeadlessForm(
            recipe.sections(trials.rate),
            self._fronts,
            window_hops=min(hops, LIVE_WINDOW_HOPS) if recipe.segments == 1 else hops,
            segments=recipe.segments,
        )
        if recipe.head.on_covariances:
            return headless.with_tangent_head(self._head, self._inputs, trials)
        if recipe.runs == ONNXRUNTIME:
            return headless.with_onnx_head(self._extractors, self._head, trials)
        return headless.with_linear_head(self._extractors, self._head)

    def details(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self._keep is not None:
            found["electrodes"] = [self._trials.channels[index] for index in self._keep]
        if hasattr(self._head, "clusters_"):
            head = self._head
            found["clusters"] = cluster_report(head.points_, head.clusters_, self._trials.labels)
        return found
