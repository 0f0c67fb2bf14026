"""What a page must go on showing until it is mended, since no terminal is watched on a chair."""

from typing import NamedTuple

from mupilot_edge.console.leads import MIRRORED
from mupilot_edge.console.session import Session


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
