"""Each day's electrodes sit a little differently. Centring takes that difference out."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge.rating.centring import CENTRING_S as CENTRING_S
from mupilot_edge.rating.centring import distance, source_scatter
from mupilot_edge.rating.centring import recentre as recentre
from mupilot_edge.rating.centring import transport as transport
from mupilot_trainer.training.trials import Filtered

# Root mean square log ratio between two covariances. Nine in ten runs of one sitting lie closer.
SAME_SITTING_DISTANCE = 0.6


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
