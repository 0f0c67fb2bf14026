"""mupilot check: each electrode's contact, mains hum and packet loss, in a terminal."""

import argparse
import json
import math
import sys
from dataclasses import asdict, replace

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import (
    Board,
    Cyton,
    add_board_arguments,
    board_from_arguments,
    measure_impedances,
)
from mupilot_edge.boards.cyton.impedance import UNCONFIRMED
from mupilot_edge.chair.lidars.choosing import add_lidar_arguments
from mupilot_edge.live.calibration.quality import WINDOW_S, Quality, listen

EXIT_NEEDS_ATTENTION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `check`."""
    add_board_arguments(parser)
    add_lidar_arguments(parser)
    parser.add_argument("--profile", help="with --lidar: the profile that says how it is mounted")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--impedance", action="store_true", help="measure it too (Cyton only)")
    choice.add_argument("--watch", action="store_true", help="keep checking until Ctrl-C")
    parser.add_argument("--json", action="store_true", help="print each check as a line of JSON")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `check`, and give its exit status."""
    if arguments.lidar:  # the lidar alone, with no board
        from mupilot_edge.chair.lidars.checking import check_lidar

        good = check_lidar(arguments.lidar, arguments.profile, arguments.watch, arguments.json)
        return 0 if good else EXIT_NEEDS_ATTENTION
    board = board_from_arguments(arguments)
    if arguments.impedance and not isinstance(board, Cyton):
        raise MupilotError(f"{board.name} cannot measure impedance here: leave out --impedance")
    if board.channels is None:
        print("Taking the recommended wiring; name yours with --montage.", file=sys.stderr)
    with board:
        print(f"Listening for {WINDOW_S} s. Sit still.", file=sys.stderr)
        while True:
            quality = listen(board)
            ohms = _impedances(board) if arguments.impedance else []
            if any(map(math.isnan, ohms)):
                quality = replace(quality, advice=[*quality.advice, _unconfirmed(quality, ohms)])
            print(
                _as_json(quality, ohms) if arguments.json else _as_text(quality, ohms), flush=True
            )
            if not arguments.watch:
                return EXIT_NEEDS_ATTENTION if quality.advice else 0


def _impedances(board: Board) -> list[float]:
    assert isinstance(board, Cyton)
    print("Measuring impedance, about 2 s for each electrode.", file=sys.stderr)
    return list(measure_impedances(board))


def _unconfirmed(quality: Quality, ohms: list[float]) -> str:
    pairs = zip(quality.electrodes, ohms, strict=True)
    return f"on {', '.join(each.name for each, value in pairs if math.isnan(value))} {UNCONFIRMED}"


def _as_json(quality: Quality, ohms: list[float]) -> str:
    report = {"good": not quality.advice, **asdict(quality)}
    for electrode, value in zip(report["electrodes"], ohms, strict=False):
        electrode["ohms"] = round(value) if math.isfinite(value) else None
        electrode["ohms_confirmed"] = not math.isnan(value)
    return json.dumps(report)


def _as_text(quality: Quality, ohms: list[float]) -> str:
    width = max(len("Electrode"), *(len(electrode.name) for electrode in quality.electrodes))
    heading = f"Pin  {'Electrode':{width}}  State   Signal uV   Hum uV"
    lines = [f"{heading}  Impedance" if ohms else heading]
    for column, electrode in enumerate(quality.electrodes):
        state = electrode.state if electrode.state == "good" else electrode.state.upper()
        lines.append(
            f"{electrode.pin:3}  {electrode.name:{width}}  {state:6}  {electrode.signal_uv:9.1f}"
            f"{electrode.hum_uv:9.1f}" + (_kilohms(ohms[column]) if ohms else "")
        )
    lines += [
        f"Mains hum: up to {quality.hum_uv:.0f} uV at {quality.mains_hz} Hz. "
        f"Packets lost: {quality.loss:.1%}.",
        *([f"- {advice}" for advice in quality.advice] or ["Every electrode is good."]),
    ]
    return "\n".join([*lines, ""])


def _kilohms(ohms: float) -> str:
    if math.isnan(ohms):
        return " unmeasured"
    return f"{ohms / 1000:6.0f} kOhm" if math.isfinite(ohms) else " no contact"
