"""A short input with its expected output, stored in each model and replayed where it runs."""

from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import ModelError
from mupilot_edge.decoding.decoder import Decoder, decode_features
from mupilot_edge.decoding.settings import Decodable
from mupilot_edge.form import POWER_FLOOR

PROBABILITY_TOLERANCE = 1e-3
FEATURE_TOLERANCE = 1e-2  # of a logarithm: 1 % of a power
# A filter that cancels its input leaves only rounding noise, which differs between machines.
FEATURE_FLOOR = float(np.log(POWER_FLOOR * 1e6))

_LOOP_S = 0.25  # its harmonics are 4 Hz apart, so some fall in every band
_AMPLITUDE_UV, _OFFSET_UV = 30, 10_000
_EXTRA_HOPS = 5


@dataclass(frozen=True, eq=False)
class SelfTest:
    """Play `samples` in a loop for `self_test_hops` hops, and compare the last hop.

    The loop keeps a microcontroller's copy small. It is made-up noise in whole microvolts that fit
    an int16, never anyone's EEG. Features are kept because saturated probabilities hide faults.
    """

    samples: Array  # [n, channels] in microvolts
    features: Array  # [features], log powers raised to FEATURE_FLOOR
    probabilities: Array  # [classes]


def self_test_hops(model: Decodable) -> int:
    """How many hops the self-test plays: a few more than fill the model's window."""
    return model.form.span_hops + _EXTRA_HOPS


def looped(model: Decodable, samples: Array) -> Array:
    """The self-test's whole input: `samples` [n, channels] repeated for `self_test_hops` hops."""
    return samples[np.arange(self_test_hops(model) * model.hop) % len(samples)]


def _play(model: Decodable, samples: Array) -> SelfTest:
    signal = looped(model, samples)
    features, _ready = decode_features(model.form, model.rate, signal)
    return SelfTest(
        samples, np.maximum(features[-1], FEATURE_FLOOR), Decoder(model).push(signal)[-1]
    )


def make_self_test(model: Decodable) -> SelfTest:
    """A made-up input, with what the model gives for it on this machine."""
    count = round(_LOOP_S * model.rate)
    channels = len(model.channels)
    # Quadratic residues stand in for noise: numpy may change its generators between versions.
    index = np.arange(1, count * channels + 1).reshape(count, channels)
    noise = (index * 7919 % 65521) ** 2 % 65521 % (2 * _AMPLITUDE_UV + 1) - _AMPLITUDE_UV
    return _play(model, noise + _OFFSET_UV * (np.arange(channels) % 5 - 2))


def check_self_test(model: Decodable, stored: SelfTest) -> None:
    """Replay the `stored` test through the model, and raise ModelError if the output differs."""
    if stored.samples.ndim != 2 or not len(stored.samples):
        raise ModelError("the model has no self-test input: train it again")
    found = _play(model, stored.samples)
    for name, tolerance in (
        ("features", FEATURE_TOLERANCE),
        ("probabilities", PROBABILITY_TOLERANCE),
    ):
        error = np.abs(getattr(found, name) - getattr(stored, name)).max()
        if not error <= tolerance:
            raise ModelError(
                f"the self-test failed here ({name} differ by {error:.2g}): "
                "install mupilot again on this machine, or train the model again"
            )
