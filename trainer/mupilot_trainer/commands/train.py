"""mupilot train: recordings with cues in, a rated model out."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from tqdm import tqdm

from mupilot_edge import Model
from mupilot_trainer.commands import model_output
from mupilot_trainer.commands.options import add_reading_arguments, read_recordings, reading_options
from mupilot_trainer.methods.registry import add_method_arguments, find_method, method_options
from mupilot_trainer.training.train import train_and_assess


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="oldest first")
    model_output.add_output_arguments(parser)
    model_output.add_target_arguments(parser)
    model_output.add_report_argument(parser)
    add_reading_arguments(parser)
    add_method_arguments(parser)


def _summary(model: Model) -> str:
    info = model.info
    trials = ", ".join(f"{count} {label}" for label, count in info["trials"].items())
    days = f" from {info['days']} days, centred on the last" if info["days"] > 1 else ""
    lines = [f"Trained {info['method']} on {trials} trials{days}."]
    if info["method"] == "default":
        prior = info["prior"] or {"electrodes": [], "movements": []}
        unknown = [name for name in model.channels if name not in prior["electrodes"]]
        unknown += [label for label in model.movements if label not in prior["movements"]]
        if unknown:
            lines.append(f"Learnt without the population prior: {', '.join(unknown)}.")
    if "chosen" in info:
        lines.append(f"It chose {info['chosen']}.")
    if "electrodes" in info:
        best = ",".join(info["electrodes"])
        lines.append(f"Movements use only {best}. To drop the others, train with --channels {best}")
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> int:
    model_output.check_model_output(arguments.output, arguments.recordings)
    if arguments.report:
        model_output.check_report_output(
            arguments.report, [*arguments.recordings, arguments.output]
        )
    recordings = read_recordings(arguments)
    method = find_method(arguments.method, **method_options(arguments))
    progress = partial(
        tqdm, desc="Cross-validating", unit="fold", leave=False, delay=1, disable=None
    )
    model, assessment = train_and_assess(
        recordings, method, arguments.rate, arguments.false_per_minute, progress
    )
    model = replace(model, info={**model.info, "reading": reading_options(arguments).to_json()})
    model_output.save_and_describe(model, arguments, _summary(model))
    if arguments.report:
        from mupilot_trainer.report.model_report import write_model_report

        write_model_report(
            arguments.report, f"Training of {Path(arguments.output).name}", model, assessment
        )
    return 0
