"""What this person should try next, from their own figures. The first tip is the one next step."""

import math

import numpy as np

from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import REST
from mupilot_edge.choice.scoring import LEAST_RIGHT, MOST_AT_REST, MOST_WRONG
from mupilot_edge.model.model import Verdict
from mupilot_edge.rating import verdict as rules
from mupilot_edge.rating.signal import SignalLevels, poor_signal
from mupilot_edge.rating.verdict import Card, PromptedRating

TRIALS_A_MINUTE = 6  # of a pair of movements, as `mupilot record` cues them
FEW_HITS = 0.3
CLEAR_REST_AUC = 0.75  # rest is told from movement well enough to build a model on
UNEVEN_RECALL = 0.25  # one class is recognised this much less often than another

SIMULATED_LEAD = "This is the simulated person"  # so begins every release's warning of it
SIMULATED_WARNING = (
    f"{SIMULATED_LEAD}, whose score says nothing about a real one. "
    "Its model may never drive a motor."
)
USE_OWN_CAP = Message(
    "",
    Fix(Remedy.USE_OWN_CAP, "connect a board, and calibrate with your own cap (`mupilot console`)"),
)
SETTLE_WARNINGS = Message("The rating is in doubt.", "settle the warnings first")
DAILY_REFRESH = Message(
    "The cap never sits the same twice.",
    Fix(Remedy.DAILY_REFRESH, "start each day with a refresh (`mupilot refresh`)"),
)

_PRACTISE = Fix(Remedy.PRACTISE, "practise with feedback (`mupilot practice`)")
_RECORD_MORE = Fix(
    Remedy.RECORD_MORE, "record another run and train on them all (`mupilot record`)"
)
_RECORD_REST = Fix(Remedy.CALIBRATE, "record a run that has rest cues too (`mupilot record`)")
_STRICTER = Fix(
    Remedy.LOWER_SENSITIVITY, "train for fewer false commands (`--false-per-minute 0.5`)"
)
_GUIDING, _STEERING = "Guiding a chair", "Steering directly"


def advise(
    card: Card, verdict: Verdict, prompted: PromptedRating, doubted: bool, has_rest: bool
) -> list[Message]:
    """Tips, best first: what spoils the score, then what leads to the next rung of the ladder.

    Args:
        card: The scorecard.
        verdict: The rating that it gave for commands without prompts.
        prompted: The rating that it gave for questions.
        doubted: Whether a warning questions the score.
        has_rest: Whether the model has a class for rest.
    """
    if verdict is Verdict.UNRATED:
        rate_it = Fix(Remedy.CALIBRATE, "score it on a recording with trials of every class")
        return [Message("", rate_it)]
    may_ride = verdict is Verdict.DRIVE or prompted is PromptedRating.FIT
    signal = poor_signal(card)
    advice = []
    if signal and not may_ride:
        advice.append(_mend_signal("The signal is the likely cause", signal))
    if doubted:
        advice.append(SETTLE_WARNINGS)
    if may_ride:
        advice += [_ride(prompted), DAILY_REFRESH]
    if signal and may_ride:
        advice.append(_mend_signal("A cleaner signal may do better still", signal))
    promising = verdict is not Verdict.UNUSABLE or rules.too_few_trials(card)
    if verdict is Verdict.UNUSABLE and promising:
        advice += [_settling(card), *_weakest_class(card)]
    elif verdict is Verdict.UNUSABLE and not may_ride:
        advice += _near_chance(card)
    if prompted is not PromptedRating.FIT and promising:
        advice += _short_of_guiding(card, has_rest)
    if verdict is Verdict.GAMES:
        advice += [*_weakest_class(card), *_short_of_steering(card, has_rest)]
    return advice


def _percent(share: float) -> str:
    return f"{round(100 * share, 1):g} %"


def _trials(count: int) -> str:
    rounded = 5 * math.ceil(count / 5)
    minutes = math.ceil(rounded / TRIALS_A_MINUTE)
    return f"About {rounded} more trials like these, in {minutes} min of cues,"


def _mend_signal(lead: str, signal: SignalLevels) -> Message:
    words = "check the electrodes, and record again (`mupilot check`)"
    cause = f"{lead}: {signal.fault}. First {signal.fix}."
    return Message(cause, Fix(Remedy.CHECK_AND_REPEAT, words))


def _ride(prompted: PromptedRating) -> Message:
    profile = " --profile guided" if prompted is PromptedRating.FIT else ""
    words = (
        f"ride (`mupilot run{profile}`), first with the wheels off the ground, and always with a "
        "hardware stop switch and an attendant"
    )
    return Message("", Fix(Remedy.RIDE, words))


def _settling(card: Card) -> Message:
    needed = rules.accuracy_needed(card, rules.GAMES_MARGIN)
    low = card["accuracy_interval"][0]
    more = rules.more_trials_for(card, rules.GAMES_MARGIN)
    enough = max(more or 0, 2 * rules.FEW_TRIALS - rules.independent_trials(card))
    return Message(
        f"Games without prompts need {_percent(needed)} accuracy, and on {card['trials']} trials "
        f"yours may be as low as {_percent(low)}. {_trials(enough)} would settle it.",
        _RECORD_MORE,
        _PRACTISE,
    )


def _near_chance(card: Card) -> list[Message]:
    names = " and ".join(card.get("classes", card["movements"]))
    score = f"{_percent(card['accuracy'])} on {card['trials']} trials"
    advice = []
    if len(card["movements"]) > 1 and (card.get("rest_auc") or 0) >= CLEAR_REST_AUC:
        words = "calibrate one movement against rest (`mupilot record --movements right`)"
        cause = (
            f"Your imagery is told from rest {100 * card['rest_auc']:.0f} times in 100, "
            f"but {names} look much alike."
        )
        advice.append(Message(cause, Fix(Remedy.CALIBRATE_ONE_MOVEMENT, words)))
    if card["accuracy"] > rules.accuracy_needed(card, rules.GAMES_MARGIN / 2):
        cause = f"{score} may be a faint signal, which more trials alone would not settle."
        advice += [Message(cause, _PRACTISE), *_weakest_class(card)]
    elif not advice:
        cause = (
            f"{names.capitalize()} are not told apart: {score} is no better than guessing. "
            "Imagine the feel of the movement, such as squeezing a ball, not the sight of it."
        )
        words = "check the electrodes, above all C3 and C4, and record again (`mupilot check`)"
        advice.append(Message(cause, Fix(Remedy.CHECK_AND_REPEAT, words)))
    if "feet" not in card["movements"]:
        words = (
            "calibrate with every movement to find your best pair "
            "(`mupilot record --movements left,right,hands,feet`)"
        )
        cause = "A hand against the feet is easier for many people."
        advice.append(Message(cause, Fix(Remedy.CALIBRATE_EVERY_MOVEMENT, words)))
    return advice


def _weakest_class(card: Card) -> list[Message]:
    confusion = np.array(card.get("confusion", []))
    if not confusion.size or confusion.sum(axis=1).min() < rules.FEW_TRIALS / 2:
        return []
    recall = confusion.diagonal() / confusion.sum(axis=1)
    if np.ptp(recall) < UNEVEN_RECALL:
        return []
    names = card.get("classes", card["movements"])
    worst, best = names[recall.argmin()], names[recall.argmax()]
    cause = (
        f"{best.capitalize()} is recognised {100 * recall.max():.0f} % of the time, but {worst} "
        f"only {100 * recall.min():.0f} %."
    )
    fix = "relax fully at rest" if worst == REST else f"give {worst} the most practice"
    return [Message(cause, fix)]


def _short_of_guiding(card: Card, has_rest: bool) -> list[Message]:
    """The first rule that is missed: the others may follow from it."""
    choices = card.get("choices")
    if not has_rest or (choices and choices["answered_at_rest"] is None):
        return [Message("A chair needs a model that is shown to stay quiet at rest.", _RECORD_REST)]
    if not choices:
        score_them = Fix(Remedy.REFRESH, "refresh the model with a cued run (`mupilot refresh`)")
        return [Message("Answers to questions have not been scored.", score_them)]
    if more := choices.get("more_trials"):
        cause = f"{_trials(more)} would settle whether you can guide a chair."
        return [Message(cause, _RECORD_MORE, _PRACTISE)]
    if choices["wrong"] > MOST_WRONG:
        cause = (
            f"{_GUIDING} allows {_percent(MOST_WRONG)} wrong answers, and you have "
            f"{_percent(choices['wrong'])}."
        )
        return [Message(cause, _PRACTISE)]
    if choices["right"] < LEAST_RIGHT:
        cause = (
            f"{_GUIDING} needs {_percent(LEAST_RIGHT)} right answers, and you have "
            f"{_percent(choices['right'])}."
        )
        return [Message(cause, _RECORD_MORE, _PRACTISE)]
    if choices["answered_at_rest"] > MOST_AT_REST:
        cause = (
            f"{_GUIDING} allows {_percent(MOST_AT_REST)} answers at rest, and you have "
            f"{_percent(choices['answered_at_rest'])}. Relax fully at rest."
        )
        return [Message(cause, _RECORD_MORE, _PRACTISE)]
    return []


def _short_of_steering(card: Card, has_rest: bool) -> list[Message]:
    """More trials help where the figure itself meets the rule, and only its interval does not."""
    missed = rules.driving_shortfalls(card)
    plainly = rules.driving_shortfalls(card, cautious=False)
    advice = []
    if low := missed.get("accuracy"):
        needed = _percent(rules.accuracy_needed(card, rules.DRIVE_MARGIN))
        cause = f"{_STEERING} needs {needed} accuracy, and yours may be as low as {_percent(low)}."
        if more := rules.more_trials_for(card, rules.DRIVE_MARGIN):
            advice.append(Message(f"{cause} {_trials(more)} would settle it.", _RECORD_MORE))
        else:
            advice.append(Message(cause, _PRACTISE))
    if (low := missed.get("hits")) is not None:
        needed = _percent(rules.DRIVE_HITS)
        cause = f"{_STEERING} needs {needed} hits, and yours may be as low as {_percent(low)}."
        keep_going = "keep the imagery going for the whole cue, and relax fully after it"
        advice.append(Message(cause, keep_going if "hits" in plainly else _RECORD_MORE))
    if high := missed.get("wrong"):
        cause = (
            f"{_STEERING} allows {_percent(rules.DRIVE_WRONG)} wrong commands, and yours may be "
            f"as high as {_percent(high)}."
        )
        advice.append(
            Message(cause, _STRICTER if has_rest and "wrong" in plainly else _RECORD_MORE)
        )
    if has_rest and (high := missed.get("false_per_minute")):
        cause = (
            f"{_STEERING} allows {rules.DRIVE_FALSE_PER_MINUTE:g} false commands a minute, and "
            f"yours may be as high as {high:.1f}."
        )
        advice.append(Message(cause, _STRICTER if "false_per_minute" in plainly else _RECORD_MORE))
    if has_rest and card["hits"] < FEW_HITS:
        more_often = Fix(Remedy.RAISE_SENSITIVITY, "raise the sensitivity (`--sensitivity 4`)")
        advice.append(Message("In a game without prompts, commands will be rare.", more_often))
    return advice
