"""A model's rating in words, for the terminal, the console and reports."""

import textwrap
from collections.abc import Mapping
from typing import Any

from mupilot_edge.model.model import Verdict

MEANINGS = {
    Verdict.UNRATED: "It has not been scored, so it must not drive a motor.",
    Verdict.UNUSABLE: "It is not shown to tell the movements apart usefully better than chance.",
    Verdict.GAMES: "It tells the movements apart, but has not met the rules for driving a motor.",
    Verdict.DRIVE: "It met every rule for driving. That is no guarantee of safety.",
}


def _percent(card: Mapping[str, Any], name: str) -> str:
    low, high = card[f"{name}_interval"]
    return f"{100 * card[name]:.1f} % ({100 * low:.0f} to {100 * high:.0f} %)"


def _number(card: Mapping[str, Any], name: str, digits: int) -> str:
    low, high = card[f"{name}_interval"]
    return f"{card[name]:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def scorecard_rows(card: Mapping[str, Any]) -> list[tuple[str, str]]:
    """(name, figure) for each figure that has data behind it. Brackets hold 95 % intervals."""
    rows = []
    if card["accuracy"] is not None:
        chance = f"on {card['trials']} trials; chance is {100 * card['chance']:.0f} %"
        rows += [("Accuracy", f"{_percent(card, 'accuracy')} {chance}")]
        rows += [("Kappa", _number(card, "kappa", 2))]
    if card["hits"] is not None:
        rows += [("Hits", f"{_percent(card, 'hits')} of {card['cues']} cues")]
        rows += [("Wrong commands", _percent(card, "wrong"))]
    false = "not known: no rest was scored"
    if card["false_per_minute"] is not None:
        rest = f"a minute, in {card['rest_minutes']:.1f} minutes of rest"
        false = f"{_number(card, 'false_per_minute', 1)} {rest}"
    rows += [("False commands", false)]
    if card["time_to_command_s"] is not None:
        rows += [("Time to command", f"{card['time_to_command_s']:.1f} s (median of the hits)")]
    if card["hits"] is not None:
        rows += [("Information", f"{card['bits_per_minute']:.1f} bits a minute")]
    return rows


def scorecard_title(card: Mapping[str, Any]) -> str:
    if "split" in card:
        return f"Cross-validated by {card['split']} in {card['folds']} folds, with 95 % intervals"
    return "Replayed through the runtime, with 95 % intervals"


def _confusion_lines(card: Mapping[str, Any]) -> list[str]:
    names = card["movements"]
    width = max(6, *map(len, names)) + 2
    lines = [f"  {'Cued / decoded':<{width + 9}}" + "".join(f"{name:>{width}}" for name in names)]
    for name, row in zip(names, card["confusion"], strict=True):
        lines.append(f"    {name:<{width + 7}}" + "".join(f"{count:>{width}}" for count in row))
    return lines


def rating_text(verdict: Verdict, rating: Mapping[str, Any]) -> str:
    """`rating` is a model's `info`, or what `evaluate` returns."""
    lines = []
    if card := rating.get("scorecard"):
        lines += [f"{scorecard_title(card)}:"]
        lines += [f"  {name:<17}{figure}" for name, figure in scorecard_rows(card)]
        lines += [*(_confusion_lines(card) if card["trials"] else ()), ""]
    lines.append(f"Verdict: {verdict}. {MEANINGS[verdict]}")
    for lead, key in ("Warning: ", "warnings"), ("  - ", "advice"):
        for text in rating.get(key, ()):
            lines += textwrap.wrap(
                lead + text, 100, subsequent_indent="    ", break_on_hyphens=False
            )
    return "\n".join(lines)
