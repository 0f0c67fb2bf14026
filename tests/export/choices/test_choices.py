"""What docs/export.md says of asking until sure."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mupilot_edge import Choice
from mupilot_export import c_header, onnx_graph
from mupilot_export.graph.replay import replay_graph
from mupilot_trainer import trial_evidence
from tests.edge.choice.support import calibrated
from tests.export.builds import SANITIZE, STRICT
from tests.support import ROOT, need_program
from tests.trainer.people import physionet, physionet_model

BEFORE_CUE, AFTER_CUE = 240, 642  # whole hops at 160 Hz


def build(model, folder):
    (folder / "model.h").write_text(c_header(model))
    source, lengths = Path(__file__).with_name("asking.c"), f"{BEFORE_CUE=} {AFTER_CUE=}".split()
    flags = ["-std=c99", *STRICT, "-O1", *SANITIZE, *(f"-D{each}" for each in lengths)]
    command = [need_program("gcc"), *flags, "-I.", source, "-o", "asking", "-lm"]
    subprocess.run(command, cwd=folder, check=True)

    def ask(numbers, *words):
        text = " ".join(map(str, np.ravel(numbers)))
        command = [folder / "asking", *words]
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
        return done.stdout.splitlines()

    return ask


def play(model, options, wanted, hear):
    """One question, as the C program prints it."""
    choice, words = Choice(model, range(options), priors={0: 2}), []
    while not choice.done:
        words.append("".join(str(model.classes.index(c)) for c in choice.prompt.values()))
        hear(choice, choice.prompt.get(wanted, "rest"))
    return " ".join([*words, str(-1 if choice.answer is None else choice.answer)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "classes", [("left", "right", "rest"), ("feet", "hands", "left")], ids="-".join
)
def test_the_header_asks_and_answers_as_choice_does(classes, tmp_path):
    model, evidence = calibrated(classes, gap=3.0)
    ask, chance, rows = build(model, tmp_path), np.random.default_rng(0), []

    def hear(choice, label):
        rows.append(chance.choice(evidence[label]) + (np.nan if len(rows) % 9 == 4 else 0))
        choice.hear(rows[-1])

    for options in 2, 3, 8:
        rows.clear()
        expected = [play(model, options, wanted, hear) for wanted in (0, 1, None, options - 1)]
        assert ask(rows, str(options)) == expected
        assert expected[0].endswith(" 0")


@pytest.mark.slow
def test_the_graph_and_the_header_get_the_runtimes_answers_from_real_eeg(tmp_path):
    model, recording = physionet_model(7), physionet(7, 12)
    page = (ROOT / "docs" / "export.md").read_text()
    recipe, graph = re.search(r"```py\n(inside.*?)```", page, re.S)[1], onnx_graph(model)
    heard = []

    def answers(hear):
        unused = {c: [q.onset for q in recording.cues[1:] if q.label == c] for c in model.classes}
        return [play(model, 2, w, lambda choice, c: hear(choice, unused[c].pop(0))) for w in (0, 1)]

    def by_the_graph(choice, onset):
        cue = round(onset * model.rate)
        heard.append(samples := recording.samples[cue - BEFORE_CUE : cue + AFTER_CUE])
        probabilities = replay_graph(graph, samples)
        times = (np.arange(1, len(probabilities) + 1) * model.hop - BEFORE_CUE) / model.rate
        exec(recipe, {"np": np, "model": model}, locals())

    exported = answers(by_the_graph)
    runtime = answers(lambda choice, at: choice.hear(trial_evidence(model, recording, [at])[0]))
    assert [line[-2:] for line in exported] == [line[-2:] for line in runtime] == [" 0", " 1"]
    assert build(model, tmp_path)(heard, "2", "samples") == exported
