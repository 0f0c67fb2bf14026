"""mupilot record: a calibration, or a minute with no cues, in a terminal."""

import argparse
import math
import shlex
import shutil
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import check_writable
from mupilot_edge.boards import Board, add_board_arguments, board_from_arguments
from mupilot_edge.calibration import schedule
from mupilot_edge.calibration.board_reader import BoardReader, name_electrodes
from mupilot_edge.calibration.cued_run import CuedRun
from mupilot_edge.calibration.quality import WINDOW_S, listen
from mupilot_edge.eeg.recording import Cue

BY_HAND = "press Enter to go on, or Ctrl-C to finish"
SIGNS = {"left": "<<< LEFT", "right": "RIGHT >>>", "feet": "v FEET v", "rest": "o rest o"}
HOW_TO = (
    "Keep your eyes on the +. For as long as LEFT or RIGHT shows, imagine squeezing that hand;\n"
    "for FEET, curling your toes. Do not really move. At rest, do nothing."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a new .bdf file")
    parser.add_argument(
        "--minutes",
        type=float,
        help=f"how long (default: {schedule.DEFAULT_MINUTES:g}, or 1 with --no-cues)",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--feet", action="store_true", help="add feet as a third movement")
    choice.add_argument("--no-cues", action="store_true", help="just sit, for quickstart or adapt")
    parser.add_argument("--seed", type=int, help="repeat an order of cues")
    add_board_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    path = check_writable(arguments.output)
    if path.exists():  # the recorder refuses too, but only after the electrodes have been checked
        raise MupilotError(f"{path} exists, and a recording is never overwritten: rename it")
    cues, seconds = _plan(arguments)
    board = board_from_arguments(arguments)
    pins = zip(board.pins, name_electrodes(board), strict=True)
    _say(f"Pins: {' '.join(f'{pin + 1}={name}' for pin, name in pins)} (change with --montage).")
    with board:
        _say(f"Checking the electrodes for {WINDOW_S} s.")
        for advice in listen(board).advice:
            _say(f"warning: {advice}")
        with closing(CuedRun(path, board, cues, seconds)) as take, suppress(KeyboardInterrupt):
            _say(HOW_TO if cues else "Sit still, with your eyes open and on the +.")
            _record(board, take)
    _sum_up(path, take, board.rate)
    return 1 if take.recorder.error else 0


def _plan(arguments: argparse.Namespace) -> tuple[list[Cue], float]:
    """The cues, and how long to record if there are none."""
    default = schedule.UNLABELLED_S / 60 if arguments.no_cues else schedule.DEFAULT_MINUTES
    minutes = default if arguments.minutes is None else arguments.minutes
    schedule.check_length(minutes)
    movements = schedule.HANDS_AND_FEET if arguments.feet else schedule.HANDS
    cues = [] if arguments.no_cues else schedule.plan_cues(minutes, movements, arguments.seed)
    return cues, 60 * minutes


def _record(board: Board, take: CuedRun) -> None:
    if sys.stdin is not None and sys.stdin.isatty():
        _say("Enter pauses. Ctrl-C finishes early and keeps the file.\n")
        threading.Thread(target=_pause_on_enter, args=[take], daemon=True).start()
    shown, in_place = "", sys.stderr.isatty()
    with closing(BoardReader(board)) as feed:
        while not (take.finished or feed.ended):
            samples = feed.read()
            if feed.trouble:
                take.pause(feed.trouble)
            elif take.paused not in (None, BY_HAND):
                take.resume()
            take.push(samples, feed.lost)
            if (line := _line(take, centred=in_place)) != shown:
                shown = line
                print(line, end="\r" if in_place else "\n", file=sys.stderr, flush=True)


def _pause_on_enter(take: CuedRun) -> None:
    # Unbuffered, since Python cannot exit while a thread holds the lock of buffered input.
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
        while keys.readline():
            take.resume() if take.paused == BY_HAND else take.pause(BY_HAND)


def _line(take: CuedRun, centred: bool) -> str:
    """The sign stays in the middle of one line, so that the eyes need not move."""
    sign = SIGNS[take.cue.label] if take.cue else "+"
    left = f"{math.ceil((take.seconds - take.elapsed) / 60)} min left"
    if not centred:
        return f"Paused: {take.paused}" if take.paused else f"{left}  {sign}"
    width = shutil.get_terminal_size().columns - 1
    line = f"Paused: {take.paused}" if take.paused else left + sign.center(width)[len(left) :]
    return line.ljust(width)[:width]


def _sum_up(path: Path, take: CuedRun, rate: float) -> None:
    seconds, name = take.recorder.sample_count / rate, shlex.quote(str(path))
    _say("")
    print(f"Wrote {path}: {seconds:.0f} s, {take.cues_given} cues.")
    print(f"Next: mupilot {'train' if take.cues else 'quickstart'} {name} -o me.mupilot")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
