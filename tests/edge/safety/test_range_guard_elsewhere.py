"""The guard on scans, and in a simulator, that are not ours."""

import pytest

from benchmarks.range_guard import in_ir_sim, on_intel_scans
from tests.support import data_file

pytestmark = pytest.mark.slow


def test_no_allowed_motion_reaches_a_point_of_the_intel_scans():
    data_file("lidar/intel-lab.log.gz")
    tally = on_intel_scans(every=15)
    assert tally["would touch unguarded"] > 100
    assert tally["allowed, whole or in part"] > 0.9 * tally["motions"]
    assert tally["touch"] == tally["faults"] == 0


def test_chair_in_ir_sim_stops_for_someone_who_steps_in():
    pytest.importorskip("irsim")
    assert in_ir_sim(0.3, guarded=False)["collisions"] == 1
    tally = in_ir_sim(0.3)
    assert tally["people who stepped in"] > 0
    assert tally["collisions"] == tally["faults"] == 0
