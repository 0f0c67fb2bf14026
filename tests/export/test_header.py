import re
import subprocess
from dataclasses import replace

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.rating.verdict import PromptedRating
from mupilot_export import c_header
from mupilot_export.c.replay import replay_header
from tests.export.builds import BUILDS, STRICT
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


def test_the_header_says_whether_the_model_is_fit_for_prompts():
    for rating in PromptedRating:
        header = c_header(random_model().with_facts(prompted=str(rating)))
        assert f"#define MUPILOT_FIT_FOR_PROMPTS {int(rating is PromptedRating.FIT)} " in header


def test_each_public_function_has_its_comment_in_the_one_form():
    """The manual's reference is made from these comments."""
    header = c_header(random_model())
    declared = re.findall(
        r"(/\*\*(?:(?!\*/).)*\*/\n)?^static inline ([^(]+)\(([^)]*)\);", header, re.S | re.M
    )
    assert len(declared) > 20
    for comment, start, parameters in declared:
        names = [re.findall(r"\w+", each)[-1] for each in parameters.split(",")]
        assert re.findall(r"@param (\w+)", comment) == names, start
        assert ("@return" in comment) != start.startswith("void "), start
