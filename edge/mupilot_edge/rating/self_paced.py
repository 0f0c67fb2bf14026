"""Matching commands to cues, as a person would judge them."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mupilot_edge.base.recording import REST, Cue
from mupilot_edge.decoding.accumulator import Command

GRACE_S = 1.0  # a command may come this long after its cue ends, so rest starts this late too


def rest_span(cue: Cue) -> tuple[float, float]:
    """The part of a rest cue in which a command is false."""
    end = cue.onset + cue.duration
    return min(cue.onset + GRACE_S, end), end


@dataclass
class Tally:
    cues: int = 0
    wrong: int = 0
    false: int = 0
    rest_s: float = 0.0
    cued_s: float = 0.0
    hit_delays: list[float] = field(default_factory=list)

    @property
    def hits(self) -> int:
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
