import subprocess
from dataclasses import replace

import pytest

from benchmarks.cortex_m4.measure import measure
from mupilot_edge import MupilotError
from mupilot_export import c_header
from mupilot_export.c.header import footprint
from mupilot_export.c.replay import replay_header
from tests.export.builds import BUILDS, STRICT
from tests.export.real import trained
from tests.support import need_program, noise, random_model

AWKWARD = ['a"b\\', "*/ /*", "??/\n#x", "é1 %s", "$bias mupilot_x", "links drehen", "Links-drehen"]


def build_and_run(folder, sources, build="plain"):
    for name, text in sources.items():
        (folder / name).write_text(text)
    compiler = BUILDS[build][0]
    need_program(compiler[0])
    units = [name for name in sources if name.endswith(".c")]
    subprocess.run([*compiler, *units, "-lm"], cwd=folder, check=True)
    return subprocess.check_output([folder / "a.out"])


@pytest.mark.slow
@pytest.mark.parametrize("build", ["plain", "c++"])
def test_names_stay_text_whatever_they_hold(tmp_path, build):
    model = replace(random_model(channels=7, classes=AWKWARD), channels=AWKWARD[::-1])
    main = """#include <stdio.h>
#include "m.h"
int main(void) {
    for (int i = -1; i <= ODD_CLASSES; i++)
        printf("%s|%s|", odd_class_name(i), odd_channel_name(i));
    return ODD_CLASS_A_B;
}"""
    printed = build_and_run(tmp_path, {"m.h": c_header(model, "odd"), "main.c": main}, build)
    pairs = zip(["", *model.classes, ""], ["", *model.channels, ""], strict=True)
    assert printed.decode() == "".join(f"{label}|{channel}|" for label, channel in pairs)


def test_two_models_and_two_source_files_share_a_program(tmp_path):
    both = '#include "hands.h"\n#include "feet.h"\n#include "hands.h"\n#include <stdio.h>\n'
    sources = {
        "hands.h": c_header(random_model(), "hands"),
        "feet.h": c_header(random_model(channels=3, classes=("feet", "rest")), "feet_"),
        "other.c": both + "int other(void) { feet_state s; return feet_self_test(&s); }\n",
        "main.c": both + "int other(void);\nint main(void) { hands_state s;\n"
        'printf("%d %d %d", hands_self_test(&s), other(), FEET_CLASS_REST); return 0; }\n',
    }
    assert build_and_run(tmp_path, sources) == b"1 1 1"


def test_two_models_with_one_prefix_do_not_compile(tmp_path):
    (tmp_path / "both.c").write_text(c_header(random_model()) + c_header(random_model(seed=1)))
    done = subprocess.run(
        [need_program("gcc"), "-fsyntax-only", "both.c"], cwd=tmp_path, capture_output=True
    )
    assert b"redefinition" in done.stderr


@pytest.mark.parametrize("language", ["c", "c++"])
def test_the_header_compiles_alone_without_a_warning(language):
    command = [need_program("g++"), "-x", language, *STRICT, "-fsyntax-only", "-"]
    subprocess.run(command, input=c_header(random_model(segments=2)).encode(), check=True)


@pytest.mark.parametrize("prefix", ["", "2fast", "a b", "a*/", "_hidden", "é", "a\n"])
def test_a_prefix_that_is_not_a_c_name_is_refused(prefix):
    with pytest.raises(MupilotError, match="cannot start a C name"):
        c_header(random_model(), prefix)


def test_the_self_test_sees_a_wrong_filter_behind_saturated_probabilities():
    model = random_model()
    model = replace(model, form=replace(model.form, bias=[0, 0, 200]))
    header = c_header(model).replace("? w - w2", "? w - 0.9f * w2")
    with pytest.raises(MupilotError, match="failed its self-test"):
        replay_header(header, noise(1), 3, [need_program("gcc")])


@pytest.fixture
def cortex_m4():
    for program in ("arm-none-eabi-gcc", "qemu-system-arm"):
        need_program(program)


@pytest.mark.slow
@pytest.mark.parametrize("optimise", ["-O2", "-Os"])
def test_the_default_model_fits_a_small_microcontroller(cortex_m4, optimise):
    model, recording = trained("cyton")
    assert (len(model.channels), model.rate) == (8, 250)
    cost = measure(model, recording.samples[:1500], optimise)
    assert cost.flash_bytes <= 16_000
    assert cost.state_bytes + cost.stack_bytes <= 8000
    assert 1000 < cost.mean_instructions <= 2400 < cost.most_instructions <= 5000
    assert cost.needs == ["expf"]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"channels": 16, "segments": 2}, {"channels": 30}], ids=str)
def test_the_printed_sizes_are_those_of_a_real_build(cortex_m4, shape):
    model = random_model(**shape)
    cost, printed = measure(model, noise(3, len(model.channels))), footprint(model)
    assert printed.ram_bytes == cost.state_bytes  # so there is no global but the caller's state
    assert printed.flash_bytes == pytest.approx(cost.flash_bytes, rel=0.1)
