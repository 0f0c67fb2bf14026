"""A prompt in a terminal, shaped like a calibration's cue: one line, around a + in the middle."""

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.day_state import WAKE, WAKING
from mupilot_edge.choice.question import Prompt, movement_name

_CALIBRATION_SIGNS = {
    "left": "<<< LEFT",
    "right": "RIGHT >>>",
    "feet": "v FEET v",
    REST: "o rest o",
}
_BAR_WIDTH = 10  # as wide as RIGHT HAND, so that nothing shifts at the cue


def cue_sign(label: str) -> str:
    """A class as a calibration cues it."""
    return _CALIBRATION_SIGNS.get(label, f"^ {label.upper()} ^")


def _sign(label: str) -> str:
    """A class beside an option. It has no arrow, which could be taken for the way to go."""
    return cue_sign(label) if label == REST else movement_name(label).upper()


def _bar(share: float) -> str:
    return f"{'#' * round(_BAR_WIDTH * share):.<{_BAR_WIDTH}}"


def _signs(prompt: Prompt) -> tuple[list[str], list[str]]:
    """Each option in its own place, or for a narrow screen, those of one sign together."""
    sharing: dict[str, list[str]] = {}
    for option, label in prompt.imagine.items():
        sharing.setdefault(label, []).append(option)
    return (
        [f"{option}: {_sign(label):{_BAR_WIDTH}}" for option, label in prompt.imagine.items()],
        [f"{', '.join(options)}: {_sign(label)}" for label, options in sharing.items()],
    )


def _beliefs(prompt: Prompt) -> tuple[list[str], list[str]]:
    """As bars, or for a narrow screen, as figures."""
    beliefs = prompt.belief.items()
    return (
        [f"{option}: {_bar(p)}" for option, p in beliefs],
        [f"{option} {p:.0%}" for option, p in beliefs],
    )


def _waking_line(prompt: Prompt) -> str:
    """The sign is small while it is read, and in capitals at its cue."""
    sign = _sign(prompt.imagine[WAKE])
    cue = f"now:  {sign}" if prompt.phase == "imagine" else f"next: {sign.lower()}"
    return f"asleep {_bar(prompt.belief[WAKE])}   {cue}"


def prompt_line(prompt: Prompt, width: int) -> str:
    """A line of `width` characters: before the cue the evidence so far, and at it the signs."""
    if prompt.question is WAKING:
        return _waking_line(prompt).ljust(width)[:width]
    roomy, compact = _signs(prompt) if prompt.phase == "imagine" else _beliefs(prompt)
    parts = roomy if len("   ".join(roomy)) + 4 <= width else compact
    half = (len(parts) + 1) // 2
    before = "   ".join(parts[:half])
    after = "   ".join(parts[half:])
    # The + stays in the middle unless that would push the words off the screen.
    indent = min(width // 2 - 3, width - len(after) - 7)
    return f"{before:>{max(0, indent)}}   +   {after}".ljust(width)[:width]
