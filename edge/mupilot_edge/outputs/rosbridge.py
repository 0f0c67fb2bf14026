"""A connection to ROS 2 through rosbridge's WebSocket, for callers that are not asynchronous."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TypeAlias

from mupilot_edge.outputs.base import OutputError, import_back_end

PING_S = 1.0  # a bridge that has hung is noticed within one and a half of these
CALL_S = 2.0  # rosapi answers in milliseconds if it runs at all
_CONNECT_S, _CLOSE_S = 5.0, 0.5

Message: TypeAlias = dict[str, Any]

_log = logging.getLogger(__name__)


def values_of(response: Message) -> Message | None:
    """What a service answered, or None if the call failed."""
    values = response.get("values")
    return values if response.get("result", True) and isinstance(values, dict) else None


class Rosbridge:
    """Every call may wait for the network, so keep it off the live loop, on one thread at a time.

    Call `receive` several times a second: pings are only answered meanwhile. All failures are
    OutputError. rosbridge itself reports none: it only logs a message that it cannot use.
    """

    def __init__(self, host: str, port: int) -> None:
        self.url = f"ws://[{host}]:{port}" if ":" in host else f"ws://{host}:{port}"
        self._session: Any = None
        self._socket: Any = None
        self._inbox: list[Message] = []
        self._call_numbers = itertools.count(1)

    def open(self) -> None:
        """Connect, waiting a few seconds at most."""
        _log.debug("connecting to %s", self.url)
        aiohttp = import_back_end("aiohttp", "aiohttp")
        self._loop = asyncio.new_event_loop()
        self._inbox = []
        try:
            self._loop.run_until_complete(asyncio.wait_for(self._connect(aiohttp), _CONNECT_S))
        except (aiohttp.ClientError, OSError, UnicodeError) as error:
            self.close()
            raise OutputError(
                f"cannot reach rosbridge at {self.url} ({str(error) or 'no answer'}): run "
                "`ros2 launch rosbridge_server rosbridge_websocket_launch.xml`"
            ) from error

    def send(self, message: Message) -> None:
        """Send one operation of the rosbridge protocol."""
        self._require_open()
        try:
            self._loop.run_until_complete(self._socket.send_json(message))
        except OSError as error:
            raise OutputError(f"rosbridge has gone ({error})") from error

    def receive(self, timeout: float = 0.0) -> list[Message]:
        """All that has come, oldest first. If nothing has, wait up to `timeout` for something."""
        self._wait(lambda: bool(self._inbox), timeout)
        messages = self._inbox
        self._inbox = []
        return messages

    def call(self, service: str, **arguments: Any) -> Message | None:
        """A service's response, or None if the call failed or got no answer in time."""
        call_id = self.ask(service, **arguments)
        self._wait(lambda: any(message.get("id") == call_id for message in self._inbox), CALL_S)
        response = next((each for each in self._inbox if each.get("id") == call_id), {})
        self._inbox = [message for message in self._inbox if message is not response]
        return values_of(response)

    def ask(self, service: str, **arguments: Any) -> str:
        """Call a service without waiting. Gives the id that its response will have."""
        call_id = f"mupilot-{next(self._call_numbers)}"
        self.send({"op": "call_service", "id": call_id, "service": service, "args": arguments})
        return call_id

    def close(self) -> None:
        """Disconnect. It may be closed already."""
        if self._session is not None:
            self._loop.run_until_complete(self._disconnect())
            self._loop.close()
            self._session = self._socket = None

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._socket is None:
            raise OutputError("the connection to rosbridge is closed")

    def _wait(self, satisfied: Callable[[], bool], timeout: float) -> None:
        self._require_open()
        deadline = time.monotonic() + timeout
        self._loop.run_until_complete(asyncio.sleep(0))
        while not (satisfied() or self._listener.done()) and time.monotonic() < deadline:
            self._arrived.clear()
            arrival = asyncio.wait_for(self._arrived.wait(), deadline - time.monotonic())
            with suppress(TimeoutError):
                self._loop.run_until_complete(arrival)
        if self._listener.done():
            raise OutputError(self._listener.result())

    async def _connect(self, aiohttp: Any) -> None:
        self._session = aiohttp.ClientSession()
        self._socket = await self._session.ws_connect(self.url, heartbeat=PING_S)
        self._arrived = asyncio.Event()
        self._listener = asyncio.create_task(self._listen())
        self._listener.add_done_callback(lambda _task: self._arrived.set())

    async def _listen(self) -> str:
        """Ends, with the reason, once the bridge is of no more use."""
        async for frame in self._socket:
            with suppress(TypeError, ValueError, AttributeError):  # it is not a JSON object
                message = frame.json()
                # The protocol has this report, though rosbridge_suite itself never sends it.
                if (message.get("op"), message.get("level")) == ("status", "error"):
                    return f"rosbridge says: {message.get('msg')}"
                self._inbox.append(message)
                self._arrived.set()
        return "rosbridge has gone, or does not answer"

    async def _disconnect(self) -> None:
        if self._socket is not None:
            with suppress(OSError):
                await asyncio.wait_for(self._socket.close(), _CLOSE_S)
        await self._session.close()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0)
