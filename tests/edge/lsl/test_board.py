import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import MupilotError, cli
from mupilot_edge.boards import (
    BoardError,
    check_fit,
    lsl_board,
    lsl_streams,
    make_board,
    wiring_warning,
)
from tests.edge.boards.support import read_samples
from tests.edge.lsl.support import new_name, outlet
from tests.support import PATIENCE_S, random_model, wait_until

MODEL = replace(random_model(2), channels=("C4", "C3"))


@pytest.fixture(autouse=True)
def any_pace(monkeypatch):
    monkeypatch.setattr(lsl_board, "DELAY_LIMIT_S", PATIENCE_S)
    monkeypatch.setattr("mupilot_edge.boards.pace.FAST_WINDOW_S", PATIENCE_S)


@pytest.mark.slow
def test_a_stream_gives_its_own_names_and_units_and_comes_back_only_unchanged():
    name, labels = new_name(), ["EEG C3", "AccX", "c4"]
    fields = {"unit": ["volts", "g", "-3"], "type": ["EEG", "ACC", "eeg"]}
    sender = outlet(name, 3, label=labels, **fields)
    board = make_board(f"lsl:{name}")
    assert (board.channels, board.rate, check_fit(MODEL, board)) == (("C3", "c4"), 250, [1, 0])
    assert board.wiring is wiring_warning(MODEL, board) is None
    with board:
        assert board.read(0.01).shape == (0, 2)
        sender.push_chunk([[2e-6, 9.0, 3e-3]] * 600)
        np.testing.assert_allclose(read_samples(board, 600), [[2, 3]] * 600, rtol=1e-6)
        del sender
        with pytest.raises(BoardError, match="has gone"):
            wait_until(lambda: board.read(0.05) is None)
    sender = outlet(name, 3, label=labels[::-1], **fields)
    with pytest.raises(BoardError, match="has changed its channels"):
        board.open()
    del sender
    sender = outlet(name, 3, label=labels, **fields)
    with board:
        sender.push_sample([1e-6, 0.0, 0.0])
        assert len(board.read(PATIENCE_S)) == 1


@pytest.mark.slow
def test_a_bare_stream_like_the_guis_is_read_by_pin_and_volts_are_noticed():
    sender = outlet(new_name(), 8)
    board = make_board("lsl")
    model = replace(MODEL, info={"wiring": {"C3": 3, "C4": 5}})
    assert [board.pins[column] + 1 for column in check_fit(model, board)] == [5, 3]
    with board, pytest.raises(BoardError, match="--board-setting units=V"):
        sender.push_chunk([[0.02] * 8] * 50)
        read_samples(board, 50)


@pytest.mark.slow
def test_numbers_are_no_names_and_a_unit_can_be_given():
    sender = outlet(name := new_name(), label=["Ch1", "EEG 2"], unit=["counts"] * 2)
    with pytest.raises(MupilotError, match="'counts', which is not a voltage"):
        make_board(f"lsl:{name}")
    board = make_board(f"lsl:{name}", settings={"units": "mV"})
    assert (board.channels, sender.have_consumers()) == (None, False)
    assert "NOT KNOWN" in wiring_warning(MODEL, board)


@pytest.mark.slow
def test_what_cannot_be_the_eeg_is_refused_and_the_streams_are_listed(monkeypatch, capsys):
    _senders = [outlet("twin"), outlet("twin"), outlet("markers", 1, 0, "string")]
    pylsl = lsl_streams.load_pylsl()

    def all_three():  # an earlier test's outlet may not have been collected yet
        found = [each for each in pylsl.resolve_streams(1.0) if each.name() in ("twin", "markers")]
        return len(found) == 3 and found

    seen = wait_until(all_three)
    monkeypatch.setattr(pylsl, "resolve_streams", lambda _wait: seen)
    monkeypatch.setattr(lsl_streams, "FIND_S", 0)
    for name, settings, message in [
        ("lsl:twin", {}, "could each be the LSL stream"),
        ("lsl:twin", {"host": "elsewhere"}, "found no LSL stream named twin, only markers on"),
        ("lsl:markers", {}, "not a regular stream of numbers"),
        ("lsl:twin", {"unit": "V"}, "no setting unit: use units or host"),
    ]:
        with pytest.raises(MupilotError, match=message):
            make_board(name, settings=settings)
    assert cli.main(["doctor", "--json", "--board=lsl:absent"]) == 1
    assert "only markers on" in json.loads(capsys.readouterr().out)["checks"]["stream"]["detail"]
    cli.main(["doctor", "--json", "--board=lsl:twin", "--board-setting=host=elsewhere"])
    assert "found no" in json.loads(capsys.readouterr().out)["checks"]["stream"]["detail"]


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(MupilotError, match="pip install pylsl"):
        make_board("lsl")


def test_a_dry_run_does_without_its_stream_but_a_run_does_not(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(lsl_streams, "FIND_S", 0)
    monkeypatch.setattr(lsl_streams, "_SURVEY_S", 0.01)
    replace(MODEL, info={"wiring": {"C3": 3, "C4": 5}}).save(tmp_path / "me.mupilot")
    words = ["run", str(tmp_path / "me.mupilot"), "--board=lsl:absent"]
    assert cli.main([*words, "--dry-run"]) == 0
    said = capsys.readouterr().err
    assert "rate and channels were not checked" in said and "5=C4 3=C3" in said
    assert cli.main([*words, "--dry-run", "--montage=C3,Cz"]) == 2
    assert "the model needs C4" in capsys.readouterr().err
    assert cli.main(words) == 2
    assert "found no LSL stream named absent" in capsys.readouterr().err
