"""Riders who know the way, under each kind of profile."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeAlias

from mupilot_edge import REST
from mupilot_edge.choice.question import Question
from mupilot_edge.guidance.guide import Guide
from mupilot_edge.safety.profile import Action, Menu
from mupilot_edge.space.pose import Pose, wrap
from mupilot_trainer.rehearsal.journey import Asked, Journey

# From a question and the option that is wanted, to the answer and the seconds that it took.
Answering: TypeAlias = Callable[[Question, str], tuple[str | None, float]]

_AIM_POINTS = 14  # along the way, which is about 0.8 m: where a rider points the chair
_RADIAN_M = 0.6  # facing a radian off the way is as bad as being this much further off
_SLICES = 6  # of an action, at each of which the rider checks that the chair fits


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
    while not journey.over:
        menu = menus[name]
        regrets = {
            option: min(
                (_regret(journey, [each]) for each in _actions(menus, to)), default=math.inf
            )
            for option, to in menu.leads_to.items()
        }
        answer = _ask(journey, menu.question, min(regrets, key=regrets.__getitem__), rider)
        outcome = None if answer is None else menu.leads_to[answer]
        name = outcome if isinstance(outcome, str) else first
        if isinstance(outcome, Action):
            journey.gate.start(journey.now, outcome)
            while not journey.at_rest and not journey.over:
                journey.step()


def ride_by_commands(journey: Journey, imagine: Imagining, movements: Sequence[str]) -> None:
    """The rider imagines the next command until one fires, and rests while the chair rolls."""
    commands, pair_s = journey.profile.commands, journey.profile.limits.pair_s
    usable = [labels for labels in commands if set(labels) <= set(movements)]
    wanted: tuple[str, ...] = ()
    fired_at = -math.inf
    while not journey.over:
        pairing = journey.seconds - fired_at <= pair_s
        if not wanted and journey.at_rest:
            plans = {
                labels: [
                    commands[part]
                    for part in dict.fromkeys([labels[:1], labels])
                    if part in commands
                ]
                for labels in usable
            }
            wanted = min(plans, key=lambda labels: _regret(journey, plans[labels]))
        fired, seconds = imagine(wanted[0] if wanted else REST)
        # The gate's own clock must run for as long as a second command could make a pair.
        journey.sit(seconds, skipping=not pairing)
        for label in fired:
            journey.gate.command(journey.now, label)
            wanted, fired_at = wanted[1:] if wanted[:1] == (label,) else (), journey.seconds
        if pairing and journey.seconds - fired_at > pair_s:
            wanted = ()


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


def _regret(journey: Journey, actions: Sequence[Action]) -> float:
    """How far from the goal the rider expects these actions to leave them, in metres."""
    trip, chair, limits = journey.trip, journey.profile.chair, journey.profile.limits
    start = pose = journey.world.pose
    for action in actions:
        power = action.speed * limits.speed, action.turn * limits.turn
        seconds = max(action.seconds - max(map(abs, power)) / limits.ramp, action.seconds / 2)
        ahead, turn = (each * seconds / _SLICES for each in chair.velocity(*power))
        for _ in range(_SLICES):
            further = Pose(*pose.place(ahead, ahead * turn / 2), pose.heading + turn)
            if trip.floor.touches(
                further, chair.front + 0.06, chair.back + 0.06, chair.width / 2 + 0.05
            ):
                break
            pose = further
    if pose == start:
        return math.inf
    way = trip.way_from(pose.point)
    x, y = way[min(_AIM_POINTS, len(way) - 1)]
    askew = abs(wrap(math.atan2(y - pose.y, x - pose.x) - pose.heading))
    return trip.remaining_from(pose.point) + _RADIAN_M * askew
