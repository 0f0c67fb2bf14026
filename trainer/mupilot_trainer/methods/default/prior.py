"""What other people's EEG says about imagined movement, for any montage drawn from theirs.

The prior lives in the tangent space of all its electrodes. A montage sees a linear image of that
space, so its class contrasts and trial noise follow by projection, with no refitting. People are
stored in groups, so that a benchmark can drop the group of the person whom it tests.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.signal import butter

from mupilot_edge import MupilotError
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import channel_key
from mupilot_edge.rating.centring import inverse_root, spectral
from mupilot_edge.rating.pitfalls import hand_signs
from mupilot_edge.refresh.tangent import flatten, unflatten

PRIOR_PATH = Path(__file__).with_name("prior.npz")
CREDIT = (
    "Fitted on people 1-50 of the EEG Motor Movement/Imagery Dataset 1.0.0 (Schalk et al. 2004; "
    "Goldberger et al. 2000; PhysioNet), under the Open Data Commons Attribution licence."
)
# Low mu, high mu, low beta, high beta. Lower would decode the eyes, and higher the muscles.
BANDS_HZ = ((7.0, 10.5), (10.5, 14.0), (14.0, 20.0), (20.0, 30.0))
ORDER = 3
TRIAL_DECAY_S = 1.5  # the drop in the rhythms is deepest just after a cue, then fades
NOISE_RIDGE = 0.05  # stands for the noise outside the stored modes, and steadies the inverse


def bank_sections(rate: float, bands: Sequence[tuple[float, float]] = BANDS_HZ) -> Array:
    """Band-pass filters for `bands` in Hz at `rate`, as second-order sections for each band."""
    if rate <= 2.1 * bands[-1][1]:
        raise MupilotError(f"{rate:g} Hz is too slow to hold the beta rhythm: record at 125 Hz")
    return np.array([_band_pass(rate, band) for band in bands])


@lru_cache(maxsize=64)
def _band_pass(rate: float, band: tuple[float, float]) -> Array:
    """Kept, because designing the bank takes half as long as a whole fit."""
    return butter(ORDER, band, "bandpass", fs=rate, output="sos")


@dataclass(frozen=True, eq=False)
class MontagePrior:
    """Weights [bands, entries] in the tangent space of one montage; zero where it knows nothing."""

    side: Array  # right against left
    moving: Array  # either hand against rest


@cache
def _stored() -> dict[str, Array]:
    with np.load(PRIOR_PATH, allow_pickle=False) as file:
        return dict(file)


def prior_electrodes() -> list[str]:
    """The electrodes that the population prior was fitted on."""
    return [str(name) for name in _stored()["electrodes"]]


def known_columns(channels: Sequence[str]) -> list[int]:
    """The positions of those `channels` that the prior knows."""
    known = {channel_key(name) for name in prior_electrodes()}
    return [column for column, name in enumerate(channels) if channel_key(name) in known]


def _mirror_order(electrodes: Sequence[str]) -> list[int]:
    """Odd numbers lie on the left of the head, and the next even number opposite."""

    def opposite(number: re.Match[str]) -> str:
        return str(int(number[0]) + (1 if int(number[0]) % 2 else -1))

    return [electrodes.index(re.sub(r"\d+", opposite, name)) for name in electrodes]


def _projection(scatter: Array, columns: Sequence[int]) -> Array:
    """From all channels, whitened, to some of them, whitened: [bands, columns, channels]."""
    return inverse_root(scatter[:, columns][:, :, columns]) @ spectral(scatter, np.sqrt)[:, columns]


@lru_cache(maxsize=16)
def _weights(keys: tuple[str, ...], dropped_group: int | None) -> tuple[Array, Array]:
    """Linear discriminants for side and for moving, as symmetric matrices on these electrodes."""
    stored = _stored()
    electrodes = prior_electrodes()
    kept = [group for group in range(len(stored["people"])) if group != dropped_group]
    mirror = _mirror_order(electrodes)
    log_centre = unflatten(stored["log_centres"][kept].mean(axis=0))
    centre = expm((log_centre + log_centre[:, mirror][:, :, mirror]) / 2)
    columns = [[channel_key(name) for name in electrodes].index(key) for key in keys]
    projection = _projection(centre, columns)

    def seen(vectors: Array) -> tuple[Array, Array]:
        """As recorded and as in a mirror, which doubles the people."""
        matrices = unflatten(vectors)
        plain, mirrored = (
            flatten(each @ matrices @ each.swapaxes(1, 2)).reshape(len(vectors), -1)
            for each in (projection, projection[:, :, mirror])
        )
        return plain, mirrored

    modes = stored["noise_modes"][kept] * stored["noise_scales"][kept][..., None, None]
    noise = np.vstack(seen(np.concatenate(modes)))
    covariance = noise.T @ noise / (2 * len(kept)) + NOISE_RIDGE * np.eye(noise.shape[1])
    contrasts = np.subtract(*seen(stored["side"][kept])), np.add(*seen(stored["moving"][kept]))
    weights = np.linalg.solve(covariance, np.mean(contrasts, axis=1).T / 2).T
    # Detail finer than eight electrodes see differs more between heads, so it is trusted less.
    weights *= min(1.0, 8 / len(keys)) ** (2 / 3)
    side, moving = unflatten(weights.reshape(2, len(BANDS_HZ), -1))
    return side, moving


def montage_prior(
    channels: Sequence[str], scatter: Array, without: int | None = None
) -> MontagePrior:
    """The prior for a person whose bands have the covariances `scatter` on these channels.

    It holds nothing of the PhysioNet person `without`, whose own score it would flatter.
    """
    columns = known_columns(channels)
    if not columns:
        return MontagePrior(*flatten(np.zeros((2, *scatter.shape))))
    groups = [group for group, people in enumerate(_stored()["people"]) if without in people]
    keys = tuple(channel_key(channels[column]) for column in columns)
    projection = _projection(scatter, columns)
    weights = np.array(_weights(keys, groups[0] if groups else None))
    return MontagePrior(*flatten(projection.swapaxes(1, 2) @ weights @ projection))


def sees_both_sides(channels: Sequence[str]) -> bool:
    """Whether the prior knows one of these electrodes over each hemisphere."""
    places = [channel_key(channels[column])[-1] for column in known_columns(channels)]
    return {int(place) % 2 for place in places if place.isdigit()} == {0, 1}


def describe_prior(channels: Sequence[str], movements: Sequence[str]) -> dict[str, Any] | None:
    """What a model records of the prior's part in it."""
    known = [channels[column] for column in known_columns(channels)]
    if not known:
        return None
    hands = [label for label, sign in zip(movements, hand_signs(movements), strict=True) if sign]
    hands = hands if len(movements) > 1 else list(movements)  # against rest, it knows any movement
    return {"electrodes": known, "movements": hands, "credit": CREDIT}
