"""A recording's summary for a terminal."""

import textwrap
from collections.abc import Mapping
from typing import Any

from mupilot_edge.safety.electrodes import BAND_HZ
from mupilot_trainer.inspection.next_step import REFUSAL
from mupilot_trainer.readers.labels import counted, first_few, list_counts

_WIDTH = 100
_INDENT = 10
_MOST_CUES_LISTED = 8  # more are still the markers, which are listed above them


def in_words(summary: Mapping[str, Any]) -> str:
    """The text of `inspect`, from what `summarise` and `next_step` give."""
    joined = f", as {summary['joined_trials']} trials joined" if summary["joined_trials"] else ""
    if 1 < len(runs := summary["runs"]) < sum(summary["markers"].values()):
        joined = f", as {len(runs)} runs of {first_few(list(map(str, runs)), 8)} samples"
    cues = summary["cues"]
    worth_listing = cues != summary["markers"] and len(cues) <= _MOST_CUES_LISTED
    facts = [
        ("File", summary["name"]),
        ("Format", summary["format"]),
        ("Board", summary["board"] or "not stated"),
        ("Recorded", summary["day"]),
        ("Rate", f"{summary['rate']:g} Hz"),
        ("Length", f"{summary['duration']:,.1f} s, {summary['samples']:,} samples{joined}"),
        ("Units", summary["units"]),
        ("Loss", _loss(summary)),
        ("Markers", list_counts(summary["markers"]) or "none"),
        ("Cues", worth_listing and (list_counts(cues) or "none")),
        ("Not cues", list_counts(summary["remarks"])),
        ("Left out", first_few(summary["left_out"], 30)),
        *(("Note", note) for note in summary["notes"]),
        *(("Warning", warning) for warning in summary["warnings"] if REFUSAL not in warning),
    ]
    lines = [_fact(title, text) for title, text in facts if text]
    refusals = [f"It cannot be trained on as it is: {why}." for why in summary["obstacles"]]
    advice = [
        textwrap.fill(sentence, _WIDTH, break_on_hyphens=False)
        for sentence in (*refusals, *summary["advice"])
    ]
    command = ["Once that is put right:" if refusals else "Next:", f"  {summary['next']}"]
    parts = [lines, _channel_table(summary["channels"]), advice + command]
    if summary["arrays"]:
        parts.insert(1, _arrays(summary))
    return "\n\n".join("\n".join(part) for part in parts)


def _arrays(summary: Mapping[str, Any]) -> list[str]:
    return [
        "It holds:",
        *(f"  {line}" for line in summary["arrays"]),
        "To read it another way, change this command:",
        f"  {summary['read_as']}",
    ]


def _fact(title: str, text: str) -> str:
    first = title.ljust(_INDENT)
    later = " " * _INDENT
    return textwrap.fill(
        text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _loss(summary: Mapping[str, Any]) -> str:
    lost, gaps = summary["lost_samples"], summary["gaps"]
    places = counted(gaps, "gap")
    if lost:
        share = f"{lost:,} samples ({summary['lost_fraction']:.1%})"
        return f"{share}, {places}" if gaps else share
    if gaps:
        return f"{places} of unknown length"
    return "none" if lost == 0 else "unknown: it has no packet counter"


def _channel_table(channels: list[dict[str, Any]]) -> list[str]:
    width = max(_INDENT - 2, *(len(channel["name"]) for channel in channels))
    band = "{:g}-{:g} Hz (uV)".format(*BAND_HZ)
    row = f"{{:<{width}}}  {{:<8}}{{:>12}}{{:>15}}{{:>10}}".format
    return [row("Channel", "State", "Offset (uV)", band, "Hum (uV)")] + [
        row(
            c["name"],
            c["state"],
            f"{round(c['offset_uv']):,}",
            f"{c['amplitude_uv']:,.1f}",
            f"{c['hum_uv']:,.0f}",
        )
        for c in channels
    ]
