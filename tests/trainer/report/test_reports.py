import base64
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from mupilot_trainer.cli import main
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.report.model_report import write_model_report
from mupilot_trainer.training.train import train_and_assess
from tests.support import data_file
from tests.trainer.people import relabelled, simulated

pytestmark = pytest.mark.slow

READING = "--events", "T0=rest,T1=left,T2=right", "--channels", "FC3,FC4,C3,Cz,C4,CP3,CP4,Pz"


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.pictures, self.text, source = set(), {}, "", path.read_text("utf-8")
        self.feed(source)
        assert not re.search(r"(https?:)?//\w+\.\w", re.sub(r"base64,[^\"]+", "", source))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            named = dict(attributes)
            picture = base64.b64decode(named["src"].removeprefix("data:image/png;base64,"))
            assert picture.startswith(b"\x89PNG") and len(picture) > 5000
            self.pictures[named["alt"].removeprefix("Chart: ")] = picture

    def handle_data(self, data):
        self.text += data


def runs():
    return [str(data_file(f"physionet/S029R{run:02}.edf")) for run in (4, 8, 12)]


def test_train_and_evaluate_write_every_chart(tmp_path):
    model, one, two = (tmp_path / name for name in ("m.mupilot", "train.html", "evaluate.html"))
    assert main(["train", *runs()[:2], "-o", str(model), *READING, "--report", str(one)]) == 0
    assert main(["evaluate", str(model), runs()[2], "--report", str(two)]) == 0
    trained, evaluated = Report(one), Report(two)
    assert "You are here" in trained.text and "Right answers" in trained.text
    assert "Right answers" in evaluated.text and "on 15 trials" in evaluated.text
    assert len(trained.pictures) == 6 and {"Patterns", "Replay"} < trained.pictures.keys()
    assert all(picture != evaluated.pictures[name] for name, picture in trained.pictures.items())


def test_users_names_stay_text_and_an_unsupervised_method_shows_its_clusters(tmp_path):
    nasty = "<script>$\\frac{右$</script>"
    run = relabelled(
        simulated(minutes=5)[0].pick(["C3", "Cz", "C4"]), {"left": nasty, "right": "_b"}
    )
    run = replace(run, channels=["<b>", "$^$", "C4"], name="<iframe>")
    model, assessment = train_and_assess(run, find_method("ncsp+kmeans"))
    write_model_report(tmp_path / "r.html", "</title><svg>", model, assessment)
    report = Report(tmp_path / "r.html")
    assert not report.tags & {"script", "iframe", "svg"}
    assert nasty in report.text and "Clusters" in report.pictures


def test_compare_names_no_winner_when_nothing_beats_chance(tmp_path):
    words = "--events", "1=left,3=right", "--methods", "default,csp+lda", "--jobs", "1"
    recording, page = str(data_file("openbci/daisy-no-signal_raw.fif")), tmp_path / "c.html"
    assert main(["compare", recording, *words, "--report", str(page)]) == 0
    text = Report(page).text
    assert "No winner" in text and "No method is clearly above chance" in text
    assert not re.search("Highest accuracy|close-up|Clearly better", text)


def test_compare_reports_its_studies_and_clusters(tmp_path):
    words = "--methods", "default,ucsp+kmeans", "--learning-curve", "12,24", "--jobs", "1"
    assert main(["compare", *runs(), *READING, *words, "--report", str(tmp_path / "c.html")]) == 0
    report = Report(tmp_path / "c.html")
    assert "Highest accuracy: default" in report.text
    assert "close-up of default" in report.text and {"Patterns", "Replay"} < set(report.pictures)
    assert {"ROC", "Accuracy by trials trained on", "Clusters of ucsp+kmeans"} < set(
        report.pictures
    )
