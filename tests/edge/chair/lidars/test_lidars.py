import json
import math
import re

import numpy as np
import pytest

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.lidars import lidar as lidar_module
from mupilot_edge.chair.lidars import rplidar
from mupilot_edge.chair.lidars.checking import check_lidar
from mupilot_edge.chair.lidars.choosing import make_lidar, serial_port
from mupilot_edge.chair.lidars.lidar import DEAD_S, Lidar, LidarError
from mupilot_edge.chair.lidars.mounting import examine
from mupilot_edge.chair.lidars.picture import draw
from mupilot_edge.safety.geometry.shape import Chair, Mount, read_chair
from mupilot_edge.simulation.lidar_emulator import LidarEmulator
from mupilot_edge.simulation.lidar_firmware import FIRMWARES
from tests.edge.chair.lidars.rooms import box, ranges_from, scan_of
from tests.support import wait_until

ROOM = np.concatenate([box(-2, -2, 2, 2), box(0.9, 0.6, 1.2, 0.9)])  # someone ahead, to the left


def emulated(kind, link=None):
    random = np.random.default_rng(0)

    def measure(angles):
        return ranges_from(ROOM, 0.45, 0, angles) + random.normal(0, 0.005, len(angles))

    return LidarEmulator(FIRMWARES[kind](measure), link)


@pytest.mark.slow
@pytest.mark.parametrize("kind", FIRMWARES)
def test_lidar_scans_fails_when_unplugged_and_can_be_opened_again(kind, tmp_path):
    lidar, heard = make_lidar(f"{kind}:{tmp_path / 'port'}"), []
    lidar.listeners.append(heard.append)
    for _ in range(2):
        with emulated(kind, tmp_path / "port"):
            lidar.open()
            wait_until(lambda: lidar.poll(0.0) or lidar.scan)
        assert heard[-1] is lidar.scan
        points = Mount().points(lidar.scan)
        assert points[Chair().clearance(points).argmin()] == pytest.approx((0.9, 0.6), abs=0.06)
        with pytest.raises(LidarError, match="has gone"):
            lidar.poll(0.0)
        lidar.close()


@pytest.mark.slow
def test_rplidar_is_stopped_on_closing_and_reset_after_a_fault():
    with emulated("rplidar") as emulator:
        emulator.firmware.health = 2
        with pytest.raises(LidarError, match="fault 0x0002"):
            make_lidar(emulator.spec).open()
        wait_until(lambda: emulator.firmware.health == 0)
        with make_lidar(emulator.spec):
            assert emulator.firmware.scanning
        wait_until(lambda: not emulator.firmware.scanning)


@pytest.mark.slow
def test_wrong_kind_busy_port_and_missing_port_are_explained(monkeypatch, tmp_path):
    with emulated("ld06") as emulator:
        with make_lidar(emulator.spec), pytest.raises(LidarError, match="in use"):
            make_lidar(emulator.spec).open()
        monkeypatch.setattr(rplidar, "_ANSWER_S", 0.05)
        with pytest.raises(LidarError, match=r"no RPLIDAR answers .* 115200 or 460800"):
            make_lidar(emulator.spec.replace("ld06", "rplidar")).open()
    monkeypatch.setattr(lidar_module, "FIRST_SCAN_S", 0.05)
    with emulated("rplidar") as emulator, pytest.raises(LidarError, match="LD06 or LD19"):
        make_lidar(emulator.spec.replace("rplidar", "ld19")).open()
    with pytest.raises(LidarError, match="no such port"):
        make_lidar(f"ld06:{tmp_path / 'none'}").open()


def test_silent_lidar_fails_so_that_it_is_started_again():
    lidar = Lidar()
    lidar.read = lambda _now: []
    lidar.poll(0.0)
    lidar.poll(DEAD_S)
    with pytest.raises(LidarError, match="no scan"):
        lidar.poll(DEAD_S + 0.1)


@pytest.mark.parametrize(
    "spec", ["ld06", "ld06:", "lds:/a", "ld06:/a,baud=x", "ros:a:b", "ros,a=1"]
)
def test_mistyped_lidar_is_refused(spec):
    with pytest.raises(MupilotError, match="is not known"):
        make_lidar(spec)


def test_names_and_ports():
    assert serial_port("rplidar:COM3,baud=460800") == "COM3"
    assert serial_port("ros") is None
    assert [make_lidar(spec).name for spec in ("ros", "ros:9091,topic=/a/b")] == [
        "ros:127.0.0.1:9090",
        "ros:127.0.0.1:9091",
    ]


def scans_from(mount):
    return [scan_of(ROOM, n / 10, chair=Chair(lidar=mount), seed=n) for n in range(4)]


@pytest.mark.parametrize(
    ("truth", "side"),
    [
        (Mount(x=0), "ahead and to the left"),
        (Mount(x=0, mirrored=True), "ahead and to the right"),
        (Mount(x=0, facing=math.pi), "behind and to the right"),
        (Mount(x=0, facing=math.pi, mirrored=True), "behind and to the left"),
    ],
)
def test_wrong_mounting_shows_as_the_check_says_it_will(truth, side):
    believed, scans = Chair(lidar=Mount(x=0)), scans_from(truth)
    findings = examine(believed, scans)
    assert findings.nearest.endswith(side)
    assert ["lidar.facing" in advice for advice in findings.advice] == [True] * bool(truth.facing)
    rows = draw(believed, scans[-1]).splitlines()
    half = rows[5:10] if "ahead" in side else rows[15:20]
    assert [any("#" in row[cut] for row in half) for cut in (np.s_[22:31], np.s_[40:49])] == [
        "left" in side,
        "right" in side,
    ]


def test_check_names_a_blind_sector_that_the_profile_lacks():
    (advice,) = examine(Chair(lidar=Mount(blind=())), scans_from(Mount())).advice
    blind = json.loads(re.search(r"\[\[.*\]\]", advice)[0])
    assert examine(read_chair({"lidar": {"blind": blind}}), scans_from(Mount())).advice == []


@pytest.mark.slow
def test_check_prints_the_picture_or_the_points(capsys):
    with emulated("ld06") as emulator:
        check_lidar(emulator.spec, "wheelchair", watch=False, as_json=True)
    report = json.loads(capsys.readouterr().out)
    assert report["nearest"].endswith("ahead and to the left")
    assert len(report["points"]) > 300


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"chair": 3}, "make it a table"),
        ({"chair": {"width": 65}}, "chair.width is 65"),
        ({"chair": {"front": math.nan}}, "chair.front"),
        ({"chair": {"length": 1}}, "not a known key"),
        ({"chair": {"front": 0.3}}, "outside the chair"),
        ({"lidar": {"mirrored": "yes"}}, "true or false"),
        ({"lidar": {"blind": [160, 200]}}, "pairs of degrees"),
        ({"lidar": {"blind": [[0, 360]]}}, "pairs of degrees"),
    ],
)
def test_impossible_chair_is_refused(document, message):
    with pytest.raises(MupilotError, match=message):
        read_chair(document)
