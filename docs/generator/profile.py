"""Every key of a profile, from the table that the reader checks profiles against."""

import json
from collections.abc import Iterator
from typing import Any

from docs.generator.markdown import prose, table
from mupilot_edge.safety.profile import SHIPPED
from mupilot_edge.safety.profile_keys import TABLES

_BUILT_IN = ", ".join(f"`{name}`" for name in SHIPPED)
INTRODUCTION = f"""\
A profile is a TOML file that says what each command or answer does, and holds the limits. The
built-in ones are {_BUILT_IN}, and `mupilot run --show-profile NAME` prints one to start from.
An unknown key, or a value out of range, is refused by name. A name in capitals stands for names
that you choose."""


def blocks() -> Iterator[str]:
    """The page, block by block."""
    yield "# Profile keys"
    yield INTRODUCTION
    for name, (meaning, keys) in TABLES.items():
        yield f"## `[{name}]`"
        yield prose(meaning)
        yield table(["Key", "Meaning"], ((f"`{key}`", _about(each)) for key, each in keys.items()))


def _about(key: Any) -> str:
    default = "" if key.default is None else f"; default {_as_toml(key.default)}"
    return f"{key.meaning} ({key.allowed}{default})"


def _as_toml(value: Any) -> str:
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"
