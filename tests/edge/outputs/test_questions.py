"""Prompts and answers, as a program at the far end reads them."""

import io
import json
import socket

import pytest
from pythonosc.osc_message import OscMessage

from mupilot_edge.choice.question import Answer, Prompt, Question
from mupilot_edge.outputs import make_output
from mupilot_edge.outputs.background import Background
from mupilot_edge.outputs.messages import JsonLines
from mupilot_edge.safety.profile import load_profile
from tests.support import PATIENCE_S, wait_until

TEA = Question("Tea?", ["yes", "no"], name="tea")
HANDS, BELIEF = {"yes": "left", "no": "right"}, {"yes": 0.5, "no": 0.25}
PROMPT = Prompt(1.5, TEA, 2, "imagine", 4.0, HANDS, BELIEF, 0.75)
YES, NONE = Answer(9.0, TEA, "yes", 3), Answer(9.0, TEA, None, 14, "not sure")


def datagrams(scheme):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(PATIENCE_S)
        with make_output(f"{scheme}:{listener.getsockname()[1]}", load_profile("game")) as output:
            output.prompt(PROMPT)
            output.answer(YES)
            output.answer(NONE)
        return [listener.recv(9999) for _ in range(4)]


def test_json_carries_the_whole_prompt_and_the_answer():
    prompt, yes, none, stop = map(json.loads, datagrams("udp"))
    assert (prompt["type"], prompt["question"], prompt["text"]) == ("prompt", "tea", "Tea?")
    assert (prompt["phase"], prompt["imagine"], prompt["belief"]) == ("imagine", HANDS, BELIEF)
    assert (yes["type"], yes["option"], yes["prompts"]) == ("answer", "yes", 3)
    assert (none["option"], none["reason"], stop["type"]) == (None, "not sure", "stop")


def test_osc_carries_them_as_plain_arguments():
    prompt, yes, none, _ = map(OscMessage, datagrams("osc"))
    assert (prompt.address, yes.address) == ("/mupilot/prompt", "/mupilot/answer")
    assert prompt.params[:7] == ["tea", "Tea?", 2, "imagine", 4, 0.75, 1.5]
    assert prompt.params[7:] == ["yes", "left", 0.5, "no", "right", 0.25]
    assert yes.params == ["tea", "Tea?", "yes", 3, "", 9]
    assert none.params == ["tea", "Tea?", "", 14, "not sure", 9]


@pytest.mark.parametrize("answer", [YES, NONE])
def test_an_answer_reaches_a_pipe_even_if_a_stop_follows_at_once(answer):
    stream = io.StringIO()
    with Background(JsonLines(stream), clock=lambda: 0.0) as output:
        output.prompt(PROMPT)
        wait_until(stream.getvalue)
        output.answer(answer)
        output.stop("a fault")
        wait_until(lambda: "stop" in stream.getvalue())
    kinds = [json.loads(line)["type"] for line in stream.getvalue().splitlines()]
    assert kinds == ["prompt", "answer", "stop"]
