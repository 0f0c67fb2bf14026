"""A rating in words, for the terminal, the console and reports."""

import shutil
import textwrap
from collections.abc import Sequence

from mupilot_edge.model.model import Verdict
from mupilot_edge.rating.ladder import Level, Rating, question_seconds
from mupilot_edge.rating.verdict import Card, PromptedRating, too_few_trials

# Each meaning names the kind of control that it is about, so that the two ratings never clash.
MEANINGS = {
    Verdict.UNRATED: "Commands without prompts have not been scored.",
    Verdict.UNUSABLE: "One trial alone is not shown to do usefully better than chance.",
    Verdict.GAMES: "Commands without prompts will do for a game, but not to steer directly.",
    Verdict.DRIVE: "Commands without prompts met every rule. That is no guarantee of safety.",
}
PROMPTED_MEANINGS = {
    PromptedRating.UNRATED: "Answers to questions have not been scored.",
    PromptedRating.UNFIT: "Answers, which add up several trials, may not guide a chair yet.",
    PromptedRating.FIT: "Answers add up several trials, and may guide a chair. That is no "
    "guarantee of safety.",
}
_HEADLINES = {
    Level.PRACTISE: "You can practise.",
    Level.ANSWER: "You can answer questions.",
    Level.PLAY: "You can play.",
    Level.GUIDE: "You can guide a chair, by answering questions.",
    Level.STEER: "You can steer directly.",
}
CHOICES_TITLE = "Two-way questions, spliced from the same trials"
WIDEST = 100  # columns


def headline(rating: Rating) -> str:
    """Where this person stands on the ladder, in a sentence or two."""
    if rating.mirrored:
        return "You can do nothing with this model until the leads are checked."
    if rating.doubted:
        return "You can practise. Anything more is in doubt until the warning is settled."
    if rating.standing is Level.ANSWER and rating.verdict is Verdict.UNUSABLE:
        return "You can probably answer questions."
    return _HEADLINES[rating.standing]


def verdict_words(rating: Rating) -> tuple[str, str]:
    """The rating for commands without prompts as a person should read it, and its meaning."""
    if rating.verdict is Verdict.UNUSABLE and rating.card and too_few_trials(rating.card):
        return "too few trials to tell", "More are needed to rate commands without prompts."
    if rating.verdict is Verdict.GAMES and rating.doubted:
        return str(rating.verdict), "That holds only if the warning proves groundless."
    return str(rating.verdict), MEANINGS[rating.verdict]


def rating_rows(rating: Rating) -> list[tuple[str, str]]:
    """(kind of control, its rating and meaning): the two ratings that motors go by."""
    name, meaning = verdict_words(rating)
    return [
        ("Questions", f"{rating.prompted}. {PROMPTED_MEANINGS[rating.prompted]}"),
        ("Verdict", f"{name}. {meaning}"),
    ]


def _percent(card: Card, name: str) -> str:
    low, high = card[f"{name}_interval"]
    return f"{100 * card[name]:.1f} % ({100 * low:.0f} to {100 * high:.0f} %)"


def _number(card: Card, name: str, digits: int) -> str:
    low, high = card[f"{name}_interval"]
    return f"{card[name]:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def scorecard_rows(card: Card) -> list[tuple[str, str]]:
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


def choice_rows(card: Card) -> list[tuple[str, str]]:
    """(name, figure) for two-way questions, if they were scored."""
    if not (choices := card.get("choices")):
        return []
    at_rest = "not known: no rest was scored"
    if choices["answered_at_rest"] is not None:
        at_rest = f"{100 * choices['answered_at_rest']:.0f} % of questions put to you at rest"
    seconds = question_seconds(choices)
    return [
        ("Right answers", f"{100 * choices['right']:.0f} %"),
        ("Wrong answers", f"{100 * choices['wrong']:.1f} %"),
        ("Unanswered", f"{100 * choices['unanswered']:.0f} %"),
        ("Answers at rest", at_rest),
        ("Time to answer", f"{seconds:.0f} s in {choices['prompts']:.1f} prompts"),
    ]


def scorecard_title(card: Card) -> str:
    """How the scorecard was obtained, as a heading."""
    if "split" in card:
        return f"Cross-validated by {card['split']} in {card['folds']} folds, with 95 % intervals"
    return "Replayed through the runtime, with 95 % intervals"


def _confusion_lines(card: Card) -> list[str]:
    names = card.get("classes", card["movements"])
    width = max(6, *map(len, names)) + 2
    lines = [f"  {'Cued / decoded':<{width + 9}}" + "".join(f"{name:>{width}}" for name in names)]
    for name, row in zip(names, card["confusion"], strict=True):
        lines.append(f"    {name:<{width + 7}}" + "".join(f"{count:>{width}}" for count in row))
    return lines


def _wrapped(lead: str, text: str) -> list[str]:
    """`text` in a column beside `lead`."""
    width = min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns)
    return textwrap.wrap(
        text,
        max(width, len(lead) + 20),
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
        break_long_words=False,
    )


def _ladder_lines(rating: Rating) -> list[str]:
    lines = []
    for number, rung in enumerate(rating.ladder, start=1):
        here = "->" if rung.level is rating.standing else ""
        state = "yes" if rung.reached else "not yet"
        lines += _wrapped(f"{here:<3}{number}. {rung.level.capitalize():<18}{state:<9}", rung.note)
    return lines


def _detail_lines(rating: Rating) -> list[str]:
    lines = []
    if card := rating.card:
        if rows := choice_rows(card):
            lines += [f"{CHOICES_TITLE}:", *(f"  {name:<17}{figure}" for name, figure in rows), ""]
        lines += [f"{scorecard_title(card)}:"]
        lines += [f"  {name:<17}{figure}" for name, figure in scorecard_rows(card)]
        lines += [*(_confusion_lines(card) if card["trials"] else ()), ""]
    for title, text in rating_rows(rating):
        lines += _wrapped(f"{title}: ", text)
    if further := [tip for tip in rating.advice if tip != rating.steps[0]]:
        lines += ["", "More advice:", *(line for tip in further for line in _wrapped("  - ", tip))]
    return lines


def rating_text(rating: Rating, details: bool = False, commands: Sequence[str] = ()) -> str:
    """For a terminal: where the person stands, the ladder, any warnings and the one next step.

    `commands` take that step, and are shown under it. With `details`, the scorecard, both ratings
    and the rest of the advice follow.
    """
    lines = [*_wrapped("", headline(rating)), "", *_ladder_lines(rating), ""]
    for warning in rating.warnings:
        lines += _wrapped("Warning: ", warning)
    lines += _wrapped("Next: ", rating.steps[0])
    lines += [f"        {command}" for command in commands]
    if details:
        lines += ["", *_detail_lines(rating)]
    return "\n".join(lines)


def rating_summary(rating: Rating) -> dict[str, object]:
    """What `--json` adds to a rating: the headline, the ladder, the standing and the next step."""
    return {
        "headline": headline(rating),
        "ladder": [rung._asdict() for rung in rating.ladder],
        "standing": rating.standing,
        "next_step": rating.steps[0],
        "right_answer_s": rating.right_answer_s,
    }
