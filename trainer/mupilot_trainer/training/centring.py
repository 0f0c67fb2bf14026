"""Each day's electrodes sit a little differently. Centring takes that difference out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_trainer.population.tangent import inverse_root, source_scatter, spectral
from mupilot_trainer.training.trials import Filtered

CENTRING_S = 60.0
# Root mean square log ratio between two covariances. Nine in ten runs of one sitting lie closer.
SAME_SITTING_DISTANCE = 0.6


def transport(source: Array, target: Array) -> Array:
    """For each band, the matrix that takes signals centred at `source` to `target`."""
    return spectral(target, np.sqrt) @ inverse_root(source)


def recentre(form: Form, old: Array, new: Array) -> Form:
    """The form that treats signals centred at `new` as `form` treats those centred at `old`."""
    back = transport(new, old)
    return replace(form, whiteners=form.whiteners @ back, filters=form.filters @ back)


def distance(first: Array, second: Array) -> float:
    whiteners = inverse_root(first)
    logs = spectral(whiteners @ second @ whiteners, np.log)
    return float(np.sqrt(np.square(logs).sum(axis=-1).mean()))


def find_sittings(runs: Sequence[Filtered]) -> list[int]:
    """A number for each run, highest for the latest sitting.

    Dates decide where every file has one. Otherwise a run starts a new sitting if its EEG lies far
    from that of the run before.
    """
    days = [run.recording.day for run in runs if run.recording.day]
    if len(days) == len(runs):
        return [sorted(set(days)).index(day) for day in days]
    centres = [source_scatter(run.usable()) for run in runs]
    jumps = [distance(*centres[i : i + 2]) > SAME_SITTING_DISTANCE for i in range(len(runs) - 1)]
    return np.cumsum([0, *jumps]).tolist()
