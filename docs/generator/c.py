"""Every public C name: whatever has a /** comment in the export's templates."""

import re
import textwrap
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import mupilot_export
from docs.generator.markdown import code, prose, table

INTRODUCTION = """\
`mupilot export MODEL --c FILE` writes one header, and `--arduino FOLDER` a library around it.
With `--prefix`, each name in the header begins with that in place of `mupilot`. For a first
program, see [how to use an export](../how-to/export.md#c)."""
# The templates of each section. A template that is left out must have nothing public in it.
HEADER = {
    "Decoder": ["decoder.h.in", "clench.h.in"],
    "Gate": ["gate.h.in", "reasons.h.in"],
    "Questions": ["choice.h.in", "trials.h.in"],
    "Sleep": ["wake.h.in"],
}
_ROOT = Path(mupilot_export.__file__).parent
_LIBRARY = _ROOT / "arduino" / "template" / "src"
_DOCUMENTED = re.compile(r"^( *)/\*\*(?!<)(.*?)\*/\s*([^;{]*)", re.DOTALL | re.MULTILINE)
_MACRO = re.compile(r"^#define (\w+) .*/\*\*< (.*) \*/", re.MULTILINE)
_LONGEST_LINE = 80
_TYPE = re.compile(r"typedef |enum |struct |class ")


def blocks() -> Iterator[str]:
    """The page, block by block."""
    yield "# C functions"
    yield INTRODUCTION
    _check_nothing_is_left_out()
    for title, names in HEADER.items():
        texts = [(_ROOT / "c" / name).read_text("utf-8") for name in names]
        yield f"## {title}"
        yield from _opening(texts[0])
        macros = _MACRO.findall("".join(texts))
        yield table(["Macro", "Meaning"], ((f"`{name}`", words) for name, words in macros))
        for text in texts:
            yield from _declarations(text)
    yield "## Arduino library"
    for path in sorted(_LIBRARY.iterdir()):
        yield from _declarations(path.read_text("utf-8"))


def _check_nothing_is_left_out() -> None:
    listed = {name for names in HEADER.values() for name in names}
    for path in (_ROOT / "c").glob("*.h.in"):
        if path.name not in listed and "/**" in path.read_text("utf-8"):
            raise ValueError(f"{path.name} has public names: give it a section in HEADER")


def _without_stars(comment: str) -> str:
    return re.sub(r"^ *\* ?", "", comment, flags=re.MULTILINE)


def _opening(text: str) -> Iterator[str]:
    """A template's first comment, less its title and what the export fills in."""
    _title, *paragraphs = _without_stars(text.partition("\n */")[0]).split("\n\n")
    for paragraph in paragraphs:
        if paragraph.startswith("  "):
            yield code("text", textwrap.dedent(paragraph))
        elif "$" not in paragraph:
            yield prose(paragraph)


def _declarations(text: str) -> Iterator[str]:
    owner = ""
    for found in _DOCUMENTED.finditer(text):
        indent, comment, head = found.groups()
        if _TYPE.match(head):
            body, _, after = text[found.end() + 1 :].partition("\n}")
            is_typedef = head.startswith("typedef")
            owner = re.findall(r"\w+", after if is_typedef else head.split(maxsplit=1)[1])[0]
            owner = head.split()[2] if head.startswith("enum class") else owner
            yield f"### `{owner}`"
            yield prose(_without_stars(comment))
            if fields := _public_fields(head, body):
                yield code("cpp", fields)
        else:
            name = re.findall(r"(\w+)\(", head)[0]
            yield f"### `{owner}::{name}`" if indent else f"### `{name}`"
            yield code("cpp", _signature(head))
            yield from _function_comment(_without_stars(comment))


def _public_fields(head: str, body: str) -> str:
    """A C struct has its public fields first, in paragraphs that open with a commented line."""
    if head.startswith("class"):
        return ""
    paragraphs = body.strip("\n").split("\n\n")
    if head.startswith("typedef struct"):
        paragraphs = list(takewhile(lambda each: "/*" in each.partition("\n")[0], paragraphs))
    return textwrap.dedent("\n".join(paragraphs))


def _signature(head: str) -> str:
    declared = " ".join(head.split()).partition(" : ")[0]  # less a constructor's initialisers
    line = declared.removeprefix("static inline ").replace("( ", "(") + ";"
    if len(line) <= _LONGEST_LINE:
        return line
    return line.replace("(", "(\n    ", 1).replace(", ", ",\n    ")


def _function_comment(comment: str) -> Iterator[str]:
    summary, *tags = re.split(r"@(?=param|return)", comment)
    yield from map(prose, summary.strip().split("\n\n"))
    parameters = (tag.split(maxsplit=2)[1:] for tag in tags if tag.startswith("param"))
    yield table(["Parameter", "Meaning"], ((f"`{name}`", words) for name, words in parameters))
    for tag in tags:
        if tag.startswith("return"):
            yield f"**Returns:** {prose(tag.removeprefix('return'))}"
