"""The delay that the person feels. It comes from the model, not from the computer."""

import math
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST
from mupilot_edge.model import Model

FREQUENCIES = 4096


class FeltDelay(NamedTuple):
    """Seconds from a change in the EEG to its command, when the decoder is certain."""

    filter: float  # the bands' mean group delay
    window: float  # until the change fills half of it
    accumulator: float | None  # for the quickest movement; None if none can ever fire


def felt_delay(model: Model) -> FeltDelay:
    """The seconds that the filters, the window and the evidence each add before a command."""
    hop_s = model.hop / model.rate
    hops = _hops_to_fire(model)
    return FeltDelay(
        float(np.mean([_group_delay(band) for band in model.form.sections])) / model.rate,
        model.form.span_hops * hop_s / 2,
        None if hops is None else hops * hop_s,
    )


def _group_delay(sections: Array) -> float:
    """In samples, averaged over frequency by the power that passes."""
    step = np.pi / FREQUENCIES
    delays = np.exp(-1j * step * np.outer(np.arange(3), np.arange(FREQUENCIES)))
    response = np.prod((sections[:, :3] @ delays) / (sections[:, 3:] @ delays), axis=0)
    turns = response[:-1] * response[1:].conj()
    return float(np.average(np.angle(turns), weights=np.abs(turns) + 1e-300) / step)


def _hops_to_fire(model: Model) -> int | None:
    rule = model.accumulator
    pairs = zip(model.classes, rule.thresholds, strict=True)
    share = min(threshold for label, threshold in pairs if label != REST) / (1 - rule.floor)
    if rule.decay == 0:
        return 1 if share <= 1 else None
    return math.ceil(math.log(1 - share) / math.log(rule.decay)) if share < 1 else None
