"""The default method: a person's own trials, leaning on the population prior."""

from dataclasses import dataclass, replace

import numpy as np

from mupilot_edge import REST
from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_edge.rating.centring import inverse_root, source_scatter
from mupilot_edge.rating.pitfalls import hand_signs
from mupilot_edge.refresh.tangent import Powers, TangentSpace, class_signs, end_to_end
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.default.fading import trial_decay
from mupilot_trainer.methods.default.head import balanced_shares, balanced_targets, fit_leaning
from mupilot_trainer.methods.default.prior import TRIAL_DECAY_S, bank_sections, montage_prior

WINDOW_HOPS = 25  # one second; from half to one and a half did no better
FILTERS_PER_BAND = 4  # twice as many gained nothing
LEVEL_SCALE = 0.2  # overall power swings widely, and says little of which movement it is
PRIOR_GAIN = 0.8
VARIANCE = 0.12
# Rest is a weak example of "no movement in particular". That steadies the scores at rest, where a
# lean to one side becomes false commands.
REST_IMPORTANCE = 0.5

# For one movement against rest. Overall power now tells more, the difference fades more slowly,
# and the prior, whose rest always followed a movement, is trusted less.
LONE_LEVEL_SCALE, LONE_DECAY_S, LONE_PRIOR_GAIN, LONE_VARIANCE = 0.5, 2.5, 0.3, 0.2
LONE_SHARED = 0.4  # the same sources quieten in every band, so each band learns from the others


@dataclass(frozen=True)
class DefaultMethod(Method):
    """The prior holds nothing of the PhysioNet person `leave_out`, or else of the trials' own."""

    leave_out: int | None = None
    name: str = "default"

    def sections(self, rate: float) -> Array:
        return bank_sections(rate)

    def fit(self, trials: Trials) -> Form:
        scatter = source_scatter(end_to_end(trials.signals))
        whiteners = inverse_root(scatter)
        classes = len(trials.classes)
        if REST in trials.classes:
            return self._fit_against_rest(trials, scatter, whiteners)
        decay_s = trial_decay(trials, whiteners)
        powers = Powers.of(trials.signals, whiteners, trials.rate, decay_s)
        targets, shares = balanced_targets(trials.labels, classes), balanced_shares(trials.labels)
        if trials.resting is not None:
            count = len(trials.resting)
            powers = powers.joined(Powers.of(trials.resting, whiteners, trials.rate, None))
            importance = REST_IMPORTANCE * min(1, len(targets) / count)
            targets = np.vstack([targets, np.full((count, classes), importance / classes)])
            shares = np.append(shares, np.full(count, 1 / count)) / 2
        space = TangentSpace(powers, LEVEL_SCALE)
        weights = fit_leaning(
            space.vectors, targets, shares, self._prior(trials, scatter), VARIANCE
        )
        return replace(self._fold(trials, whiteners, space, weights, shares), trial_decay_s=decay_s)

    def _fit_against_rest(self, trials: Trials, scatter: Array, whiteners: Array) -> Form:
        powers = Powers.of(trials.signals, whiteners, trials.rate, LONE_DECAY_S)
        space = TangentSpace(powers, LONE_LEVEL_SCALE)
        shares = balanced_shares(trials.labels)
        signs = np.where(np.array(trials.classes) == REST, -1, 1)[:, None, None]
        prior = signs * (LONE_PRIOR_GAIN / 2 * self.moving_prior(trials, scatter))
        targets = balanced_targets(trials.labels, len(trials.classes))
        weights = fit_leaning(space.vectors, targets, shares, prior, LONE_VARIANCE, LONE_SHARED)
        form = self._fold(trials, whiteners, space, weights, shares)
        return replace(form, trial_decay_s=LONE_DECAY_S)

    def fit_unlabelled(self, trials: Trials) -> Form:
        """The prior alone, centred on these trials. Their labels are not read."""
        scatter = source_scatter(end_to_end(trials.signals))
        whiteners = inverse_root(scatter)
        count = len(trials.signals)
        space = TangentSpace(Powers.of(trials.signals, whiteners, trials.rate, None), LEVEL_SCALE)
        weights = self._prior(trials, scatter)
        return self._fold(trials, whiteners, space, weights, np.full(count, 1 / count))

    def moving_prior(self, trials: Trials, covariances: Array) -> Array:
        return montage_prior(trials.channels, covariances, self.leave_out or trials.person).moving

    def _prior(self, trials: Trials, scatter: Array) -> Array:
        side = montage_prior(trials.channels, scatter, self.leave_out or trials.person).side
        return hand_signs(trials.classes)[:, None, None] * (PRIOR_GAIN / 2 * side)

    def _fold(
        self, trials: Trials, whiteners: Array, space: TangentSpace, weights: Array, shares: Array
    ) -> Form:
        rows = class_signs(len(weights))
        folded = space.fold(weights[-rows.shape[1] :], FILTERS_PER_BAND, shares)
        return Form(
            self.sections(trials.rate),
            whiteners,
            folded.filters,
            rows @ folded.weights.reshape(rows.shape[1], -1),
            rows @ folded.bias,
            min(WINDOW_HOPS, trials.hops),
            trial_decay_s=TRIAL_DECAY_S,
        )
