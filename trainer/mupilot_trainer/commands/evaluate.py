"""mupilot evaluate: score a model on new recordings, or replay a recorded run."""

import argparse
import json

from mupilot_edge import Model, Recording
from mupilot_edge.recorder import read_events
from mupilot_edge.scorecard_text import rating_text
from mupilot_trainer.commands.options import add_reading_arguments, read_for_model
from mupilot_trainer.evaluation.evaluate import assess
from mupilot_trainer.evaluation.playback import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument(
        "recordings",
        nargs="+",
        metavar="RECORDING",
        help="read as at training unless told otherwise; one without cues is only replayed",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_reading_arguments(parser)


def _show_replays(model: Model, recordings: list[Recording], arguments: argparse.Namespace) -> None:
    replays = [
        {
            "recording": path,
            "commands": [command._asdict() for command in replay(model, recording)],
            "events": [{"time": time, "text": text} for time, text in read_events(path)],
        }
        for path, recording in zip(arguments.recordings, recordings, strict=True)
    ]
    if arguments.json:
        print(json.dumps({"replays": replays}))
        return
    for each in replays:
        print(
            f"{each['recording']} has no cues to score. Replayed, it fires {len(each['commands'])} commands."
        )
        lines = [(c["time"], f"replayed  command: {c['label']}") for c in each["commands"]]
        lines += [(event["time"], f"recorded  {event['text']}") for event in each["events"]]
        for time, text in sorted(lines, key=lambda line: line[0]):
            print(f"{time:9.2f} s  {text}")


def run(arguments: argparse.Namespace) -> int:
    model = Model.load(arguments.model)
    recordings = read_for_model(arguments, model, cued=True)
    if not any(recording.cues for recording in recordings):
        _show_replays(model, recordings, arguments)
        return 0
    rating = assess(model, recordings).rating
    print(json.dumps(rating) if arguments.json else rating_text(rating["verdict"], rating))
    return 0
