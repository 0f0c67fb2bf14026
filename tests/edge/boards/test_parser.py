import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge.boards.cyton.parser import PacketParser
from mupilot_edge.boards.cyton.protocol import UV_PER_COUNT
from mupilot_edge.boards.emulator.firmware import encode_packets
from tests.edge.boards.support import signal


def stream(channels=8, seconds=2):
    samples = np.rint(signal(seconds, channels).samples / UV_PER_COUNT) * UV_PER_COUNT
    return samples, encode_packets(samples)


def feed(parser, data, chunk=4096):
    data, blocks = bytes(data), []
    for start in range(0, len(data), chunk):
        part = data[start : start + chunk]
        parser.space[: len(part)] = part
        blocks.append(parser.parse(len(part)))
    return np.concatenate(blocks)


def rows_of(samples):
    return {row.tobytes() for row in samples}


def test_values_follow_the_makers_scale_and_byte_order():
    values = bytes.fromhex("7fffff 800000 000001 ffffff 010000 000100 000000 c0a0c0")
    data = b"".join(b"\xa0" + bytes([n]) + values + bytes(6) + b"\xc6" for n in range(3))
    counts = [2**23 - 1, -(2**23), 1, -1, 65536, 256, 0, 0xC0A0C0 - 2**24]
    expected = np.array(counts) * 4.5e6 / 24 / (2**23 - 1)
    np.testing.assert_allclose(feed(PacketParser(8), data), [expected] * 3, rtol=1e-12)


def test_a_packet_is_passed_on_at_its_last_byte():
    samples, packets = stream()
    parser = PacketParser(8)
    feed(parser, packets[:10].tobytes())
    assert len(feed(parser, packets[10, :-1])) == 0
    np.testing.assert_array_equal(feed(parser, packets[10, -1:]), samples[10:11])


@given(chunk=st.integers(1, 200), garbage=st.binary(max_size=80), at=st.integers(0, 4000))
def test_chunking_never_changes_the_samples(chunk, garbage, at):
    data = stream(seconds=0.5)[1].tobytes()
    data = data[:at] + garbage + data[at:]
    np.testing.assert_array_equal(feed(PacketParser(8), data, chunk), feed(PacketParser(8), data))


@pytest.mark.parametrize("lost", [[20], [20, 22, 24], list(range(250, 262)), list(range(9, 200))])
def test_lost_packets_are_counted_even_across_the_counters_wrap(lost):
    samples, packets = stream()
    parser = PacketParser(8)
    read = feed(parser, np.delete(packets, lost, axis=0).tobytes())
    np.testing.assert_array_equal(read, np.delete(samples, lost, axis=0))
    assert parser.lost_packets == len(lost)


def test_a_repeated_packet_is_dropped():
    samples, packets = stream()
    parser = PacketParser(8)
    read = feed(parser, np.insert(packets, 20, packets[20], axis=0).tobytes())
    np.testing.assert_array_equal(read, samples)
    assert parser.lost_packets == 0


@pytest.mark.parametrize("lost", [[], [20], [21], [21, 22]])
def test_daisy_halves_of_different_samples_are_never_joined(lost):
    samples, packets = stream(16)
    parser = PacketParser(16)
    read = feed(parser, np.delete(packets, lost, axis=0).tobytes())
    spoiled = [0] + [packet // 2 for packet in lost]
    np.testing.assert_array_equal(read, np.delete(samples, spoiled, axis=0))
    assert parser.lost_packets == len(lost)


@pytest.mark.slow
def test_hours_of_random_bytes_give_no_sample():
    parser = PacketParser(8)
    assert len(feed(parser, np.random.default_rng(0).bytes(60_000_000), 60_000)) == 0
    samples, packets = stream()
    np.testing.assert_array_equal(feed(parser, packets.tobytes()), samples)


@pytest.mark.slow
@pytest.mark.parametrize("channels", [8, 16])
@pytest.mark.parametrize("filler", ["nothing", "random", "framing"])
def test_packets_cut_short_never_become_samples(channels, filler):
    samples, packets = stream(channels, seconds=120)
    random, parts = np.random.default_rng(1), []
    for index, packet in enumerate(packets):
        if index % 20 != 10:
            parts.append(packet.tobytes())
            continue
        size = random.integers(1, 60)
        parts.append(packet[: random.integers(1, 20)].tobytes())
        if filler == "random":
            parts.append(random.bytes(size))
        elif filler == "framing":
            parts.append((b"\xa0\x00" + random.bytes(30) + b"\xc0") * 2)
    read = feed(PacketParser(channels), b"".join(parts), 33)
    assert rows_of(read) <= rows_of(samples)
    assert len(read) > 0.85 * len(samples)


def test_a_real_jump_is_only_delayed():
    counts = np.random.default_rng(0).integers(-(2**23), 2**23, (500, 8))
    read = feed(PacketParser(8), encode_packets(counts * UV_PER_COUNT).tobytes())
    np.testing.assert_array_equal(read, counts[:-1] * UV_PER_COUNT)
