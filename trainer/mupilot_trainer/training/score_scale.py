"""One scale for the scores of every fit.

The final form is calibrated from forms that were fitted on fewer trials, and a head's own scale
moves with their number. Without this, thresholds would carry over badly.
"""

from dataclasses import replace

import numpy as np

from mupilot_edge.form import Form, hop_length
from mupilot_trainer.base.scoring import trial_scores
from mupilot_trainer.base.trials import Trials

MIN_SPREAD = 1e-6  # a head that learnt nothing is left as it is


def standardised(form: Form, trials: Trials) -> Form:
    """Live scores get a spread of 1, at rest if there is any. Movements then sum to 0."""
    movements = slice(len(trials.classes))
    head = np.column_stack([form.weights, form.bias])
    head[movements] -= head[movements].mean(axis=0)
    live = replace(form, weights=head[:, :-1], bias=head[:, -1], trial_decay_s=None)

    signals = trials.signals if trials.resting is None else trials.resting
    span = min(form.span_hops * hop_length(trials.rate), signals.shape[-1])
    starts = range(0, signals.shape[-1] - span + 1, span)
    windows = np.concatenate([signals[..., start : start + span] for start in starts])
    variances = trial_scores(live, replace(trials, signals=windows)).var(axis=0)
    variances[movements] = variances[movements].mean()
    head /= np.where(variances > MIN_SPREAD**2, np.sqrt(variances), 1.0)[:, None]
    return replace(form, weights=head[:, :-1], bias=head[:, -1])
