"""Markers and probabilities as Lab Streaming Layer streams."""

import argparse
import json
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import Cue
from mupilot_edge.boards.lsl_streams import load_pylsl
from mupilot_edge.model import Model
from mupilot_edge.outputs.base import OutputError
from mupilot_edge.outputs.messages import Messages

KIND, DEFAULT_NAME = "lsl", "mupilot"
LINGER_S = 0.2  # closing an outlet discards what it has not sent yet


class Lsl(Messages):
    """NAME-markers carries the JSON messages, and with a model NAME-probabilities its output.

    liblsl sends from threads of its own, so nothing here waits for a listener.
    """

    def __init__(self, name: str = "", model: Model | None = None) -> None:
        self._stream = name or DEFAULT_NAME
        self._model = model
        self.name = f"{KIND}:{self._stream}"
        self._markers: Any = None
        self._probabilities: Any = None
        load_pylsl()  # so that a dry run finds it missing

    def open(self) -> None:
        self._markers = _open_outlet(f"{self._stream}-markers", "Markers")
        if model := self._model:
            name = f"{self._stream}-probabilities"
            rate = model.rate / model.hop
            self._probabilities = _open_outlet(name, "Probabilities", model.classes, rate)

    def send(self, kind: str, fields: dict[str, Any]) -> None:
        if self._markers is None:
            raise OutputError("the stream is closed")
        self._markers.push_sample([json.dumps({"type": kind, **fields})])

    def decoded(self, probabilities: Array) -> None:
        if self._probabilities is not None:
            self._probabilities.push_chunk(probabilities.tolist())

    def close(self) -> None:
        _linger(self._markers)
        self._markers = self._probabilities = None  # pylsl closes an outlet when it is dropped


def add_cue_output_argument(parser: argparse.ArgumentParser) -> None:
    """Offer --out on a command that gives cues, and so can send only markers."""
    parser.add_argument(
        "--out",
        action="append",
        default=[],
        type=_lsl_only,
        metavar="lsl[:NAME]",
        help="also send each cue as a Lab Streaming Layer marker",
    )


@contextmanager
def cue_markers(specs: Sequence[str]) -> Iterator[Callable[[Cue], None]]:
    """A function that sends a cue's label on NAME-cues, for each LSL output among these --out."""
    parts = [spec.partition(":") for spec in specs]
    names = {name or DEFAULT_NAME for kind, _, name in parts if kind == KIND}
    outlets = [_open_outlet(f"{name}-cues", "Markers") for name in names]

    def send(cue: Cue) -> None:
        for outlet in outlets:
            outlet.push_sample([cue.label])

    try:
        yield send
    finally:
        while outlets:
            _linger(outlets.pop())


def _lsl_only(spec: str) -> str:
    if spec.partition(":")[0] != KIND:
        raise argparse.ArgumentTypeError(f"cues cannot go to {spec}: give lsl or lsl:NAME")
    return spec


def _open_outlet(name: str, kind: str, labels: Sequence[str] = (), rate: float = 0.0) -> Any:
    """With no `labels`, one channel of text."""
    pylsl = load_pylsl()
    # With a source that stays the same, listeners reconnect by themselves after a restart.
    source = f"{name}@{socket.gethostname()}"
    form = pylsl.cf_float32 if labels else pylsl.cf_string
    try:
        info = pylsl.StreamInfo(name, kind, len(labels) or 1, rate, form, source)
        if labels:
            info.set_channel_labels(list(labels))
        return pylsl.StreamOutlet(info)
    except RuntimeError as error:
        raise OutputError(
            f"cannot open the LSL stream {name} ({error}): check the network and lsl_api.cfg"
        ) from error


def _linger(outlet: Any) -> None:
    if outlet is not None and outlet.have_consumers():
        time.sleep(LINGER_S)
