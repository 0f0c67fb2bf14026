"""How a person or a program arms, stops and ends a run: signals, keys, and standard input."""

import math
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from typing import Any, Protocol

PRESS_WAIT_S = 3.0  # so that a blink at the moment of asking does not refuse it
# A arms only after this long with no key. A key that is held down repeats sooner, and so does a
# hand that hits the keyboard to stop.
QUIET_KEYS_S = 0.9
_POLL_S = 0.05
_LONGEST_LINE = 64
# Ctrl-Z ends the run too: a suspended process cannot send a stop.
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")


class Operable(Protocol):
    """A `LifeCycle`, or one live loop."""

    @property
    def running(self) -> bool:
        """Whether a loop has its devices open."""

    def arm(self, wait_s: float = ...) -> None:
        """Ask to be armed within `wait_s` seconds."""

    def stop(self, reason: str = ...) -> None:
        """Stop all motion until the next arming."""

    def clear_help(self) -> bool:
        """End a call for help. Gives whether one was sounding."""

    def finish(self) -> None:
        """End the run."""


@contextmanager
def obeying_signals(loop: Operable) -> Iterator[None]:
    """SIGUSR1 arms, SIGUSR2 stops, and the usual ones end the run."""

    def end() -> None:
        loop.finish()
        if not loop.running:  # nothing moves, and a handshake need not be waited for
            raise KeyboardInterrupt

    actions: dict[str, Callable[[], None]] = dict.fromkeys(_ENDING_SIGNALS, end)
    actions["SIGUSR1"] = lambda: loop.arm(PRESS_WAIT_S) if loop.running else None
    actions["SIGUSR2"] = lambda: loop.stop("the emergency stop (SIGUSR2)")
    by_number = {getattr(signal, name): actions[name] for name in actions if hasattr(signal, name)}

    def handle(number: int, _frame: Any) -> None:
        by_number[number]()

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in by_number:
                if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                    undo.callback(signal.signal, number, signal.signal(number, handle))
        yield


class Keyboard:
    """At a terminal, A arms, Q ends and any other key stops. A pipe takes arm, stop and quit.

    H, or clear on a pipe, ends a call for help.

    With `space_only`, other keys are ignored: the keys output may be typing into this terminal.
    `clock` gives the time in seconds.
    """

    def __init__(
        self, loop: Operable, space_only: bool = False, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._loop = loop
        self._space_only = space_only
        self._clock = clock
        self._pressed_at = -math.inf
        self._closing = threading.Event()
        self._undo = ExitStack()
        self._descriptor = _own_standard_input()
        self.at_terminal = self._descriptor is not None and os.isatty(self._descriptor)

    def __enter__(self) -> "Keyboard":
        if self._descriptor is not None and (self.at_terminal or os.name == "posix"):
            if self.at_terminal and os.name == "posix":
                self._take_single_keys(self._descriptor)
            listen = self._read_keys if self.at_terminal else self._read_lines
            thread = threading.Thread(target=listen, name="keyboard", daemon=True)
            thread.start()
            self._undo.callback(thread.join)
        return self

    def __exit__(self, *_error: object) -> None:
        self._closing.set()
        self._undo.close()

    def press(self, keys: bytes) -> None:
        """Obey what one read of the terminal gave."""
        now = self._clock()
        deliberate = now - self._pressed_at > QUIET_KEYS_S
        self._pressed_at = now
        # The whole chunk is compared, since an arrow key sends an escape and then an A.
        if keys.lower() == b"a":
            if deliberate and self._loop.running:
                self._loop.arm(PRESS_WAIT_S)
        elif keys.lower() == b"h" and self._loop.clear_help():
            pass  # with no call for help, H stops like any other key
        elif b"q" in keys.lower():
            self._loop.finish()
        elif b" " in keys or not self._space_only:
            self._loop.stop("the emergency stop (key)")

    def _take_single_keys(self, descriptor: int) -> None:
        import termios  # POSIX only
        import tty

        before = termios.tcgetattr(descriptor)

        def restore() -> None:
            with suppress(termios.error):  # the terminal may have gone
                termios.tcsetattr(descriptor, termios.TCSANOW, before)

        self._undo.callback(restore)
        tty.setcbreak(descriptor, termios.TCSAFLUSH)  # an A typed ahead is not a deliberate act

    def _chunks(self) -> Iterator[bytes]:
        """Until the input ends or the run does."""
        assert self._descriptor is not None
        while not self._closing.is_set():
            if sys.platform == "win32":
                import msvcrt

                yield msvcrt.getwch().encode(errors="replace") if msvcrt.kbhit() else b""
                time.sleep(_POLL_S / 5)
                continue
            try:
                if select.select([self._descriptor], [], [], _POLL_S)[0]:
                    if not (chunk := os.read(self._descriptor, 256)):
                        return
                    yield chunk
            except OSError:
                return

    def _read_keys(self) -> None:
        for chunk in filter(None, self._chunks()):
            self.press(chunk)
        self._loop.stop("the terminal has gone")

    def _read_lines(self) -> None:
        unfinished = b""
        has_armed = False
        for chunk in chain(self._chunks(), [b"\n"]):
            *lines, unfinished = (unfinished[-_LONGEST_LINE:] + chunk).split(b"\n")
            for word in (line.strip().lower() for line in lines):
                if word == b"arm":
                    has_armed = True
                    self._loop.arm(PRESS_WAIT_S)
                elif word == b"clear":
                    self._loop.clear_help()
                elif word == b"quit":
                    self._loop.finish()
                elif word == b"stop" or (word and has_armed):
                    self._loop.stop("the emergency stop (standard input)")
        if has_armed:
            self._loop.stop("the program that armed the run has closed standard input")


def _own_standard_input() -> int | None:
    """None if there is none, or if reading it would suspend us as a background job."""
    try:
        descriptor = sys.stdin.fileno()
    except (AttributeError, ValueError, OSError):
        return None
    if os.name == "posix" and os.isatty(descriptor):
        with suppress(OSError):  # not the controlling terminal, so job control does not apply
            if os.tcgetpgrp(descriptor) != os.getpgrp():
                return None
    return descriptor
