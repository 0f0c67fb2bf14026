"""Riders who know the way, under each kind of profile."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeAlias

from mupilot_edge import REST
from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.choice.question import Question
from mupilot_edge.safety.profile import Action, Menu
from mupilot_trainer.rehearsal.foresight import Foresight
from mupilot_trainer.rehearsal.journey import Asked, Journey

# From a question and the option that is wanted, to the answer and the seconds that it took.
Answering: TypeAlias = Callable[[Question, str], tuple[str | None, float]]


class Imagining(Protocol):
    def __call__(self, label: str) -> tuple[list[str], float]:
        """Imagine something for a moment. Gives the commands that fire, and the seconds."""


def ride_guided(journey: Journey, rider: Answering) -> None:
    guide = Guide(journey.profile, journey.guard)
    while not journey.over:
        if guide.question is not None:
            wanted = journey.trip.best_option(journey.world.pose, guide.ways)
            guide.answer(_ask(journey, guide.question, wanted, rider))
        elif (scan := journey.step()) is not None:
            guide.see(scan)
            guide.request(journey.gate, journey.now)


def ride_by_questions(journey: Journey, rider: Answering) -> None:
    menus = journey.profile.questions
    first = name = next(iter(menus))
    foresight = Foresight(journey, {action: [action] for action in journey.profile.actions})
    best = foresight.best()
    while not journey.over:
        leads_to = menus[name].leads_to
        # After a wrong answer, no option may lead to the best action.
        wanted = max(leads_to, key=lambda option: best in _actions(menus, leads_to[option]))
        answer = _ask(journey, menus[name].question, wanted, rider)
        outcome = None if answer is None else leads_to[answer]
        name = outcome if isinstance(outcome, str) else first
        if isinstance(outcome, Action):
            journey.gate.start(journey.now, outcome)
            while not journey.at_rest and not journey.over:
                journey.step()
            foresight.made(outcome)
            best = foresight.best()


def ride_by_commands(journey: Journey, imagine: Imagining, movements: Sequence[str]) -> None:
    """The rider imagines the next command until one fires, and rests while the chair rolls."""
    commands, pair_s = journey.profile.commands, journey.profile.limits.pair_s
    moves = {
        labels: [commands[part] for part in dict.fromkeys([labels[:1], labels]) if part in commands]
        for labels in commands
        if set(labels) <= set(movements)
    }
    foresight = Foresight(journey, moves)
    move: tuple[str, ...] = ()
    wanted, fired_at = move, math.inf
    while not journey.over:
        if not wanted and journey.at_rest:
            foresight.made(move)
            wanted = move = foresight.best()
        fired, seconds = imagine(wanted[0] if wanted else REST)
        journey.sit(seconds)
        if journey.at_rest and journey.seconds - fired_at > pair_s:
            journey.gate.brake()  # its clock skips the waits, so it must be told that no pair came
            wanted, fired_at = (), math.inf
        for label in fired:
            journey.gate.command(journey.now, label)
            wanted, fired_at = wanted[1:] if wanted[:1] == (label,) else (), journey.seconds


def _ask(journey: Journey, question: Question, wanted: str, rider: Answering) -> str | None:
    answer, seconds = rider(question, wanted)
    journey.asked.append(
        Asked(journey.world.pose, tuple(question.options), wanted, answer, seconds)
    )
    journey.sit(seconds)
    return answer


def _actions(menus: Mapping[str, Menu], start: Action | str) -> list[Action]:
    """All that an option leads to, short of coming back to the first question."""
    found, first = [start], next(iter(menus))
    for each in found:
        if isinstance(each, str) and each != first:
            found += [to for to in menus[each].leads_to.values() if to not in found]
    return [each for each in found if isinstance(each, Action)]
