import json
import re
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from mupilot_edge import Accumulator, Decoder, Verdict
from mupilot_export import c_header, exporting, onnx_graph
from mupilot_trainer.cli import main
from tests.export.builds import STRICT, assert_close
from tests.export.real import trained
from tests.support import ROOT, need_program, random_model

BOTH = ["export", "model.mupilot", "--onnx", "model.onnx", "--c", "model.h"]


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = random_model(verdict=Verdict.DRIVE)
    model.save("model.mupilot")
    return model


def files(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.slow
def test_export_prints_its_errors_and_sizes(capsys, tmp_path):
    need_program("cc")
    assert main(BOTH) == 0
    output = capsys.readouterr()
    errors = [float(text) for text in re.findall(r"runtime: (\S+)", output.out)]
    assert len(errors) == 2
    assert 0 < min(errors) <= max(errors) < 1e-4
    assert re.search(r"flash: about [\d,]+ bytes.*\n.*RAM: +3,216 bytes", output.out)
    assert (output.err, files(tmp_path)) == ("", ["model.h", "model.mupilot", "model.onnx"])


def test_a_model_that_is_not_fit_to_drive_gets_a_warning(model, capsys):
    replace(model, verdict=Verdict.GAMES).save("model.mupilot")
    assert main([*BOTH[:4], "--json"]) == 0
    output = capsys.readouterr()
    assert "do not let it drive motors" in output.err
    assert json.loads(output.out)["onnx"]["path"] == "model.onnx"


def test_with_no_compiler_the_header_is_written_and_called_unchecked(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("mupilot_export.c.replay._works", lambda _command: False)
    assert main(BOTH) == 0
    assert "not checked" in capsys.readouterr().out
    assert (tmp_path / "model.h").exists()


def test_a_compiler_that_does_not_work_is_passed_over(monkeypatch, capsys):
    need_program("cc")
    monkeypatch.setenv("CC", "false")
    assert main([*BOTH, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["c"]["largest_error"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "make", "change", "message"),
    [
        ("onnx_graph", onnx_graph, {"bias": [0.1, 0, 0]}, "graph's probabilities differ"),
        ("onnx_graph", onnx_graph, {"normalise": False}, "graph's features differ"),
        ("c_header", c_header, {"bias": [0.1, 0, 0]}, "header's probabilities differ"),
    ],
)
def test_a_failed_check_leaves_no_file(
    model, monkeypatch, capsys, tmp_path, name, make, change, message
):
    need_program("cc")
    other = replace(model, form=replace(model.form, **change))
    monkeypatch.setattr(exporting, name, lambda _model, *more: make(other, *more))
    (tmp_path / "model.h").write_text("earlier")
    assert main(BOTH) == 2
    assert message in capsys.readouterr().err
    assert files(tmp_path) == ["model.h", "model.mupilot"]
    assert (tmp_path / "model.h").read_text() == "earlier"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "nothing to write"),
        (["--onnx", "model.mupilot"], "would replace"),
        (["--onnx", "same", "--c", "./same"], "its own file"),
        (["--onnx", "model.onnx", "--c", "absent/model.h"], "create the folder"),
        (["--c", "model.h", "--prefix", "my model"], "cannot start a C name"),
    ],
)
def test_a_mistake_gets_its_fix_and_writes_nothing(words, message, capsys, tmp_path):
    assert main(["export", "model.mupilot", *words]) == 2
    assert message in capsys.readouterr().err
    assert files(tmp_path) == ["model.mupilot"]


@pytest.mark.parametrize(
    ("flag", "name", "content"),
    [
        ("--onnx", "monday.bdf", b"\xffBIOSEMI"),
        ("--onnx", "misnamed.onnx", b"\xffBIOSEMI"),
        ("--c", "main.c", b"int main(void);"),
        ("--c", "config.h", b"/* My own settings. */"),
    ],
)
def test_an_export_replaces_no_file_of_another_kind(flag, name, content, capsys, tmp_path):
    (tmp_path / name).write_bytes(content)
    with mock.patch.object(exporting, "find_compiler", lambda: None):
        assert main(["export", "model.mupilot", flag, name]) == 2
    assert "not overwritten" in capsys.readouterr().err
    assert (tmp_path / name).read_bytes() == content


def test_an_export_replaces_an_earlier_one_under_any_name(model, tmp_path):
    (tmp_path / "graph").write_bytes(onnx_graph(random_model(seed=1)))
    (tmp_path / "decoder.c").write_text(c_header(model, "earlier"))
    with mock.patch.object(exporting, "find_compiler", lambda: None):
        assert main(["export", "model.mupilot", "--onnx", "graph", "--c", "decoder.c"]) == 0
    assert (tmp_path / "graph").read_bytes() == onnx_graph(model)
    assert (tmp_path / "decoder.c").read_text() == c_header(model)


@pytest.mark.slow
def test_the_examples_in_the_docs_decode_a_real_recording(tmp_path):
    model, recording = trained("physionet-8")
    model.save("model.mupilot")
    np.savetxt("eeg.txt", recording.samples)
    page = (ROOT / "docs" / "how-to" / "export.md").read_text(encoding="utf-8")
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)))
    expected = Decoder(model).push(recording.samples)
    assert main(blocks["sh"].split()[1:]) == 0

    printed = subprocess.check_output([sys.executable, "-c", blocks["python"]], text=True)
    assert_close(np.loadtxt(printed.splitlines(), skiprows=1), expected, 1e-3)

    (tmp_path / "main.c").write_text(blocks["c"])
    subprocess.run([need_program("cc"), "-std=c99", *STRICT, "main.c", "-lm"], check=True)
    printed = subprocess.check_output(["./a.out"], input=(tmp_path / "eeg.txt").read_bytes())
    labels = [command.label for command in Accumulator(model).push(expected)]
    assert labels
    assert printed.decode().split() == labels
