"""Instructions and sizes, from real builds under QEMU."""

from importlib.util import find_spec

import pytest

from benchmarks.cortex_m4.measure import CORTEX_M0_PLUS, measure
from benchmarks.cortex_m4.peer import measure_emlearn
from mupilot_export.c.cost import cost_report, decoder_cost, gated_cost
from tests.export.builds import need_cortex_m4
from tests.export.real import trained
from tests.support import noise, random_model

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _tools():
    need_cortex_m4()


@pytest.mark.parametrize("optimise", ["-O2", "-Os"])
def test_a_cytons_sample_takes_at_most_1500_instructions(optimise):
    model, recording = trained("cyton")
    assert (len(model.channels), model.rate) == (8, 250)
    cost = measure(model, recording.samples[:1500], optimise)
    assert cost.flash_bytes <= 16_000
    assert cost.state_bytes + cost.stack_bytes <= 8000
    assert 1000 < cost.mean_instructions <= 1500 < cost.most_instructions <= 5000
    assert cost.needs == ["expf"]


def test_the_same_pipeline_from_emlearn_takes_twice_as_many():
    # Importing emlearn would make numpy raise on every underflow, in all later tests too.
    if find_spec("emlearn") is None:
        pytest.skip("needs emlearn")
    model, recording = trained("cyton")
    assert measure_emlearn(model, recording.samples[:600]).mean_instructions > 2 * 1500


@pytest.mark.parametrize("shape", [{}, {"channels": 16, "segments": 2}, {"channels": 30}], ids=str)
def test_the_printed_sizes_are_those_of_a_real_build(shape):
    model = random_model(**shape)
    cost, printed = measure(model, noise(3, len(model.channels))), decoder_cost(model)
    assert printed.ram_bytes == cost.state_bytes  # so there is no global but the caller's state
    assert printed.flash_bytes == pytest.approx(cost.flash_bytes, rel=0.1)
    assert printed.instructions == pytest.approx(cost.mean_instructions, rel=0.2)


@pytest.mark.parametrize("case", ["cyton", "daisy"])
def test_the_gates_printed_cost_is_that_of_a_real_build(case):
    model, recording = trained(case)
    cost, printed = measure(model, recording.samples[:2000], firmware="gated.c"), gated_cost(model)
    assert printed.ram_bytes == pytest.approx(cost.state_bytes, rel=0.02)
    assert printed.flash_bytes == pytest.approx(cost.flash_bytes, rel=0.1)
    assert printed.instructions == pytest.approx(cost.mean_instructions, rel=0.1)


def test_a_cortex_m0_is_counted_and_called_too_slow():
    model, recording = trained("cyton")
    cost = measure(model, recording.samples[:400], processor=CORTEX_M0_PLUS)
    printed = decoder_cost(model).instructions_without_fpu
    assert printed == pytest.approx(cost.mean_instructions, rel=0.1)
    problems = {board["name"]: board["problem"] for board in cost_report(model)["boards"]}
    assert problems["Arduino Zero"] == "too slow"
    assert problems["Feather M4 Express"] is None
