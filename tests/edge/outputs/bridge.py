"""A stand-in for rosbridge and rosapi, after the source of rosbridge_suite."""

import asyncio
import threading
import time

from aiohttp import web


class Bridge:
    """A WebSocket server on loopback. Like the real one, it never reports a bad message.

    `topics` gives the type of each topic that a node uses; None means that rosapi does not run.
    `messages` holds all that it was sent, and `delivered` what reached a subscriber.
    """

    def __init__(self, topics=(("/cmd_vel", "geometry_msgs/msg/Twist"),), clock=time.time):
        self.topics = None if topics is None else dict(topics)
        self.messages, self.delivered, self.sockets, self.hung = [], [], [], False
        self._advertised, self._clock = {}, clock
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)

    def call(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def answer(self, message):
        """The replies to one message. Override it to add operations."""
        match message:
            case {"op": "call_service", "service": service}:
                result = service == "/rosapi/topic_type" and self.topics is not None
                values = f"Service {service} does not exist"
                if result:
                    values = {"type": self.topics.get(message["args"]["topic"], "")}
                response = {"op": "service_response", "id": message["id"], "service": service}
                return [response | {"values": values, "result": result}]
            case {"op": "advertise", "topic": topic, "type": kind}:
                self._advertised[topic] = kind
            case {"op": "publish", "topic": topic, "msg": content}:
                if self._advertised.get(topic) == (self.topics or {}).get("/" + topic.lstrip("/")):
                    self.delivered.append(self._stamped(content))
        return []

    def _stamped(self, content):
        if "header" not in content:
            return content
        stamp = {"sec": int(self._clock()), "nanosec": 0}
        return content | {"header": {"stamp": stamp} | content["header"]}

    async def _serve(self, request):
        self.sockets.append(connection := web.WebSocketResponse(autoping=not self.hung))
        await connection.prepare(request)
        async for frame in connection:
            if frame.type is web.WSMsgType.TEXT:
                for reply in self.answer(frame.json()):
                    await connection.send_json(reply)
                self.messages.append(frame.json())
        return connection

    async def _start(self):
        application = web.Application()
        application.router.add_get("/", self._serve)
        self._runner = web.AppRunner(application, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.port = self._runner.addresses[0][1]

    def __enter__(self):
        self._thread.start()
        self.call(self._start())
        return self

    def __exit__(self, *_error):
        self.call(self._runner.cleanup())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
