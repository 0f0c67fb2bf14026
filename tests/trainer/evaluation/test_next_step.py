import pytest

from mupilot_edge.rating.ladder import Level, Rating
from mupilot_trainer import evaluate, read_recording, train
from tests.support import data_file


@pytest.mark.slow
def test_a_model_that_falls_short_on_another_day_is_sent_to_refresh():
    model = train([read_recording(data_file(f"days/day1-run{run}_raw.fif")) for run in (1, 2, 3)])
    assert Rating.of(model).standing is Level.GUIDE
    next_day = read_recording(data_file("days/day2-run1_raw.fif")).crop(0, 120)
    assert "mupilot refresh" in Rating.from_json(evaluate(model, next_day)).steps[0]
