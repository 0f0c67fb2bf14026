"""The `.mupilot` file: a header line, then the model as JSON. Nothing in it is packed or run."""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import ModelError
from mupilot_edge.base.files import PathLike, write_whole
from mupilot_edge.base.messages import Message
from mupilot_edge.decoding.self_test import SelfTest, check_self_test
from mupilot_edge.decoding.settings import AccumulatorSettings, Decodable
from mupilot_edge.form import Form, OnnxHead

FORMAT_VERSION = 1
MAX_FILE_BYTES = 64 * 2**20  # an 8-channel model takes well under 100 KB
_HEADER = re.compile(rb"mupilot-model (\d{1,6}) sha256:([0-9a-f]{64})\r?\n")
_FORM_ARRAYS = ("sections", "whiteners", "filters", "weights", "bias")
_MESSAGE_KEYS = ("warnings", "advice")

Loaded = TypeVar("Loaded", bound=Decodable)


def save_model(parts: Mapping[str, Any], self_test: SelfTest, path: PathLike) -> None:
    """Write `parts`, the fields of a `Model` by name, with its self-test to `path`."""
    body = json.dumps(_describe(parts, self_test), allow_nan=False, default=_plain).encode()
    if len(body) > MAX_FILE_BYTES - 100:
        raise ModelError(f"the model is over {MAX_FILE_BYTES >> 20} MB: choose a smaller method")
    header = f"mupilot-model {FORMAT_VERSION} sha256:{hashlib.sha256(body).hexdigest()}\n"
    write_whole(path, header.encode() + body)


def load_model(path: PathLike, make: Callable[..., Loaded]) -> Loaded:
    """Read and check the file at `path`, or raise ModelError. `make` is the `Model` class."""
    body = _verified_body(Path(path))
    try:
        document = json.loads(body)
        model = _build(document, make)
        stored = SelfTest(**{key: np.array(value) for key, value in document["self_test"].items()})
        check_self_test(model, stored)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from error
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError) as e:
        raise ModelError(f"{path} is not a complete model ({e!r}): train it again") from e
    return model


def _verified_body(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            header = _HEADER.fullmatch(file.readline(128))
            body = file.read(MAX_FILE_BYTES + 1) if header else b""
    except OSError as error:
        raise ModelError(
            f"cannot read the model {path} ({error.strerror}): check the path"
        ) from error
    if not header:
        raise ModelError(f"{path} is not a mupilot model: give a file made by `mupilot train`")
    if int(header[1]) > FORMAT_VERSION:
        raise ModelError(
            f"{path} has format {int(header[1])}, from a newer mupilot, and this one reads up to "
            f"format {FORMAT_VERSION}: upgrade mupilot"
        )
    if len(body) > MAX_FILE_BYTES:
        raise ModelError(
            f"{path} is over {MAX_FILE_BYTES >> 20} MB, the limit for a model: copy it again"
        )
    if hashlib.sha256(body).hexdigest().encode() != header[2]:
        raise ModelError(f"{path} is damaged (its checksum differs): copy or train it again")
    return body


def _plain(value: Array | np.generic) -> Any:
    return value.tolist()


def _describe(parts: Mapping[str, Any], self_test: SelfTest) -> dict[str, Any]:
    form = asdict(parts["form"])
    if head := parts["form"].onnx_head:
        form["onnx_head"]["graph"] = base64.b64encode(head.graph).decode()
    return {
        **{name: parts[name] for name in ("channels", "rate", "classes", "verdict")},
        "info": dict(parts["info"]),
        "messages": _message_structures(parts["info"]),
        "trial_window": parts["trial_window"],
        "accumulator": asdict(parts["accumulator"]),
        "form": form,
        "amplitudes": parts["amplitudes"],
        "centres": parts["centres"],
        "self_test": asdict(self_test),
    }


def _message_structures(info: Mapping[str, Any]) -> list[dict[str, Any]]:
    """`info` keeps its advice as plain text, which every release can read."""
    texts = [text for key in _MESSAGE_KEYS for text in info.get(key) or ()]
    return [text.as_json() for text in texts if isinstance(text, Message)]


def _with_messages(info: Mapping[str, Any], structures: Iterable[Any]) -> dict[str, Any]:
    by_text: dict[str, str] = {each: each for each in map(Message.from_json, structures)}
    restored = dict(info)
    for key in _MESSAGE_KEYS:
        if by_text and restored.get(key):
            restored[key] = [by_text.get(text, text) for text in restored[key]]
    return restored


def _build(document: dict[str, Any], make: Callable[..., Loaded]) -> Loaded:
    form, accumulator = document["form"], document["accumulator"]
    head = form["onnx_head"]
    if head is not None:
        inputs = tuple(int(index) for index in head["inputs"])
        head = OnnxHead(base64.b64decode(head["graph"]), inputs, int(head["outputs"]))
    start, stop = document["trial_window"]
    return make(
        channels=[str(name) for name in document["channels"]],
        rate=document["rate"],
        classes=[str(label) for label in document["classes"]],
        form=Form(
            **{name: form[name] for name in _FORM_ARRAYS},
            window_hops=int(form["window_hops"]),
            normalise=bool(form["normalise"]),
            segments=int(form["segments"]),
            onnx_head=head,
            trial_decay_s=form["trial_decay_s"],
        ),
        accumulator=AccumulatorSettings(
            accumulator["thresholds"],
            float(accumulator["decay"]),
            float(accumulator["floor"]),
            int(accumulator["pause_hops"]),
        ),
        amplitudes=document["amplitudes"],
        centres=document["centres"],
        trial_window=(float(start), float(stop)),
        verdict=document["verdict"],
        info=_with_messages(document["info"], document.get("messages", ())),
    )
