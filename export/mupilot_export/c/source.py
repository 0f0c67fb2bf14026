"""Writing values as C source, and filling in templates with them."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from importlib import resources
from string import Template
from typing import TypeAlias

import numpy as np

from mupilot_edge import MupilotError
from mupilot_edge.base.arrays import Array

DEFAULT_PREFIX = "mupilot"
_INDENT = "    "

# A str is C source already. A bool or an int becomes a C integer, a float a C float, and an array
# an initialiser.
Value: TypeAlias = str | int | float | Array
Fields: TypeAlias = dict[str, Value]


def checked_prefix(prefix: str) -> str:
    """`prefix` without a last underscore, or an error if it cannot start a C name."""
    name = prefix.removesuffix("_")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        raise MupilotError(
            f"the prefix {prefix!r} cannot start a C name: "
            "use a letter and then letters, digits and single underscores, such as hands"
        )
    return name


def renamed(source_name: str, prefix: str) -> str:
    """The text of one of this package's C sources, with its names under another prefix."""
    source = resources.files(__package__).joinpath(source_name).read_text(encoding="utf-8")
    spellings = {DEFAULT_PREFIX: prefix, DEFAULT_PREFIX.upper(): prefix.upper()}
    return re.sub(rf"\b({'|'.join(spellings)})(?=_)", lambda found: spellings[found[0]], source)


def fill(template: str, fields: Mapping[str, Value]) -> str:
    """`template` with each $name replaced, in one pass, so that no value is read as a template."""
    parsed = Template(template)
    return parsed.substitute({name: c_value(fields[name]) for name in parsed.get_identifiers()})


def c_value(value: Value) -> str:
    """The C source of a value."""
    if isinstance(value, str):
        return value
    if isinstance(value, np.ndarray):
        return _initialiser(value)
    if isinstance(value, float | np.floating):
        return _float_literal(value)
    return str(int(value))


def c_string(text: str) -> str:
    """A C string. Octal escapes end after three digits, and leave no quote, comment or trigraph."""
    escaped = re.sub(rb"[^\w .,:+-]", lambda found: b"\\%03o" % found[0][0], _encoded(text))
    return f'"{escaped.decode()}"'


def string_bytes(texts: Sequence[str]) -> int:
    """The size of a char array that holds any of these as a C string."""
    return max(len(_encoded(text)) for text in texts) + 1


def braced(items: Sequence[str]) -> str:
    """An initialiser with one item on each line."""
    return "{\n" + textwrap.indent(",\n".join(items), _INDENT) + "\n}"


def _float_literal(value: float | np.floating) -> str:
    """The shortest text that gives the same float32. Compilers warn of subnormal ones."""
    single = np.float32(value)
    return f"{single!s}f" if not abs(single) < np.finfo(np.float32).tiny else "0.0f"


def _initialiser(array: Array) -> str:
    if array.ndim > 1:
        return braced([_initialiser(row) for row in array])
    line = ", ".join(map(c_value, array))
    if len(line) < 80:
        return f"{{{line}}}"
    return braced([textwrap.fill(line, 84, break_on_hyphens=False)])


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")
