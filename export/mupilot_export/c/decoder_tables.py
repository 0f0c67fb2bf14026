"""The numbers that fill decoder.h.in."""

from functools import reduce

import numpy as np

from mupilot_edge import REST, Model
from mupilot_edge import form as rules
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding import self_test
from mupilot_edge.form import Form
from mupilot_export.c import cortex_m
from mupilot_export.c.source import Fields, braced, c_string, string_bytes

_PLAIN_ZEROS = np.array([1.0, 0.0, -1.0])
_LEAST_GAIN = 1e-15  # the filters' signals grow by its inverse, and must fit a float32


def decoder_fields(model: Model) -> Fields:
    """A value for each of the template's fields that depends on the model alone."""
    form = model.form
    settings = model.accumulator
    bands, filters, channels = form.filters.shape
    return {
        "rate": model.rate,
        "channels": channels,
        "classes": len(model.classes),
        "hop": model.hop,
        "bands": bands,
        "sections": form.sections.shape[1],
        "filters": filters,
        "window": form.window_hops,
        "segments": form.segments,
        "normalise": form.normalise,
        "class_name_bytes": string_bytes(model.classes),
        "class_names": braced([c_string(name) for name in model.classes]),
        "channel_name_bytes": string_bytes(model.channels),
        "channel_names": braced([c_string(name) for name in model.channels]),
        "junk_samples": rules.JUNK_SAMPLES,
        "sample_limit": rules.SAMPLE_LIMIT_UV,
        "step_limit": rules.STEP_LIMIT_UV,
        "pole": rules.offset_pole(model.rate),
        "power_floor": rules.POWER_FLOOR,
        "window_scale": 1 / (form.window_hops * model.hop),
        "weights": form.weights.reshape(len(model.classes), form.segments, -1),
        "bias": form.bias,
        "idle": model.idle_probabilities,
        "rest": model.classes.index(REST) if REST in model.classes else -1,
        "thresholds": np.array(settings.thresholds),
        "uptake": 1.0 - settings.decay,
        "evidence_floor": float(settings.floor),
        "pause_hops": int(settings.pause_hops),
        **_filter_fields(form),
        **_self_test_fields(model),
    }


def band_gains(form: Form) -> Array:
    """[bands]: what the header's band-passed signals must be multiplied by to be microvolts."""
    gains = _plain_gains(form.sections)
    return np.ones(len(form.sections)) if gains is None else gains


def has_assembly(form: Form) -> bool:
    """Whether the header holds this form's filters as Cortex-M assembly, as well as in C."""
    return (
        _plain_gains(form.sections) is not None
        and form.sections.shape[1] <= cortex_m.MOST_SECTIONS
        and form.filters.shape[2] <= cortex_m.MOST_CHANNELS
    )


def _filter_fields(form: Form) -> Fields:
    gains = band_gains(form)[:, None, None]
    whiteners = form.triangular_whiteners() * gains
    filters = form.filters * gains
    coefficients = np.delete(form.sections, 3, axis=2)
    plain_zeros = _plain_gains(form.sections) is not None
    if plain_zeros:
        coefficients[..., :3] = _PLAIN_ZEROS
    fields: Fields = {
        "plain_zeros": plain_zeros,
        "coefficients": coefficients,
        "mixing": np.concatenate([whiteners, filters], axis=1).swapaxes(1, 2),
        "has_assembly": has_assembly(form),
    }
    if not has_assembly(form):
        return fields | dict.fromkeys(("cortex_m_table", "band_assembly", "signal_registers"), "")
    _bands, filter_count, channels = filters.shape
    lines = cortex_m.band_assembly(channels, form.sections.shape[1], filter_count, form.normalise)
    return fields | {
        "cortex_m_table": cortex_m.coefficient_table(coefficients[..., 3:], whiteners, filters),
        "band_assembly": "\n".join(f'            "{line}\\n"' for line in lines),
        "signal_registers": ", ".join(map(c_string, cortex_m.signal_registers(channels))),
    }


def _self_test_fields(model: Model) -> Fields:
    stored = self_test.make_self_test(model)
    return {
        "test_hops": self_test.self_test_hops(model),
        "test_length": len(stored.samples),
        "test_samples": stored.samples.astype(np.int16),
        "test_features": stored.features.reshape(model.form.segments, -1),
        "test_probabilities": stored.probabilities,
        "feature_floor": float(self_test.FEATURE_FLOOR),
        "feature_tolerance": self_test.FEATURE_TOLERANCE,
        "probability_tolerance": self_test.PROBABILITY_TOLERANCE,
    }


def _plain_gains(sections: Array) -> Array | None:
    """Each band's gain, if its zeros can be dealt out as 1 0 -1 to every section.

    A Butterworth band-pass's can. That saves three of a section's five products.
    """
    numerators = np.array([reduce(np.convolve, band[:, :3]) for band in sections])
    gains = numerators[:, 0]
    plain = reduce(np.convolve, [_PLAIN_ZEROS] * sections.shape[1])
    if np.abs(gains).min() < _LEAST_GAIN:
        return None
    return gains if np.allclose(numerators / gains[:, None], plain, rtol=0, atol=1e-9) else None
