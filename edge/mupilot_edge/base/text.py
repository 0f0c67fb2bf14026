"""Reading text however an editor, a shell or a spreadsheet saved it."""

import codecs
import locale
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike

MAX_TEXT_BYTES = 64 * 2**20  # profiles and event lists are a few kilobytes
_SNIFFED_BYTES = 4096

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
WESTERN = "cp1252"
MIXED = "mupilot-western"  # as `errors` of the UTF-8 codec, it reads other bytes as WESTERN


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """A file that two programs wrote to can hold both UTF-8 and Windows' Western code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(WESTERN, errors="replace"), error.end


codecs.register_error(MIXED, _as_western)


def decoder_for(encoding: str) -> codecs.IncrementalDecoder:
    """A decoder for what `find_encoding` found. A stray byte spoils no character but its own."""
    if encoding in ("utf-8", "utf-8-sig", WESTERN):
        return codecs.getincrementaldecoder("utf-8")(errors=MIXED)
    return codecs.getincrementaldecoder(encoding)(errors="replace")


def find_encoding(content: bytes) -> str:
    """The codec for some bytes from the start of a file, which may end inside a character."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows as a zero in every other byte.
    even, odd = content[0:_SNIFFED_BYTES:2], content[1:_SNIFFED_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        # Windows programs save in the computer's own code page. Elsewhere, take the Western one.
        own = codecs.lookup(locale.getencoding()).name
        return WESTERN if own in ("utf-8", "ascii") else own
    return "utf-8"


def read_text(path: PathLike) -> str:
    """A small text file, with no byte-order mark and with every line ended by a line feed."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise MupilotError(f"cannot read {path} ({error.strerror}): check the path") from error
    if len(content) > MAX_TEXT_BYTES:
        raise MupilotError(
            f"{path} is over the limit of {MAX_TEXT_BYTES // 2**20} MB for this kind of file: "
            "check that it is the right one"
        )
    text = decoder_for(find_encoding(content)).decode(content, final=True).rstrip("\0\x1a")
    if "\0" in text:
        raise MupilotError(f"{path} is not text: save it as plain text in UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
