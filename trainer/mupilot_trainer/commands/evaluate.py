"""mupilot evaluate: score a model on new recordings, or replay a recorded run."""

import argparse
import json
from pathlib import Path
from typing import Any

from mupilot_edge import Model
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.commands.model_output import add_details_argument
from mupilot_edge.commands.next_command import next_commands
from mupilot_edge.rating.assessment import rate_playbacks
from mupilot_edge.rating.ladder import Rating
from mupilot_edge.rating.scorecard import Playback, play
from mupilot_edge.rating.text import rating_summary, rating_text
from mupilot_edge.recorder import read_events
from mupilot_trainer.commands.model_output import add_report_argument, check_report_output
from mupilot_trainer.commands.options import add_reading_arguments, read_for_model, reading_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `evaluate`."""
    parser.add_argument("model", metavar="MODEL", help="a file from `mupilot train`")
    parser.add_argument(
        "recordings",
        nargs="+",
        metavar="RECORDING",
        help="read as at training unless told otherwise; one without cues is only replayed",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_details_argument(parser)
    add_report_argument(parser)
    add_reading_arguments(parser)


def _show_replays(playbacks: list[Playback], arguments: argparse.Namespace) -> None:
    replays: list[dict[str, Any]] = [
        {
            "recording": playback.recording.name,
            "commands": [command._asdict() for command in playback.commands],
            "events": [{"time": time, "text": text} for time, text in read_events(path)],
        }
        for path, playback in zip(arguments.recordings, playbacks, strict=False)
    ]
    if arguments.json:
        print(json.dumps({"replays": replays}))
        return
    for each in replays:
        count = len(each["commands"])
        print(f"{each['recording']} has no cues to score. Commands when it is replayed: {count}.")
        lines = [(c["time"], f"replayed  command: {c['label']}") for c in each["commands"]]
        lines += [(event["time"], f"recorded  {event['text']}") for event in each["events"]]
        for time, text in sorted(lines, key=lambda line: line[0]):
            print(f"{time:9.2f} s  {text}")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `evaluate`, and give its exit status."""
    from mupilot_trainer.evaluation.evaluate import assess
    from mupilot_trainer.readers import require_plausible_amplitude
    from mupilot_trainer.readers.options import as_arguments

    if arguments.report:
        check_report_output(arguments.report, [*arguments.recordings, arguments.model])
    model = Model.load(arguments.model)
    recordings = read_for_model(arguments, model, cued=True)
    if any(recording.cues for recording in recordings):
        assessment = assess(model, recordings)
        rating = Rating.from_json(assessment.rating)
        if arguments.json:
            print(json.dumps(assessment.rating | rating_summary(rating)))
        else:
            scored = [*arguments.recordings, *as_arguments(reading_options(arguments).given())]
            commands = next_commands(rating, arguments.model, model.movements, scored)
            print(rating_text(rating, arguments.details, commands))
            if not arguments.details:
                print("\nFor the figures and more advice, add --details.")
    else:
        fitted = [fit_to_model(model, recording) for recording in recordings]
        require_plausible_amplitude(fitted)
        assessment = rate_playbacks([play(model, recording) for recording in fitted], fitted)
        _show_replays(assessment.playbacks, arguments)
    if arguments.report:
        from mupilot_trainer.report.model_report import write_model_report

        title = f"Evaluation of {Path(arguments.model).name}"
        write_model_report(arguments.report, title, model, assessment)
    return 0
