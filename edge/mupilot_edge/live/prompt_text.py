"""A prompt in a terminal, shaped like a calibration's cue: one line, around a + in the middle."""

from mupilot_edge.choice.question import Prompt

_SIGNS = {"left": "<<< LEFT", "right": "RIGHT >>>", "feet": "v FEET v", "rest": "o rest o"}
_BAR_WIDTH = 9  # as wide as a sign, so that nothing shifts at the cue


def cue_sign(label: str) -> str:
    return _SIGNS.get(label, f"^ {label.upper()} ^")


def _signs(prompt: Prompt) -> tuple[list[str], list[str]]:
    """Each option in its own place, or for a narrow screen, those of one sign together."""
    sharing: dict[str, list[str]] = {}
    for option, label in prompt.imagine.items():
        sharing.setdefault(label, []).append(option)
    return (
        [f"{option}: {cue_sign(label):9}" for option, label in prompt.imagine.items()],
        [f"{', '.join(options)}: {cue_sign(label)}" for label, options in sharing.items()],
    )


def _beliefs(prompt: Prompt) -> tuple[list[str], list[str]]:
    """As bars, or for a narrow screen, as figures."""
    beliefs = prompt.belief.items()
    return (
        [f"{option}: {'#' * round(_BAR_WIDTH * p):.<{_BAR_WIDTH}}" for option, p in beliefs],
        [f"{option} {p:.0%}" for option, p in beliefs],
    )


def prompt_line(prompt: Prompt, width: int) -> str:
    """Before the cue, the evidence so far. At the cue, each option's sign."""
    roomy, compact = _signs(prompt) if prompt.phase == "imagine" else _beliefs(prompt)
    parts = roomy if len("   ".join(roomy)) + 4 <= width else compact
    half = (len(parts) + 1) // 2
    before, after = "   ".join(parts[:half]), "   ".join(parts[half:])
    # The + stays in the middle unless that would push the words off the screen.
    indent = min(width // 2 - 3, width - len(after) - 7)
    return f"{before:>{max(0, indent)}}   +   {after}".ljust(width)[:width]
