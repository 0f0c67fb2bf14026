"""What this person should try next, from their own figures.

A command or a flag stands in brackets and backticks, so that the browser can leave it out.
"""

import math
import re

import numpy as np

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.scoring import LEAST_RIGHT, MOST_AT_REST, MOST_WRONG
from mupilot_edge.model.model import Verdict
from mupilot_edge.rating import verdict as rules
from mupilot_edge.rating.verdict import Card, PromptedRating

TRIALS_A_MINUTE = 6  # of a pair of movements, as `mupilot record` cues them
FEW_HITS = 0.3
CLEAR_REST_AUC = 0.75  # rest is told from movement well enough to build a model on
UNEVEN_RECALL = 0.25  # one class is recognised this much less often than another

_IN_BRACKETS = re.compile(r" \([^()`]*`[^()]*\)")
_SENTENCE_END = re.compile(r"(?<=\.) ")


def without_commands(text: str) -> str:
    """Advice or a warning for someone who has no terminal. It may come out empty."""
    sentences = _SENTENCE_END.split(_IN_BRACKETS.sub("", text))
    # Older models hold advice with commands in mid-sentence.
    return " ".join(each for each in sentences if "`" not in each and " --" not in each)


def advise(
    card: Card, verdict: Verdict, prompted: PromptedRating, doubted: bool, has_rest: bool
) -> list[str]:
    if verdict is Verdict.UNRATED:
        return ["Score it on a recording with trials of every class."]
    advice = []
    if doubted:
        advice.append("Settle the warnings first: until then the score may not come from imagery.")
    if verdict is Verdict.UNUSABLE and rules.too_few_trials(card):
        advice += [_settling(card), *_weakest_class(card)]
    elif verdict is Verdict.UNUSABLE:
        advice += _near_chance(card)
    if verdict is Verdict.DRIVE or prompted is PromptedRating.FIT:
        advice.append(
            "Start each day with a refresh (`mupilot refresh`). Drive first with the wheels off "
            "the ground, and always with a hardware stop switch and an attendant."
        )
    promising = verdict is not Verdict.UNUSABLE or rules.too_few_trials(card)
    if prompted is PromptedRating.UNFIT and has_rest and promising:
        advice += _short_of_prompted(card["choices"])
    if verdict is Verdict.GAMES:
        advice += [*_weakest_class(card), *_short_of_driving(card, has_rest)]
    return advice


def _percent(share: float) -> str:
    return f"{round(100 * share, 1):g} %"


def _trials(count: int) -> str:
    rounded = 5 * math.ceil(count / 5)
    minutes = math.ceil(rounded / TRIALS_A_MINUTE)
    return f"About {rounded} more trials like these, in {minutes} min of cues,"


def _settling(card: Card) -> str:
    needed, low = rules.accuracy_needed(card, rules.GAMES_MARGIN), card["accuracy_interval"][0]
    more = rules.more_trials_for(card, rules.GAMES_MARGIN)
    enough = max(more or 0, 2 * rules.FEW_TRIALS - rules.independent_trials(card))
    return (
        f"Games need {_percent(needed)} accuracy. Yours is {_percent(card['accuracy'])}, but on "
        f"{card['trials']} trials it may be as low as {_percent(low)}. {_trials(enough)} "
        "would settle it."
    )


def _near_chance(card: Card) -> list[str]:
    needed, accuracy = rules.accuracy_needed(card, rules.GAMES_MARGIN), card["accuracy"]
    names = " and ".join(card.get("classes", card["movements"]))
    score = f"{_percent(accuracy)} on {card['trials']} trials"
    if accuracy > rules.accuracy_needed(card, rules.GAMES_MARGIN / 2):
        advice = [
            f"{score} may be a faint signal. Games need {_percent(needed)} at the low end of the "
            f"interval, and over {rules.MOST_MORE_TRIALS} more trials like these would be needed "
            "to settle it. "
            "Practise with feedback instead (`mupilot practice`).",
            *_weakest_class(card),
        ]
    else:
        advice = [
            f"{score} is no better than guessing, so more trials of {names} are unlikely to help "
            "until something changes."
        ]
    if len(card["movements"]) > 1 and (card.get("rest_auc") or 0) >= CLEAR_REST_AUC:
        advice.append(
            f"Your imagery does show: it is told from rest {100 * card['rest_auc']:.0f} times in "
            "100, and questions can use that. For them to steer a motor, calibrate one movement "
            "against rest (`mupilot record --movements right`)."
        )
    else:
        advice.append(
            "Check the electrodes, above all C3 and C4 (`mupilot check`). Imagine the feel of the "
            "movement, such as squeezing a ball, not the sight of it."
        )
    if "feet" not in card["movements"]:
        advice.append(
            "A hand against the feet is easier for many people. Calibrate with every movement to "
            "find your best pair (`mupilot record --movements left,right,hands,feet`)."
        )
    return advice


def _weakest_class(card: Card) -> list[str]:
    confusion = np.array(card.get("confusion", []))
    if not confusion.size or confusion.sum(axis=1).min() < rules.FEW_TRIALS / 2:
        return []
    recall = confusion.diagonal() / confusion.sum(axis=1)
    if np.ptp(recall) < UNEVEN_RECALL:
        return []
    names = card.get("classes", card["movements"])
    worst, best = names[recall.argmin()], names[recall.argmax()]
    fix = "Relax fully at rest" if worst == REST else f"Give {worst} the most practice"
    return [
        f"{best.capitalize()} is recognised {100 * recall.max():.0f} % of the time, but {worst} "
        f"only {100 * recall.min():.0f} %. {fix}."
    ]


def _short_of_prompted(choices: Card) -> list[str]:
    """The first rule that is missed: the others may follow from it."""
    steering = "Steering by questions"
    if more := choices.get("more_trials"):
        return [f"{_trials(more)} would settle whether questions may steer a motor."]
    if choices["wrong"] > MOST_WRONG:
        return [
            f"{steering} allows {_percent(MOST_WRONG)} wrong answers, and you have "
            f"{_percent(choices['wrong'])}. Practise (`mupilot practice`)."
        ]
    if choices["right"] < LEAST_RIGHT:
        return [
            f"{steering} needs {_percent(LEAST_RIGHT)} right answers, and you have "
            f"{_percent(choices['right'])}. Record more trials, or practise (`mupilot practice`)."
        ]
    if choices["answered_at_rest"] is None:
        return [f"{steering} needs a model that is shown not to answer at rest. Record rest cues."]
    if choices["answered_at_rest"] > MOST_AT_REST:
        return [
            f"{steering} allows {_percent(MOST_AT_REST)} answers at rest, and you have "
            f"{_percent(choices['answered_at_rest'])}. Relax fully at rest, and record another run."
        ]
    return []


def _short_of_driving(card: Card, has_rest: bool) -> list[str]:
    """More trials help where the figure itself meets the rule, and only its interval does not."""
    missed, plainly = rules.driving_shortfalls(card), rules.driving_shortfalls(card, cautious=False)
    stricter = "Train for fewer false commands (`--false-per-minute 0.5`)."
    advice = []
    if low := missed.get("accuracy"):
        more = rules.more_trials_for(card, rules.DRIVE_MARGIN)
        fix = f"{_trials(more)} would settle it." if more else "Practise (`mupilot practice`)."
        advice.append(
            f"Driving without prompts needs "
            f"{_percent(rules.accuracy_needed(card, rules.DRIVE_MARGIN))} accuracy, and yours may "
            f"be as low as {_percent(low)}. {fix}"
        )
    if (low := missed.get("hits")) is not None:
        fix = "Keep the imagery going for the whole cue, and relax fully after it."
        advice.append(
            f"Driving without prompts needs {_percent(rules.DRIVE_HITS)} hits, and yours may be as "
            f"low as {_percent(low)}. {fix if 'hits' in plainly else 'Record more trials.'}"
        )
    if high := missed.get("wrong"):
        fix = stricter if has_rest and "wrong" in plainly else "Record more trials."
        advice.append(
            f"Driving without prompts allows {_percent(rules.DRIVE_WRONG)} wrong commands, and "
            f"yours may be as high as {_percent(high)}. {fix}"
        )
    if not has_rest or card["false_per_minute"] is None:
        advice.append("Driving needs a model that is shown to stay quiet. Record rest cues too.")
    elif high := missed.get("false_per_minute"):
        fix = stricter if "false_per_minute" in plainly else "Record more rest."
        advice.append(
            f"Driving without prompts allows {rules.DRIVE_FALSE_PER_MINUTE:g} false commands a "
            f"minute, and yours may be as high as {high:.1f}. {fix}"
        )
    if has_rest and card["hits"] < FEW_HITS:
        advice.append(
            "Commands will be rare. For a game, raise the sensitivity (`--sensitivity 4`)."
        )
    return advice
