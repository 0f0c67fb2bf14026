import numpy as np
import pytest

from mupilot_edge.safety.profile import profile_path
from tests.edge.chair.lidars.test_lidars import emulated
from tests.edge.console.support import Client, running_console


def nearest_point(tmp_path, mirrored):
    """The emulated room has one thing near the chair, ahead and to its left."""
    profile = tmp_path / "chair.toml"
    profile.write_text(f"{profile_path('wheelchair').read_text()}\n[lidar]\nmirrored = {mirrored}")
    with (
        emulated("ld06", None) as lidar,
        running_console(tmp_path, "--lidar", lidar.spec, "--profile", profile) as (_, url),
        Client(url) as page,
    ):
        page.join().until(lambda _: page.look(scan=True)["scan"]["points"])
        points = np.array(page.state["scan"]["points"])
        assert len(page.state["setup"]["chair"]["outline"]) == 4
        return points[np.hypot(*points.T).argmin()]


@pytest.mark.slow
def test_a_mirrored_mounting_shows_on_the_wrong_side_of_the_outline(tmp_path):
    assert np.sign(nearest_point(tmp_path, "false")).tolist() == [1, 1]
    assert np.sign(nearest_point(tmp_path, "true")).tolist() == [1, -1]


def test_a_missing_lidar_is_named_on_the_page(tmp_path):
    with (
        running_console(tmp_path, "--lidar", f"ld06:{tmp_path}/gone") as (_, url),
        Client(url) as page,
    ):
        trouble = page.join().until(lambda _: page.look(scan=True)["scan"]["trouble"])
    assert "no such port" in trouble
