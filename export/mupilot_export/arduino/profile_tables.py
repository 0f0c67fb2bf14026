"""Profiles as the C++ tables of mupilot_profile.h.in."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from mupilot_edge import REST, Model, MupilotError, MupilotWarning
from mupilot_edge.choice.asker import cue_seconds
from mupilot_edge.choice.question import Asking, Prompt, Question
from mupilot_edge.live import prompt_sound, waking
from mupilot_edge.live.questions import ANSWER_S, RESUME_WAIT_S
from mupilot_edge.safety.profile import Action, Profile, load_profile
from mupilot_export.c.source import Fields, braced, c_string, c_value

_DEFAULT_PROFILES = ("game", "menu")  # of commands, and of questions
_NONE = -1

# A profile's names for keys, which are pynput's, and those of Arduino's Keyboard library.
_KEY_CODES = {
    **{way: f"KEY_{way.upper()}_ARROW" for way in ("up", "down", "left", "right")},
    **{f"f{number}": f"KEY_F{number}" for number in range(1, 13)},
    **{
        name: f"KEY_{name.upper()}"
        for name in ("esc", "tab", "backspace", "delete", "insert", "home", "end")
    },
    **{name: f"KEY_{name.upper()}" for name in ("page_up", "page_down", "caps_lock")},
    **{
        f"{name}{suffix}": f"KEY_{side}_{code}"
        for name, code in (("shift", "SHIFT"), ("ctrl", "CTRL"), ("alt", "ALT"), ("cmd", "GUI"))
        for suffix, side in (("", "LEFT"), ("_l", "LEFT"), ("_r", "RIGHT"))
    },
    "enter": "KEY_RETURN",
    "space": "' '",
}


def choose_profiles(model: Model, given: Sequence[Profile]) -> tuple[Profile, Profile]:
    """The profile of commands and the profile of questions: those given, or the shipped ones."""
    for profile in given:
        _require_keys(profile)
    chosen = []
    for prompted, default in zip((False, True), _DEFAULT_PROFILES, strict=True):
        found = [profile for profile in given if profile.prompted is prompted]
        if len(found) > 1:
            raise MupilotError(
                f"the profiles {found[0].name} and {found[1].name} are of one kind: "
                "give at most one with [commands] and one with [questions]"
            )
        chosen.append(found[0] if found else load_profile(default))
    commands = chosen[0].for_movements(model.movements)
    if unmapped := commands.unmapped(model.movements):
        warnings.warn(
            f"the profile {commands.name} has no action for {', '.join(unmapped)}, which will "
            "press no key: give a --profile that names each of the model's movements",
            MupilotWarning,
            stacklevel=2,
        )
    return commands, chosen[1]


def profile_fields(model: Model, commands: Profile, questions: Profile) -> Fields:
    """A value for each field of mupilot_profile.h.in, from the two of `choose_profiles`."""
    actions = list(dict.fromkeys([*commands.actions, *questions.actions]))
    return {
        "pair_ms": milliseconds(commands.limits.pair_s),
        "actions": braced([_action_row(action) for action in actions]),
        "commands": braced(_command_rows(model, commands, actions)),
        **_question_fields(questions, actions),
        **_asking_fields(model, questions.asking),
        **_tone_fields(model),
    }


def milliseconds(seconds: float) -> int:
    """As an Arduino's clock counts them."""
    return round(1000 * seconds)


def _require_keys(profile: Profile) -> None:
    if profile.prompted and not profile.questions:
        raise MupilotError(
            f"the profile {profile.name} guides a chair, and a microcontroller drives no motor: "
            "give a profile of keys, such as game or menu"
        )
    if not any(action.key for action in profile.actions):
        raise MupilotError(
            f"no action in the profile {profile.name} has a key, and a microcontroller only "
            'presses keys: add lines like key = "left", or use --profile game'
        )
    for action in profile.actions:
        if action.key is not None and _key_code(action.key) is None:
            raise MupilotError(
                f"profile {profile.name}: actions.{action.name}.key is {action.key!r}: "
                f"give one ASCII character, or one of {', '.join(_KEY_CODES)}"
            )


def _key_code(key: str) -> str | None:
    if len(key) == 1 and key.isascii() and key.isprintable():
        return str(ord(key))
    return _KEY_CODES.get(key)


def _row(*cells: str | int | float) -> str:
    return "{" + ", ".join(map(c_value, cells)) + "}"


def _action_row(action: Action) -> str:
    code = f"MUPILOT_KEY_CODE({_key_code(action.key)})" if action.key else 0
    hold_ms = milliseconds(action.seconds)
    return _row(c_string(action.name), c_string(action.key or ""), code, hold_ms)


def _command_rows(model: Model, profile: Profile, actions: list[Action]) -> list[str]:
    rows = []
    for labels, action in profile.commands.items():
        if set(labels) <= set(model.movements):
            first = model.classes.index(labels[0]) if len(labels) == 2 else _NONE
            rows.append(_row(first, model.classes.index(labels[-1]), actions.index(action)))
    return rows or [_row(_NONE, _NONE, _NONE)]  # C++ has no empty array


def _question_fields(profile: Profile, actions: list[Action]) -> Fields:
    titles = list(profile.questions)
    questions: list[str] = []
    options: list[str] = []
    for menu in profile.questions.values():
        question = menu.question
        pause_ms = milliseconds(_first_pause_s(question, profile.asking))
        questions.append(
            _row(c_string(question.text), len(options), len(question.options), pause_ms)
        )
        priors = question.priors or [1.0] * len(question.options)
        for name, prior in zip(question.options, priors, strict=True):
            target = menu.leads_to[name]
            action = actions.index(target) if isinstance(target, Action) else _NONE
            further = titles.index(target) if isinstance(target, str) else _NONE
            options.append(_row(c_string(name), float(prior), action, further))
    return {"questions": braced(questions), "options": braced(options)}


def _first_pause_s(question: Question, asking: Asking) -> float:
    imagine = dict.fromkeys(question.options, REST)
    return asking.pause_s(Prompt(0.0, question, 1, "read", 0.0, imagine, {}, asking.confidence))


def _asking_fields(model: Model, asking: Asking) -> Fields:
    return {
        "ask_confidence": float(asking.confidence),
        "ask_max_prompts": int(asking.max_prompts),
        "ask_extra_prompts": int(asking.allowed_extra_prompts),
        "ask_sleep_after": int(asking.sleep_after),
        "pause_ms": milliseconds(asking.pause_s()),
        "cue_ms": milliseconds(cue_seconds(model)),
        "answer_ms": milliseconds(ANSWER_S),
        "resume_wait_ms": milliseconds(RESUME_WAIT_S),
        "spell_cues": waking.SPELL_CUES,
        "following": float(waking.FOLLOWING),
        "spell_silence_ms": milliseconds(asking.wake_sound_s),
    }


def _tone_fields(model: Model) -> Fields:
    """The pitches that `mupilot run --sound` plays."""
    spare = itertools.cycle(prompt_sound.OTHER_TONES)
    tones = [prompt_sound.TONES.get(label) or next(spare) for label in model.classes]
    return {
        "class_hz": np.array([round(tone.hertz) for tone, _word in tones]),
        "cue_hz": round(prompt_sound.CUE[-1].hertz),
        "answered_hz": round(prompt_sound.ANSWERED[-1].hertz),
        "unanswered_hz": round(prompt_sound.UNANSWERED[-1].hertz),
    }
