"""`--out mqtt:HOST:PORT/TOPIC` publishes mupilot's messages to an MQTT broker."""

import json
import os
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import MQTT_ERR_SUCCESS, Client
from paho.mqtt.enums import CallbackAPIVersion

from mupilot_edge.outputs import Messages, OutputError

CONNECT_S = 5.0
KEEP_ALIVE_S = 5  # a broker that has hung is noticed within two of these


class Mqtt(Messages):
    """mupilot calls this with the text after `mqtt:`. Nothing connects before `open`."""

    def __init__(self, text: str) -> None:
        try:
            parts = urlsplit(f"//{text}")
            self._address = parts.hostname or "127.0.0.1", parts.port or 1883
        except ValueError:
            raise OutputError(f"--out mqtt:{text} is not clear: write HOST:PORT/TOPIC") from None
        if "+" in text or "#" in text:
            raise OutputError(f"--out mqtt:{text} has a wildcard: give a topic with no + or #")
        self._topic = parts.path.strip("/") or "mupilot"
        self._client: Client | None = None
        self.name = "mqtt:{}:{}/{}".format(*self._address, self._topic)

    def open(self) -> None:
        # mupilot reconnects by itself, and stops meanwhile, so paho must not hide a lost broker.
        client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        if user := os.environ.get("MQTT_USER"):
            client.username_pw_set(user, os.environ.get("MQTT_PASSWORD"))
        replies: SimpleQueue[Any] = SimpleQueue()
        client.on_connect = lambda _client, _data, _flags, reason, _more: replies.put(reason)
        self._client = client
        try:
            client.connect(*self._address, keepalive=KEEP_ALIVE_S)
            client.loop_start()
            reply = replies.get(timeout=CONNECT_S)
        except (OSError, UnicodeError, Empty) as error:
            self.close()
            cause = str(error) or "no answer"
            raise OutputError(f"cannot reach {self.name} ({cause}): start the broker") from error
        if reply.is_failure:
            self.close()
            raise OutputError(f"{self.name} says {reply}: check MQTT_USER and MQTT_PASSWORD")

    def send(self, kind: str, fields: dict[str, Any]) -> None:
        """paho's own thread does the sending, so the live loop never waits for the network."""
        payload = json.dumps({"type": kind, **fields})
        if self._client is None or not self._client.is_connected():
            raise OutputError("the broker has gone")
        if self._client.publish(f"{self._topic}/{kind}", payload).rc != MQTT_ERR_SUCCESS:
            raise OutputError("the broker has gone")

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.disconnect()
            client.loop_stop()
