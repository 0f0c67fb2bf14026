import json
import pickle

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy, prefixed

NAME_PORT = Fix(Remedy.NAME_PORT, "name its port with --port")
NO_DONGLE = Message("found no dongle", "plug it in", NAME_PORT)


@pytest.mark.parametrize(
    ("message", "text"),
    [
        (NO_DONGLE, "found no dongle: plug it in, or name its port with --port"),
        (Message("There is none.", NAME_PORT), "There is none. Name its port with --port."),
        (Message("", NAME_PORT), "Name its port with --port."),
        (Message("there is none"), "there is none"),
    ],
)
def test_a_message_is_the_text_that_a_terminal_shows(message, text):
    assert message == text == json.loads(json.dumps(message))


@pytest.mark.parametrize(
    "carry",
    [
        lambda message: str(MupilotError(message)),
        lambda message: str(pickle.loads(pickle.dumps(MupilotError(message)))),
        lambda message: Message.from_json(json.loads(json.dumps(message.as_json()))),
        lambda message: prefixed("", MupilotError(message)),
    ],
)
def test_the_fixes_survive_errors_processes_and_files(carry):
    assert carry(NO_DONGLE).fixes == ("plug it in", NAME_PORT)


def test_words_can_be_put_before_any_text():
    assert prefixed("board: ", NO_DONGLE) == f"board: {NO_DONGLE}"
    assert prefixed("board: ", OSError("gone")) == "board: gone"


def test_a_remedy_from_a_later_release_keeps_its_words():
    stored = {"cause": "it is dim", "fixes": [{"remedy": "new", "words": "add --light"}]}
    assert Message.from_json(stored).fixes == (Fix(Remedy.TERMINAL_ONLY, "add --light"),)
