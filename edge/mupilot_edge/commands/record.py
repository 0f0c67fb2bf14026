"""mupilot record: a calibration, a run for refresh, or a minute with no cues, in a terminal."""

import argparse
from contextlib import closing, suppress

from mupilot_edge.base.files import RECORDING, check_output
from mupilot_edge.base.recording import Cue
from mupilot_edge.base.shell import command_line
from mupilot_edge.boards import add_board_arguments, board_from_arguments
from mupilot_edge.live.calibration import schedule, terminal
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_edge.model import Model
from mupilot_edge.outputs.lsl import add_cue_output_argument, cue_markers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `record`."""
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a new .bdf file")
    parser.add_argument(
        "--minutes",
        type=float,
        help=f"how long (default: {schedule.DEFAULT_MINUTES:g} for a pair of movements; "
        f"{schedule.REFRESH_MINUTES:g} with --for; 1 with --no-cues)",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--movements",
        metavar="left,right",
        help=f"one or more of {', '.join(schedule.MOVEMENTS)}; rest is always cued too",
    )
    choice.add_argument("--feet", action="store_true", help="add feet as a third movement")
    choice.add_argument(
        "--for", dest="model", metavar="MODEL", help="the short run that refreshes this model"
    )
    choice.add_argument("--no-cues", action="store_true", help="just sit, for quickstart or adapt")
    parser.add_argument("--seed", type=int, help="repeat an order of cues")
    add_cue_output_argument(parser)
    add_board_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `record`, and give its exit status."""
    path = check_output(arguments.output, RECORDING)
    model = Model.load(arguments.model) if arguments.model else None
    movements = _movements(arguments, model)
    cues, seconds = _plan(arguments, movements)
    board = board_from_arguments(arguments)
    terminal.show_wiring(board, model)
    with cue_markers(arguments.out) as on_cue, board:
        terminal.check_electrodes(board)
        with closing(CuedRun(path, board, cues, seconds)) as cued, suppress(KeyboardInterrupt):
            terminal.say("\n".join(schedule.instructions(movements)))
            terminal.Terminal(board, on_cue).play(cued, lambda: terminal.plain_sign(cued))
    terminal.say("")
    print(f"Wrote {path}: {cued.recorder.sample_count / board.rate:.0f} s, {cued.cues_given} cues.")
    if model:
        program = "mupilot" if arguments.read_recording else "mupilot-edge"
        step = [program, "refresh", arguments.model, path, "-o", "today.mupilot"]
    else:
        step = ["mupilot", "train" if cues else "quickstart", path, "-o", "me.mupilot"]
        step += ["--best-pair"] if len(movements) > 2 and not arguments.feet else []
    print(f"Next: {command_line(*step)}")
    return 1 if cued.recorder.error else 0


def _movements(arguments: argparse.Namespace, model: Model | None) -> tuple[str, ...]:
    if model:
        return model.movements
    if arguments.movements is not None:
        return schedule.parse_movements(arguments.movements)
    if arguments.no_cues:
        return ()
    return schedule.HANDS_AND_FEET if arguments.feet else schedule.HANDS


def _plan(arguments: argparse.Namespace, movements: tuple[str, ...]) -> tuple[list[Cue], float]:
    """The cues, and how long to record if there are none."""
    if arguments.minutes is not None:
        minutes = arguments.minutes
    elif not movements:
        minutes = schedule.UNLABELLED_S / 60
    elif arguments.model:
        minutes = schedule.minutes_for(movements, schedule.REFRESH_MINUTES)
    elif arguments.movements:
        minutes = schedule.minutes_for(movements, schedule.DEFAULT_MINUTES)
    else:
        minutes = schedule.DEFAULT_MINUTES
    schedule.check_length(minutes)
    return schedule.plan_cues(minutes, movements, arguments.seed) if movements else [], 60 * minutes
