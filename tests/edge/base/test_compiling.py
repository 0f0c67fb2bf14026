import subprocess
import sys

import numpy as np
import pytest

from mupilot_edge import MupilotWarning
from mupilot_edge.base import compiling, numba_internals
from tests.edge.reference import reference_probabilities
from tests.support import noise, random_model

DECODE_WITH_BROKEN_INTERNALS = """
import sys
import numpy as np
from mupilot_edge import Accumulator, Decoder, Model
from mupilot_edge.base.compiling import shortcuts

sys.modules["mupilot_edge.base.numba_internals"] = None  # so that importing it fails
model, samples = Model.load("model.mupilot"), np.load("samples.npy")
samples.flags.writeable = False
rows = Decoder(model).push(samples)
Accumulator(model).push(rows)
assert not shortcuts()
np.save("rows.npy", rows)
"""


def test_the_installed_numba_takes_every_shortcut():
    assert compiling.shortcuts() == compiling.SHORTCUTS


@pytest.mark.slow
def test_public_numba_decodes_alike_when_the_internals_break(tmp_path):
    model, samples = random_model(channels=11), noise(5, 11)
    samples[700, 3] = np.nan
    model.save(tmp_path / "model.mupilot")
    np.save(tmp_path / "samples.npy", samples)
    command = [sys.executable, "-c", DECODE_WITH_BROKEN_INTERNALS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "a few times slower" in done.stderr, done.stderr
    expected = reference_probabilities(model, samples)
    np.testing.assert_allclose(np.load(tmp_path / "rows.npy"), expected, atol=1e-4)


def refuse(*_arguments):
    raise AttributeError("numba has moved it")


@pytest.mark.parametrize(
    ("name", "stand_in"),
    [
        ("load_cached", refuse),
        ("entry_point", refuse),
        ("entry_point", lambda _compiled: lambda *_arguments: 0.0),
    ],
)
def test_one_broken_or_wrong_internal_turns_them_all_off(monkeypatch, name, stand_in):
    monkeypatch.setattr(numba_internals, name, stand_in)
    with pytest.warns(MupilotWarning, match="older numba"):
        assert compiling.shortcuts.__wrapped__() == frozenset()


@pytest.mark.slow
def test_a_kernel_that_counts_references_loads_from_its_cache(monkeypatch):
    monkeypatch.setenv(compiling.WITHOUT_VARIABLE, "no-reference-counting")
    program = (
        "from mupilot_edge.decoding import accumulator, settings\n"
        "counter = accumulator.EvidenceCounter(settings.AccumulatorSettings((0.01, 1)), 'ab')\n"
        "print(counter.push([[1, 0]]))"
    )
    for _compiled_then_loaded in range(2):
        assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[0]\n"
