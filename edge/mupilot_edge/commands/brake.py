"""mupilot brake: calibrate the jaw clench that stops the chair, and say whether it works."""

import argparse
import json
import sys
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import Cue, Recording
from mupilot_edge.boards import Board, add_board_arguments, board_from_arguments, check_fit

if TYPE_CHECKING:
    from mupilot_edge.model import Model
    from mupilot_edge.safety.clench_fit import Trial

EXIT_DOES_NOT_WORK = 1
HOW_TO = (
    "This takes under a minute. At CLENCH, bite firmly until it says relax. "
    "Otherwise let the jaw hang slack, and do not talk."
)
SIGNS = {"clench": ">>> CLENCH <<<", "blink": "blink, and look around"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `brake`."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="a file from `mupilot train`")
    add("recording", nargs="?", metavar="RECORDING", help="cued clenches (default: ask the board)")
    add("-o", "--output", metavar="MODEL", help="where to write it (default: over the first)")
    add("--cue", default="clench", metavar="NAME", help="the recording's marker for a clench")
    add("--json", action="store_true", help="print the figures as JSON")
    add_board_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `brake`, and give its exit status."""
    from mupilot_edge.base.files import MODEL, check_output
    from mupilot_edge.model import Model
    from mupilot_edge.safety.clench_fit import calibrate_brake, with_brake

    model = Model.load(arguments.model)
    inputs = [arguments.recording] if arguments.recording else []
    output = check_output(arguments.output or arguments.model, MODEL, others=inputs)
    if arguments.recording:
        recording = _read(arguments, model)
    else:
        recording = _record(board_from_arguments(arguments), model)
    trial = calibrate_brake(recording)
    if trial.failing is None:
        with_brake(model, trial).save(output)
    print(json.dumps(trial.as_json()) if arguments.json else _describe(trial, str(output)))
    return EXIT_DOES_NOT_WORK if trial.failing else 0


def _read(arguments: argparse.Namespace, model: "Model") -> Recording:
    from mupilot_edge.recorder import read_bdf
    from mupilot_edge.safety.clench_fit import CLENCH

    if arguments.read_recording is None:
        recording = read_bdf(arguments.recording)
    else:
        recording = arguments.read_recording(arguments.recording, model, montage=arguments.montage)
    if recording.rate != model.rate:
        raise MupilotError(
            f"{arguments.recording} is at {recording.rate:g} Hz and the model at {model.rate:g}: "
            "calibrate the brake on the board that the model was trained with"
        )
    cues = [
        cue._replace(label=CLENCH) if cue.label.lower() == arguments.cue.lower() else cue
        for cue in recording.cues
    ]
    return replace(recording.pick(model.channels), cues=cues)


def _record(board: Board, model: "Model") -> Recording:
    from mupilot_edge.live.calibration.board_reader import BoardReader
    from mupilot_edge.safety.clench_fit import CUES, SECONDS

    columns = check_fit(model, board)
    blocks = []
    seconds = 0.0
    shown = ""
    with board, closing(BoardReader(board)) as reader:
        print(HOW_TO, file=sys.stderr)
        while seconds < SECONDS:
            samples = reader.read()
            if reader.trouble or reader.ended:
                cause = reader.trouble or "the recording has ended"
                raise MupilotError(f"{cause}. Nothing was stored: run `mupilot brake` again")
            if len(samples):
                blocks.append(samples[:, columns])
                seconds += len(samples) / model.rate
            if (sign := _sign(CUES, seconds)) != shown:
                shown = sign
                print(f"{seconds:3.0f} s  {sign}", file=sys.stderr, flush=True)
    return Recording(np.concatenate(blocks), model.rate, model.channels, CUES)


def _sign(cues: tuple[Cue, ...], seconds: float) -> str:
    for cue in cues:
        if cue.label in SIGNS and 0 <= seconds - cue.onset < cue.duration:
            return SIGNS[cue.label]
    return "relax"


def _describe(trial: "Trial", output: str) -> str:
    figures = (
        f"It caught {trial.caught} of {trial.clenches} clenches, which were {trial.contrast:.1f} "
        f"times as strong as rest. False stops in the other {trial.quiet_seconds:.0f} s: "
        f"{trial.false_stops}."
    )
    if trial.failing:
        return (
            f"{figures}\nThe brake does NOT work for you yet: {trial.failing}. Nothing was stored."
        )
    return (
        f"{figures}\nThe brake works for you, and is stored in {output}. `mupilot run` now stops "
        "at a clench. Try that before each ride."
    )
