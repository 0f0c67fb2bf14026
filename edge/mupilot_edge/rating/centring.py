"""Each day's electrodes sit a little differently. Centring takes that difference out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import POWER_FLOOR, Form

CENTRING_S = 60.0
RANK_TOLERANCE = 1e-8  # a direction with less of the largest one's variance holds only rounding


def spectral(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """A function of symmetric matrices [..., n, n], taken as 0 on their null space."""
    values, vectors = np.linalg.eigh(matrices)
    alive = values > RANK_TOLERANCE * np.abs(values[..., -1:])
    mapped = np.where(alive, function(np.where(alive, values, 1.0)), 0.0)
    return (vectors * mapped[..., None, :]) @ vectors.swapaxes(-1, -2)


def inverse_root(matrices: Array) -> Array:
    """The whitening matrices C^(-1/2) of covariances [..., n, n], with 0 on their null space."""
    return spectral(matrices, lambda values: values**-0.5)


def source_scatter(
    signals: Array, rounds: int = 4, most_samples: int = 6000, block: int = 1
) -> Array:
    """Each band's source-normalised covariance: [bands, n, channels] -> [bands, ch, ch].

    Scaled so that the source power's geometric mean is 1, which artifacts barely move.
    Neighbouring samples say much the same, so only `most_samples` are used. Each run of `block`
    of those is divided by one power.
    """
    thinned = signals[:, :: -(-signals.shape[1] // most_samples)].astype(np.float64)

    def power_of(sources: Array) -> Array:
        means = np.square(sources).reshape(len(sources), -1, block * sources.shape[2]).mean(axis=2)
        return means.repeat(block, axis=1)[..., None] + POWER_FLOOR

    power = power_of(thinned)
    for _ in range(rounds):
        scatter = (thinned / power).swapaxes(1, 2) @ thinned / thinned.shape[1]
        power = power_of(thinned @ inverse_root(scatter))
    return scatter * np.exp(np.log(power).mean(axis=1, keepdims=True))


def transport(source: Array, target: Array) -> Array:
    """The matrices that take signals centred at `source` to `target`.

    All three are [bands, channels, channels].
    """
    return spectral(target, np.sqrt) @ inverse_root(source)


def recentre(form: Form, old: Array, new: Array) -> Form:
    """The form that treats signals centred at `new` as `form` treats those centred at `old`.

    A centre is a mean covariance for each band, [bands, channels, channels].
    """
    back = transport(new, old)
    return replace(form, whiteners=form.whiteners @ back, filters=form.filters @ back)


def distance(first: Array, second: Array) -> float:
    """The Riemannian distance between two centres, each [bands, channels, channels].

    It is the root of a band's summed squared log power ratios, as a mean over the bands.
    """
    whiteners = inverse_root(first)
    logs = spectral(whiteners @ second @ whiteners, np.log)
    return float(np.sqrt(np.square(logs).sum(axis=-1).mean()))
