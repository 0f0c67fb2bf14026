"""The C packet parser, fuzzed under the sanitisers and compared with the Python one."""

import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from mupilot_edge.boards.cyton.parser import PacketParser
from mupilot_edge.boards.cyton.protocol import PACKET_BYTES, RAIL_UV
from mupilot_edge.boards.emulator.firmware import encode_packets
from tests.export.arduino.sketches import library_of
from tests.export.builds import build_program
from tests.support import noise, random_model

pytestmark = pytest.mark.slow


@cache
def parser_program():
    sources = library_of(random_model()) / "src"
    return build_program(Path(__file__).with_name("fuzz.c"), {}, flags=["-I", sources])


def parse_in_c(stream, pins):
    command = [*parser_program(), *(["daisy"] if pins == 16 else [])]
    rows = np.frombuffer(subprocess.check_output(command, input=stream), np.float32)
    return rows.reshape(-1, 1 + pins)


def parse_in_python(stream, pins):
    parser, rows = PacketParser(pins), []
    for start in range(0, len(stream), PACKET_BYTES):
        chunk = stream[start : start + PACKET_BYTES]
        parser.space[: len(chunk)] = chunk
        rows.append(parser.parse(len(chunk)))
    return np.vstack(rows)


def damaged(packets, random):
    """Each kind of harm that a radio, a cable or a reset can do, to about one packet in eight."""
    harms = [
        lambda packet: b"",
        lambda packet: packet * 2,
        lambda packet: packet[: random.integers(PACKET_BYTES)],
        lambda packet: packet[random.integers(PACKET_BYTES) :],
        lambda packet: packet + random.bytes(random.integers(200)),
        lambda packet: bytes(
            np.frombuffer(packet, np.uint8) ^ (random.random(33) < 0.1) * np.uint8(0x80)
        ),
        lambda packet: bytes(random.choice(np.array([0xA0, 0xC0, 0, 1, 255], np.uint8), 300)),
        lambda packet: packet + b"Failure: Communications timeout - Device failed to poll Host$$$",
    ]
    return b"".join(
        harms[random.integers(len(harms))](packet) if random.random() < 1 / 8 else packet
        for packet in map(bytes, packets)
    )


@pytest.mark.parametrize("pins", [8, 16])
@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_stream_gives_what_the_python_parser_gives(pins, seed):
    random = np.random.default_rng(seed)
    samples = noise(40, pins, seed=seed) * 10.0**seed + random.uniform(-RAIL_UV, RAIL_UV, pins)
    stream = damaged(encode_packets(samples), random)
    found, expected = parse_in_c(stream, pins), parse_in_python(stream, pins)
    assert len(found) > len(samples) / 2
    np.testing.assert_allclose(found[:, 1:], expected, rtol=3e-7)


@pytest.mark.parametrize("pins", [8, 16])
def test_random_bytes_give_no_sample(pins):
    assert len(parse_in_c(np.random.default_rng(0).bytes(500_000), pins)) == 0


def test_lost_packets_are_counted_and_both_rails_are_read():
    samples = np.tile([RAIL_UV, -RAIL_UV], (600, 4))
    kept = np.delete(encode_packets(samples), [100, 255, 256, 400], axis=0)
    rows = parse_in_c(kept.tobytes(), 8)
    assert rows[-1, 0] == 4
    np.testing.assert_allclose(rows[:, 1:], samples[:596], rtol=1e-6)
