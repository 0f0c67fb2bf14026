"""mupilot practice: blocks of cues with feedback, and a better model after each."""

import argparse
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import MODEL, RECORDING, check_output
from mupilot_edge.base.recording import Recording
from mupilot_edge.boards import Board, add_board_arguments, board_from_arguments
from mupilot_edge.commands.model_output import add_output_arguments, save_and_describe, save_model
from mupilot_edge.live.calibration import schedule, terminal
from mupilot_edge.live.calibration.board_reader import name_electrodes
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_edge.live.calibration.practice import BLOCK_MINUTES, Practice, PracticeRun, Train
from mupilot_edge.model import Model
from mupilot_edge.outputs.lsl import add_cue_output_argument, cue_markers
from mupilot_edge.recorder import read_bdf

DEFAULT_BLOCKS, MAX_BLOCKS = 3, 20


@dataclass(frozen=True)
class Training:
    """What the laptop adds."""

    train: Train
    quickstart: Callable[[Recording], Model]
    earlier: Sequence[Recording]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `practice`."""
    parser.add_argument(
        "model",
        nargs="?",
        metavar="MODEL",
        help="the model to start from; with none, the laptop starts from a minute of sitting still",
    )
    add_output_arguments(parser)
    parser.add_argument(
        "--blocks", type=int, default=DEFAULT_BLOCKS, help="how many (default: %(default)s)"
    )
    parser.add_argument(
        "--minutes", type=float, help=f"of each block (default: {BLOCK_MINUTES:g} for a pair)"
    )
    parser.add_argument(
        "--folder", metavar="DIR", help="where the blocks are recorded (default: beside -o)"
    )
    parser.add_argument("--seed", type=int, help="repeat an order of cues")
    add_cue_output_argument(parser)
    add_board_arguments(parser)


def run(arguments: argparse.Namespace, training: Training | None = None) -> int:
    """Carry out `practice`, and give its exit status."""
    output = check_output(arguments.output, MODEL)
    if not 1 <= arguments.blocks <= MAX_BLOCKS:
        raise MupilotError(f"--blocks is {arguments.blocks}: choose from 1 to {MAX_BLOCKS}")
    if arguments.minutes is not None:
        schedule.check_length(arguments.minutes)
    if not (arguments.model or training):
        raise MupilotError(
            "mupilot-edge cannot start a model: name one, or practise with the laptop's `mupilot`"
        )
    folder = Path(arguments.folder or output.parent)
    _new_path(folder, "block")
    start = Model.load(arguments.model) if arguments.model else None
    board = board_from_arguments(arguments)
    terminal.show_wiring(board, start)
    for recording in training.earlier if training else ():
        _check_earlier(recording, start, board)
    with cue_markers(arguments.out) as on_cue, board:
        terminal.check_electrodes(board)
        screen = terminal.Terminal(board, on_cue)
        if start is None:
            assert training
            start = training.quickstart(_sit_still(board, screen, folder))
        practice = (
            Practice(start, training.train, training.earlier) if training else Practice(start)
        )
        terminal.say("\n".join(schedule.instructions(start.movements)))
        terminal.say("The bars grow when the cue is recognised.")
        with suppress(KeyboardInterrupt):
            _practise(arguments, board, screen, practice, folder)
    scores = ", ".join(f"{score.hits} of {score.trials}" for score in practice.blocks)
    save_and_describe(practice.model, arguments, f"Hits in each block: {scores or 'none'}.")
    return 0


def _check_earlier(recording: Recording, start: Model | None, board: Board) -> None:
    """Before any sitting, since a file that cannot be used would spoil every block's training."""
    movements = start.movements if start else schedule.HANDS
    try:
        recording.pick(start.channels if start else name_electrodes(board))
        if not any(cue.label in movements for cue in recording.cues):
            raise MupilotError(f"it has no cues of {' or '.join(movements)}")
    except MupilotError as error:
        raise MupilotError(f"leave {recording.name} out of --earlier: {error}") from error


def _practise(
    arguments: argparse.Namespace,
    board: Board,
    screen: terminal.Terminal,
    practice: Practice,
    folder: Path,
) -> None:
    for number in range(1, arguments.blocks + 1):
        seed = None if arguments.seed is None else arguments.seed + number
        path = _new_path(folder, "block")
        cues = practice.plan_block(arguments.minutes, seed)
        terminal.say(f"\nBlock {number} of {arguments.blocks}, recorded to {path}.")
        block = _play_block(screen, PracticeRun(path, board, practice.model, cues))
        terminal.say(f"\n{block.score.hits} of {block.score.trials} hits. Relax for a moment.")
        began = time.monotonic()
        if block.cues_given:
            practice.learn(block.score, read_bdf(path))
            save_model(practice.model, arguments.output)  # so that stopping later loses nothing
            terminal.say(practice.news)
        if block.elapsed < block.seconds or number == arguments.blocks:
            return
        screen.skip(time.monotonic() - began)


def _play_block(screen: terminal.Terminal, block: PracticeRun) -> PracticeRun:
    with closing(block), suppress(KeyboardInterrupt):
        screen.play(block, lambda: terminal.feedback_sign(block.feedback))
    return block


def _sit_still(board: Board, screen: terminal.Terminal, folder: Path) -> Recording:
    path = _new_path(folder, "minute")
    terminal.say(f"First, a minute for a model to start from, recorded to {path}.")
    terminal.say("\n".join(schedule.instructions(())))
    with closing(CuedRun(path, board, [])) as minute:
        screen.play(minute, lambda: terminal.plain_sign(minute))
    return read_bdf(path)


def _new_path(folder: Path, kind: str) -> Path:
    paths = (folder / f"practice-{time.strftime('%Y-%m-%d')}-{kind}-{n}.bdf" for n in count(1))
    return check_output(next(path for path in paths if not path.exists()), RECORDING)
