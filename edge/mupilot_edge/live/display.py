"""What `mupilot run` shows. It has a thread of its own, since a terminal or a pipe may block."""

import json
import os
import shutil
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Self

from mupilot_edge.base.streams import is_unwatched
from mupilot_edge.choice.day_state import WAKING, DayState
from mupilot_edge.choice.question import Prompt
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.loop import ENDED, Loop
from mupilot_edge.live.prompt_text import prompt_line
from mupilot_edge.live.status import Event, Status
from mupilot_edge.outputs.messages import write_unbuffered
from mupilot_edge.safety.gate import State

REDRAW_S = 0.1
PLAIN_LINE_S = 1.0
BAR_WIDTH = 6
BELL_EVERY_S = 2.0  # during a call for help
_MOST_UNSHOWN = 10_000  # beyond this nobody is reading
_CLOSE_S = 2.0


def status_line(classes: tuple[str, ...], status: Status, bars: bool) -> str:
    """The time, the state and each class's probability, with `bars` drawn if there is room."""
    parts = [f"{status.time:7.1f} s", f"{status.state.upper():8}"]
    for label, probability in zip(classes, status.probabilities, strict=True):
        bar = f" {'#' * round(probability * BAR_WIDTH):.<{BAR_WIDTH}}" if bars else ""
        parts.append(f"{label}{bar} {probability:4.0%}")
    if status.lost_packets:
        parts.append(f"lost {status.lost_packets}")
    return "  ".join([*parts, _doing(status) or status.waiting or ""]).rstrip()


def _doing(status: Status) -> str | None:
    return f"{status.action}, held back by the lidar" if status.limited else status.action


def terminal_screens(motors: bool) -> list[Screen]:
    """Standard error as a screen, if a rider may be watching it. With `motors`, only a terminal."""
    if is_unwatched(sys.stderr) or (motors and not sys.stderr.isatty()):
        return []
    return [Screen()]


def _standing(day: DayState | None) -> str:
    """What stays on show beside each prompt."""
    notes = []
    if day is not None and day.last is not None:
        notes.append(f"{'Taken back' if day.last.taken_back else 'Last'}: {day.last.words}")
    if day is not None and day.help is not None:
        notes.append("HELP: H clears it")
    return "".join(f"  [{note}]" for note in notes)


class Display:
    """Events and probabilities go to standard error. Pass `show` to the loop as `on_event`.

    With `withheld_as_json`, withheld commands also go to standard output. They have no "label",
    so that a program which acts on labels cannot go round the gate by mistake.
    """

    def __init__(self, *, probabilities: bool, redraw: bool, withheld_as_json: bool) -> None:
        self._probabilities = probabilities
        self._redraw = redraw
        self._as_json = withheld_as_json
        self._events: SimpleQueue[Event | None] = SimpleQueue()
        self._counts: Counter[str] = Counter()
        self._drawn = 0  # the length of the line that is redrawn in place
        self._told_of_disk = False
        self._bell_at = 0.0

    def watch(self, loop: Loop, how_to_arm: str) -> Self:
        """Name the loop to show, before entering. `how_to_arm` is a clause, such as "press A"."""
        self._loop = loop
        self._how_to_arm = how_to_arm
        return self

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self._work, name="display", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._events.put(None)
        self._thread.join(_CLOSE_S)

    def show(self, event: Event) -> None:
        """Queue an event. It never waits."""
        if self._events.qsize() < _MOST_UNSHOWN:
            self._events.put(event)

    def _work(self) -> None:
        period = REDRAW_S if self._redraw else PLAIN_LINE_S
        due = time.monotonic() + period
        while True:
            with suppress(Empty):
                if (event := self._events.get(timeout=max(0, due - time.monotonic()))) is None:
                    break
                self._print_event(event)
                if event.kind == "prompt" and self._redraw:
                    due = 0.0  # a cue is drawn at once
            if time.monotonic() >= due:
                due = time.monotonic() + period
                self._print_status(self._loop.status)
        self._print(
            f"{self._loop.status.time:.1f} s of signal. Commands: {self._counts['command']} let "
            f"through, {self._counts['withheld']} withheld. "
            f"Packets lost: {self._loop.status.lost_packets}."
        )

    def _print_event(self, event: Event) -> None:
        self._counts[event.kind] += 1
        prompt = event.message if isinstance(event.message, Prompt) else None
        if prompt and self._redraw and (prompt.phase != "read" or prompt.question is WAKING):
            return  # nothing may scroll at the cue, or during a sleep
        if prompt and prompt.question is WAKING and is_unwatched(sys.stderr):
            return  # a night of cues would fill the journal
        line = f"{event.time:7.1f} s  {event}"
        if prompt and prompt.phase == "read":
            line += _standing(self._loop.status.day)
        halted = event.kind in ("stopped", "refused") and event.text != ENDED.reason
        if halted and event.kind == "stopped" and self._loop.status.resumable:
            line += ". It can go on with no attendant"
        elif halted or (event.kind == "withheld" and event.text == State.DISARMED):
            line += f". To arm, {self._how_to_arm}"
        self._print(line)
        if self._as_json and event.kind == "withheld":
            fields = {"decoded": event.label, "reason": event.text, "time": round(event.time, 3)}
            try:
                write_unbuffered(sys.stdout, json.dumps({"type": "withheld", **fields}) + "\n")
            except OSError:
                self._loop.finish()  # the reader has left

    def _print_status(self, status: Status) -> None:
        recorder = self._loop.recorder
        if recorder is not None and recorder.error and not self._told_of_disk:
            self._told_of_disk = True
            self._print(f"warning: {recorder.error}")
        if status.day and status.day.help and time.monotonic() >= self._bell_at:
            self._bell_at = time.monotonic() + BELL_EVERY_S
            if sys.stderr is not None and sys.stderr.isatty():
                self._write("\a")
        if not (self._probabilities or (self._redraw and status.prompt)):
            if self._drawn:
                self._draw("")
        elif self._redraw:
            width = _terminal_width() - 1
            if status.prompt is not None:
                line = prompt_line(status.prompt, width)
                if status.prompt.question is WAKING:
                    line = line.rstrip() + _standing(status.day)
                self._draw(line[:width])
            else:
                self._draw(status_line(tuple(self._loop.model.classes), status, width > 90)[:width])
        elif status.prompt is None:
            self._print(status_line(tuple(self._loop.model.classes), status, bars=False))

    def _draw(self, line: str) -> None:
        self._write(f"\r{line:{min(self._drawn, _terminal_width() - 1)}}")
        self._drawn = len(line)

    def _print(self, line: str) -> None:
        self._write((f"\r{'':{self._drawn}}\r" if self._drawn else "") + line + "\n")
        self._drawn = 0

    def _write(self, text: str) -> None:
        with suppress(OSError, AttributeError):  # a run needs no standard error
            write_unbuffered(sys.stderr, text)


def _terminal_width() -> int:
    with suppress(OSError):  # standard output, which shutil asks, may be a pipe
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return shutil.get_terminal_size().columns
