"""ROS 2 velocity commands through rosbridge's WebSocket."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from mupilot_edge.outputs.base import Output, OutputError, SendWhileMoving, import_back_end
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action

PING_S = 1.0  # a bridge that has hung is noticed within one and a half of these
_CONNECT_S, _CLOSE_S = 5.0, 0.5


class Ros(Output):
    """Blocks on the network, so it runs in the background.

    `speed` (m/s) and `turn` (rad/s) are the robot's at full power; the profile's limits scale them.
    """

    motor = True

    def __init__(
        self,
        host: str,
        port: int,
        topic: str = "/cmd_vel",
        stamped: bool = False,
        speed: float = 1.0,
        turn: float = 2.0,
    ) -> None:
        self.name = f"ros:{host}:{port}"
        self._url = f"ws://[{host}]:{port}" if ":" in host else f"ws://{host}:{port}"
        self._topic, self._stamped, self._speed, self._turn = topic, stamped, speed, turn
        self._chatter = SendWhileMoving()
        self._session: Any = None
        self._socket: Any = None

    def open(self) -> None:
        aiohttp = import_back_end("aiohttp", "aiohttp")
        self._loop = asyncio.new_event_loop()
        try:
            self._loop.run_until_complete(asyncio.wait_for(self._connect(aiohttp), _CONNECT_S))
        except (aiohttp.ClientError, OSError, UnicodeError) as error:
            self.close()
            raise OutputError(
                f"cannot reach rosbridge at {self._url} ({str(error) or 'no answer'}): run "
                "`ros2 launch rosbridge_server rosbridge_websocket_launch.xml`"
            ) from error

    async def _connect(self, aiohttp: Any) -> None:
        self._session = aiohttp.ClientSession()
        self._socket = await self._session.ws_connect(self._url, heartbeat=PING_S)
        kind = "geometry_msgs/msg/TwistStamped" if self._stamped else "geometry_msgs/msg/Twist"
        await self._socket.send_json({"op": "advertise", "topic": self._topic, "type": kind})
        self._listener = asyncio.create_task(self._listen())

    async def _listen(self) -> str:
        """Ends, with the reason, once the bridge is of no more use."""
        async for message in self._socket:
            with suppress(TypeError, ValueError, KeyError):
                status = message.json()
                if status["op"] == "status" and status["level"] == "error":
                    return f"rosbridge says: {status['msg']}"
        return "rosbridge has gone, or does not answer"

    def _publish(self, drive: Drive) -> None:
        # In ROS a positive turn is to the left.
        message: dict[str, Any] = {
            "linear": {"x": drive.speed * self._speed, "y": 0.0, "z": 0.0},
            "angular": {"x": 0.0, "y": 0.0, "z": 0.0 - drive.turn * self._turn},
        }
        if self._stamped:
            seconds, nanoseconds = divmod(time.time_ns(), 10**9)
            header = {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": "base_link"}
            message = {"header": header, "twist": message}
        self._loop.run_until_complete(
            self._socket.send_json({"op": "publish", "topic": self._topic, "msg": message})
        )

    def move(self, drive: Drive, action: Action | None) -> None:
        self._loop.run_until_complete(asyncio.sleep(0))  # lets pings and replies through
        if self._listener.done():
            raise OutputError(self._listener.result())
        if self._chatter.worth_sending(drive):
            self._publish(drive)

    def stop(self, reason: str) -> None:
        self._publish(STILL)

    async def _disconnect(self) -> None:
        if self._socket is not None:
            with suppress(OSError):
                await asyncio.wait_for(self._socket.close(), _CLOSE_S)
        await self._session.close()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0)

    def close(self) -> None:
        if self._session is not None:
            self._loop.run_until_complete(self._disconnect())
            self._loop.close()
            self._session = self._socket = None
