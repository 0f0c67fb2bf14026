"""Every public Python name, with its signature and docstring."""

import dataclasses
import enum
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from docs.generator.markdown import code, prose, table

PACKAGES = ("mupilot_edge", "mupilot_trainer", "mupilot_export")
# Public names in modules that have no __all__.
OTHER_NAMES = {
    "mupilot_edge.choice.asker": ["Asker"],
    "mupilot_edge.choice.rider": ["Rider"],
    "mupilot_edge.live.questions": ["Prompted", "Script"],
    "mupilot_edge.model.facts": ["Facts"],
    "mupilot_edge.safety.gate": ["Drive", "Limiter"],
    "mupilot_edge.safety.profile": ["load_profile"],
    "mupilot_trainer.comparison.compare": ["compare"],
    "mupilot_trainer.comparison.people": ["Subject"],
    "mupilot_trainer.comparison.plan": ["Plan"],
    "mupilot_trainer.methods.features": ["LogPower"],
    "mupilot_trainer.methods.heads.linear": ["Lda"],
    "mupilot_trainer.methods.normalisation": ["PowerNormaliser"],
    "mupilot_trainer.methods.spatial.csp": ["Csp"],
}
INTRODUCTION = """\
These names keep working in every later release. Samples are `[n, channels]` in microvolts, and
times are in seconds. Bad input raises `MupilotError`, which is a `ValueError`."""
_SECTION = re.compile(r"(Args|Attributes|Returns|Raises|Yields):\n")
_MEMBER_KINDS = (property, cached_property, staticmethod, classmethod)
_LONGEST_LINE = 80


def public_names() -> dict[str, list[str]]:
    """The names of each module: its `__all__`, or its entry in OTHER_NAMES."""
    found = dict(OTHER_NAMES)
    for package in PACKAGES:
        root = Path(inspect.getfile(importlib.import_module(package))).parent
        for path in root.rglob("*.py"):
            if re.search(r"^__all__ =", path.read_text("utf-8"), re.MULTILINE):
                parts = path.relative_to(root.parent).with_suffix("").parts
                module = ".".join(parts).removesuffix(".__init__")
                found[module] = importlib.import_module(module).__all__
    order = sorted(found, key=lambda name: (PACKAGES.index(name.partition(".")[0]), name))
    return {module: found[module] for module in order}


def blocks() -> Iterator[str]:
    """The page, block by block."""
    yield "# Python"
    yield INTRODUCTION
    first_in: dict[int, str] = {}
    for module_name, names in public_names().items():
        module = importlib.import_module(module_name)
        yield f"## `{module_name}`"
        yield prose((module.__doc__ or "").split("\n\n")[0])
        for name in names:
            thing = getattr(module, name)
            yield f"### `{name}`"
            if not callable(thing):
                yield code("python", f"{name} = {_value(thing)}")
            elif (first := first_in.setdefault(id(thing), module_name)) != module_name:
                yield f"The same as `{first}.{name}`."
            elif inspect.isclass(thing):
                yield from _class(name, thing)
            else:
                yield code("python", _signature(name, thing))
                yield from _docstring(name, thing.__doc__)


def _class(name: str, thing: type) -> Iterator[str]:
    if issubclass(thing, enum.Enum):
        yield from _docstring(name, thing.__doc__)
        yield table(["Member", "Value"], ((f"`{m.name}`", f"`{m.value!r}`") for m in thing))
        return
    if issubclass(thing, BaseException):
        yield code("python", f"class {name}({thing.__base__.__name__})")  # type: ignore[union-attr]
    else:
        yield code("python", _signature(name, thing))
    yield from _docstring(name, thing.__doc__)
    yield table(["Field", "Meaning"], _fields(thing))
    yield table(["Member", "Does"], _members(thing))


def _fields(thing: type) -> Iterator[tuple[str, str]]:
    """Those of a dataclass or a named tuple that have a comment at the end of their line."""
    if dataclasses.is_dataclass(thing) or issubclass(thing, tuple):
        for name, comment in re.findall(
            r"^    ([a-z]\w*): .*  # (.+)", inspect.getsource(thing), re.M
        ):
            yield f"`{name}`", comment


def _members(thing: type) -> Iterator[tuple[str, str]]:
    ours = [base for base in reversed(thing.__mro__) if base.__module__.startswith(PACKAGES)]
    for name, member in {k: v for base in ours for k, v in vars(base).items()}.items():
        if name.startswith("_") or not (
            inspect.isfunction(member) or isinstance(member, _MEMBER_KINDS)
        ):
            continue
        found = getattr(thing, name)
        written = name
        if callable(found):
            parameters = [_parameter(each, typed=False) for each in _parameters(found)]
            written = f"{name}({', '.join(parameters)})"
        if not (words := inspect.getdoc(found)):
            raise ValueError(f"{thing.__name__}.{name} is public, and needs a docstring")
        yield f"`{written}`", words


def _parameters(function: Any) -> list[inspect.Parameter]:
    return [each for name, each in inspect.signature(function).parameters.items() if name != "self"]


def _signature(name: str, function: Any) -> str:
    words: list[str] = []
    for parameter in _parameters(function):
        if parameter.kind is parameter.KEYWORD_ONLY and not any(w.startswith("*") for w in words):
            words.append("*")
        words.append(_parameter(parameter, typed=True))
    returned = inspect.signature(function).return_annotation
    has_result = inspect.isfunction(function) and returned is not inspect.Signature.empty
    ending = f" -> {_type(returned)}" if has_result else ""
    line = f"{name}({', '.join(words)}){ending}"
    if len(line) <= _LONGEST_LINE:
        return line
    return "".join([f"{name}(\n", *(f"    {word},\n" for word in words), f"){ending}"])


def _parameter(parameter: inspect.Parameter, typed: bool) -> str:
    stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}
    text = stars.get(parameter.kind, "") + parameter.name  # type: ignore[call-overload]
    annotated = typed and parameter.annotation is not parameter.empty
    if annotated:
        text += f": {_type(parameter.annotation)}"
    if parameter.default is not parameter.empty:
        text += f"{' = ' if annotated else '='}{_value(parameter.default)}"
    return str(text)


def _type(annotation: Any) -> str:
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('([^']*)'\)", r"\1", text)
    text = re.sub(r"\b(?:\w+\.)+(?=\w)", "", text)  # the modules that each type comes from
    return re.sub(r"ndarray\[.*?dtype\[\w+\]\]|NDArray\[\w+\]", "ndarray", text)


def _value(value: Any) -> str:
    """Only plain data is written out: another object's repr may hold its address."""
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    plain = isinstance(value, str | int | float | tuple | dict | None) and " at 0x" not in repr(
        value
    )
    return repr(value) if plain else "..."


def _docstring(name: str, text: str | None) -> Iterator[str]:
    if not text or text.startswith(f"{name}("):  # a dataclass's stand-in for a docstring
        raise ValueError(f"{name} is public, and needs a docstring")
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        if section := _SECTION.match(paragraph):
            body = textwrap.dedent(paragraph[section.end() :])
            if section[1] in ("Args", "Attributes"):
                entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", body))
                heading = "Parameter" if section[1] == "Args" else "Attribute"
                yield table(
                    [heading, "Meaning"], ((f"`{key}`", words) for key, _, words in entries)
                )
            else:
                yield f"**{section[1]}:** {prose(body)}"
        elif paragraph.startswith("  "):
            yield code("text", textwrap.dedent(paragraph))
        else:
            yield prose(paragraph)
