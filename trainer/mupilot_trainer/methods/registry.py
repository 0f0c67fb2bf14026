"""From a name and options to a method."""

import difflib
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import combinations, product
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.catalogue import HEADS, PRESETS, SPATIALS, Preset
from mupilot_trainer.methods.default.method import DefaultMethod
from mupilot_trainer.methods.options import (
    AUTO,
    add_method_arguments,
    checked_options,
    flag,
    method_options,
    spell_options,
)
from mupilot_trainer.methods.recipe import Recipe
from mupilot_trainer.methods.selection import Selection

__all__ = ["add_method_arguments", "every_method", "find_method", "method_options", "where_it_runs"]

DEFAULT = "default"
OWN_METHODS = {
    DEFAULT: "a population prior adapted to your own trials",
    AUTO: "the default, unless cross-validation clearly favours another",
}
AUTO_RIVALS = ("ncsp+glda", "ncsp+tslr", "csp+slda", "ncsp+glda:bands=8-13/13-20/20-30:filters=2")
AUTO_MARGIN = 2.0  # standard errors; among several rivals, a smaller lead is mostly luck
FILTER_COUNTS = (4, 2, 6, 8)
MAX_CHOSEN_BANDS = 6  # every combination is tried

_COMMON = {"bands": ((8.0, 30.0),), "band_filter": "butterworth", "prefilter": "none"}


def find_method(name: str, *, leave_out: int | None = None, **options: Any) -> Method:
    """`name` is a preset or SPATIAL+HEAD, and may carry options: `ncsp+glda:filters=6`.

    `leave_out` keeps that PhysioNet person out of the population prior, where one is used.
    Without it, the person is known by file names such as S029R04.edf.
    """
    base, *suffixes = (part.strip() for part in name.lower().split(":"))
    spelled = [(key, value or "yes") for key, _, value in (s.partition("=") for s in suffixes)]
    given = checked_options([*options.items(), *spelled])
    if base in OWN_METHODS:
        _refuse_unused(base, given, set())
        default = DefaultMethod(leave_out)
        if base == DEFAULT:
            return default
        rivals = {rival: find_method(rival) for rival in AUTO_RIVALS}
        return Selection(AUTO, {DEFAULT: default, **rivals}, AUTO_MARGIN)
    preset = PRESETS.get(base) or _composed(base)
    spatial = SPATIALS[preset.spatial]
    _refuse_unused(
        base, given, {*_COMMON, "electrodes", "normalise", *spatial.takes, *preset.head.takes}
    )
    settled = {
        **_COMMON,
        "normalise": spatial.normalise,
        **spatial.defaults,
        **preset.defaults,
        **given,
    }
    settled.setdefault(
        "features", "log-variance" if settled["normalise"] == "trace" else "log-power"
    )
    _refuse_conflicts(preset, settled)
    return _recipe_or_selection(base + spell_options(given), preset, settled)


def every_method() -> list[str]:
    """Each name at least once: every head on ncsp, and every spatial filter with LDA."""
    pairs = [*(f"ncsp+{head}" for head in HEADS), *(f"{spatial}+lda" for spatial in SPATIALS)]
    names = [*OWN_METHODS, *dict.fromkeys(pairs), "ucsp+kmeans", *PRESETS]
    return [name for name in names if "xgboost" not in name or find_spec("xgboost")]


def where_it_runs(method: Method) -> str:
    """Either "native" (numba, ONNX and C), "onnxruntime", or "compare only"."""
    return method.runs


def _composed(name: str) -> Preset:
    spatial, _, head = name.partition("+")
    if spatial in SPATIALS and head in HEADS:
        return Preset("", spatial, HEADS[head], {})
    if name in SPATIALS or name in HEADS:
        hint = f"{name}+glda" if name in SPATIALS else f"ncsp+{name}"
    else:
        names = [*OWN_METHODS, *PRESETS, *(f"{a}+{b}" for a, b in product(SPATIALS, HEADS))]
        hint = next(iter(difflib.get_close_matches(name, names, 1)), "ncsp+glda")
    raise MupilotError(
        f"no method named {name!r}: give a preset or SPATIAL+HEAD, such as {hint} "
        "(`mupilot methods` lists them)"
    )


def _refuse_unused(name: str, given: Mapping[str, Any], taken: set[str]) -> None:
    if unused := [flag(option) for option in given if option not in taken]:
        raise MupilotError(
            f"{name} does not take {', '.join(unused)}: leave it out, or choose a method that "
            "does (`mupilot methods` lists them)"
        )


def _refuse_conflicts(preset: Preset, options: Mapping[str, Any]) -> None:
    shares = options["features"] == "log-variance" and not preset.head.on_covariances
    if shares and options["normalise"] == "sample":
        raise MupilotError(
            "log-variance would normalise again what is normalised per sample already: "
            "use --features log-power, or ncsp-block"
        )
    if shares and options.get("filters") == 1:
        raise MupilotError("one filter's share of the power is always 1: use --features log-power")
    strength = options.get("regularisation", 0)
    if strength != AUTO and strength < 0 and preset.spatial != "subld":
        raise MupilotError(f"--regularisation is {strength}, but {preset.spatial} needs 0 or more")
    if preset.choose_bands and len(options["bands"]) > MAX_CHOSEN_BANDS:
        raise MupilotError(
            f"fbcsp tries every combination of bands: give {MAX_CHOSEN_BANDS} at most, or use sbcsp"
        )


def _recipe_or_selection(name: str, preset: Preset, options: dict[str, Any]) -> Method:
    grids = {"filters": FILTER_COUNTS, **SPATIALS[preset.spatial].search}
    open_: dict[str, Any] = {key: grid for key, grid in grids.items() if options.get(key) == AUTO}
    if preset.choose_bands:
        sizes = range(len(options["bands"]), 0, -1)
        open_["bands"] = [some for size in sizes for some in combinations(options["bands"], size)]
    if not open_:
        return Recipe(name, preset.spatial, preset.head, options)
    candidates = {}
    for values in product(*open_.values()):
        picked = dict(zip(open_, values, strict=True))
        recipe = Recipe(name, preset.spatial, preset.head, {**options, **picked})
        candidates[spell_options(picked)[1:]] = recipe
    return Selection(name, candidates)
