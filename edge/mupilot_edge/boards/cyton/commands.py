"""Sending commands to a Cyton through its dongle, whose radio loses some and says nothing."""

import logging
from collections.abc import Callable
from time import monotonic

from mupilot_edge.boards.cyton.links import Link
from mupilot_edge.boards.cyton.protocol import END_OF_REPLY

# The dongle wipes a command that comes within two polls (96 ms) of the last. OpenBCI's own
# JavaScript driver waits this long.
GAP_S = 0.25
QUIET_S = 0.05  # three times as long as the dongle holds bytes back
TAIL_S = 1.0  # a stream that lasts this long after `s` has not heard it
PATIENCE = (0.5, 0.5, 1.0)  # the share of the timeout that each try waits
_RADIO_FAILURE = b"failure: communications"

_log = logging.getLogger(__name__)


class OutOfReach(Exception):
    """The dongle says that the board does not answer its radio."""


class Commander:
    """Paces commands, and repeats those that get no reply. Raises OSError on a dead link."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._space = memoryview(bytearray(4096))
        self._free_at = 0.0

    def send(self, command: bytes) -> None:
        """Wait until the radio is free, discarding what comes meanwhile, and send once."""
        while (left := self._free_at - monotonic()) > 0:
            self._link.receive(self._space, left)
        self._link.send(command)
        self._free_at = monotonic() + GAP_S

    def halt(self) -> None:
        """Stop the stream and discard its tail, which could pass for a reply."""
        for _ in PATIENCE:
            self.send(b"s")
            deadline = monotonic() + TAIL_S
            while monotonic() < deadline:
                if not self._link.receive(self._space, QUIET_S):
                    return

    def ask(
        self, command: bytes, timeout: float, accept: Callable[[bytes], bool] = bool
    ) -> bytes | None:
        """The reply in lower case, or None if no try got a whole one that `accept` takes."""
        for attempt, share in enumerate(PATIENCE):
            if attempt:
                self.halt()  # a board that still streams obeys, but does not reply
            self.send(command)
            reply = self._await_reply(share * timeout)
            _log.debug("sent %r to the Cyton, and heard %r", command, reply[-200:])
            if _RADIO_FAILURE in reply:
                raise OutOfReach
            if END_OF_REPLY in reply and accept(reply):
                return reply
        return None

    def _await_reply(self, timeout: float) -> bytes:
        reply = b""
        deadline = monotonic() + timeout
        while END_OF_REPLY not in reply and (left := deadline - monotonic()) > 0:
            reply += self._space[: self._link.receive(self._space, left)]
        return reply.lower()
