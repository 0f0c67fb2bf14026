import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from PIL import Image

from mupilot_edge import MupilotError
from mupilot_edge.simulation.flats import built_in_flat, generate_flat
from mupilot_edge.simulation.images import read_picture
from mupilot_edge.simulation.ros_map import read_map, write_map
from mupilot_edge.simulation.trips import draw_trip
from tests.support import data_file

GREYS = np.array([[254, 254, 0, 254], [254, 205, 254, 254], [128, 254, 254, 254]], np.uint8)
SOLID = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]  # from the bottom
USUAL = "image: m.pgm\nresolution: 0.05\norigin: [-1.0, 2.0, 0.0]\nnegate: 0\nfree_thresh: 0.196\n"


def load(folder, text, greys=GREYS):
    Image.fromarray(greys).save(folder / "m.pgm")
    (folder / "m.yaml").write_text(text)
    return read_map(folder / "m.yaml")


@pytest.mark.parametrize(
    "text",
    [
        USUAL,
        USUAL.replace("0.196", "0.25\nmode: trinary"),
        USUAL.replace("m.pgm", '"/home/robot/maps/m.pgm"  # saved: on the robot'),
        USUAL.replace(" [-1.0, 2.0, 0.0]", "\n- -1.0\n- 2.0\n- 0.0").replace("e: 0", "e: false"),
        "{image: m.pgm, resolution: 5e-2,\n origin: [-1, 2,\n 0]}",
        "%YAML:1.0\n---\n" + USUAL.replace("0.0]", "-nan]"),
        USUAL.replace("m.pgm", '"C:\\maps\\m.pgm"')
        .replace(": 0.05", ":0.05")
        .replace(": [", ":\t["),
        f"```yaml\n{USUAL}```\n",
        '{"image": "m.pgm", "resolution": 0.05, "origin": [-1, 2, 0]}',
    ],
)
def test_a_map_is_read_however_its_yaml_is_written(text, tmp_path):
    floor = load(tmp_path, text)
    assert floor.solid[2:-2, 2:-2].tolist() == SOLID
    assert (*floor.origin, floor.resolution) == pytest.approx((-1.1, 1.9, 0.05))


def test_negate_turns_the_picture_over(tmp_path):
    floor = load(tmp_path, USUAL.replace("negate: 0", "negate: 1"), 255 - GREYS)
    assert floor.solid[2:-2, 2:-2].tolist() == SOLID


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P", "1"])
def test_pngs_read_as_pillow_reads_them(mode, tmp_path):
    ramps = np.add.outer(np.arange(37) * 3, np.arange(29) ** 2)[..., None] * [1, 2, 3]
    pixels = (ramps + np.random.default_rng(0).integers(4, size=ramps.shape)).astype(np.uint8)
    picture = Image.fromarray(pixels).convert(mode)
    picture.save(tmp_path / "m.png", optimize=True)
    brightness, opaque = read_picture(tmp_path / "m.png")
    assert np.allclose(brightness * 255, np.mean(picture.convert("RGB"), axis=2), atol=0.01)
    assert opaque.all()


def test_a_pgm_may_be_text_or_have_16_bits(tmp_path):
    (tmp_path / "a").write_bytes(b"P2\n# a note\n2 1\n100\n0 50\n")
    (tmp_path / "b").write_bytes(b"P5 2 1 1000\n\x00\x00\x01\xf4")
    for name in "ab":
        assert read_picture(tmp_path / name)[0][0].tolist() == pytest.approx([0, 0.5], abs=0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it has no image"),
        (USUAL.replace("0.05", "0"), "resolution is '0'"),
        (USUAL.replace("0.05", "0,05"), "resolution is '0,05'"),
        (USUAL.replace("m.pgm", "gone.pgm"), "cannot read its image"),
        (USUAL.replace("m.pgm", "m.yaml"), "neither PGM nor PNG"),
        (USUAL.replace("m.pgm", "cut.pgm"), "cut short"),
        (USUAL.replace("[-1.0, 2.0, 0.0]", "[1]"), r"give \[x, y, yaw\]"),
        (USUAL.replace("0.196", "0"), "no free space"),
        (USUAL.replace("0.0]", "0.0"), "not valid YAML at line"),
        ("- a list", "not a table"),
        ("[" * 5000, "not valid YAML"),
        (USUAL.replace("0.05", "{a: 1}"), "resolution is"),
        (USUAL.replace("-1.0", "nan"), "origin is 'nan'"),
        (USUAL + "mode: fancy", "give trinary"),
    ],
)
def test_a_bad_map_gets_one_clear_error(text, message, tmp_path):
    (tmp_path / "cut.pgm").write_bytes(b"P5 9 9 255\n\x00")
    with pytest.raises(MupilotError, match=message):
        load(tmp_path, text)


def test_a_written_map_reads_back(tmp_path):
    floor = generate_flat(0)
    write_map(floor, tmp_path / "flat.yaml")
    again = read_map(tmp_path / "flat.yaml")
    assert np.array_equal(again.solid, floor.solid)
    assert again.origin == pytest.approx(floor.origin)


def test_the_willow_map_keeps_its_free_area():
    path = data_file("lidar/willow-2010-02-18-0.10.yaml")
    floor, greys = read_map(path), np.array(Image.open(path.with_suffix(".pgm")))
    assert (~floor.solid).sum() * floor.resolution**2 == pytest.approx((greys > 205).sum() / 100)


def test_a_16_bit_png_is_read(tmp_path):
    Image.fromarray(GREYS.astype(np.uint16) * 257).save(tmp_path / "m.png")
    assert load(tmp_path, USUAL.replace("pgm", "png")).solid[2:-2, 2:-2].tolist() == SOLID


@pytest.mark.slow
def test_pillow_is_imported_only_for_a_map_and_a_missing_library_is_named(tmp_path, monkeypatch):
    code = "import sys, mupilot_edge.simulation.ros_map; assert 'PIL' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    load(tmp_path, USUAL)
    for module, package in ("PIL.PngImagePlugin", "pillow"), ("yaml", "pyyaml"):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(MupilotError, match=f"pip install {package}"):
            read_map(tmp_path / "m.yaml")


def field_map(name):
    return read_map(data_file(f"field-2/{name}.yaml"))


@pytest.mark.slow
def test_a_map_at_1_cm_gives_trips_as_it_does_at_5():
    fine, usual = field_map("22-fine"), built_in_flat()
    for number in range(2):
        trip = draw_trip(fine, 0, number)
        assert 10 <= trip.metres <= 30
        assert trip.arrived(tuple(trip.way_from(trip.start.point)[-1]))
        assert (
            not trip._ways.clearance[[0, -1]].any() and not trip._ways.clearance[:, [0, -1]].any()
        )
    assert fine.size == pytest.approx(usual.size, abs=0.2)


def test_a_yaw_that_is_not_a_number_is_ignored():
    assert not field_map("23-nan-yaw").solid.all()


def test_a_transparent_floor_is_named():
    with pytest.raises(MupilotError, match=r"24-transparent-floor\.png is transparent"):
        field_map("24-transparent-floor")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("31-huge-picture", r"31-huge-picture\.pgm is 100000 by 100000 pixels"),
        ("32-one-metre-cells", r"32-one-metre-cells\.yaml: it covers too much ground"),
    ],
)
def test_a_map_that_is_too_large_is_refused_before_it_takes_memory(name, message, tmp_path):
    for path in data_file(f"field-2/{name}.yaml").parent.glob(f"{name}.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
        if path.suffix == ".pgm":
            os.truncate(tmp_path / path.name, 2**28)
    tracemalloc.start()
    with pytest.raises(MupilotError, match=message):
        read_map(tmp_path / f"{name}.yaml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**27
