"""Outputs that send messages: JSON lines, JSON over UDP, and OSC."""

import io
import json
import os
import socket
from typing import Any, TextIO

from mupilot_edge.base.streams import is_unwatched
from mupilot_edge.choice.day_state import DayState
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.outputs.base import (
    Output,
    OutputError,
    OutputGone,
    SendWhileMoving,
    import_back_end,
)
from mupilot_edge.safety.gate import Drive
from mupilot_edge.safety.profile import Action


def write_unbuffered(stream: TextIO, text: str) -> None:
    """Write past the stream's lock, which a thread stuck on a full pipe would hold at exit."""
    try:
        descriptor = stream.fileno()
    except io.UnsupportedOperation:
        stream.write(text)
        return
    data = text.encode(stream.encoding, "replace")
    while data:
        data = data[os.write(descriptor, data) :]


class Messages(Output):
    """Turns commands, prompts, answers and stops into plain data. Override `send`.

    It is silent until the first command or prompt.
    """

    _spoken = False
    _day_told: tuple[Any, ...] = (False, None, None)

    def send(self, kind: str, fields: dict[str, Any]) -> None:
        """Pass one message on without waiting: its type, such as "command", and its JSON keys."""
        raise NotImplementedError

    def command(self, command: Command, action: Action) -> None:
        self._spoken = True
        self.send(
            "command",
            {"label": command.label, "action": action.name, "time": round(command.time, 3)},
        )

    def prompt(self, prompt: Prompt) -> None:
        self._spoken = True
        self.send("prompt", prompt.as_json() | {"time": round(prompt.time, 3)})

    def answer(self, answer: Answer) -> None:
        self.send("answer", answer.as_json() | {"time": round(answer.time, 3)})

    def day(self, state: DayState) -> None:
        last = state.last
        fields = {
            "asleep": state.asleep,
            "help": state.help and state.help.reason,
            "taken_back": last.words if last and last.taken_back else None,
        }
        told = (state.asleep, state.help, last if fields["taken_back"] else None)
        if told != self._day_told:
            self._day_told = told
            self.send("day", fields)

    def stop(self, reason: str) -> None:
        if self._spoken:
            self._spoken = False
            self.send("stop", {"reason": reason})


class JsonLines(Messages):
    """A pipe may fill, so this one runs in the background."""

    name = "stdout"

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._has_reader = not is_unwatched(stream)

    @property
    def shows_prompts(self) -> bool:
        return self._has_reader

    def send(self, kind: str, fields: dict[str, Any]) -> None:
        try:
            write_unbuffered(self._stream, json.dumps({"type": kind, **fields}) + "\n")
        except BrokenPipeError as error:
            raise OutputGone("its reader has left") from error


class Udp(Messages):
    """One JSON object a datagram. That nobody listens is no failure: UDP cannot tell for sure."""

    scheme = "udp"
    motor = False

    def __init__(self, host: str, port: int) -> None:
        self.name = f"{self.scheme}:{host}:{port}"
        self._place = (host, port)
        self._socket: socket.socket | None = None
        self._address: Any = None
        self._chatter = SendWhileMoving()

    def open(self) -> None:
        try:
            found = socket.getaddrinfo(*self._place, type=socket.SOCK_DGRAM)
            family, kind, _, _, self._address = min(found, key=lambda entry: entry[0])  # IPv4 first
            self._socket = socket.socket(family, kind)
        except (OSError, UnicodeError) as error:
            raise OutputError(f"cannot open {self.name} ({error}): check the host") from error
        self._socket.setblocking(False)

    def _encode(self, kind: str, fields: dict[str, Any]) -> bytes:
        return json.dumps({"type": kind, **fields}).encode()

    def send(self, kind: str, fields: dict[str, Any]) -> None:
        if self._socket is None:
            raise OutputError("the socket is closed")
        self._socket.sendto(self._encode(kind, fields), self._address)

    def move(self, drive: Drive, action: Action | None) -> None:
        if self._chatter.worth_sending(drive):
            self.send("drive", {"speed": round(drive.speed, 4), "turn": round(drive.turn, 4)})

    def close(self) -> None:
        connection = self._socket
        self._socket = None
        if connection is not None:
            connection.close()


class Osc(Udp):
    """The same messages, each at /mupilot/ and its type, with its values as arguments."""

    scheme = "osc"

    def open(self) -> None:
        self._builder = import_back_end("pythonosc.osc_message_builder", "python-osc")
        super().open()

    def _encode(self, kind: str, fields: dict[str, Any]) -> bytes:
        message = self._builder.OscMessageBuilder(f"/mupilot/{kind}")
        for value in _osc_arguments(kind, fields):
            message.add_arg(value)
        return message.build().dgram


def _osc_arguments(kind: str, fields: dict[str, Any]) -> list[Any]:
    """Only strings and numbers: many receivers take no nil and no arrays."""
    if kind == "prompt":
        head = ("question", "text", "number", "phase", "seconds", "needed", "time")
        arguments = [fields[name] for name in head]
        for option, label in fields["imagine"].items():
            arguments += [option, label, float(fields["belief"][option])]
        return arguments
    if kind == "answer":
        tail = (fields[name] for name in ("prompts", "reason", "time"))
        return [fields["question"], fields["text"], fields["option"] or "", *tail]
    if kind == "day":
        return [int(fields["asleep"]), fields["help"] or "", fields["taken_back"] or ""]
    return list(fields.values())
