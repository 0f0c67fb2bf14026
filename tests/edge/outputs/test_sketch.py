"""The real sketch on the real Arduino core, in a simulated ATmega328P, fed the output's bytes."""

import random
import subprocess
from pathlib import Path

import pytest

from mupilot_edge.outputs.serial_motors import Arduino
from mupilot_edge.safety.gate import Drive
from tests.support import ROOT, need_program

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
SIMAVR = Path("/usr/include/simavr")
CORE_FILES = ("main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "abi.cpp")
CORE_C_FILES = ("wiring.c", "wiring_analog.c", "wiring_digital.c", "hooks.c")


def frame(speed=0.0, turn=0.0):
    return Arduino("unused")._frame(Drive(speed, turn))


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    if not (ARDUINO.is_dir() and SIMAVR.is_dir()):
        pytest.skip("needs Debian's arduino-core-avr and libsimavr-dev")
    folder, core = tmp_path_factory.mktemp("sketch"), ARDUINO / "cores/arduino"
    avr = [need_program("avr-gcc"), "-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os"]
    avr += ["-ffunction-sections", "-I", core, "-I", ARDUINO / "variants/standard"]
    cpp = [*avr, "-c", "-std=gnu++11", "-fno-exceptions", "-x", "c++"]

    def build(*words):
        subprocess.run(words, cwd=folder, check=True)

    build(*cpp, "-Wall", "-Wextra", "-Werror", ROOT / "deploy/mupilot_bridge/mupilot_bridge.ino")
    build(*cpp, *(core / name for name in CORE_FILES))
    build(*avr, "-c", *(core / name for name in CORE_C_FILES))
    build(*avr, "-Wl,--gc-sections", *folder.glob("*.o"), "-o", "sketch.elf")
    source = Path(__file__).with_name("simulated_uno.c")
    build(need_program("gcc"), "-O1", "-I", SIMAVR, source, "-lsimavr", "-o", "uno")

    def play(*steps):
        """Each step is (bytes, milliseconds); each result is (left, right, replies)."""
        script = "".join(f"{ms} {data.hex() or '-'}\n" for data, ms in steps)
        lines = subprocess.check_output(
            [folder / "uno", folder / "sketch.elf"], input=script, text=True
        ).splitlines()
        return [tuple(map(int, line.split()[1:])) for line in lines if line.startswith("motors")]

    return play


@pytest.mark.slow
def test_sketch_drives_each_wheel_and_answers(play):
    still, forward, spin = play((frame(), 20), (frame(0.5), 20), (frame(0, -0.3), 20))
    assert still == (0, 0, 1)
    assert forward == pytest.approx((50, 50, 2), abs=3)
    assert spin == pytest.approx((-30, 30, 3), abs=3)
    assert spin[2] == 3


def test_sketch_stops_by_itself_without_a_heartbeat(play):
    _, before, after = play((frame(), 20), (frame(0.5), 295), (b"", 20))
    assert before[0] > 40
    assert after[:2] == (0, 0)


def test_heartbeat_keeps_the_motors_going(play):
    results = play((frame(), 20), *[(frame(0.5), 200)] * 3)
    assert all(left > 40 for left, _, _ in results[1:])


def test_sketch_ignores_motion_until_it_is_told_to_stand_still(play):
    go = frame(0.5), 20
    results = play(go, (frame(), 20), go, (b"", 320), go, (frame(), 20), go)
    assert [left > 0 for left, _, _ in results] == [False, False, True, False, False, False, True]


def test_damaged_frames_are_no_heartbeat_and_the_sketch_finds_its_place_again(play):
    good = int.from_bytes(frame(1.0))
    damaged = [((good ^ 1 << bit).to_bytes(5), 11) for bit in range(40)]
    noise = random.Random(0).randbytes(23)
    *_, last, _, again = play(
        (frame(), 20), (frame(0.5), 20), *damaged, (noise + frame(), 20), (frame(0.5), 20)
    )
    assert last == (0, 0, 2)
    assert again[0] > 40
