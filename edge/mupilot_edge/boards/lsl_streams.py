"""Finding a Lab Streaming Layer stream, and reading what it says about itself."""

import re
from time import monotonic
from typing import Any, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards.board import BoardError

FIND_S = 5.0
_SURVEY_S = 1.0  # long enough for every stream to answer, so that twins are noticed
_EEG_TYPES = ("", "eeg", "exg")
_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "nv": 1e-3, "nanovolt": 1e-3}
_MICROVOLTS |= dict.fromkeys(("uv", "µv", "μv", "microvolt"), 1.0)
_MICROVOLTS |= {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # MNE-LSL gives a power of ten
_NUMBERED = re.compile(r"((eeg|exg|ch|chan|channel|electrode)[ _-]*)*\d*", re.IGNORECASE)


class StreamNotFound(BoardError):
    """No such stream is running now."""


class Channel(NamedTuple):
    """Each is "" where the stream does not say."""

    label: str
    unit: str
    kind: str

    @property
    def is_eeg(self) -> bool:
        return self.kind.lower() in _EEG_TYPES

    @property
    def electrode(self) -> str | None:
        """None if the label is only a number, like Ch1."""
        return None if _NUMBERED.fullmatch(self.label) else re.sub("(?i)^eeg[ _-]", "", self.label)


def load_pylsl() -> Any:
    """The pylsl module, or an error that says how to get it."""
    try:
        import pylsl
    except ImportError as error:
        raise MupilotError("Lab Streaming Layer needs pylsl: pip install pylsl") from error
    except (RuntimeError, OSError) as error:
        raise MupilotError(
            "pylsl has no liblsl for this machine: install it from "
            "https://github.com/sccn/liblsl among the system's libraries, or set PYLSL_LIB"
        ) from error
    return pylsl


def microvolts_in(unit: str) -> float | None:
    """The microvolts in one `unit`, such as "mV". None if it is no unit of voltage."""
    return _MICROVOLTS.get(unit.strip().lower().removesuffix("s"))


def find_stream(name: str, host: str | None = None) -> Any:
    """The StreamInfo with this name, or with no name the one stream of type EEG."""
    pylsl = load_pylsl()
    deadline = monotonic() + FIND_S
    while True:
        seen = pylsl.resolve_streams(_SURVEY_S)
        found = [
            stream
            for stream in seen
            if (stream.name() == name if name else stream.type().lower() == "eeg")
            and (host is None or stream.hostname().lower() == host.lower())
        ]
        if found or monotonic() >= deadline:
            break
    if len(found) == 1:
        return found[0]
    if found:
        raise BoardError(
            f"{_listed(found)} could each be the LSL stream: give each a name of its own and "
            "choose with --board lsl:NAME, or add --board-setting host=COMPUTER"
        )
    raise StreamNotFound(
        f"found no LSL stream {f'named {name}' if name else 'of type EEG'}"
        + (f", only {_listed(seen)}" if seen else "")
        + ": start it first, and check its name and the firewall"
    )


def read_channels(info: Any) -> list[Channel]:
    """From an inlet's full StreamInfo: one for each column, even if it describes none."""
    channels = []
    node = info.desc().child("channels").child("channel")
    while not node.empty():
        channels.append(Channel(*(node.child_value(k).strip() for k in ("label", "unit", "type"))))
        node = node.next_sibling("channel")
    count = info.channel_count()
    return channels if len(channels) == count else [Channel("", "", "")] * count


def _listed(streams: list[Any]) -> str:
    return " and ".join(sorted(f"{each.name()} on {each.hostname()}" for each in streams))
