"""Text from the code, made safe for Markdown."""

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """One line of text. Outside `code`, what Markdown would take for markup is escaped."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    return "".join(
        part if part.startswith("`") else re.sub(r"([<*]|\](?=[(\[]))", r"\\\1", part)
        for part in parts
    )


def sentence(text: str) -> str:
    """A clause, such as a command's summary, with a capital and a full stop."""
    return prose(text[:1].upper() + text[1:]).removesuffix(".") + "."


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, or nothing if there are no rows."""
    lines = [" | ".join(prose(cell).replace("|", r"\|") for cell in row) for row in rows]
    if not lines:
        return ""
    top = [f"| {' | '.join(heading)} |", "|" + "---|" * len(heading)]
    return "\n".join([*top, *(f"| {line} |" for line in lines)])


def code(language: str, text: str) -> str:
    """A block of code."""
    return f"```{language}\n{text}\n```"
