import json

import pytest

from mupilot_trainer.cli import main
from mupilot_trainer.methods.catalogue import HEADS, PRESETS, SPATIALS
from tests.support import EIGHT_CHANNELS, data_file

READING = ["--events", "T1=left,T2=right,T0=rest", "--channels", ",".join(EIGHT_CHANNELS)]


def runs_of(person, *runs):
    return [str(data_file(f"physionet/S{person:03}R{run:02}.edf")) for run in runs]


def test_methods_lists_every_name_and_where_it_runs(capsys):
    assert main(["methods"]) == 0
    rows = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert {*HEADS, *PRESETS, *SPATIALS, "default", "auto"} <= rows.keys()
    assert "compare only" in rows["mdm"]
    assert main(["methods", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["heads"]["knn"]["runs"] == "onnxruntime"


@pytest.mark.slow
def test_every_name_runs_from_the_command_line_and_decodes_a_good_person(capsys):
    assert main(["compare", *runs_of(29, 4, 8), *READING, "--methods", "all", "--json"]) == 0
    methods = json.loads(capsys.readouterr().out)["methods"]
    parts = {part for name in methods for part in name.split("+")}
    assert parts | {"xgboost"} == {*HEADS, *PRESETS, *SPATIALS, "default", "auto"}
    blind = {"pca+lda", "ica+lda", "ucsp+kmeans", "none+lda", "ncsp+gmm"}
    poor = {name for name, figures in methods.items() if figures["accuracy"] < 0.7}
    assert poor <= blind


def test_files_of_two_people_are_scored_apart(capsys):
    files = [*runs_of(7, 4, 8), *runs_of(29, 4, 8)]
    assert main(["compare", *files, *READING, "--methods", "ncsp+glda", "--filter-sweep", "2"]) == 0
    printed = capsys.readouterr().out
    assert "2 people, 60 trials; each run left out in turn" in printed
    assert "filters a band" in printed


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["--methods", "ncsp+gdla"], "such as ncsp+"),
        (["--methods", "csp+lda,csp+lda"], "name each method once"),
        (["--folds", "1"], "give 2 or more"),
        (["--folds", "3", "--protocol", "random"], "keep those of one"),
        (["--jobs", "0"], "give 1 or more"),
        (["--only", "*.bdf"], "no recording was found"),
        (["--person", "("], "not a regular expression"),
        (["--best-electrodes", "9"], "there are 8"),
    ],
)
def test_a_mistake_exits_with_2_and_its_fix(capsys, words, advice):
    assert main(["compare", *runs_of(29, 4), *READING, *words]) == 2
    printed = capsys.readouterr()
    assert advice in printed.err
    assert not printed.out
