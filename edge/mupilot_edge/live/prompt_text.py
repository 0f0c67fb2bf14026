"""A prompt in a terminal, shaped like a calibration's cue: one line, around a + in the middle."""

from mupilot_edge.choice.question import Prompt

_SIGNS = {"left": "<<< LEFT", "right": "RIGHT >>>", "feet": "v FEET v", "rest": "o rest o"}
_BAR_WIDTH = 8


def cue_sign(label: str) -> str:
    return _SIGNS.get(label, f"^ {label.upper()} ^")


def prompt_line(prompt: Prompt, width: int) -> str:
    """Before the cue, the evidence so far. At the cue, each option's sign."""
    if prompt.phase == "imagine":
        options: dict[str, list[str]] = {}
        for option, label in prompt.imagine.items():
            options.setdefault(label, []).append(option)
        parts = [f"{', '.join(names)}: {cue_sign(label)}" for label, names in options.items()]
    else:
        parts = [
            f"{option} {'#' * round(_BAR_WIDTH * belief):.<{_BAR_WIDTH}}"
            for option, belief in prompt.belief.items()
        ]
        if len("   ".join(parts)) > width - 8:
            parts = [f"{option} {belief:.0%}" for option, belief in prompt.belief.items()]
    half = (len(parts) + 1) // 2
    before, after = "   ".join(parts[:half]), "   ".join(parts[half:])
    # The + stays in the middle unless that would push the words off the screen.
    indent = min(width // 2 - 3, width - len(after) - 7)
    return f"{before:>{max(0, indent)}}   +   {after}".ljust(width)[:width]
