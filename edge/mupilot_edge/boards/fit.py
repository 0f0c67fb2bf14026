"""Whether a board suits a model, and which pin carries each of the model's channels."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from mupilot_edge.base.errors import ModelMismatch, MupilotWarning
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import Recording
from mupilot_edge.base.wiring import (
    UNUSED_PIN,
    Wiring,
    as_montage,
    channel_key,
    describe_wiring,
    wiring_for,
)
from mupilot_edge.boards.board import RECORDING_NAME, Board
from mupilot_edge.model import Model

RATE_TOLERANCE = 1e-3  # files store rates such as 249.99; the bands move by under 0.03 Hz


def wiring_info(recordings: Sequence[Recording]) -> dict[str, Any]:
    """What to add to the `info` of a model made from these: the last wiring that is known."""
    known = [dict(recording.wiring) for recording in recordings if recording.wiring]
    if not known:
        return {}
    last = known[-1]
    if any(last.get(name, pin) != pin for wiring in known for name, pin in wiring.items()):
        warnings.warn(
            Message(
                "the recordings had the electrodes on different pins, and the model keeps those "
                f"of the last, {describe_wiring(last)}",
                Fix(Remedy.NAME_PINS, "if you wear them otherwise, run with --montage"),
            ),
            MupilotWarning,
            stacklevel=2,
        )
    return {"wiring": last}


def model_wiring(model: Model) -> Wiring | None:
    """The pins that the model's channels were on when it was last fitted, if that is known."""
    return wiring_for(model.channels, model.facts.wiring)


def check_fit(model: Model, board: Board) -> list[int]:
    """The column of `board.read` for each of the model's channels, or ModelMismatch.

    A board with no montage is given the model's wiring. If the model has none, its channels are
    taken to be on the first pins in order, and `wiring_warning` says so.
    """
    if not math.isclose(model.rate, board.rate, rel_tol=RATE_TOLERANCE):
        raise ModelMismatch(
            Message(
                f"the model was trained at {model.rate:g} Hz but {board.name} sends "
                f"{board.rate:g} Hz",
                _rate_fix(model, board),
            )
        )
    if board.channels is None:
        _wire_as_model(model, board)
    return _find_electrodes(model, board.channels or ())


def wiring_warning(model: Model, board: Board) -> str | None:
    """What to tell the user, loudly, if the electrodes may not be where they are read from."""
    pins = [board.pins[column] + 1 for column in check_fit(model, board)]
    if board.names_its_channels:
        return None
    return _doubt(model, pins, board.wiring_is_guessed)


def wiring_warning_for(model: Model, montage: Sequence[str | None] | None) -> str | None:
    """The same for a board that is elsewhere, and will be given this montage or none."""
    if montage is not None:
        columns = _find_electrodes(model, [name or UNUSED_PIN for name in montage])
        return _doubt(model, [column + 1 for column in columns], guessed=False)
    if model_wiring(model) is None:
        return _doubt(model, range(1, len(model.channels) + 1), guessed=True)
    return None


def _doubt(model: Model, pins: Sequence[int], guessed: bool) -> str | None:
    read = dict(zip(model.channels, pins, strict=True))
    trained = model_wiring(model)
    if guessed:
        return Message(
            "THE WIRING IS NOT KNOWN. This model does not say which pin each electrode was on, so "
            f"mupilot guesses {describe_wiring(read)}. If that is wrong, left and right may be "
            "swapped.",
            Fix(Remedy.NAME_PINS, "check the leads, and give the pins with --montage"),
        )
    if trained is not None and trained != read:
        return Message(
            f"THE WIRING HAS CHANGED. The model was calibrated with {describe_wiring(trained)}, "
            f"and the montage says {describe_wiring(read)}. Unless you moved the leads, left and "
            "right may be swapped.",
            Fix(Remedy.RESET_PINS, "run without --montage, or flash with --forget montage"),
        )
    return None


def _wire_as_model(model: Model, board: Board) -> None:
    wanted = len(model.channels)
    wiring = model_wiring(model)
    if wanted > board.pin_count:
        raise ModelMismatch(
            Message(
                f"the model needs {wanted} channels but {board.name} has {board.pin_count}",
                Fix(
                    Remedy.CALIBRATE_ON_THIS_BOARD,
                    "train again with --channels naming the electrodes that you wear",
                ),
            )
        )
    if wiring is not None and max(wiring.values()) > board.pin_count:
        raise ModelMismatch(
            Message(
                f"the model was calibrated with {describe_wiring(wiring)} but {board.name} has "
                f"{board.pin_count} pins",
                Fix(Remedy.NAME_PINS, "move the leads, and give their pins with --montage"),
            )
        )
    if wiring is None and wanted < board.pin_count:
        in_order = ",".join(model.channels)
        warnings.warn(
            Message(
                f"the model has {wanted} channels but {board.name} has {board.pin_count}, so they "
                f"are taken from the first pins, in the model's order",
                Fix(Remedy.NAME_PINS, f"if they are wired otherwise, edit --montage {in_order}"),
            ),
            MupilotWarning,
            stacklevel=3,
        )
    board.set_montage(model.channels if wiring is None else as_montage(wiring))
    board.wiring_is_guessed = wiring is None


def _find_electrodes(model: Model, present: Sequence[str]) -> list[int]:
    keys = [channel_key(name) for name in present]
    if missing := [name for name in model.channels if channel_key(name) not in keys]:
        raise ModelMismatch(
            Message(
                f"the model needs {', '.join(missing)} but the board's channels are "
                f"{', '.join(present)}",
                Fix(Remedy.NAME_PINS, "put each on a pin and name it in --montage"),
            )
        )
    return [keys.index(channel_key(name)) for name in model.channels]


def _rate_fix(model: Model, board: Board) -> Fix:
    if board.name == "cyton" and model.rate == 125:
        return Fix(Remedy.CHOOSE_DAISY, "a Cyton with a Daisy fitted needs --board cyton-daisy")
    if board.name == "cyton-daisy" and model.rate == 250 and len(model.channels) <= 8:
        return Fix(
            Remedy.CHOOSE_CYTON,
            "--board cyton reads the first 8 pins at 250 Hz, with the Daisy fitted or not",
        )
    if board.name == RECORDING_NAME and model.rate in (125, 250):
        return Fix(
            Remedy.TERMINAL_ONLY,
            "play it through `mupilot emulate RECORDING --model MODEL`, which resamples",
        )
    return Fix(Remedy.CALIBRATE_ON_THIS_BOARD, f"train again with --rate {board.rate:g}")
