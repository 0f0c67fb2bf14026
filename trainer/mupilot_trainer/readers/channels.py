"""Naming and choosing channels."""

import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import channel_key, find_channels
from mupilot_trainer.readers.labels import counted
from mupilot_trainer.readers.units import find_unit

_ELECTRODE = re.compile(
    r"(?:(?:eeg|raw)[ _.:-]*)?((?:n|fp|af|aff|afp|f|ffc|fft|fc|ft|fcc|ftt|c|t|ccp|ttp|cp|tp|cpp"
    r"|tpp|p|ppo|po|poo|o|oi|i|a|m)(?:z|10|[1-9])h?)(?:[ _-]+(?:ref|le|avg|ar|a1|a2|m1|m2|a1a2))?",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(?:ch|chan|channel)?[ _]*(\d{1,4})", re.IGNORECASE)
_GUI_NAME = re.compile(r"exg channel (\d{1,4})", re.IGNORECASE)  # the GUI counts from 0
_UNUSED = ("", "-", "_")
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[]\s*(\w+)\s*[)\]]|[ _/]([muµμn]?V))", re.IGNORECASE)


class Role(Enum):
    """What a column's name says that it holds. The first pattern to match decides."""

    TIME = r".*(time|\bunix\b).*|t|ts|t m?s|ms|secs?|seconds|millis\w*|(date|zeit|temps|tiempo)\b.*"
    FEATURE = (
        r".*(\b|\d)(delta|theta|(low|high)?(alpha|beta|gamma)|mu(?! v)|attention|meditation|psd|fft"
        r"|pow|power|pwr|bandpower|mean|std|variance|rms|entropy|skew\w*|kurt\w*|hjorth"
        r"|feat|features?)\b.*|[\d ]+hz"
    )
    OTHER = (
        r".*\b(accel\w*|acc ?[xyz]?|a[xyz]|gyr\w*|mag\w*|aux\w*|analog\w*|digital\w*|other|not used"
        r"|batt\w*|\w*eog\w*|eyes?|[lr]oc|[ils]o [12]|\w*(e[ck]g|emg)\w*|chin"
        r"|ppg|eda|gsr|resp|temp|temperature|resist\w*|imped\w*"
        r"|quality|cq|eq|valid\w*|interpolated"
        r"|epoch|duration|event date"
        r"|rate|sampling\w*|fs|srate|sfreq|subject|participant|patient|user|session|run|file\w*"
        r"|trial( (id|no|num\w*|index))?$|block$)\b.*"
    )
    MARKER = (
        r".*\b(mark\w*|label\w*|class\w*|event\w*|trig\w*|stim\w*|sti|direction|target|annot\w*"
        r"|condition|task|cue|action|movement|command|trial type|status)\b.*|y|state"
    )
    COUNTER = (
        r"(sample|packet|package|pkg|seq\w*|serial)s? ?(index|idx|id|num\w*|no|count\w*)?"
        r"( channel)?|.*\b(index|counter)|unnamed 0|id|idx|n|"
    )
    EEG = r"(raw )?(exg|eeg|ch|chan|channel|canal|kanal|electrode|e) ?\d+\b.*|(exg|eeg)\b.*"
    UNKNOWN = r".*"


@lru_cache(maxsize=1024)  # the files of a folder share their names
def role_of(name: str) -> Role:
    """What a column or channel holds, going by its name alone."""
    plain = split_unit(name)[0]
    words = (
        re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-zA-Z]{2})(?=\d)|[\W_]+", " ", plain).lower().strip()
    )
    if is_electrode(plain):
        return Role.EEG
    role = next(role for role in Role if re.fullmatch(role.value, words))
    derived = role == Role.UNKNOWN and any(map(is_electrode, re.split(r"[\W_]+", plain)))
    return Role.EEG if derived else role  # such as C3-Cz


def refuse_features(names: Sequence[str], rows_a_second: float | None = None) -> None:
    """Refuse a table that has only what was worked out from the EEG, such as band powers."""
    roles = [role_of(name) for name in names]
    features = [name for name, role in zip(names, roles, strict=True) if role == Role.FEATURE]
    raw = Role.EEG in roles or any("raw" in name.lower() for name in names)
    if len(features) > max(1, roles.count(Role.UNKNOWN)) and not raw:
        rate = float(f"{rows_a_second or 0:.2g}")
        pace = f" at {counted(rate, 'row')} a second" if rate else ""
        raise MupilotError(
            f"it holds band powers or other features ({', '.join(features[:4])}){pace}, not raw "
            "EEG: record the raw signal, with one row for each sample, at 100 or more a second"
        )


def split_unit(name: str) -> tuple[str, str | None]:
    """`C3 (uV)` gives C3 and uV."""
    match = _WITH_UNIT.fullmatch(name)
    unit = find_unit(match[2] or match[3]) if match else None
    return (match[1], unit) if match and unit else (name, None)


def is_electrode(name: str) -> bool:
    """Whether a name is a place on the head, in the 10-20 system or its extensions."""
    return _ELECTRODE.fullmatch(channel_key(name)) is not None


def tidy_name(name: str) -> str:
    """`C3..` gives C3, `Fc3.` gives FC3, and `EEG FPZ-REF` gives Fpz."""
    match = _ELECTRODE.fullmatch(channel_key(name))
    if match is None:
        return " ".join(name.strip(" .\t\0").split())
    return match[1].upper().replace("Z", "z").replace("FP", "Fp").replace("H", "h")


def tidy_names(names: Sequence[str] | None, count: int) -> list[str]:
    """Clean and distinct names. Channels with none are numbered from 1, as the GUI shows them."""
    tidy: list[str] = []
    taken: set[str] = set()
    for number, name in enumerate(names or [""] * count, start=1):
        candidate = tidy_name(name) or f"Channel {number}"
        while channel_key(candidate) in taken:
            candidate = f"{candidate} ({number})"
        taken.add(channel_key(candidate))
        tidy.append(candidate)
    return tidy


def choose_channels(
    names: Sequence[str],
    eeg: Sequence[int],
    montage: Sequence[str] | None,
    wanted: Sequence[str] | None,
) -> dict[str, int]:
    """The column of each channel to keep, by its final name and in its final order.

    Columns that are not among `eeg` are kept only if the montage or `wanted` asks for them.
    """
    columns = {names[column]: column for column in (eeg if wanted is None else range(len(names)))}
    if montage is not None:
        columns = _apply_montage(names, eeg, montage)
    if wanted is None:
        return columns
    present = list(columns)
    chosen = [present[_position(name, present)] for name in wanted if name]
    if not chosen or len(set(chosen)) < len(chosen):
        raise MupilotError(f"--channels is '{','.join(wanted)}': name each channel to keep once")
    return {name: columns[name] for name in chosen}


def _position(name: str, present: Sequence[str]) -> int:
    """By name, or else by number."""
    if channel_key(tidy_name(name)) not in map(channel_key, present):
        numbered, from_zero = _NUMBERED.fullmatch(name), _GUI_NAME.fullmatch(name)
        number = int(numbered[1]) if numbered else int(from_zero[1]) + 1 if from_zero else 0
        if 1 <= number <= len(present):
            own = _NUMBERED.fullmatch(present[number - 1])
            if name.isdecimal() or own is None or int(own[1]) == number:
                return number - 1
        if f"Channel {number}" in present:  # some of a board's columns were deleted
            return present.index(f"Channel {number}")
    return find_channels([tidy_name(name)], present)[0]


def _apply_montage(
    names: Sequence[str], eeg: Sequence[int], montage: Sequence[str]
) -> dict[str, int]:
    entries = [entry.rpartition("=") for entry in montage]
    electrodes = [tidy_name(name) for _, _, name in entries if name.strip() not in _UNUSED]
    if not electrodes or len(set(map(channel_key, electrodes))) < len(electrodes):
        raise MupilotError(f"--montage is '{','.join(montage)}': name each electrode once")
    if set(electrodes) <= set(names):
        # The file knows its wiring better than a list that may have been made for another file.
        return {name: names.index(name) for name in electrodes}
    if all(equals for _, equals, _ in entries):
        columns = [_position(old.strip(), names) for old, _, n in entries if n not in _UNUSED]
    elif len(montage) in (len(names), len(eeg)) and not any(equals for _, equals, _ in entries):
        listed = eeg if len(montage) == len(eeg) else range(len(names))
        columns = [c for c, name in zip(listed, montage, strict=True) if name not in _UNUSED]
    else:
        raise MupilotError(
            f"--montage names {len(montage)} electrodes but there are {len(eeg)} channels: "
            "name them all in order, with - for an unused one, or by number, as in 1=C3,8=C4"
        )
    if len(set(columns)) < len(columns):
        raise MupilotError(f"--montage is '{','.join(montage)}': give each channel one name")
    return dict(zip(electrodes, columns, strict=True))
