"""Riders who know the way. Each drives a journey through the control that `run` would use."""

import math
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from mupilot_edge import REST
from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.choice.day_state import WAKING
from mupilot_edge.choice.question import Question
from mupilot_edge.live.control import SelfPaced
from mupilot_edge.live.day import DRIVE, MENU
from mupilot_edge.live.guiding import prompted_control
from mupilot_edge.safety.profile import Action, Menu
from mupilot_trainer.rehearsal.foresight import Foresight
from mupilot_trainer.rehearsal.journey import FRAME_S, Asked, Journey
from mupilot_trainer.rehearsal.speaking import Answering, RiderAsker, ScriptedAsker, SplicedRows


def ride_guided(journey: Journey, rider: RiderAsker | Answering) -> None:
    """Answer the guide's questions until the journey is over, wanting the way to the goal."""
    guide = Guide(journey.profile, journey.guard)
    journey.listeners.append(guide.see)

    def wants(question: Question) -> str:
        if question.name != "way":  # a wrong answer has led to the talk
            return MENU if MENU in question.options else question.options[0]
        return journey.trip.best_option(journey.world.pose, guide.ways)

    _ride_prompted(journey, rider, guide, wants)


def ride_by_questions(journey: Journey, rider: RiderAsker | Answering) -> None:
    """Answer a profile's own questions until the journey is over, wanting the best next step."""
    menus = journey.profile.questions
    foresight = Foresight(journey, {action: [action] for action in journey.profile.actions})
    best = foresight.best()

    def wants(question: Question) -> str:
        nonlocal best
        if journey.last_action is not None:
            foresight.made(journey.last_action)
            journey.last_action = None
            best = foresight.best()
        if question.name not in menus:  # a wrong answer has led to the talk
            return MENU
        leads_to = menus[question.name].leads_to
        # After a wrong answer, no option may lead to the best action.
        return max(leads_to, key=lambda option: best in _actions(menus, leads_to[option]))

    _ride_prompted(journey, rider, None, wants)


def _ride_prompted(
    journey: Journey,
    rider: RiderAsker | Answering,
    guide: Guide | None,
    wants: Callable[[Question], str],
) -> None:
    asker = rider if isinstance(rider, RiderAsker) else ScriptedAsker(rider)
    open_questions: deque[tuple[str, float]] = deque()  # what is wanted, and since when

    def note_wish(question: Question) -> str:
        wanted = DRIVE if question.name == MENU and DRIVE in question.options else wants(question)
        open_questions.append((wanted, journey.seconds))
        return wanted

    asker.wants = note_wish
    journey.begin(prompted_control(asker, journey.profile, guide))
    while not journey.over:
        if asker.phase_left_s > FRAME_S:
            journey.sit(asker.phase_left_s)
        else:
            journey.step()
        for answer in journey.hear(asker.samples_until(journey.seconds)):
            if answer.question is WAKING:
                if answer.option is not None:
                    journey.wakes += 1
                continue
            wanted, asked_at = open_questions.popleft()
            asked = Asked(
                pose=journey.world.pose,
                options=tuple(answer.question.options),
                wanted=wanted,
                answer=answer.option,
                seconds=journey.seconds - asked_at,
                text=answer.question.text,
            )
            journey.asked.append(asked)


def ride_by_commands(journey: Journey, rider: SplicedRows) -> None:
    """Imagine the next command until one fires, and rest while the chair rolls."""
    model = rider.model
    commands = journey.profile.commands
    # A pair of commands starts its first command's action too, if that has one.
    moves = {
        labels: [commands[part] for part in dict.fromkeys([labels[:1], labels]) if part in commands]
        for labels in commands
        if set(labels) <= set(model.movements)
    }
    foresight = Foresight(journey, moves)
    journey.begin(SelfPaced(model))
    move: tuple[str, ...] = ()
    wanted = move  # the commands of the move that have yet to fire
    fired_at = math.inf
    while not journey.over:
        if not wanted and journey.at_rest:
            foresight.made(move)
            wanted = move = foresight.best()
        rows = rider.imagine(wanted[0] if wanted else REST)
        journey.sit(len(rows) * model.hop / model.rate)
        if journey.at_rest and journey.seconds - fired_at > journey.profile.limits.pair_s:
            journey.gate.brake()  # its clock skips the waits, so it must be told that no pair came
            wanted = ()
            fired_at = math.inf
        journey.hear(np.empty((len(rows) * model.hop, 0), np.float32), rows)
        for label in journey.fired:
            wanted = wanted[1:] if wanted[:1] == (label,) else ()
            fired_at = journey.seconds


def _actions(menus: Mapping[str, Menu], start: Action | str) -> list[Action]:
    """All that an option leads to, short of coming back to the first question."""
    first = next(iter(menus))
    found = [start]
    for each in found:
        if isinstance(each, str) and each != first:
            found += [to for to in menus[each].leads_to.values() if to not in found]
    return [each for each in found if isinstance(each, Action)]
