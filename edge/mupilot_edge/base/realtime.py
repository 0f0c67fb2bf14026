"""What the operating system and the interpreter can do to keep a live loop on time."""

import ctypes
import gc
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

PRIORITY = 40  # below the kernel's interrupt threads at 50, which bring us the bytes
SWITCH_INTERVAL_S = 0.0002  # by default another thread may keep the interpreter for 5 ms
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4


class Granted(NamedTuple):
    """What the system allowed: real-time scheduling, and keeping the process out of swap."""

    priority: bool
    locked_memory: bool


@contextmanager
def real_time(*, priority: bool = True) -> Iterator[Granted]:
    """Enter on the loop's own thread, once everything is loaded. Takes what is allowed.

    Pass `priority=False` for a loop that never waits, such as a fast replay: it would starve
    the rest of the machine.
    """
    with ExitStack() as undo:
        # The loop frees what it makes, so it never sets the collector off. Another thread can;
        # freezing keeps that short, where switching the collector off would leak.
        gc.freeze()
        undo.callback(gc.unfreeze)
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        yield Granted(priority and _raise_priority(undo), _lock_memory(undo))


@contextmanager
def helper_threads_lifted(granted: Granted) -> Iterator[None]:
    """Give the process's other threads a priority just under the loop's, if it has one.

    Otherwise one of them may hold the interpreter, and so the loop, while it queues behind other
    programs. Enter on the loop's thread, once the others have started.
    """
    with ExitStack() as undo:
        for thread in threading.enumerate() if granted.priority else ():
            if thread is not threading.current_thread():
                _schedule(thread, os.SCHED_FIFO, PRIORITY - 1)
                undo.callback(_schedule, thread, os.SCHED_OTHER, 0)
        yield


def _schedule(thread: threading.Thread, policy: int, priority: int) -> None:
    if thread.native_id is not None and thread.is_alive():
        with suppress(OSError):  # it may have ended just now
            parameters = os.sched_param(priority)
            os.sched_setscheduler(thread.native_id, policy | os.SCHED_RESET_ON_FORK, parameters)


def _raise_priority(undo: ExitStack) -> bool:
    if sys.platform != "linux":
        return False
    before = os.sched_getscheduler(0) | os.SCHED_RESET_ON_FORK, os.sched_getparam(0)
    try:
        # Threads and programs started from here on do not inherit it.
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(PRIORITY))
    except OSError:
        return False
    undo.callback(os.sched_setscheduler, 0, *before)
    return True


def _lock_memory(undo: ExitStack) -> bool:
    if sys.platform != "linux":
        return False
    import resource  # POSIX only

    # Only pages in use: the compiler's untouched 100 MB stay on disk. Under a limit, locking
    # future pages would make an allocation fail in mid-run.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    libc = ctypes.CDLL(None)
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT | (_MCL_FUTURE if unlimited else 0)) != 0:
        return False
    undo.callback(libc.munlockall)
    return True


class ServiceNotifier:
    """Tells systemd that the loop is alive. Outside a service it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = address and ours and microseconds.isdecimal()
        self._period = int(microseconds) / 4e6 if watched else 0.0  # three feeds may go missing
        self._due = float("-inf" if watched else "inf")

    def ready(self) -> None:
        """Say that start-up is over, which `systemctl start` waits for."""
        self._send("READY=1")

    def status(self, text: str) -> None:
        """One line for `systemctl status`."""
        self._send("STATUS=" + " ".join(text.split()))

    def feed(self, now: float) -> None:
        """Call at each turn of the loop, with its clock in seconds."""
        if now >= self._due:
            self._due = now + self._period
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(message.encode(), self._address)
