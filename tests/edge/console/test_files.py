"""People, their files and their progress."""

import shutil
from dataclasses import replace

import pytest

from mupilot_edge import Model
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.progress import scores
from tests.edge.console.support import Client, running_console
from tests.support import ROOT, random_model

RELEASED_FOLDER = ROOT / "tests/edge/console/released-data"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED_FOLDER, tmp_path / "data")


@pytest.fixture
def tab(folder):
    with running_console(folder) as (_, url), Client(url) as client:
        client.join().look()
        yield client


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_data_folder_that_the_first_release_wrote_opens_whole_and_unchanged(tab, folder):
    (recording,), (model,) = tab.state["recordings"], tab.state["models"]
    assert not tab.do("choose_model", model=model)
    assert tab.state["model"]["scorecard"]["figures"][0]["name"] == "Accuracy"
    assert tab.state["model"]["hasRecordings"]
    assert [score["model"] for score in tab.state["scores"]] == [model]
    tab.do("add_person", name="Ada")  # and its addresses work whoever is chosen
    for name, content in contents(RELEASED_FOLDER).items():
        assert tab.get(f"/files/{name}")[2] == content
    assert recording in contents(folder) and contents(folder) == contents(RELEASED_FOLDER)


def test_each_person_has_their_own_files_and_never_the_last_ones_model(tab, folder):
    (model,) = tab.state["models"]
    tab.do("choose_model", model=model)
    assert not tab.do("add_person", name="../Ada <b>")
    assert (tab.state["person"], tab.state["models"], tab.state["model"]) == ("Ada b", [], None)
    assert "not in the data folder" in tab.do("choose_model", model=model)
    tab.do("choose_person", name="")
    tab.do("move", names=[model], person="Ada b")
    assert tab.state["model"] is None and (folder / "people/Ada b" / model).exists()
    tab.do("add_person", name="ADA B")
    assert (tab.state["people"], tab.state["model"]["name"]) == (["Ada b"], model)
    assert "nobody here" in tab.do("choose_person", name="..")
    assert "needs a letter" in tab.do("add_person", name="/")


def test_a_discarded_file_leaves_the_lists_but_not_the_disk(tab, folder):
    (model,) = tab.state["models"]
    random_model().save(folder / "junk.mupilot")
    tab.do("choose_model", model=model)
    tab.do("choose_model", model="junk.mupilot")
    assert "not in the data folder" in tab.do("discard", names=["junk.mupilot", "../x.bdf"])
    assert not tab.do("discard", names=["junk.mupilot"])
    assert (tab.state["models"], tab.state["model"]["name"]) == ([model], model)
    assert Model.load(folder / "discarded/junk.mupilot")


def test_a_model_that_lacks_the_last_ones_brake_says_so(tab, folder):
    (model,) = tab.state["models"]
    random_model(info={"brake": {"rest_uv": [1] * 8, "threshold": 3}}).save(folder / "old.mupilot")
    tab.do("choose_model", model="old.mupilot")
    assert tab.state["model"]["notes"] == []
    tab.do("choose_model", model=model)
    (note,) = tab.state["model"]["notes"]
    assert "a clench will not stop" in note and "mupilot brake" in note


def test_a_report_is_shown_with_no_right_to_run_scripts(tab, folder):
    (folder / "me.html").write_text("<script></script>")
    status, headers, _ = tab.get("/reports/me.html")
    assert status == 200 and headers["Content-Type"].startswith("text/html")
    assert headers["Content-Security-Policy"].startswith("sandbox; default-src 'none'")
    assert tab.get(f"/reports/{tab.state['models'][0]}")[0] == 404


def test_scores_go_by_the_day_in_the_name_and_leave_out_borrowed_figures(folder):
    (path,) = folder.glob("*.mupilot")
    model = Model.load(path)
    model.save(folder / "calibration-20200102-0900.mupilot")
    replace(model, info={**model.info, "adapted_to": "x"}).save(folder / "adapted.mupilot")
    random_model().save(folder / "unrated.mupilot")
    (folder / "damaged.mupilot").write_text("no model")
    first, second = scores(DataFolder(folder))
    assert (first["time"], second["model"]) == ("2020-01-02T09:00", path.name)
    assert first["interval"][0] < first["accuracy"] <= first["interval"][1]


def test_a_report_goes_with_its_model_and_never_to_a_later_one_of_that_name(tab, folder):
    (model,) = tab.state["models"]
    report = (folder / model).with_suffix(".html")
    report.write_text("the first model's")
    tab.do("add_person", name="Ada")
    shutil.copy(folder / model, folder / "people/Ada")
    tab.do("choose_person", name="")
    assert not tab.do("move", names=[model], person="Ada")
    assert not report.exists()
    assert [path.name for path in folder.glob("people/Ada/*.html")] == [f"{report.stem}-2.html"]


def test_a_name_keeps_its_vowel_signs_and_accents(tmp_path):
    folder = DataFolder(tmp_path)
    assert folder.add_person("राम") == "राम"
    assert folder.add_person("Rene\u0301e") == folder.add_person("Renée") == "Renée"
