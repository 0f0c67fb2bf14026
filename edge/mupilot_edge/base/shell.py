"""Commands that we print for a person to paste into their own shell."""

import os
import re
import shlex
from collections.abc import Sequence

# cmd.exe and PowerShell both leave these alone. PowerShell would make a list of a bare a,b.
_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:=+-]+")


def command_line(*words: object, windows: bool = os.name == "nt") -> str:
    """The words as one line, each quoted if this system's shell would split or change it."""
    quote = _quote_for_windows if windows else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def with_option(words: Sequence[str], flag: str, value: str) -> list[str]:
    """A command's words with `flag value` at the end, in place of any earlier use of that flag."""
    kept = []
    remaining = iter(words)
    for word in remaining:
        if word == flag:
            next(remaining, None)
        elif not word.startswith(f"{flag}="):
            kept.append(word)
    return [*kept, flag, value]


def _quote_for_windows(word: str) -> str:
    """Double quotes are the only kind that cmd.exe knows, and they also protect & | < > ^."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # A program takes backslashes before a quotation mark in pairs, and "" for one such mark.
    return '"' + re.sub(r'(\\+)("|\Z)', r"\1\1\2", word).replace('"', '""') + '"'
