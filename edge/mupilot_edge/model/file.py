"""The `.mupilot` file: a header line, then the model as JSON. Nothing in it is packed or run."""

import base64
import hashlib
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import ModelError
from mupilot_edge.base.files import PathLike, write_whole
from mupilot_edge.decoding.self_test import SelfTest, check_self_test, make_self_test
from mupilot_edge.form import Form, OnnxHead
from mupilot_edge.model.model import AccumulatorSettings, Model, Verdict

FORMAT_VERSION = 1
MAX_FILE_BYTES = 64 * 2**20  # an 8-channel model takes well under 100 KB
_HEADER = re.compile(rb"mupilot-model (\d{1,6}) sha256:([0-9a-f]{64})\r?\n")
_FORM_ARRAYS = ("sections", "whiteners", "filters", "weights", "bias")


def save_model(model: Model, path: PathLike) -> None:
    body = json.dumps(_describe(model), allow_nan=False, default=_plain).encode()
    if len(body) > MAX_FILE_BYTES - 100:
        raise ModelError(f"the model is over {MAX_FILE_BYTES >> 20} MB: choose a smaller method")
    header = f"mupilot-model {FORMAT_VERSION} sha256:{hashlib.sha256(body).hexdigest()}\n"
    write_whole(path, header.encode() + body)


def load_model(path: PathLike) -> Model:
    body = _verified_body(Path(path))
    try:
        document = json.loads(body)
        model = _build(document)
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


def _describe(model: Model) -> dict[str, Any]:
    form = asdict(model.form)
    if model.form.onnx_head:
        form["onnx_head"]["graph"] = base64.b64encode(model.form.onnx_head.graph).decode()
    return {
        "channels": model.channels,
        "rate": model.rate,
        "classes": model.classes,
        "verdict": model.verdict,
        "info": dict(model.info),
        "trial_window": model.trial_window,
        "accumulator": asdict(model.accumulator),
        "form": form,
        "amplitudes": model.amplitudes,
        "centres": model.centres,
        "self_test": asdict(make_self_test(model)),
    }


def _build(document: dict[str, Any]) -> Model:
    form, accumulator = document["form"], document["accumulator"]
    head = form["onnx_head"]
    if head is not None:
        inputs = tuple(int(index) for index in head["inputs"])
        head = OnnxHead(base64.b64decode(head["graph"]), inputs, int(head["outputs"]))
    start, stop = document["trial_window"]
    return Model(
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
        verdict=Verdict(document["verdict"]),
        info=dict(document["info"]),
    )
