"""Matching commands to cues, as a person would judge them."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mupilot_edge.base.recording import REST, Cue
from mupilot_edge.decoding.accumulator import Command

GRACE_S = 1.0  # a command may come this long after its cue ends, so rest starts this late too


def rest_span(cue: Cue) -> tuple[float, float]:
    """The start and end, in seconds, of the part of a rest cue in which a command is false."""
    end = cue.onset + cue.duration
    return min(cue.onset + GRACE_S, end), end


@dataclass
class Tally:
    """A running count of how commands given without prompts matched their cues."""

    cues: int = 0  # of movements
    wrong: int = 0  # movement cues whose first command was another
    false: int = 0  # commands at rest
    rest_s: float = 0.0  # in which those were counted
    cued_s: float = 0.0  # of all cues, rest included
    hit_delays: list[float] = field(default_factory=list)  # seconds from a cue to its hit

    @property
    def hits(self) -> int:
        """How many movement cues got the right command first."""
        return len(self.hit_delays)

    def add(self, cues: Iterable[Cue], commands: Sequence[Command]) -> None:
        """Score one recording's commands. Of those in a movement cue, only the first counts."""
        times = [command.time for command in commands]
        for cue in cues:
            self.cued_s += cue.duration
            if cue.label == REST:
                start, end = rest_span(cue)
                self.rest_s += end - start
                self.false += bisect_left(times, end) - bisect_left(times, start)
                continue
            self.cues += 1
            first = bisect_left(times, cue.onset)
            if first < len(times) and times[first] <= cue.onset + cue.duration + GRACE_S:
                if commands[first].label == cue.label:
                    self.hit_delays.append(times[first] - cue.onset)
                else:
                    self.wrong += 1
