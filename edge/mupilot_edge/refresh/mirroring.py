"""Whether today's cues come out as the model expects, and whether the leads are mirrored."""

import re
from collections.abc import Sequence

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import channel_key
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.form import Form
from mupilot_edge.model import Model
from mupilot_edge.rating.centring import recentre
from mupilot_edge.rating.statistics import agreement
from mupilot_edge.rating.trials import trial_columns

SURE_T = 2.0  # luck alone goes this far, in one direction, about 3 times in 100
BETTER_MIRRORED_T = 3.0

MIRRORED = (
    "The leads look mirrored: today's cues come out the wrong way round. Check that each lead is "
    "on its pin, with odd numbers such as C3 on your left and even ones on your right, and record "
    "the run again."
)


def mirror_order(channels: Sequence[str]) -> list[int]:
    """For each channel, the position of its twin on the other side of the head, or its own."""
    keys = [channel_key(name) for name in channels]
    order = []
    for position, key in enumerate(keys):
        parts = re.fullmatch(r"([a-z]+)(\d+)", key)
        twin = parts and f"{parts[1]}{int(parts[2]) + (1 if int(parts[2]) % 2 else -1)}"
        order.append(keys.index(twin) if twin in keys else position)
    return order


def looks_mirrored(model: Model, old: Array, centre: Array, trials: Array, truth: Array) -> bool:
    """`model` was made for EEG centred at `old`, and `trials` are centred at `centre`.

    `trials` is [trials, bands, channels, samples], and `truth` indexes the model's trial classes.
    """

    def agreement_of(form: Form, signals: Array) -> float:
        scores = head_scores(form, trial_features(form, signals, model.rate))
        return agreement(scores[:, trial_columns(model)], truth)

    order = mirror_order(model.channels)
    as_wired = agreement_of(recentre(model.form, old, centre), trials)
    mirrored = agreement_of(
        recentre(model.form, old, centre[:, order][:, :, order]), trials[:, :, order]
    )
    # Only left and right change places. Other movements are merely told apart less well.
    reversed_ = len(model.movements) > 1 and as_wired < -SURE_T
    return reversed_ or (mirrored > SURE_T and mirrored - as_wired > BETTER_MIRRORED_T)
