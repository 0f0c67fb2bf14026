"""Starting other programs so that the signals which arm and stop mupilot leave them alone."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def shielded_from_arm_and_stop() -> Iterator[None]:
    """A process that this thread starts inside the block never receives SIGUSR1 or SIGUSR2.

    `systemctl kill` signals every process of a service, and either signal ends a program that does
    not expect it. A child inherits the signals that its parent's thread has blocked.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows has no such signals
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1, signal.SIGUSR2})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
