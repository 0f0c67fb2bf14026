"""The plugs for a profile that asks: its questions, its guide and its web calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import SIMULATED
from mupilot_edge.boards.board import RECORDING_NAME
from mupilot_edge.chair.guide.guide import Guide, without_lidar
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.live.guiding import prompted_control
from mupilot_edge.live.learning import Learning
from mupilot_edge.live.loop import Loop
from mupilot_edge.live.parts import Parts
from mupilot_edge.live.prompt_sound import PromptSound
from mupilot_edge.live.questions import Prompted
from mupilot_edge.refresh.learnt_files import LearntFiles
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard

HOW_TO = (
    "Read each prompt, and follow it only while its signs show. "
    "To give no answer, rest through every prompt."
)


def plug_questions(parts: Parts) -> None:
    """Ask the profile's questions. Later plugs that ask find the flags in `profile.asking`."""
    options = parts.options
    sounding = options.sound or options.sound_device is not None
    given = {"confidence": options.confidence, "pace": options.pace}
    changes = {name: value for name, value in given.items() if value is not None}
    if not parts.profile.prompted:
        if changes or sounding:
            raise MupilotError(
                f"--{'sound' if sounding else next(iter(changes))} is for prompts, and the profile "
                f"{parts.profile.name} asks no questions: add --profile menu, or one of your own"
            )
        return
    asking = replace(parts.profile.asking, **changes)  # type: ignore[arg-type]
    if sounding:
        sound = PromptSound(options.sound_device, parts.model.classes)
        parts.outputs.append(sound)
        parts.notes.append(sound.note)
        asking = replace(asking, spoken=True)
    parts.profile = replace(parts.profile, asking=asking)
    parts.notes.append(HOW_TO)
    if "guide" not in parts.profile.tables:
        parts.control = prompted_control(parts.model, parts.profile, None)
    if parts.motors and parts.profile.day is None:
        parts.notes.append("The rider cannot call for help or pause: add [day] to the profile.")


def plug_guide(parts: Parts) -> None:
    """Ask a guided profile's questions. Run this after the lidar's plug and the questions'."""
    if "guide" not in parts.profile.tables:
        return
    lidar = next((each for each in parts.sensors if isinstance(each, Lidar)), None)
    guard = next((each for each in parts.limiters if isinstance(each, RangeGuard)), None)
    if lidar is None or guard is None:
        parts.profile = without_lidar(parts.profile)
        parts.control = prompted_control(parts.model, parts.profile, None)
        parts.notes.append(_without_lidar_note(parts.profile))
        return
    guide = Guide(parts.profile, guard)
    lidar.listeners.append(guide.see)
    parts.services.append(lambda _loop: guide.planning_in_background(parts.simulated_clock))
    parts.control = prompted_control(parts.model, parts.profile, guide)
    parts.notes.append("Once armed, the chair asks which way, and moves only after an answer.")


def _without_lidar_note(profile: Profile) -> str:
    if not any(action.moves for action in profile.actions):
        return "There is no --lidar, and none of the profile's own questions moves the chair."
    return (
        "There is no --lidar, so each answer is one short step, and nothing keeps the chair off "
        "walls or people."
    )


def plug_learning(parts: Parts) -> None:
    """Record each answer's labels, and learn from them. Run this after the plugs that ask."""
    if not isinstance(parts.control, Prompted):
        return
    options = parts.options
    files = None
    # Only a person's own live EEG may change what their model has learnt.
    is_live = parts.board.name not in (SIMULATED, RECORDING_NAME)
    if options.data is not None and is_live and not options.no_learning:
        files = LearntFiles(options.data, parts.model)
    learning = parts.control.learning = Learning(parts.model, files, not options.no_learning)
    parts.services.append(learning.running)
    if learnt := learning.model.facts.learnt:
        parts.notes.append(f"The model has learnt from {learnt} trials of earlier answers.")


def plug_web(parts: Parts) -> None:
    """Call the web addresses of the profile's actions. The loop shows each failure."""
    if not parts.profile.calls_the_web:
        return
    from mupilot_edge.outputs.web import WebCalls  # its libraries would slow every other start

    calls = WebCalls(parts.profile.day)

    @contextmanager
    def reporting(loop: Loop) -> Iterator[None]:
        calls.report = loop.report
        calls.mended = partial(loop.report, mended=True)
        yield

    parts.outputs.append(calls)
    parts.services.append(reporting)
