import time

import pytest

from mupilot_edge.chair.lidars import LidarError, make_lidar
from mupilot_edge.chair.lidars.ros_clock import RosClock
from mupilot_edge.chair.lidars.ros_scan import read_laser_scan, scan_age
from mupilot_edge.outputs import rosbridge
from mupilot_edge.safety.range_guard import STALE_S
from tests.edge.outputs.bridge import Bridge
from tests.support import PATIENCE_S, wait_until

LASER_SCAN = {"angle_min": -1.0, "angle_increment": 0.5, "range_min": 0.1, "range_max": 8.0}
WALL_CLOCK = 1.8e9


def stamp(seconds):
    return {"sec": int(seconds), "nanosec": round(seconds % 1 * 1e9)}


def stamped(seconds, **more):
    return LASER_SCAN | {"header": {"stamp": stamp(seconds)}, **more}


class ScanningBridge(Bridge):
    """Its computer's clock shows 500 s, and its one scan is `late_s` old."""

    late_s = 0

    def answer(self, message):
        if message.get("service") == "/rosapi/get_time":
            values = {"time": stamp(500)}
            return [{"op": "service_response", "id": message["id"], "values": values}]
        content = stamped(500 - self.late_s, ranges=[1.0, None, 0.05, 9.0, 2.0])
        return [{"op": "publish", "topic": message["topic"], "msg": content}]


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(rosbridge, "CALL_S", PATIENCE_S)
    monkeypatch.setattr(rosbridge, "PING_S", PATIENCE_S)
    monkeypatch.setattr("mupilot_edge.chair.lidars.ros_scan.LATE_LIMIT_S", PATIENCE_S)


def test_laser_scan_comes_through_rosbridge_until_it_goes(patient):
    with ScanningBridge() as bridge:
        lidar = make_lidar(f"ros:127.0.0.1:{bridge.port},topic=/front")
        lidar.connect()
        scan = lidar.next_scan(PATIENCE_S)
        wait_until(lambda: any(each.get("topic") == "/front" for each in bridge.messages))
    assert scan.angles.tolist() == [-1, -0.5, 0, 0.5, 1]
    assert scan.echoes.tolist() == [True, False, False, False, True]
    assert scan.time <= time.monotonic()
    with pytest.raises(LidarError, match="rosbridge has gone"):
        lidar.next_scan(PATIENCE_S)
    lidar.close()


def test_the_very_first_scan_is_dated_back_by_a_round_trip(patient):
    with ScanningBridge() as bridge:
        bridge.late_s = 100
        lidar = make_lidar(f"ros:127.0.0.1:{bridge.port}")
        lidar.connect()
        assert lidar.next_scan(PATIENCE_S).time <= time.monotonic() - 99.9
        lidar.close()


@pytest.mark.parametrize("message", [{}, None, LASER_SCAN | {"ranges": "abc"}])
def test_other_message_is_an_error(message):
    with pytest.raises(LidarError, match="LaserScan"):
        read_laser_scan(message, 0.0)


def ages(delay_s, ros_ahead_s, rosapi=True, seconds=30):
    """The age that is found for each of ten scans a second, whose true age is `delay_s(now)`."""
    clock = RosClock()
    for tenth in range(10 * seconds):
        now = tenth / 10
        ros_time = WALL_CLOCK + ros_ahead_s + now
        if rosapi and tenth % 10 == 0:
            clock.read(now - 0.01, ros_time)
        yield scan_age(stamped(ros_time - delay_s(now)), clock, now, WALL_CLOCK + now)


CLOCKS = [(0, False), (0, True), (3600, True), (-WALL_CLOCK + 500, True)]


@pytest.mark.parametrize("clocks", CLOCKS)
@pytest.mark.parametrize("delay_s", [0.02, 0.7])
def test_an_even_delay_is_measured_whatever_the_clocks_say(delay_s, clocks):
    assert list(ages(lambda _: delay_s, *clocks)) == pytest.approx([delay_s] * 300, abs=0.02)


@pytest.mark.parametrize("clocks", CLOCKS)
def test_a_delay_that_grows_slowly_makes_scans_stale_and_is_then_named(clocks):
    assert list(ages(lambda now: 0.04 * now, *clocks, seconds=11))[-1] > STALE_S
    with pytest.raises(LidarError, match=r"stamped 1\.0 s ago: check the network"):
        list(ages(lambda now: 0.04 * now, *clocks))


def test_an_age_that_cannot_be_bounded_is_refused():
    with pytest.raises(LidarError, match=r"in the future: .* start rosapi"):
        next(ages(lambda _: 1.5, 3600, rosapi=False))
    for message in LASER_SCAN, stamped(0):
        with pytest.raises(LidarError, match="no time stamp"):
            scan_age(message, RosClock(), 0, WALL_CLOCK)


@pytest.mark.parametrize(("scan_time", "age"), [(0.1, 0.4), (5.0, 0.5), (None, 0.5)])
def test_age_counts_from_the_last_beam_if_the_turn_is_believable(scan_time, age):
    message = stamped(WALL_CLOCK - 0.5, scan_time=scan_time)
    assert scan_age(message, RosClock(), 0, WALL_CLOCK) == pytest.approx(age)


def test_one_slow_round_trip_does_not_age_the_scans():
    clock = RosClock()
    clock.read(asked_at=0.0, ros_time=500.0)
    clock.read(asked_at=1.0, ros_time=501.8)
    assert clock.age(502.0, now=2.0, wall_clock=WALL_CLOCK) == 0
    assert not clock.is_known(now=60.0)
