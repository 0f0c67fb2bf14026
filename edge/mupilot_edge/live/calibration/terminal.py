"""A cued run in a terminal: one line, with the sign in its middle to keep the eyes still."""

import math
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import closing

from mupilot_edge.base.recording import Cue
from mupilot_edge.boards import Board, check_fit, wiring_warning
from mupilot_edge.live.calibration.board_reader import BoardReader, name_electrodes
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_edge.live.calibration.practice import Feedback
from mupilot_edge.live.calibration.quality import WINDOW_S, listen
from mupilot_edge.live.prompt_text import cue_sign
from mupilot_edge.model import Model

BY_HAND = "press Enter to go on, or Ctrl-C to finish"
BAR_CELLS = 12
_OUTCOMES = {"hit": "HIT", "miss": "miss", "spoiled": "bad signal"}


def say(text: str) -> None:
    """Print a line to standard error, which leaves standard output for results."""
    print(text, file=sys.stderr, flush=True)


def show_wiring(board: Board, model: Model | None) -> None:
    """Name the board's pins, as the model was calibrated if there is one, and say how."""
    if model:
        check_fit(model, board)
        if warning := wiring_warning(model, board):
            say(f"warning: {warning}")
    names = name_electrodes(board)
    pins = (f"{pin + 1}={name}" for pin, name in zip(board.pins, names, strict=True))
    say(f"Pins: {' '.join(pins)} (change with --montage).")


def check_electrodes(board: Board) -> None:
    """Listen for a few seconds, and print a warning for whatever needs mending."""
    say(f"Checking the electrodes for {WINDOW_S} s.")
    for advice in listen(board).advice:
        say(f"warning: {advice}")


def plain_sign(run: CuedRun) -> str:
    """What to show in the middle of the line: the cue's sign, or a + between cues."""
    return cue_sign(run.cue.label) if run.cue else "+"


def feedback_sign(feedback: Feedback) -> str:
    """During a cue, bars grow on both sides as it is recognised. After it, hit or miss."""
    if feedback.cue is None and feedback.last:
        return f"{_OUTCOMES[feedback.last]:>10}  +  {f'{feedback.hits} of {feedback.trials}':<10}"
    if feedback.cue is None:
        return "+"
    if feedback.cue not in feedback.lean:
        return cue_sign(feedback.cue)
    # Equal on both sides, or the eyes would follow the bar and be decoded.
    bar = ("#" * round(BAR_CELLS * feedback.lean[feedback.cue])).ljust(BAR_CELLS, ".")
    return f"[{bar[::-1]} {cue_sign(feedback.cue)} {bar}]"


class Terminal:
    """Plays runs one after another. Enter pauses the one in hand."""

    def __init__(self, board: Board, on_cue: Callable[[Cue], None] | None = None) -> None:
        self._board = board
        self._on_cue = on_cue
        self._run: CuedRun | None = None
        if sys.stdin is not None and sys.stdin.isatty():
            say("Enter pauses. Ctrl-C finishes early and keeps the file.\n")
            threading.Thread(target=self._pause_on_enter, daemon=True).start()

    def play(self, run: CuedRun, sign: Callable[[], str]) -> None:
        """Play a run to its end. `sign` gives what to show in the middle of the line."""
        shown = ""
        in_place = sys.stderr.isatty()
        self._run = run
        run.on_cue = self._on_cue
        with closing(BoardReader(self._board)) as reader:
            while not (run.finished or reader.ended):
                samples = reader.read()
                if reader.trouble:
                    run.pause(reader.trouble)
                elif run.paused not in (None, BY_HAND):
                    run.resume()
                run.push(samples, reader.lost)
                if (line := _line(run, sign(), centred=in_place)) != shown:
                    shown = line
                    print(line, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    def skip(self, seconds: float) -> None:
        """Drop what the board sent while nobody read it, so that no cue is marked on old EEG."""
        left = seconds * self._board.rate
        with closing(BoardReader(self._board)) as reader:
            while left > 0 and not (reader.ended or reader.trouble):
                left -= len(reader.read())

    def _pause_on_enter(self) -> None:
        # Unbuffered, since Python cannot exit while a thread holds the lock of buffered input.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
            while keys.readline():
                if run := self._run:
                    run.resume() if run.paused == BY_HAND else run.pause(BY_HAND)


def _line(run: CuedRun, sign: str, centred: bool) -> str:
    left = f"{math.ceil((run.seconds - run.elapsed) / 60)} min left"
    if not centred:
        return f"Paused: {run.paused}" if run.paused else f"{left}  {sign}"
    width = shutil.get_terminal_size().columns - 1
    line = f"Paused: {run.paused}" if run.paused else left + sign.center(width)[len(left) :]
    return line.ljust(width)[:width]
