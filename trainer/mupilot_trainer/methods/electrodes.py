"""Which few electrodes matter most."""

import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods.covariance import trial_covariances
from mupilot_trainer.methods.normalisation import PowerNormaliser
from mupilot_trainer.methods.spatial.csp import Csp


def best_electrodes(trials: Trials, count: int) -> list[int]:
    """Best first: each class's leading CSP pattern takes turns to name its strongest electrode."""
    if count > len(trials.channels):
        raise MupilotError(
            f"the best {count} electrodes were asked for, but there are {len(trials.channels)}: "
            "ask for fewer"
        )
    # One choice serves every band, or the cap would need more electrodes than were asked for.
    joined = np.concatenate(list(trials.signals.swapaxes(0, 1)), axis=-1)
    epochs = PowerNormaliser("block").fit_transform(joined)
    filters = Csp(len(trials.classes)).fit(epochs, trials.labels).filters_
    patterns = np.abs(filters @ trial_covariances(epochs).mean(axis=0))
    best: list[int] = []
    for turn in range(count):
        patterns[:, best] = -1
        best.append(int(patterns[turn % len(patterns)].argmax()))
    return best
