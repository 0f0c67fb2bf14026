"""The files of an Arduino library, from those in the folder `template` beside this one."""

import hashlib
import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib import metadata
from pathlib import Path

import numpy as np
from packaging.version import Version

from mupilot_edge import Model, MupilotError, MupilotWarning
from mupilot_edge.base.files import PathLike, replacing
from mupilot_edge.base.wiring import channel_key, wired_in_order
from mupilot_edge.boards.cyton import commands as cyton_commands
from mupilot_edge.boards.cyton import parser, protocol, reader
from mupilot_edge.boards.fit import RATE_TOLERANCE, model_wiring, wiring_warning_for
from mupilot_edge.safety.motors import patience_s
from mupilot_edge.safety.profile import Profile
from mupilot_export.arduino.profile_tables import choose_profiles, milliseconds, profile_fields
from mupilot_export.c.header import c_header
from mupilot_export.c.source import Fields, c_string, fill

MODEL_HEADER = "src/mupilot_model.h"

_TEMPLATE = Path(__file__).with_name("template")
_FILLED = ".in"  # the suffix of a file that has fields
_MANIFEST, _OUR_MARK = "library.properties", "Written by `mupilot export`"
_CHECKSUMS = ".checksums"  # of the files as exported, so that no edit of them is overwritten
_MOST_PINS = 2 * protocol.PACKET_PINS  # a Cyton with a Daisy, or two ADS1299
_CYTON_PINS = {protocol.PACKET_RATE: protocol.PACKET_PINS, protocol.PACKET_RATE / 2: _MOST_PINS}
_FIRST_LIGHT_PIN = 5  # those below it are the serial port's, and the sketch's other parts'
_ADS1299_RATES = (125, 250, 500, 1000, 2000, 4000)


def arduino_library(
    model: Model, profiles: Sequence[Profile] = (), montage: Sequence[str | None] | None = None
) -> dict[str, str]:
    """The text of each of the library's files, by its path in the library's folder. Unchecked.

    Args:
        model: It must have a linear head, and at most 16 channels.
        profiles: At most one of commands, in place of `game`, and one of questions, for `menu`.
        montage: The electrode on each pin, from pin 1. By default the model's own wiring.
    """
    header = c_header(model)
    commands, questions = choose_profiles(model, profiles)
    pins = _pins(model, montage)
    _warn_of_boards(model, max(pins))
    fields = {
        **_cyton_fields(),
        **profile_fields(model, commands, questions),
        "version": _version(),
        "silence_ms": milliseconds(commands.limits.silence_s),
        "patience_ms": milliseconds(patience_s(commands, motors=())),
        "pins": _pin_rows(model.channels, pins),
        **_light_fields(model, questions),
        "second_chip_select": 8 if max(pins) > protocol.PACKET_PINS else -1,
    }
    files = {MODEL_HEADER: header}
    for path in sorted(_TEMPLATE.rglob("*")):
        if path.is_file():
            name = path.relative_to(_TEMPLATE).as_posix()
            text = path.read_text(encoding="utf-8")
            files[name.removesuffix(_FILLED)] = (
                fill(text, fields) if name.endswith(_FILLED) else text
            )
    return files


def check_library_folder(path: PathLike) -> Path:
    """Refuse a folder unless it is new, empty, or an earlier export that nobody has edited."""
    folder = Path(path)
    if not folder.parent.is_dir():
        raise MupilotError(f"cannot write {folder}: create the folder {folder.parent} first")
    if not folder.exists():
        return folder
    if not folder.is_dir():
        raise MupilotError(f"{folder} is a file: give the name of a folder, such as Mupilot")
    manifest = folder / _MANIFEST
    ours = manifest.is_file() and _OUR_MARK.encode() in manifest.read_bytes()
    if not ours and any(not child.name.startswith(".") for child in folder.iterdir()):
        raise MupilotError(
            f"{folder} holds other files than a library from mupilot, so it is not overwritten: "
            f"give a new folder, such as {folder / 'Mupilot'}"
        )
    if edited := _edited_files(folder):
        raise MupilotError(
            f"{edited[0]} has been edited since its export, so it is not overwritten: "
            "move it elsewhere or delete it, or give a new folder"
        )
    return folder


def draft_library(folder: Path, files: Mapping[str, str], drafts: ExitStack) -> None:
    """Write each file as a draft, which takes its place when `drafts` closes with no error."""
    checksums = "".join(f"{_checksum(text.encode())}  {name}\n" for name, text in files.items())
    for name, text in {**files, _CHECKSUMS: checksums}.items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MupilotError(
                f"cannot create {path.parent} ({error.strerror}): choose another folder"
            ) from error
        drafts.enter_context(replacing(path)).write_bytes(text.encode())


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _edited_files(folder: Path) -> list[Path]:
    record = folder / _CHECKSUMS
    if not record.is_file():
        return []
    edited = []
    for line in record.read_text(encoding="utf-8", errors="replace").splitlines():
        checksum, _, name = line.partition("  ")
        path = folder / name
        if path.is_file() and _checksum(path.read_bytes()) != checksum:
            edited.append(path)
    return edited


def _pins(model: Model, montage: Sequence[str | None] | None) -> list[int]:
    """The pin of each of the model's channels, from 1."""
    doubt = wiring_warning_for(model, montage)  # which also refuses a montage that lacks one
    if montage is None:
        wiring = model_wiring(model) or wired_in_order(model.channels)
        pins = [wiring[name] for name in model.channels]
    else:
        keys = [channel_key(name or "") for name in montage]
        pins = [keys.index(channel_key(name)) + 1 for name in model.channels]
    if max(pins) > _MOST_PINS:
        raise MupilotError(
            f"the model takes {max(pins)} pins, and the sketches' boards have {_MOST_PINS}: train "
            "with fewer --channels, give other pins with --montage, or export a header with --c"
        )
    if doubt is not None:
        warnings.warn(doubt, MupilotWarning, stacklevel=3)
    return pins


def _warn_of_boards(model: Model, highest_pin: int) -> None:
    def has_rate(rate: float) -> bool:
        return math.isclose(model.rate, rate, rel_tol=RATE_TOLERANCE)

    if not any(map(has_rate, _ADS1299_RATES)):
        rate = protocol.PACKET_RATE / (1 if highest_pin <= protocol.PACKET_PINS else 2)
        problem = (
            f"the model was trained at {model.rate:g} Hz, which neither a Cyton nor an ADS1299 "
            f"sends, so the sketches will refuse to start: train again with --rate {rate:g}"
        )
    elif not any(has_rate(rate) and highest_pin <= pins for rate, pins in _CYTON_PINS.items()):
        problem = (
            f"a Cyton cannot send {highest_pin} pins at {model.rate:g} Hz, so only the ADS1299's "
            "sketch will start: for a Cyton, train again with --rate 250, or 125 with a Daisy"
        )
    else:
        return
    warnings.warn(problem, MupilotWarning, stacklevel=3)


def _pin_rows(names: Sequence[str], pins: Sequence[int]) -> str:
    return "\n".join(
        f"    {pin},  // {c_string(name)}" for name, pin in zip(names, pins, strict=True)
    )


def _light_fields(model: Model, questions: Profile) -> Fields:
    """Pins side by side: one for each class, and one for each option of the largest question."""
    options = max(len(menu.question.options) for menu in questions.questions.values())
    pins = _FIRST_LIGHT_PIN + np.arange(len(model.classes) + options)
    return {
        "movement_lights": _pin_rows(model.classes, pins[:-options].tolist()),
        "option_lights": pins[-options:],
    }


def _cyton_fields() -> Fields:
    return {
        "baud": protocol.BAUD,
        "packet_rate": protocol.PACKET_RATE,
        "packet_bytes": protocol.PACKET_BYTES,
        "packet_pins": protocol.PACKET_PINS,
        "packet_header": f"{protocol.HEADER:#x}",
        "first_footer": f"{protocol.FIRST_FOOTER:#x}",
        "last_footer": f"{protocol.LAST_FOOTER:#x}",
        "uv_per_count": protocol.UV_PER_COUNT,
        "largest_counter_step": parser.LARGEST_COUNTER_STEP,
        "surprising_step": parser.SURPRISING_STEP,
        "rate_tolerance": RATE_TOLERANCE,
        "command_gap_ms": milliseconds(cyton_commands.GAP_S),
        "reply_timeout_ms": milliseconds(reader.REPLY_TIMEOUT_S),
        "reset_timeout_ms": milliseconds(reader.RESET_TIMEOUT_S),
    }


def _version() -> str:
    """mupilot's own, in the three numbers that Arduino's tools accept."""
    return Version(metadata.version("mupilot")).base_version
