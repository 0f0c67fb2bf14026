"""The one policy for what may drive a motor. Every command that can reach one asks here."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from mupilot_edge.base.errors import MupilotError, MupilotWarning, OnlyByQuestions
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.choice.question import CONFIDENCE
from mupilot_edge.model import Model, Verdict
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.safety.gate import Cause
from mupilot_edge.safety.profile import SHIPPED, Profile, load_profile
from mupilot_edge.safety.profile_keys import SILENCE_LIMIT_S

_POWER_LIMITS = ("speed", "turn", "ramp")
# With no motor, a late sample harms nobody. Past a second, a Cyton's counter hides what was lost.
GAME_PATIENCE_S = 1.0
DROPOUTS = frozenset(
    (Cause.SILENCE, Cause.LINK, Cause.LOSS, Cause.SIGNAL, Cause.NOT_FINITE, Cause.DEADLINE)
)


def unfitness(model: Model, profile: Profile | None = None) -> str | None:
    """Why the model's rating does not let it drive motors under this profile, or None."""
    if profile is not None and profile.prompted:
        rating = prompted_rating(model)
        if rating is PromptedRating.FIT:
            return None
        return f'this model is rated "{rating}", not "{PromptedRating.FIT}"'
    if model.verdict is Verdict.DRIVE:
        return None
    return f'this model is rated "{model.verdict}", not "{Verdict.DRIVE}"'


def profile_for_motors(
    model: Model, profile: Profile, motors: Sequence[str], allow_unfit: bool = False
) -> Profile:
    """The profile to drive the named motor outputs with, or an error if they may not be driven.

    A built-in profile is cut down to the wheelchair's limits. A user's own is kept as it is, with
    a warning if it goes beyond them.
    """
    if not motors:
        return profile
    names = ", ".join(motors)
    if not allow_unfit and (reason := unfitness(model, profile)) is not None:
        raise _refusal(model, f"{reason}, so it may not move {names}")
    if not allow_unfit and profile.prompted and profile.asking.confidence < CONFIDENCE:
        raise MupilotError(
            f"at a confidence of {profile.asking.confidence:g} the model gives more wrong answers "
            f"than it was rated for, so it may not move {names}: give {CONFIDENCE} or more"
        )
    if profile.prompted and not profile.asking.sleep_after:
        raise MupilotError(
            f"profile {profile.name}: asking.sleep_after is 0, so a resting rider would sooner or "
            f"later answer by accident: {names} needs 1 or more"
        )
    if profile.limits.silence_s > SILENCE_LIMIT_S:
        raise MupilotError(
            f"profile {profile.name}: limits.silence_s is {profile.limits.silence_s:g}: "
            f"{names} needs {SILENCE_LIMIT_S} or less"
        )
    chair = load_profile("wheelchair").limits
    exceeded = {
        name: getattr(chair, name)
        for name in _POWER_LIMITS
        if getattr(profile.limits, name) > getattr(chair, name)
    }
    if profile.name in SHIPPED:
        return replace(profile, limits=replace(profile.limits, **exceeded))
    if exceeded:
        figures = ", ".join(
            f"{name} {getattr(profile.limits, name):g} against {limit:g}"
            for name, limit in exceeded.items()
        )
        _warn(
            f"the profile {profile.name} exceeds the wheelchair's limits on {names} ({figures}): "
            "lower them in [limits] if anyone rides it, and test with the wheels off the ground"
        )
    return profile


def refuse_unshown_prompts(profile: Profile, motors: Sequence[str]) -> None:
    """For a profile that asks, where nothing could show its prompts. It passes with no motor."""
    if motors:
        raise MupilotError(
            f"the profile {profile.name} asks questions, but nothing would show them to the rider, "
            f"so it may not move {', '.join(motors)}: add --sound or --listen, run it in a "
            "terminal, or add --json for a program that shows them"
        )


def _refusal(model: Model, cause: str) -> MupilotError:
    bench = Fix(
        Remedy.TERMINAL_ONLY, "add --allow-unfit for a bench test with the wheels off the ground"
    )
    if prompted_rating(model) is PromptedRating.FIT:
        ask = Fix(Remedy.TERMINAL_ONLY, "drive by questions with --profile guided or steps")
        return OnlyByQuestions(Message(cause, ask, bench))
    return MupilotError(Message(cause, Fix(Remedy.IMPROVE_MODEL, "train a better one"), bench))


def patience_s(profile: Profile, motors: Sequence[str]) -> float:
    """How long the board may be silent, or the computer stalled, before the gate latches."""
    limit = profile.limits.silence_s
    return limit if motors else max(limit, GAME_PATIENCE_S)


def resumable_causes(motors: Sequence[str]) -> frozenset[Cause]:
    """The stops that may be undone with no attendant: with motors, only the rider's own brake."""
    if motors:
        return frozenset({Cause.CLENCH})
    return DROPOUTS | {Cause.CLENCH}


def warn_of_replay(motors: Sequence[str]) -> None:
    """For a run whose EEG comes from a file or a simulator."""
    if motors:
        _warn(
            f"a replay will drive {', '.join(motors)}, so the motors follow a recording and not a "
            "rider: keep the wheels off the ground, and the chair empty"
        )


def _warn(message: str) -> None:
    warnings.warn(message, MupilotWarning, stacklevel=1)  # from one place, so that it shows once
