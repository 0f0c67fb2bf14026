"""mupilot train: recordings with cues in, a rated model out."""

import argparse
import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mupilot_trainer.commands import model_output
from mupilot_trainer.commands.options import (
    add_reading_arguments,
    add_window_argument,
    read_recordings,
    reading_options,
)
from mupilot_trainer.methods.options import add_method_arguments, method_options

if TYPE_CHECKING:
    from mupilot_edge import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `train`."""
    parser.add_argument(
        "recordings", nargs="+", metavar="RECORDING", help="cued runs, oldest first"
    )
    model_output.add_output_arguments(parser)
    model_output.add_target_arguments(parser)
    model_output.add_report_argument(parser)
    parser.add_argument(
        "--best-pair",
        action="store_true",
        help="of three or more movements, keep only the two that you tell apart best",
    )
    add_window_argument(parser)
    add_reading_arguments(parser)
    add_method_arguments(parser)


def _summary(model: "Model", best_pair: bool) -> str:
    from mupilot_trainer.comparison.text import table
    from mupilot_trainer.training.pairs import PAIRS_NOTE, pair_rows, pair_verdict

    facts = model.facts
    trials = ", ".join(f"{count} {label}" for label, count in facts.trials.items())
    days = ""
    if facts.days > 1 and facts.dated:
        days = f" from {facts.days} days, centred on the last"
    elif facts.days > 1:
        days = " from runs whose EEG differs, centred on the last"
    lines = [f"Trained {facts.method} on {trials} trials{days}."]
    if facts.method == "default":
        prior = facts.prior or {"electrodes": [], "movements": []}
        unknown = [name for name in model.channels if name not in prior["electrodes"]]
        unknown += [label for label in model.movements if label not in prior["movements"]]
        if unknown:
            lines.append(f"Learnt without the population prior: {', '.join(unknown)}.")
    if facts.chosen:
        lines.append(f"It chose {facts.chosen}.")
    if facts.electrodes:
        best = ",".join(facts.electrodes)
        lines.append(f"Movements use only {best}. To drop the others, train with --channels {best}")
    if rows := pair_rows(model):
        lines += ["", pair_verdict(model), *(f"  {line}" for line in table(rows))]
        lines.append(textwrap.fill(PAIRS_NOTE, 100))
    elif best_pair:
        named = " and ".join(model.movements)
        lines.append(f"--best-pair had nothing to choose: the cues name only {named}.")
    elif len(model.movements) > 2:
        lines.append("Two movements are easier than more: --best-pair finds your best two.")
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `train`, and give its exit status."""
    from tqdm import tqdm

    from mupilot_trainer.methods.registry import find_method
    from mupilot_trainer.training.train import train_and_assess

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
        recordings,
        method,
        arguments.rate,
        arguments.false_per_minute,
        progress,
        arguments.best_pair,
        arguments.trial_window,
    )
    model = model.with_facts(reading=reading_options(arguments).to_json())
    model_output.save_and_describe(model, arguments, _summary(model, arguments.best_pair))
    if arguments.report:
        from mupilot_trainer.report.model_report import write_model_report

        write_model_report(
            arguments.report, f"Training of {Path(arguments.output).name}", model, assessment
        )
    return 0
