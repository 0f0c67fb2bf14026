import argparse

import numpy as np
import pytest
from scipy import signal

from mupilot_edge import MupilotError
from mupilot_edge.decoding.decoder import band_signals
from mupilot_trainer.methods.bands import BAND_FILTERS, band_sections
from mupilot_trainer.methods.electrodes import best_electrodes
from mupilot_trainer.methods.features import LogPower
from mupilot_trainer.methods.prefilter import Prefilter
from mupilot_trainer.methods.registry import add_method_arguments, find_method, method_options
from tests.support import noise
from tests.trainer.methods.planted import UNMIXING, as_trials, planted

GRID = [f"{row}{column}" for row in ("FC", "C", "CP") for column in "531z246"] + ["F3", "P3", "T7"]


@pytest.mark.parametrize("design", BAND_FILTERS)
@pytest.mark.parametrize("rate", [125, 160, 250, 1000])
def test_each_design_passes_its_band_and_stops_the_rest(design, rate):
    (sections,) = band_sections([(12, 28)], rate, design)
    gains = np.abs(signal.sosfreqz(sections, [2, 17, 22, 55], fs=rate)[1])
    np.testing.assert_allclose(gains, [0, 1, 1, 0], atol=0.05)


@pytest.mark.parametrize(("rate", "band"), [(125, (8, 12)), (250, (8, 30)), (500, (20, 24))])
def test_the_runtime_in_float32_gives_the_fir_convolution(rate, band):
    samples = noise(4, 1, rate)
    through = np.array([[[1.0, 0, 0, 1, 0, 0]]])
    level = band_signals(through, rate, samples)[0][0, :, 0]
    taps = signal.firwin(2 * round(rate / 4) + 1, band, pass_zero=False, fs=rate)
    taps = taps[np.abs(taps).cumsum() > 1e-12]
    found = band_signals(band_sections([band], rate, "fir"), rate, samples)[0][0, :, 0]
    np.testing.assert_allclose(found, signal.lfilter(taps, 1, level), atol=0.01)


def test_a_band_above_half_the_rate_is_refused():
    with pytest.raises(MupilotError, match="needs a rate above 140 Hz"):
        find_method("csp+lda", bands="30-70").sections(125)


@pytest.mark.parametrize("kind", ["car", "small-laplacian", "large-laplacian"])
def test_re_referencing_removes_what_all_electrodes_share(kind):
    common = np.ones((2, len(GRID), 5))
    np.testing.assert_allclose(Prefilter(kind, GRID).fit_transform(common), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "neighbours"),
    [
        ("small-laplacian", {"FC3", "CP3", "C1", "C5"}),
        ("large-laplacian", {"F3", "P3", "Cz", "T7"}),
    ],
)
def test_a_laplacian_takes_the_nearest_or_next_nearest_electrodes(kind, neighbours):
    row = Prefilter(kind, GRID).fit(np.ones((1, len(GRID), 1))).matrix_[GRID.index("C3")]
    assert set(np.array(GRID)[row < 0]) == neighbours


def test_a_laplacian_needs_names_that_have_positions():
    with pytest.raises(MupilotError, match="E2 is not a 10-05 name"):
        Prefilter("small-laplacian", ["C3", "E2"]).fit(np.ones((1, 2, 1)))


def test_the_features_are_powers_shares_and_differences():
    epochs = np.array([1.0, 2, 3, 4])[None, :, None] * np.tile([1, -1], 6)
    kinds = {
        "log-power": [1, 4, 9, 16],
        "log-variance": np.array([1, 4, 9, 16]) / 7.5,
        "log-difference": [1 / 4, 9 / 16],
    }
    for kind, expected in kinds.items():
        np.testing.assert_allclose(np.exp(LogPower(kind).fit_transform(epochs))[0], expected)


def test_the_trend_tells_rising_power_from_falling():
    def ramps(seed):
        epochs, labels = planted(gain=1, seed=seed)
        epochs *= np.geomspace(0.5, 2, 300) ** (2 * labels - 1)[:, None, None]
        return as_trials(epochs, labels)

    def accuracy(name):
        scores = find_method(name).learn(ramps(0)).scores(ramps(1))
        return np.mean(scores.argmax(axis=1) == ramps(1).labels)

    assert accuracy("pca+lda:trend") == 1
    assert accuracy("pca+lda") < 0.75


def test_the_best_electrodes_are_those_over_the_sources_and_no_other_is_read():
    epochs, labels = planted()
    trials = as_trials(np.roll(UNMIXING @ epochs, 3, axis=1), labels)
    assert best_electrodes(trials, 2) == [3, 4]
    form = find_method("ncsp+glda", electrodes=2).fit(trials)
    assert list(np.flatnonzero(np.hstack([form.filters, form.whiteners])[0].any(axis=0))) == [3, 4]


def test_flags_keywords_and_suffixes_name_the_same_method():
    parser = argparse.ArgumentParser()
    add_method_arguments(parser)
    arguments = parser.parse_args(
        ["--method", "CSP+lda", "--bands", "8-13,13-30", "--filters", "2"]
    )
    names = {
        find_method(arguments.method, **method_options(arguments)).name,
        find_method("csp+lda", filters=2, bands=[(8, 13), (13, 30)]).name,
        find_method("csp+lda:filters=2:bands=8-13/13-30").name,
    }
    assert names == {"csp+lda:bands=8-13/13-30:filters=2"}


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("ncps+glda", r"such as ncsp\+glda"),
        ("svm", r"such as ncsp\+svm"),
        ("", "no method named"),
        ("csp+lda:filters=0", "1 to 256, or auto"),
        ("csp+lda:bands=30-8", "such as 8-13"),
        ("csp+lda:bands=nan-8", "such as 8-13"),
        ("csp+lda:colour=red", "no method option named"),
        ("csp+lda:beta=0.5", "does not take --beta"),
        ("default:filters=2", "does not take --filters"),
        ("ncsp+tslr:trend", "does not take --trend"),
        ("ncsp+lda:features=log-variance", "use --features log-power"),
        ("csp+lda:filters=1", "use --features log-power"),
        ("rtcsp+lda:regularisation=-0.1", "needs 0 or more"),
    ],
)
def test_a_bad_name_or_option_is_told_with_its_fix(name, advice):
    with pytest.raises(MupilotError, match=advice):
        find_method(name)
