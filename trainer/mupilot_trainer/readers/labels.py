"""One spelling for each marker and each class."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

CLASS_WORDS = ("left", "right", "rest", "feet", "foot", "tongue", "hands", "fists", "forward")
PLACEHOLDER = "CLASS"  # what `inspect` and the messages write where a movement belongs
UNLABELLED = "nan"  # a trial with no class, as MATLAB files mark it
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
# A number, alone or after a word that says nothing of the movement: T1, S 2, class_3, 0x301.
_CODE = re.compile(
    r"([a-z]{1,2}|(stimulus|response|comment)(/[a-z]?)?|stim|event|marker|trigger|trig|class|code"
    r"|label|condition|cond|type|task|cue)?[ _#:/-]*[+-]?\d+(\.\d+)?(e[+-]?\d+)?|0x[0-9a-f]+",
    re.IGNORECASE,
)


def tidy_label(value: object) -> str:
    """`1`, `1.0` and `1,000` give "1"; `Left ` and `LEFT` give "left"; `t1` gives "T1"."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = unicodedata.normalize("NFKC", text).replace("\0", " ")
    text = " ".join(text.split()).strip("\"'").rstrip(".").strip().lower()
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
        return str(int(number)) if number.is_integer() else f"{number:.7g}"
    return text.upper() if is_code(text) else text


def is_code(label: str) -> bool:
    """Whether a label needs the user to say what it means."""
    return _CODE.fullmatch(label) is not None


def count_labels(labels: Iterable[str] | Mapping[str, int]) -> dict[str, int]:
    """How often each occurs, with numbers in their natural order."""
    return dict(sorted(Counter(labels).items(), key=lambda item: natural_order(item[0])))


def list_counts(labels: Iterable[str] | Mapping[str, int], most: int = 20) -> str:
    """Up to `most` labels with their counts, as in "left (6 times), right (1 time)"."""
    counts = count_labels(labels)
    shown = [f"{label} ({counted(count, 'time')})" for label, count in counts.items()]
    return first_few(shown, most)


def counted(count: float, noun: str) -> str:
    """A count with its noun, as in "1 gap" and "2 gaps"."""
    return f"1 {noun}" if count == 1 else f"{count:g} {noun}s"


def first_few(names: Sequence[str], most: int = 20) -> str:
    """Up to `most` names between commas, and how many more there are."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def natural_order(label: str) -> str:
    """A key by which run2 sorts before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), label)
