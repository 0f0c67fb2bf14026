import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mupilot_edge.chair.lidars.ld06 import HEADER, PACKET, Ld06Parser, crc
from mupilot_edge.chair.lidars.lidar import LidarError
from mupilot_edge.chair.lidars.rplidar import RplidarParser
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.lidar_firmware import Ld06Firmware, RplidarFirmware
from tests.support import data_file

KINDS = [(Ld06Firmware, Ld06Parser), (RplidarFirmware, RplidarParser)]


def lopsided(angles):
    return 3 + np.sin(angles) + 0.5 * np.cos(angles)


def stream(firmware, measure=lopsided, seconds=1.0):
    device = firmware(measure)
    device.hear(b"\xa5\x20")
    return device.run_until(seconds)


def capture(number):
    return [
        bytes.fromhex(line)
        for line in data_file(f"lidar/ld06-{number}.txt").read_text().split("\n")
    ]


@pytest.mark.parametrize(("number", "turns", "dropped"), [(1, 22, 0.0), (2, 26, 0.037)])
def test_real_ld06_captures_parse_and_satisfy_the_guard(number, turns, dropped):
    packets = capture(number)
    assert not any(map(crc, packets))
    scans = Ld06Parser().push(b"".join(packets), 0.0)
    assert len(scans) == turns
    assert {len(scan.ranges) for scan in scans} <= {444, 456}
    assert 1 - np.concatenate([scan.echoes for scan in scans]).mean() == pytest.approx(
        dropped, abs=0.003
    )
    guard = RangeGuard(Chair(0.1, 0.1, 0.2, lidar=Mount(x=0, blind=())))
    for scan in scans:
        guard.see(scan)
        assert guard.fault(0.0) is None


def test_ld06_angles_run_clockwise():
    # The capture's first packet starts at 86.76 degrees with 498 mm, and ends at 95.48 with 522.
    packets = capture(1)
    scan = Ld06Parser().push(b"".join([packets[20], *packets[:40]]), 0.0)[0]
    assert np.degrees(scan.angles[[0, 11]]) == pytest.approx([360 - 86.76, 360 - 95.48])
    assert scan.ranges[[0, 11]].tolist() == [0.498, 0.522]


def test_rplidar_point_is_read_as_its_protocol_gives_it():
    start, east, nothing = b"\x3d\x01\x00\xa0\x0f", b"\x3e\x01\x2d\x40\x1f", b"\x02\x01\x5a\x00\x00"
    (scan, *_) = RplidarParser().push((start + east + nothing) * 4, 0.0)
    assert np.degrees(scan.angles) == pytest.approx([0, 270, 180])
    assert scan.ranges.tolist() == pytest.approx([1.0, 2.0, math.nan], nan_ok=True)


@pytest.mark.parametrize(("firmware", "parser"), KINDS)
@settings(max_examples=8)
@given(size=st.integers(3, 3000), skipped=st.integers(0, 60))
def test_any_chunking_and_any_start_give_the_room_back(firmware, parser, size, skipped):
    data, reader = stream(firmware, seconds=0.6)[skipped:], parser()
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    scans = [scan for chunk in chunks for scan in reader.push(chunk, 0.0)]
    assert len(scans) >= 2
    for scan in scans:
        assert len(scan.ranges) > 350
        assert scan.ranges == pytest.approx(lopsided(scan.angles), abs=0.002)


@pytest.mark.parametrize(("firmware", "parser"), KINDS)
def test_lost_bytes_leave_gaps_and_invent_nothing(firmware, parser):
    data = np.delete(np.frombuffer(stream(firmware), np.uint8), np.s_[::1013]).tobytes()
    scans = parser().push(data, 0.0)
    assert len(scans) >= 4
    for scan in scans:
        assert scan.ranges == pytest.approx(lopsided(scan.angles), abs=0.002)


@pytest.mark.parametrize(("firmware", "parser"), KINDS)
def test_garbled_turn_is_an_error(firmware, parser):
    data = stream(firmware)
    with pytest.raises(LidarError, match="garbled"):
        parser().push(data[:5000] + np.random.default_rng(0).bytes(900) + data[5900:], 0.0)


@pytest.mark.parametrize(("firmware", "parser"), KINDS)
def test_zero_is_no_echo(firmware, parser):
    scan = parser().push(stream(firmware, lambda angles: angles * np.nan), 0.0)[0]
    assert np.isnan(scan.ranges).all()


@pytest.mark.parametrize(("firmware", "parser"), KINDS)
def test_every_emulated_turn_is_whole(firmware, parser):
    scans = parser().push(stream(firmware, seconds=4.5), 0.0)
    assert np.ptp([len(scan.ranges) for scan in scans]) <= 12


def test_frozen_turn_is_noticed_though_packets_do_not_divide_it():
    packets = np.zeros(75 * 4, PACKET)
    beams = np.arange(packets.size * 12).reshape(-1, 12) % 450
    packets["header"], packets["start"], packets["end"] = HEADER, *(80 * beams[:, [0, -1]].T)
    packets["points"]["mm"] = 1000 * lopsided(beams * math.tau / 450)
    packets["crc"] = [crc(packet.tobytes()[:-1]) for packet in packets]
    scans, guard = Ld06Parser().push(packets.tobytes(), 0.0), RangeGuard(Chair())
    assert {len(scan.ranges) for scan in scans} == {444, 456}
    for scan in scans[:4]:
        guard.see(scan)
    assert "frozen" in guard.fault(0.0).reason


def test_head_that_has_stopped_gives_no_scan():
    data, parser = stream(Ld06Firmware), Ld06Parser()
    assert parser.push(data[: 47 * 50], 0.0) == []
    assert parser.push(data[47 * 50 : 47 * 51] * 800 + data[:47], 0.0) == []
