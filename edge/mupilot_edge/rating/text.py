"""A model's rating in words, for the terminal, the console and reports."""

import shutil
import textwrap
from collections.abc import Mapping
from typing import Any

from mupilot_edge.model.model import Verdict
from mupilot_edge.rating.verdict import (
    FEW_TRIALS,
    PromptedRating,
    independent_trials,
    too_few_trials,
)

MEANINGS = {
    Verdict.UNRATED: "It has not been scored, so it must not drive a motor.",
    Verdict.UNUSABLE: "From one trial, it is not shown to do usefully better than chance.",
    Verdict.GAMES: "It tells its classes apart, but has not met the rules for driving a motor.",
    Verdict.DRIVE: "It met every rule for driving. That is no guarantee of safety.",
}
PROMPTED_MEANINGS = {
    PromptedRating.UNRATED: "Its answers to questions have not been scored.",
    PromptedRating.UNFIT: "Its answers must not steer a motor.",
    PromptedRating.FIT: "Its answers may steer a motor. That is no guarantee of safety.",
}
CHOICES_TITLE = "Two-way questions, spliced from the same trials"
# Questions are worth asking on a screen when they end at least this well.
USEFUL_RIGHT, USEFUL_WRONG = 0.6, 0.1
# They reuse the same few trials, so luck can make them end well. The trials themselves must tell
# the movements apart by this many standard errors, or tell them from rest this often.
LIKELY_SEPARATION, LIKELY_REST_AUC = 2.0, 0.65
WIDEST = 100  # columns


def verdict_words(verdict: Verdict, rating: Mapping[str, Any]) -> tuple[str, str]:
    """The verdict as a person should read it, and its meaning."""
    card = rating.get("scorecard")
    if verdict == Verdict.UNUSABLE and card and too_few_trials(card):
        return "too few trials to tell", "More are needed before it can be rated fit for games."
    return str(verdict), MEANINGS[verdict]


def headline(verdict: Verdict, rating: Mapping[str, Any]) -> str:
    """What this person can do now. `rating` is a model's `info`, or what `evaluate` returns."""
    card = rating.get("scorecard")
    if verdict == Verdict.UNRATED or not card:
        return "You can practise and try the games. A cued run will show what else."
    if rating.get("refresh", {}).get("mirrored"):
        return "You can do nothing with this model until the leads are checked: see the warning."
    if card.get("doubted"):
        return "You can practise. Anything more is in doubt until the warning is settled."
    can = []
    if verdict == Verdict.DRIVE:
        can.append("You can drive with commands given whenever you like.")
    fit, choices = rating.get("prompted") == PromptedRating.FIT, card.get("choices")
    if independent_trials(card) < FEW_TRIALS and not fit:
        return f"{card['trials']} trials are too few to say what you can do. You can practise."
    if choices and (fit or _worth_asking(card)):
        surely = "can" if fit or verdict != Verdict.UNUSABLE else "can probably"
        # The questions reuse a few dozen trials, which cannot show that none would go wrong.
        right = f"{100 * choices['right']:.0f} in 100" if choices["right"] < 0.98 else "nearly all"
        can.append(
            f"You {surely} answer two-way questions{', and steer by them' if fit else ''}: "
            f"{right} right, in about {choices['seconds']:.0f} s each."
        )
    if verdict == Verdict.GAMES:
        can.append(f"You can {'also ' if can else ''}play the games.")
    return (
        " ".join(can) or "You can practise with feedback. Nothing can be controlled reliably yet."
    )


def _worth_asking(card: Mapping[str, Any]) -> bool:
    choices = card["choices"]
    not_luck = (
        choices["separation"] >= LIKELY_SEPARATION or (card.get("rest_auc") or 0) >= LIKELY_REST_AUC
    )
    return bool(not_luck and choices["right"] >= USEFUL_RIGHT and choices["wrong"] <= USEFUL_WRONG)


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
    if card["hits"] is not None and len(card["movements"]) > 1:
        rows += [("Wrong commands", _percent(card, "wrong"))]
    false = "not known: no rest was scored"
    if card["false_per_minute"] is not None:
        rest = f"a minute, in {card['rest_minutes']:.1f} minutes of rest"
        false = f"{_number(card, 'false_per_minute', 1)} {rest}"
    rows += [("False commands", false)]
    if card["time_to_command_s"] is not None:
        rows += [("Time to command", f"{card['time_to_command_s']:.1f} s (median of the hits)")]
    if card["hits"] is not None and len(card["movements"]) > 1:
        rows += [("Information", f"{card['bits_per_minute']:.1f} bits a minute")]
    return rows


def choice_rows(card: Mapping[str, Any]) -> list[tuple[str, str]]:
    """(name, figure) for two-way questions, if they were scored."""
    if not (choices := card.get("choices")):
        return []
    at_rest = "not known: no rest was scored"
    if choices["answered_at_rest"] is not None:
        at_rest = f"{100 * choices['answered_at_rest']:.0f} % of questions put to you at rest"
    return [
        ("Right answers", f"{100 * choices['right']:.0f} %"),
        ("Wrong answers", f"{100 * choices['wrong']:.1f} %"),
        ("Unanswered", f"{100 * choices['unanswered']:.0f} %"),
        ("Answers at rest", at_rest),
        ("Time to answer", f"{choices['seconds']:.0f} s in {choices['prompts']:.1f} prompts"),
    ]


def scorecard_title(card: Mapping[str, Any]) -> str:
    if "split" in card:
        return f"Cross-validated by {card['split']} in {card['folds']} folds, with 95 % intervals"
    return "Replayed through the runtime, with 95 % intervals"


def _confusion_lines(card: Mapping[str, Any]) -> list[str]:
    names = card.get("classes", card["movements"])
    width = max(6, *map(len, names)) + 2
    lines = [f"  {'Cued / decoded':<{width + 9}}" + "".join(f"{name:>{width}}" for name in names)]
    for name, row in zip(names, card["confusion"], strict=True):
        lines.append(f"    {name:<{width + 7}}" + "".join(f"{count:>{width}}" for count in row))
    return lines


def _wrapped(text: str, indent: str = "    ") -> list[str]:
    width = min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns)
    return textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False)


def rating_text(verdict: Verdict, rating: Mapping[str, Any]) -> str:
    """`rating` is a model's `info`, or what `evaluate` returns."""
    lines = [*_wrapped(headline(verdict, rating), ""), ""]
    if card := rating.get("scorecard"):
        lines += [f"{scorecard_title(card)}:"]
        lines += [f"  {name:<17}{figure}" for name, figure in scorecard_rows(card)]
        lines += [*(_confusion_lines(card) if card["trials"] else ()), ""]
        if rows := choice_rows(card):
            lines += [f"{CHOICES_TITLE}:", *(f"  {name:<17}{figure}" for name, figure in rows), ""]
    lines += _wrapped("Verdict: {}. {}".format(*verdict_words(verdict, rating)))
    if (prompted := rating.get("prompted")) in (PromptedRating.UNFIT, PromptedRating.FIT):
        lines += _wrapped(f"Questions: {prompted}. {PROMPTED_MEANINGS[prompted]}")
    for lead, key in ("Warning: ", "warnings"), ("  - ", "advice"):
        for text in rating.get(key, ()):
            lines += _wrapped(lead + text)
    return "\n".join(lines)
