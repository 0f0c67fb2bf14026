"""Where electrodes and sources sit, and how much of each source an electrode picks up."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import channel_key
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_trainer.methods.prefilter import known_positions


def locate(names: Sequence[str]) -> Array:
    """Metres, [names, 3]. A name that is no electrode takes its pin's recommended place."""
    known = known_positions()
    usual = RECOMMENDED[4 if len(names) <= 4 else 16]
    spare = (known[channel_key(usual[pin % len(usual)])] for pin in range(len(names)))
    return np.array(
        [known.get(channel_key(name), at) for name, at in zip(names, spare, strict=True)]
    )


def pick_up(sources: Array, electrodes: Array, spread_m: float) -> Array:
    """[sources, electrodes]: 1 straight above a source, and half at `spread_m` from it."""
    distances = np.linalg.norm(sources[:, None] - electrodes[None], axis=2)
    return 1 / (1 + (distances / spread_m) ** 2)
