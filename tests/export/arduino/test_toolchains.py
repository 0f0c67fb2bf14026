"""Every sketch, with no warning, for each toolchain that Debian has; and the tools' own checks."""

import itertools
import subprocess
from functools import cache
from pathlib import Path

import pytest

from benchmarks.cortex_m4.measure import CORTEX_M0_PLUS, CORTEX_M4F
from tests.edge.live.rig import calibrated_model
from tests.export.arduino.sketches import SKETCHES, compile_sketch, library_of, sketch_path
from tests.export.builds import scratch_folder
from tests.support import need_program, random_model

pytestmark = pytest.mark.slow

ARDUINO = Path("/usr/share/arduino")
_HARD_FLOAT = ("-mthumb", "-mfloat-abi=hard")
# Each is built against the declarations in core/. Those with USBCON also press USB keys.
TOOLCHAINS = {
    "cortex-m4": ["arm-none-eabi-g++", *CORTEX_M4F, "-DUSBCON"],
    "cortex-m7": ["arm-none-eabi-g++", "-mcpu=cortex-m7", "-mfpu=fpv5-d16", *_HARD_FLOAT],
    "cortex-m33": ["arm-none-eabi-g++", "-mcpu=cortex-m33", "-mthumb", "-mfloat-abi=softfp"],
    "cortex-m0+": ["arm-none-eabi-g++", *CORTEX_M0_PLUS, "-DUSBCON"],
    "xtensa": ["xtensa-lx106-elf-g++", "-isystem", "/usr/lib/xtensa-lx106-elf/include"],
}


@cache
def library():
    """Of a small model that has every part of the gate."""
    model = calibrated_model().with_facts(brake={"rest_uv": [2.0] * 8, "threshold": 3.0})
    return library_of(model)


@pytest.mark.parametrize(
    ("toolchain", "sketch"),
    [
        *itertools.product(("cortex-m4", "cortex-m0+", "xtensa"), SKETCHES),
        ("cortex-m7", "Questions"),
        ("cortex-m33", "Ads1299Keys"),
    ],
)
def test_a_sketch_compiles_with_no_warning(toolchain, sketch):
    compiler = TOOLCHAINS[toolchain]
    need_program(compiler[0])
    assert compile_sketch([*compiler, "-Os"], library(), sketch_path(library(), sketch)).exists()


@pytest.mark.parametrize("sketch", SKETCHES)
def test_arduinos_own_builder_finds_the_library_and_builds_a_sketch(sketch):
    """Debian has only the AVR core. No AVR has the RAM, so only the smallest of models links."""
    if not (ARDUINO / "hardware" / "arduino" / "avr").is_dir():
        pytest.skip("needs Debian's arduino-core-avr")
    tiny = library_of(tiny_model())
    done = subprocess.run(
        [
            need_program("arduino-builder"),
            *("-hardware", ARDUINO / "hardware", "-hardware", "/usr/share/arduino-builder"),
            *("-tools", "/usr/bin", "-libraries", tiny.parent, "-warnings", "all"),
            *("-fqbn", "arduino:avr:mega:cpu=atmega2560", "-build-path", _avr_build_folder()),
            "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",  # for Debian's core
            sketch_path(tiny, sketch),
        ],
        capture_output=True,
        text=True,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0, said
    warnings = [line for line in said.splitlines() if "warning" in line.lower()]
    assert [line for line in warnings if not line.startswith(str(ARDUINO))] == []


@cache
def _avr_build_folder():
    return scratch_folder()


@cache
def tiny_model():
    return random_model(channels=2, classes=("left", "rest"), filters=1, window_hops=5)


def test_platformio_accepts_the_manifest():
    parser = pytest.importorskip("platformio.package.manifest.parser")
    schema = pytest.importorskip("platformio.package.manifest.schema")
    found = parser.ManifestParserFactory.new_from_dir(str(library())).as_dict()
    manifest = schema.ManifestSchema().load_manifest(found)
    assert (manifest["name"], manifest["frameworks"]) == ("Mupilot", ["arduino"])
    assert {example["name"] for example in manifest["examples"]} == set(SKETCHES)
