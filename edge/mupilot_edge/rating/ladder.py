"""One result: the five things that a person may be able to do, and which of them they can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import REST
from mupilot_edge.choice.question import Asking
from mupilot_edge.choice.scoring import PROMPT_S
from mupilot_edge.model.model import Model, Verdict
from mupilot_edge.rating import advice as tips
from mupilot_edge.rating import verdict as rules
from mupilot_edge.rating.verdict import Card, PromptedRating

# Questions are worth asking on a screen when they end at least this well.
USEFUL_RIGHT, USEFUL_WRONG = 0.6, 0.1
# They reuse the same few trials, so luck can make them end well. The trials themselves must tell
# the movements apart by this many standard errors, or tell them from rest this often.
LIKELY_SEPARATION, LIKELY_REST_AUC = 2.0, 0.65
NEARLY_ALL = 0.98  # a few dozen trials cannot show that no answer would be wrong

MEND_LEADS = Message("", "put each lead on its pin, and refresh again")
SCORE_IT = Message(
    "This model has not been scored on you.",
    Fix(Remedy.PRACTISE, "practise with feedback, which scores it (`mupilot practice`)"),
)


class Level(StrEnum):
    """The rungs of the ladder, lowest first."""

    PRACTISE = "practise"
    ANSWER = "answer questions"
    PLAY = "play"
    GUIDE = "guide a chair"
    STEER = "steer directly"


class Rung(NamedTuple):
    """One level, whether this person has reached it, and a clause that says how or why not."""

    level: Level
    reached: bool
    note: str


@dataclass(frozen=True)
class Rating:
    """All that is known of how well a person does with a model.

    Args:
        verdict: The rating for commands given without prompts.
        prompted: The rating for answering questions.
        card: The scorecard, from `rating.scorecard`, or None if there is none.
        warnings: What questions the score, or limits the model.
        advice: Steps to try, best first, each a `Message`. A plain string is only a remark.
        mirrored: Whether the last refresh found left and right swapped.
    """

    verdict: Verdict
    prompted: PromptedRating
    card: Card | None = None
    warnings: Sequence[str] = ()
    advice: Sequence[str] = ()
    mirrored: bool = False

    @classmethod
    def of(cls, model: Model) -> "Rating":
        """The rating that a model holds.

        Advice that a release stored as plain text is drawn again from its scorecard, so that each
        front end can word it.
        """
        facts = model.facts
        prompted = rules.prompted_rating(model)
        advice = facts.advice
        if advice and not any(isinstance(each, Message) for each in advice):
            if _warns_of_simulation(facts.warnings):
                advice = [tips.USE_OWN_CAP]
            elif card := facts.scorecard:
                doubted = bool(card.get("doubted"))
                advice = tips.advise(card, model.verdict, prompted, doubted, REST in model.classes)
        mirrored = bool(facts.refresh and facts.refresh.get("mirrored"))
        return cls(model.verdict, prompted, facts.scorecard, facts.warnings, advice, mirrored)

    @classmethod
    def from_json(cls, rating: Mapping[str, Any]) -> "Rating":
        """From what `evaluate` returns."""
        return cls(
            Verdict(rating["verdict"]),
            PromptedRating(rating["prompted"]),
            rating["scorecard"],
            rating["warnings"],
            rating["advice"],
        )

    @property
    def doubted(self) -> bool:
        """Whether a warning puts the score in doubt, so that it promises nothing."""
        return self.mirrored or bool(self.card and self.card.get("doubted"))

    @property
    def simulated(self) -> bool:
        """Whether the EEG was the simulated person's."""
        return _warns_of_simulation(self.warnings)

    @property
    def steps(self) -> list[Message]:
        """What to try, best first. There is always at least one."""
        if self.mirrored:
            return [MEND_LEADS]
        if steps := [each for each in self.advice if isinstance(each, Message)]:
            return steps
        if self.verdict is Verdict.UNRATED:
            return [SCORE_IT]
        return [tips.SETTLE_WARNINGS if self.warnings else tips.DAILY_REFRESH]

    @property
    def ladder(self) -> list[Rung]:
        """Every level, lowest first. The top two are reached only if a motor would be allowed."""
        answers = _can_answer(self)
        rungs = [
            _answering(self, answers),
            _playing(self, answers),
            _guiding(self),
            _steering(self),
        ]
        if self.doubted:
            rungs = [Rung(rung.level, False, "in doubt: see the warning") for rung in rungs]
        return [Rung(Level.PRACTISE, True, "with feedback on each cue"), *rungs]

    @property
    def standing(self) -> Level:
        """The highest level that is reached."""
        return [rung.level for rung in self.ladder if rung.reached][-1]

    @property
    def may_ride(self) -> bool:
        """Whether a level is reached at which a motor may move."""
        return self.standing in (Level.GUIDE, Level.STEER)

    @property
    def right_answer_s(self) -> float | None:
        """Seconds of live prompts for each right answer, with the time that failed questions take.

        None unless this person can answer questions.
        """
        choices = self.card and self.card.get("choices")
        if not choices or self.doubted or not _can_answer(self):
            return None
        return question_seconds(choices) / float(choices["right"])


def question_seconds(choices: Card) -> float:
    """How long a live question takes at the default pace, from a scorecard's "choices".

    The stored "seconds" is not used, since older models counted their recording's own cues.
    """
    return float(Asking().think_s + choices["prompts"] * PROMPT_S)


def has_fallen(before: Rating, after: Rating) -> bool:
    """Whether a level that was reached before is no longer."""
    pairs = zip(before.ladder, after.ladder, strict=True)
    return any(old.reached and not new.reached for old, new in pairs)


def _warns_of_simulation(warnings: Sequence[str]) -> bool:
    return any(warning.startswith(tips.SIMULATED_LEAD) for warning in warnings)


def _can_answer(rating: Rating) -> bool:
    if rating.prompted is PromptedRating.FIT:
        return True
    card = rating.card
    if not card or not (choices := card.get("choices")):
        return rating.verdict in (Verdict.GAMES, Verdict.DRIVE)  # one trial would nearly do
    if rules.independent_trials(card) < rules.FEW_TRIALS:
        return False
    not_luck = (
        choices["separation"] >= LIKELY_SEPARATION or (card.get("rest_auc") or 0) >= LIKELY_REST_AUC
    )
    return bool(not_luck and choices["right"] >= USEFUL_RIGHT and choices["wrong"] <= USEFUL_WRONG)


def _answering(rating: Rating, answers: bool) -> Rung:
    choices = rating.card and rating.card.get("choices")
    if not choices:
        return Rung(
            Level.ANSWER,
            answers,
            "not scored, but single trials are clear" if answers else "not scored",
        )
    if not answers:
        return Rung(Level.ANSWER, False, "answers are not yet shown to be reliable")
    right = (
        "nearly all" if choices["right"] >= NEARLY_ALL else f"{100 * choices['right']:.0f} in 100"
    )
    note = f"{right} right, about {rating.right_answer_s or 0:.0f} s for a right answer"
    if rating.verdict is Verdict.UNUSABLE and rating.prompted is not PromptedRating.FIT:
        note = f"probably; {note}"
    return Rung(Level.ANSWER, True, note)


def _playing(rating: Rating, answers: bool) -> Rung:
    card = rating.card
    score = ""
    if card and card["accuracy"] is not None:
        score = f": {100 * card['accuracy']:.0f} % of single trials right"
    if rating.verdict in (Verdict.GAMES, Verdict.DRIVE):
        return Rung(Level.PLAY, True, f"{Verdict.GAMES}{score}")
    if rating.prompted is PromptedRating.FIT:
        return Rung(Level.PLAY, True, "the games that ask questions")
    if rating.verdict is Verdict.UNRATED or not card:
        return Rung(Level.PLAY, False, f"{Verdict.UNRATED}, but you may try the games")
    if rules.too_few_trials(card):
        return Rung(Level.PLAY, False, f"too few trials to tell{score}")
    # "Unusable" judges single trials. Said to someone who can answer, it would deny that they can.
    reason = "too unsure without prompts" if answers else Verdict.UNUSABLE
    return Rung(Level.PLAY, False, f"{reason}{score}; chance is {100 * card['chance']:.0f} %")


def _guiding(rating: Rating) -> Rung:
    if rating.prompted is PromptedRating.FIT:
        return Rung(Level.GUIDE, True, f"{PromptedRating.FIT}: you choose the way")
    if rating.simulated:
        return Rung(Level.GUIDE, False, "only a simulated chair, for a simulated person")
    return Rung(Level.GUIDE, False, "needs answers shown to be right, and few at rest")


def _steering(rating: Rating) -> Rung:
    if rating.verdict is Verdict.DRIVE:
        return Rung(Level.STEER, True, f"{Verdict.DRIVE}: commands whenever you like")
    return Rung(Level.STEER, False, "needs sure commands with no prompts; few get here")
