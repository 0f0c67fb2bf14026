"""Plays a recording through the emulator, our Cyton reader and the live loop."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from mupilot_edge import Command, Cue, Model, Recording
from mupilot_edge.boards import make_board
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.live import Event, LifeCycle, LiveLoop
from mupilot_edge.safety.gate import State
from mupilot_edge.safety.profile import load_profile

LOOK_S = 0.05
PATIENCE_S = 2.0  # nothing moves here, so a busy laptop's stall need not stop the run


@dataclass
class Outcome:
    """What happened while the demo played a recording through the live loop."""

    commands: list[Command] = field(default_factory=list)  # those that the gate let through
    latencies: list[float] = field(default_factory=list)  # seconds, one for each hop
    lost_packets: int = 0


def play(
    model: Model, recording: Recording, speed: float, show: Callable[[Cue | Event], None]
) -> Outcome:
    """Cues and events reach `show` in the order of the signal's time."""
    outcome = Outcome()
    events = deque[Event]()
    profile = load_profile("game")
    emulator = CytonEmulator(recording.pick(model.channels), speed=speed)
    with emulator, ThreadPoolExecutor(1) as worker:
        board = make_board(emulator.board, emulator.port, montage=model.channels)
        loop = LiveLoop(
            model,
            board,
            replace(profile, limits=replace(profile.limits, silence_s=PATIENCE_S)),
            on_event=events.append,
            on_hop=lambda timing: outcome.latencies.append(timing.sent - timing.read),
        )

        running = worker.submit(LifeCycle(priority=speed <= 1).run, loop)
        cues = deque(recording.cues)
        try:
            more = True
            while more:
                more = _keep_going(loop, emulator, running)
                now = loop.status.time
                while events:
                    event = events.popleft()
                    _show_cues(cues, event.time, show)
                    show(event)
                    if event.kind == "command" and event.label:
                        outcome.commands.append(Command(event.time, event.label))
                _show_cues(cues, now, show)
        finally:
            loop.finish()
        running.result()
    outcome.lost_packets = board.lost_packets
    return outcome


def _keep_going(loop: LiveLoop, emulator: CytonEmulator, running: Future[None]) -> bool:
    if loop.status.state is not State.ARMED and not loop.status.arming:
        loop.arm(PATIENCE_S)
    before = loop.status.time
    time.sleep(LOOK_S)
    drained = emulator.finished.is_set() and loop.status.time == before
    return not (running.done() or drained)


def _show_cues(cues: deque[Cue], until: float, show: Callable[[Cue], None]) -> None:
    while cues and cues[0].onset <= until:
        show(cues.popleft())
