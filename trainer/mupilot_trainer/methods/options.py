"""The options of a method: one table for Python, the command line, and names."""

import argparse
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.form import MAX_BANDS, MAX_CHANNELS

AUTO = "auto"


@dataclass(frozen=True)
class Option:
    """One option of the methods: its help, the values that it takes in words, and its reader."""

    summary: str
    expected: str
    parse: Callable[[Any], Any]  # raises ValueError


def _among(summary: str, *choices: str) -> Option:
    def parse(value: Any) -> str:
        return choices[choices.index(str(value).lower())]

    return Option(summary, f"{', '.join(choices[:-1])} or {choices[-1]}", parse)


def _number(summary: str, kind: type, low: float, high: float, auto: bool = False) -> Option:
    def parse(value: Any) -> Any:
        if auto and value == AUTO:
            return AUTO
        if not low <= (number := kind(str(value))) <= high:
            raise ValueError
        return number

    return Option(summary, f"{low:g} to {high:g}{', or auto' if auto else ''}", parse)


def _bands(value: Any) -> tuple[tuple[float, float], ...]:
    pairs = (
        [part.split("-") for part in re.split("[,/]", value)] if isinstance(value, str) else value
    )
    bands = tuple((float(low), float(high)) for low, high in pairs)
    usable = all(low >= 1 and low + 1 <= high < math.inf for low, high in bands)
    if not (usable and 1 <= len(bands) <= MAX_BANDS):
        raise ValueError
    return bands


def _switch(value: Any) -> bool:
    return ("no", "yes", "false", "true").index(str(value).lower()) % 2 == 1


OPTIONS = {
    "bands": Option(
        "frequency bands in Hz", "a list such as 8-13/13-30, 1 Hz wide or more", _bands
    ),
    "band_filter": _among("the band-pass design", "butterworth", "chebyshev2", "fir"),
    "electrodes": _number("keep the best few by their CSP patterns", int, 1, MAX_CHANNELS),
    "prefilter": _among("re-referencing", "none", "car", "small-laplacian", "large-laplacian"),
    "normalise": _among("what power is divided out", "sample", "block", "trace", "none"),
    "covariance": _among("each trial's covariance, for CSP", "sample", "ledoit-wolf", "oas"),
    "mean": _among("each class's mean, for CSP and mdm", "arithmetic", "riemannian", "robust"),
    "filters": _number("spatial filters a band", int, 1, MAX_CHANNELS, auto=True),
    "regularisation": _number("of rtcsp, divcsp and subld", float, -0.99, 0.99, auto=True),
    "beta": _number("of divcsp's divergence; 0 is KL", float, 0, 1, auto=True),
    "features": _among("what the head takes", "log-power", "log-variance", "log-difference"),
    "trend": Option("add each feature's slope over the trial", "yes or no", _switch),
    "vote": _among("how an ensemble votes", "soft", "majority"),
}


def flag(name: str) -> str:
    """An option's name as it is written on the command line."""
    return "--" + name.replace("_", "-")


def checked_options(given: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The options that are set, parsed from text or from Python values."""
    options = {}
    for spelling, value in given:
        name = spelling.replace("-", "_")
        if name not in OPTIONS:
            raise MupilotError(f"no method option named {spelling!r}: use {', '.join(OPTIONS)}")
        if value is None:
            continue
        try:
            options[name] = OPTIONS[name].parse(value)
        except (TypeError, ValueError):
            raise MupilotError(
                f"{flag(name)} cannot be {value!r}: give {OPTIONS[name].expected}"
            ) from None
    return options


def option_text(value: Any) -> str:
    """An option's value as it is written on the command line."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return "/".join(f"{low:g}-{high:g}" for low, high in value)
    return str(value)


def spell_options(options: dict[str, Any]) -> str:
    """As they follow a method's name: `:filters=6:prefilter=car`."""
    return "".join(
        f":{flag(name)[2:]}={option_text(options[name])}" for name in OPTIONS if name in options
    )


def add_option_arguments(parser: argparse.ArgumentParser) -> None:
    """Offer a flag for each option of the methods."""
    group = parser.add_argument_group("method options (see `mupilot methods`)")
    for name, option in OPTIONS.items():
        group.add_argument(flag(name), help=f"{option.summary}: {option.expected}")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    """--method, and the options that `method_options` reads."""
    parser.add_argument(
        "--method",
        default="default",
        metavar="NAME",
        help="default, auto, a preset or SPATIAL+HEAD, such as ncsp+glda: see `mupilot methods`",
    )
    add_option_arguments(parser)


def method_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options given, as keywords for `find_method` or `train`."""
    return checked_options((name, getattr(arguments, name)) for name in OPTIONS)
