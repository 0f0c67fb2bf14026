"""Which waking cues a rider who has only sound gets to hear."""

from mupilot_edge.choice.question import WakeCue

SPELL_CUES = 4
# A spell goes on while the progress is at least this, which rest seldom keeps up for long.
FOLLOWING = 0.05


class Spells:
    """Tones come in short spells, `silence_s` seconds apart, so that most of a sleep is quiet.

    The first spell starts at `first_at`, in seconds of signal.
    """

    def __init__(self, silence_s: float, first_at: float) -> None:
        self._silence_s = silence_s
        self._next_at = first_at
        self._played = 0  # cues of the present spell

    def plays(self, cue: WakeCue) -> bool:
        """Whether this cue is to be heard. Call it once for each cue, when it is to be read."""
        if self._played >= SPELL_CUES and cue.progress < FOLLOWING:
            self._played = 0
            self._next_at = cue.time + self._silence_s
        if cue.time < self._next_at:
            return False
        self._played += 1
        return True
