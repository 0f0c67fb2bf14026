"""A large text file as blocks of whole lines, so that memory does not grow with the text."""

from collections.abc import Iterator
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.text import decoder_for, find_encoding

BLOCK_BYTES = 2**19  # stays in the processor's cache
MAX_LINE_BYTES = 2**20
_TAIL_BYTES = 8192


def read_blocks(path: Path) -> Iterator[bytes]:
    """UTF-8 with line feeds. Only the last block can end inside a line, and is then that line."""
    rest = b""
    for chunk in _as_utf8(path):
        text = rest + chunk
        held = b"\r" if text.endswith(b"\r") else b""  # its line feed may start the next chunk
        text = text.removesuffix(held)
        if b"\r" in text:
            text = text.replace(b"\r", b"" if b"\r\n" in text else b"\n")
        end = text.rfind(b"\n") + 1
        rest = text[end:] + held
        if len(rest) > MAX_LINE_BYTES:
            raise MupilotError(
                f"a line is over the limit of {MAX_LINE_BYTES:,} characters: "
                "save it with one row for each sample and one column for each channel"
            )
        if end:
            yield text[:end]
    if rest:
        yield rest.replace(b"\r", b"\n")


def last_lines(path: Path) -> list[str]:
    """The whole lines near the end. Only their ASCII is sure to be right."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        lines = file.read().replace(b"\0", b"").decode("ascii", errors="ignore").splitlines()
    return [line for line in lines[1:-1] if line.strip()][-20:]


def _as_utf8(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        chunk = file.read(BLOCK_BYTES)
        encoding = find_encoding(chunk)
        wide = encoding.startswith(("utf-16", "utf-32"))
        decoder = decoder_for(encoding)
        while chunk:
            following = file.read(BLOCK_BYTES)
            held = decoder.getstate()[0]
            if wide or held or not chunk.isascii():
                if encoding == "utf-8":  # a code page's first accent may come late in the file
                    encoding = find_encoding(held + chunk)
                    chunk = held + chunk
                    decoder = decoder_for(encoding)
                chunk = (
                    decoder.decode(chunk, not (following or wide)).replace("\ufeff", "").encode()
                )
            # A crash leaves zeros at the end, and DOS programs leave a Ctrl-Z.
            yield chunk.replace(b"\0", b"").replace(b"\x1a", b"")
            chunk = following
