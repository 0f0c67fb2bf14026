"""The `train` command that fits a recording, and what the user must still fill in."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from mupilot_edge.safety.electrodes import Condition
from mupilot_trainer.readers.channels import is_electrode
from mupilot_trainer.readers.labels import CLASS_WORDS, PLACEHOLDER, is_code
from mupilot_trainer.readers.options import ReadingOptions

_MOST_CODES = 8


def next_step(path: str, summary: Mapping[str, Any], options: ReadingOptions) -> dict[str, Any]:
    given = {name: value for name, value in asdict(options).items() if value}
    advice: list[str] = []
    if "events" not in given:
        _suggest_events(summary["markers"], given, advice)
    _suggest_channels(summary["channels"], given, advice)
    words = ["mupilot", "train", path, "-o", "model.mupilot"]
    for name, value in given.items():
        option, text = f"--{name.replace('_', '-')}", _as_argument(value)
        words += [f"{option}={text}"] if text.startswith("-") else [option, text]
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return {"advice": advice, "next": quote(words)}


def _suggest_events(markers: Mapping[str, int], given: dict[str, Any], advice: list[str]) -> None:
    known = [label for label in markers if label in CLASS_WORDS]
    if not markers:
        given["events_file"] = "EVENTS.tsv"
        advice.append(
            "It has no cues. List them in EVENTS.tsv, under onset, duration and trial_type, "
            "or make a model without cues with `mupilot quickstart`."
        )
    elif 1 < len(known) < len(markers) and any(map(is_code, markers)):
        given["events"] = known
    elif any(map(is_code, markers)):
        commonest = sorted(markers, key=lambda label: -markers[label])[:_MOST_CODES]
        given["events"] = {
            label: PLACEHOLDER if is_code(label) else label
            for label in markers
            if label in commonest
        }
        advice.append(
            "Only you know what the codes mean. Replace each CLASS by a movement, such as left, "
            "or by rest, and delete the codes that are not cues."
        )
    elif len(known) < len(markers):
        given["events"] = [label for label in markers if markers[label] > 1] or list(markers)
        advice.append("Each name in --events becomes a class: delete those that are not cues.")


def _suggest_channels(
    channels: list[dict[str, Any]], given: dict[str, Any], advice: list[str]
) -> None:
    good = [channel["name"] for channel in channels if channel["state"] == Condition.GOOD]
    if 0 < len(good) < len(channels):
        numbered = all(c["name"] == f"Channel {n}" for n, c in enumerate(channels, start=1))
        given["channels"] = [name.removeprefix("Channel ") for name in good] if numbered else good
        advice.append("--channels leaves out the channels that are not good.")
    if not any(is_electrode(channel["name"]) for channel in channels):
        advice.append(
            "The electrodes have no names. Add --montage, as in --montage 1=C3,2=C4, "
            "so that training can use what it knows of other people."
        )


def _as_argument(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{marker}={name}" for marker, name in value.items())
    if isinstance(value, list):
        return ",".join(value)
    return f"{value:g}" if isinstance(value, float) else str(value)
