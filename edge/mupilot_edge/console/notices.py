"""What a page must go on showing until it is mended, since no terminal is watched on a chair."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from mupilot_edge.console.leads import MIRRORED
from mupilot_edge.console.session import Session
from mupilot_edge.outputs.base import OutputWarning


class Notice(NamedTuple):
    """`kind` is "crash", "latest_model", "mirrored", "recording", "no_brake", or a plug's own."""

    kind: str
    text: str


def standing_notices(session: Session) -> list[Notice]:
    """The session's notices first, and then those of its live loop."""
    texts = dict(session.notices)
    if session.library.leads.mirrored:
        texts["mirrored"] = MIRRORED
    if play := session.play:
        texts |= play.parts.notices
        if (recorder := play.loop.recorder) and recorder.error:
            texts["recording"] = recorder.error
    return [Notice(kind, text) for kind, text in texts.items()]


@contextmanager
def output_warnings_as_notices(session: Session) -> Iterator[None]:
    """Keep each `OutputWarning` on the page until someone dismisses it, and print it as usual."""
    show = warnings.showwarning

    def keep_and_show(message: Warning | str, *where: Any, **more: Any) -> None:
        if isinstance(message, OutputWarning):
            text = str(message)
            session.notices[f"output-{zlib.crc32(text.encode())}"] = text
        show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", OutputWarning)  # it may come again once it is dismissed
        warnings.showwarning = keep_and_show
        yield
