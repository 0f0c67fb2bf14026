"""The header's questions and waking, beside Python's."""

import itertools
import re
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from benchmarks.cortex_m4.measure import measure
from mupilot_edge import Choice, Wake
from mupilot_edge.choice.question import EXTRA_PROMPTS
from mupilot_export import c_header, onnx_graph
from mupilot_export.graph.replay import replay_graph
from mupilot_trainer import trial_evidence
from tests.edge.choice.support import calibrated
from tests.export.builds import build_program, need_cortex_m4
from tests.support import ROOT
from tests.trainer.people import physionet, physionet_model

pytestmark = pytest.mark.slow

BEFORE_CUE, AFTER_CUE = 240, 642  # whole hops at 160 Hz
CLASSES = [
    ("left", "right", "rest"),
    ("feet", "hands", "left"),
    ("grasp", "rest"),
    ("feet", "left", "right", "rest"),
]


@cache
def build(model):
    lengths = [f"-D{each}" for each in f"{BEFORE_CUE=} {AFTER_CUE=}".split()]
    source = Path(__file__).with_name("asking.c")
    program = build_program(source, {"model.h": c_header(model)}, flags=lengths)

    def ask(numbers, *words):
        text = " ".join(map(str, np.ravel(numbers)))
        return subprocess.check_output([*program, *words], input=text, text=True).splitlines()

    return ask


@cache
def person(classes):
    return calibrated(classes, gap=2.5)


def play(model, options, wanted, hear, seed, extra_prompts=EXTRA_PROMPTS):
    """One question, as the C program prints it. With no option wanted, the rider rests."""
    choice = Choice(model, range(options), priors={0: 2}, seed=seed, extra_prompts=extra_prompts)
    words = []
    while not choice.done:
        words.append("".join(str(model.classes.index(c)) for c in choice.prompt.values()))
        hear(choice, choice.prompt.get(wanted, wanted or "rest"))
    return " ".join([*words, str(-1 if choice.answer is None else choice.answer)])


class Trials:
    """Draws a trial of the class asked for, or of any for "fidget", and spoils one in nine."""

    def __init__(self, evidence):
        self.rows, self._evidence, self._random = [], evidence, np.random.default_rng(0)

    def __call__(self, listener, label):
        if label == "fidget":
            label = self._random.choice(list(self._evidence))
        row = self._random.choice(self._evidence[label])
        self.rows.append(row * np.nan if len(self.rows) % 9 == 4 else row)
        listener.hear(self.rows[-1])


@pytest.mark.parametrize("classes", CLASSES, ids="-".join)
def test_the_header_asks_and_answers_as_choice_does(classes):
    model, evidence = person(classes)
    answers = set()
    for options in 2, 3, 8:
        trials, wishes = Trials(evidence), [0, 1, None, options - 1, "fidget"] * 3
        expected = [play(model, options, wish, trials, seed) for seed, wish in enumerate(wishes)]
        assert build(model)(trials.rows, str(options), "scores") == expected
        answers |= {line.split()[-1] for line in expected}
    assert {"-1", "0", "1", "2"} <= answers


def test_the_released_calls_ask_as_choice_does_with_a_seed_of_0():
    model, evidence = person(CLASSES[0])
    trials = Trials(evidence)
    expected = [play(model, 4, wish, trials, seed=0, extra_prompts=0) for wish in (0, 3, None)]
    assert build(model)(trials.rows, "4", "released") == expected


def test_a_question_with_no_seed_bets_nothing_on_its_first_prompt():
    model, _evidence = person(CLASSES[0])
    program = build_program(Path(__file__).with_name("unseeded.c"), {"model.h": c_header(model)})
    at_start, after_one, after_two = subprocess.check_output(program).split()
    assert at_start == after_one != after_two


@pytest.mark.parametrize("classes", CLASSES, ids="-".join)
def test_the_header_gives_the_same_cues_and_wakes_with_python(classes):
    model, evidence = person(classes)
    trials, expected = Trials(evidence), []
    for seed in range(6):
        wake, cues = Wake(model, seed), []
        while not wake.awake:
            cues.append(model.classes.index(wake.prompt))
            trials(wake, wake.prompt if len(cues) > 10 * seed else "fidget")
        expected.append(" ".join(map(str, [*cues, 1])))
    assert build(model)(trials.rows, "0") == expected


@pytest.mark.parametrize(
    ("classes", "at_once"), [(CLASSES[0], 1), (("a", "b", "left", "right", "rest"), 0)]
)
def test_no_call_for_eight_options_takes_over_20_000_instructions(classes, at_once):
    """With two hands and rest that holds even if the work is not spread."""
    need_cortex_m4()
    model, _evidence = calibrated(classes, gap=2.5)
    scores = np.random.default_rng(0).normal(0, 1, (1000, len(model.channels)))
    cost = measure(model, scores, "-Os", firmware="asking.c", flags=[f"-DAT_ONCE={at_once}"])
    assert 1000 < cost.most_instructions <= 20_000


def test_the_graph_and_the_header_get_the_runtimes_answers_from_real_eeg():
    model, recording = physionet_model(7), physionet(7, 12)
    page = (ROOT / "docs" / "how-to" / "export.md").read_text()
    recipe, graph = re.search(r"```py\n(inside.*?)```", page, re.S)[1], onnx_graph(model)
    heard = []

    def answers(hear):
        onsets = {c: [q.onset for q in recording.cues[1:] if q.label == c] for c in model.classes}
        trials = {label: itertools.cycle(each) for label, each in onsets.items()}
        return [
            play(model, 2, wanted, lambda choice, c: hear(choice, next(trials[c])), seed=wanted)
            for wanted in (0, 1)
        ]

    def by_the_graph(choice, onset):
        cue = round(onset * model.rate)
        heard.append(samples := recording.samples[cue - BEFORE_CUE : cue + AFTER_CUE])
        probabilities = replay_graph(graph, samples)
        times = (np.arange(1, len(probabilities) + 1) * model.hop - BEFORE_CUE) / model.rate
        exec(recipe, {"np": np, "model": model}, locals())

    exported = answers(by_the_graph)
    runtime = answers(lambda choice, at: choice.hear(trial_evidence(model, recording, [at])[0]))
    assert [line[-2:] for line in exported] == [line[-2:] for line in runtime] == [" 0", " 1"]
    assert build(model)(heard, "2", "samples") == exported
