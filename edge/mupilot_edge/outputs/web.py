"""Calling the web addresses of a profile's actions, such as Home Assistant's or ntfy's."""

import http.client
import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from queue import SimpleQueue
from typing import NamedTuple

from mupilot_edge.choice.day_state import DayState, HelpCall
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.outputs.base import Output, OutputError
from mupilot_edge.safety.profile import Action, DaySettings
from mupilot_edge.safety.web_call import WebCall

TIMEOUT_S = 5.0  # for each step: to connect, to send, and for the reply
STALE_S = 15.0  # a lamp that switched later than this would be a surprise
HELP_RETRY_S = 10.0
_CLOSE_S = 2.0  # for calls that are under way when the run ends
_MOST_WAITING = 20

_log = logging.getLogger(__name__)


def call(web: WebCall, words: str) -> None:
    """Send one request, and wait for its status. An OutputError names the host and nothing more.

    A redirect counts as a failure, since following it would hand the headers to another host.
    """
    kind = http.client.HTTPSConnection if web.secure else http.client.HTTPConnection
    connection = kind(web.host, web.port or kind.default_port, timeout=TIMEOUT_S)
    headers = {name: value.encode() for name, value in web.headers}
    try:
        connection.request(web.method, web.target, web.body(words), headers)
        status = connection.getresponse().status
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise OutputError(f"{web.host} {_why_unreached(error)}") from None
    finally:
        connection.close()
    if not HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        raise OutputError(f"{web.host} answered {status}: {_fix_for(status)}")


def _why_unreached(error: Exception) -> str:
    """In words of our own, since a library's may quote the address or the reply."""
    if isinstance(error, socket.gaierror):
        return "is not a known name: check the url and the network"
    if isinstance(error, ssl.SSLCertVerificationError):
        return "has a certificate that is not trusted: check it, and this computer's date"
    if isinstance(error, ssl.SSLError | http.client.HTTPException | ValueError):
        return "did not answer as a web server does: check the port, and http or https"
    if isinstance(error, TimeoutError):
        return f"did not answer within {TIMEOUT_S:g} s: check it and the network"
    return "cannot be reached: check that it is running, and the network"


def _fix_for(status: int) -> str:
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return "check the token in the action's headers"
    if status < HTTPStatus.BAD_REQUEST:
        return "put the address that it redirects to in the profile"
    if status < HTTPStatus.INTERNAL_SERVER_ERROR:
        return "check the action's url, method and body"
    return "look at that server's log"


class _Job(NamedTuple):
    action: Action
    words: str
    queued_at: float


class WebCalls(Output):
    """Calls each action's address on threads of its own. A failure stops nothing.

    Actions are called once each, in order, since a second try could switch a lamp off again.
    A call for help does not wait behind them, and is tried until it gets through or is cleared.

    Args:
        settings: Names the actions to call for help, and with all that is said.
        report: Is given each failure, as a sentence, on another thread.
        mended: Is told likewise when a call for help that had failed gets through.
        clock: Gives the time in seconds.
    """

    name = "web"

    def __init__(
        self,
        settings: DaySettings | None,
        report: Callable[[str], None] = _log.warning,
        mended: Callable[[str], None] = _log.info,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.mended = mended
        self.report = report
        self._settings = settings or DaySettings()
        self._clock = clock
        self._help: HelpCall | None = None
        self._threads: list[threading.Thread] = []

    def open(self) -> None:
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._calls_for_help: SimpleQueue[HelpCall | None] = SimpleQueue()
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=work, name=self.name, daemon=True)
            for work in (self._call_actions, self._call_for_help)
        ]
        for thread in self._threads:
            thread.start()

    def command(self, command: Command, action: Action) -> None:
        called = [action] if action.web else []
        on_say = self._settings.on_say
        if action.say and on_say and on_say.web != action.web:
            called.append(on_say)
        for each in called:
            if self._jobs.qsize() < _MOST_WAITING:
                self._jobs.put(_Job(each, action.say or command.label, self._clock()))
            else:
                self.report(f"{each.name} was not called: too many calls are waiting")

    def day(self, state: DayState) -> None:
        is_new = state.help not in (None, self._help)
        self._help = state.help
        if is_new and self._settings.on_help:
            self._calls_for_help.put(state.help)

    def close(self) -> None:
        threads = self._threads
        self._threads = []
        if threads:
            self._closing.set()
            self._jobs.put(None)
            self._calls_for_help.put(None)
        for thread in threads:
            thread.join(_CLOSE_S)

    def _call_actions(self) -> None:
        while (job := self._jobs.get()) is not None:
            if self._clock() - job.queued_at > STALE_S:
                self.report(f"{job.action.name} was not called: earlier calls took too long")
            elif failure := _attempt(job.action, job.words):
                self.report(failure)

    def _call_for_help(self) -> None:
        while (help_call := self._calls_for_help.get()) is not None:
            action = self._settings.on_help
            assert action is not None
            failure = _attempt(action, help_call.reason)
            if failure is None:
                continue
            self.report(f"{failure}. It is tried again every {HELP_RETRY_S:g} s")
            while not self._closing.wait(HELP_RETRY_S) and self._help is help_call:
                if _attempt(action, help_call.reason) is None:
                    self.mended(f"{action.name} has got through at last")
                    break


def _attempt(action: Action, words: str) -> str | None:
    """Call the action's address. Gives why that failed, or None."""
    assert action.web is not None
    try:
        call(action.web, words)
    except OutputError as error:
        return f"{action.name} failed: {error}"
    return None
