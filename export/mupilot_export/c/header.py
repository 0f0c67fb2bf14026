"""Filling in decoder.h.in and choice.h.in."""

import hashlib
import re
import textwrap
from collections.abc import Sequence
from functools import reduce
from importlib import resources
from string import Template
from typing import NamedTuple

import numpy as np

from mupilot_edge import REST, Model, MupilotError, Verdict
from mupilot_edge import form as rules
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding import self_test
from mupilot_export.c.choice_tables import choice_fields

DEFAULT_PREFIX = "mupilot"
# Fitted to gcc -O2 for a Cortex-M4, where the products of small models are unrolled.
_CODE_BYTES, _BYTES_A_PRODUCT, _BYTES_A_CHANNEL, _MOST_UNROLLED_OUTPUTS = 2300, 12, 160, 28
_COUNTER_BYTES = 20  # the ten int16_t at the end of the state
_PLAIN_ZEROS = np.array([1.0, 0.0, -1.0])
_LEAST_GAIN = 1e-15  # the filters' signals grow by its inverse, and must fit a float32
_INDENT = "    "


class Footprint(NamedTuple):
    flash_bytes: int  # the constants, and an estimate of the code without libm
    ram_bytes: int  # sizeof(mupilot_state)


def c_header(model: Model, prefix: str = DEFAULT_PREFIX) -> str:
    """The text of a self-contained C99 header. Its names start with `prefix` and an underscore."""
    _require_linear_head(model)
    prefix = checked_prefix(prefix)
    fields = {
        **_sizes(model),
        **{name: _literal(value) for name, value in _scalars(model).items()},
        **{name: _initialiser(array) for name, array in _tables(model).items()},
        **{name: _c_value(value) for name, value in choice_fields(model).items()},
        **_names("class", model.classes),
        **_names("channel", model.channels),
        "class_macros": _class_macros(model.classes, prefix),
        "verdict": model.verdict,
    }
    digest = hashlib.sha256(repr(fields).encode()).hexdigest()[:8].upper()
    # Renamed first and filled in one pass, so that no class or channel name is ever read as code.
    asking = Template(renamed("choice.h.in", prefix)).substitute(fields)
    decoder = Template(renamed("decoder.h.in", prefix))
    return decoder.substitute(fields, digest=digest, asking=asking)


def footprint(model: Model) -> Footprint:
    form = model.form
    bands, filters, channels = form.filters.shape
    powers, history = bands * (filters + 1), form.span_hops - form.window_hops + 1
    floats = (
        2 * channels * (1 + bands * form.sections.shape[1])
        + powers * (2 + form.window_hops + history)
        + len(model.classes)
    )
    names = sum(len(names) * _name_bytes(names) for names in (model.classes, model.channels))
    tables = sum(table.nbytes for table in _tables(model).values())
    products = channels * (channels + 1) // 2 + channels * filters
    unrolled = _BYTES_A_PRODUCT * products + _BYTES_A_CHANNEL * channels
    code = _CODE_BYTES + (unrolled if channels + filters <= _MOST_UNROLLED_OUTPUTS else 0)
    return Footprint(tables + names + code, 4 * floats + _COUNTER_BYTES)


def checked_prefix(prefix: str) -> str:
    name = prefix.removesuffix("_")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        raise MupilotError(
            f"the prefix {prefix!r} cannot start a C name: "
            "use a letter and then letters, digits and single underscores, such as hands"
        )
    return name


def renamed(source_name: str, prefix: str) -> str:
    """One of this package's C sources, with its names under another prefix."""
    source = resources.files(__package__).joinpath(source_name).read_text(encoding="utf-8")
    spellings = {DEFAULT_PREFIX: prefix, DEFAULT_PREFIX.upper(): prefix.upper()}
    return re.sub(rf"\b({'|'.join(spellings)})(?=_)", lambda found: spellings[found[0]], source)


def _require_linear_head(model: Model) -> None:
    if model.form.onnx_head:
        method = str(model.facts.method or "this model")
        spatial, plus, _head = method.partition("+")
        nearest = f"{spatial}+logistic" if plus else "default"
        raise MupilotError(
            f"{method} has a non-linear head, which a C header cannot hold: "
            f"export it with --onnx, or train with --method {nearest}"
        )


def _sizes(model: Model) -> dict[str, int]:
    form = model.form
    bands, filters, channels = form.filters.shape
    return {
        "channels": channels,
        "classes": len(model.classes),
        "hop": model.hop,
        "fit_to_drive": int(model.verdict is Verdict.DRIVE),
        "bands": bands,
        "sections": form.sections.shape[1],
        "filters": filters,
        "window": form.window_hops,
        "segments": form.segments,
        "normalise": int(form.normalise),
        "plain_zeros": int(_plain_gains(form.sections) is not None),
        "junk_samples": rules.JUNK_SAMPLES,
        "rest": model.classes.index(REST) if REST in model.classes else -1,
        "pause_hops": int(model.accumulator.pause_hops),
        "test_hops": self_test.self_test_hops(model),
        "test_length": len(self_test.make_self_test(model).samples),
    }


def _scalars(model: Model) -> dict[str, float]:
    return {
        "rate": model.rate,
        "sample_limit": rules.SAMPLE_LIMIT_UV,
        "step_limit": rules.STEP_LIMIT_UV,
        "pole": rules.offset_pole(model.rate),
        "power_floor": rules.POWER_FLOOR,
        "window_scale": 1 / (model.form.window_hops * model.hop),
        "uptake": 1 - model.accumulator.decay,
        "evidence_floor": model.accumulator.floor,
        "feature_floor": self_test.FEATURE_FLOOR,
        "feature_tolerance": self_test.FEATURE_TOLERANCE,
        "probability_tolerance": self_test.PROBABILITY_TOLERANCE,
    }


def _tables(model: Model) -> dict[str, Array]:
    form, stored = model.form, self_test.make_self_test(model)
    mixing = np.concatenate([form.triangular_whiteners(), form.filters], axis=1).swapaxes(1, 2)
    coefficients = np.delete(form.sections, 3, axis=2)
    if (gains := _plain_gains(form.sections)) is not None:
        coefficients[..., :3] = _PLAIN_ZEROS
        mixing = mixing * gains[:, None, None]
    floats = {
        "coefficients": coefficients,
        "mixing": mixing,
        "weights": form.weights.reshape(len(model.classes), form.segments, -1),
        "bias": form.bias,
        "idle": model.idle_probabilities,
        "thresholds": np.array(model.accumulator.thresholds),
        "test_features": stored.features.reshape(form.segments, -1),
        "test_probabilities": stored.probabilities,
    }
    tables: dict[str, Array] = {name: table.astype(np.float32) for name, table in floats.items()}
    return {**tables, "test_samples": stored.samples.astype(np.int16)}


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


def _literal(value: float) -> str:
    """The shortest text that gives the same float32. Compilers warn of subnormal ones."""
    single = np.float32(value)
    return f"{single!s}f" if not abs(single) < np.finfo(np.float32).tiny else "0.0f"


def _initialiser(array: Array) -> str:
    if array.ndim > 1:
        return _braced([_initialiser(row) for row in array])
    line = ", ".join(map(_literal if array.dtype == np.float32 else str, array))
    if len(line) < 80:
        return f"{{{line}}}"
    return _braced([textwrap.fill(line, 84, break_on_hyphens=False)])


def _c_value(value: int | float | Array) -> str:
    if isinstance(value, np.ndarray):
        return _initialiser(value)
    return _literal(value) if isinstance(value, float) else str(value)


def _braced(items: Sequence[str]) -> str:
    return "{\n" + textwrap.indent(",\n".join(items), _INDENT) + "\n}"


def _encoded(name: str) -> bytes:
    return name.encode(errors="replace")


def _name_bytes(names: Sequence[str]) -> int:
    return max(len(_encoded(name)) for name in names) + 1


def _string(name: str) -> str:
    """A C string. Octal escapes end after three digits, and leave no quote, comment or trigraph."""
    escaped = re.sub(rb"[^\w .+-]", lambda found: b"\\%03o" % found[0][0], _encoded(name))
    return f'"{escaped.decode()}"'


def _names(kind: str, names: Sequence[str]) -> dict[str, object]:
    return {
        f"{kind}_name_bytes": _name_bytes(names),
        f"{kind}_names": _braced([_string(name) for name in names]),
    }


def _class_macros(classes: Sequence[str], prefix: str) -> str:
    """A macro for each class whose name gives one that no other class gives."""
    words = ["_".join(re.findall(r"[A-Za-z0-9]+", label)).upper() for label in classes]
    return "\n".join(
        f"#define {prefix.upper()}_CLASS_{word} {index}"
        for index, word in enumerate(words)
        if word and words.count(word) == 1
    )
