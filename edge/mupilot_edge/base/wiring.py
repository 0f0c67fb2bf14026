"""Which electrode is on which pin of the board."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from mupilot_edge.base.errors import MupilotError

Wiring: TypeAlias = Mapping[str, int]  # each electrode's pin, from 1 as printed on the board

UNUSED_PIN = "-"
MOST_PINS = 512

# `python -m benchmarks.wiring` makes the measurements behind these.
RECOMMENDED: dict[int, tuple[str, ...]] = {
    4: ("C3", "C4", "CP3", "CP4"),
    8: ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"),
    16: (
        *("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"),
        *("C5", "C6", "C1", "C2", "FC1", "FC2", "CP1", "CP2"),
    ),
}


def channel_key(name: str) -> str:
    """What two spellings of one electrode share: `C3..` and ` c3` give the same key."""
    # Older models keep a Muse's names as its files have them, such as RAW_TP9.
    return name.strip(" .\t\0").casefold().removeprefix("raw_")


def wired_in_order(channels: Sequence[str]) -> Wiring:
    """The wiring with the first of these electrodes on pin 1, the second on pin 2, and so on."""
    return {name: pin for pin, name in enumerate(channels, start=1)}


def recommended_wiring(channels: Sequence[str]) -> Wiring | None:
    """The pins, if these are exactly the electrodes of a recommended cap, in its order."""
    recommended = RECOMMENDED.get(len(channels), ())
    same = list(map(channel_key, channels)) == list(map(channel_key, recommended))
    return wired_in_order(channels) if same else None


def wiring_for(channels: Sequence[str], wiring: Wiring | None) -> Wiring | None:
    """The pins of just these channels, or None unless all of them are known."""
    if wiring is None:
        return None
    pins = list(wiring.values()) if isinstance(wiring, Mapping) else [None]
    numbered = all(pin in range(1, MOST_PINS + 1) for pin in pins)
    if not numbered or len(set(pins)) < len(pins):
        raise MupilotError(f"cannot use the wiring {wiring}: give each electrode a pin, from 1")
    by_key = {channel_key(name): int(pin) for name, pin in wiring.items()}
    if any(channel_key(name) not in by_key for name in channels):
        return None
    return {name: by_key[channel_key(name)] for name in channels}


def as_montage(wiring: Wiring) -> list[str]:
    """The electrode on each pin up to the last that is used, with UNUSED_PIN for none."""
    names = {pin: name for name, pin in wiring.items()}
    return [names.get(pin, UNUSED_PIN) for pin in range(1, max(names) + 1)]


def describe_wiring(wiring: Wiring) -> str:
    """As --montage takes it, such as 3=C3,5=C4."""
    return ",".join(f"{wiring[name]}={name}" for name in sorted(wiring, key=wiring.__getitem__))
