import json
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import sosfilt

from mupilot_edge import Accumulator, Decoder, cli
from mupilot_edge.base.realtime import Granted
from mupilot_edge.bench import Measurement, measure
from mupilot_edge.bench.felt_delay import felt_delay
from mupilot_edge.bench.report import build_report, describe
from mupilot_edge.bench.rig import STAGES
from mupilot_edge.boards.cyton.parser import PacketParser
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.safety.range_guard import RangeGuard
from tests.support import random_model


@pytest.fixture
def model_path(tmp_path):
    random_model(window_hops=5).save(tmp_path / "model.mupilot")
    return str(tmp_path / "model.mupilot")


@pytest.mark.slow
def test_a_missed_budget_exits_with_one_and_every_stage_is_reported(model_path, capsys):
    words = ["bench", model_path, "--seconds", "1", "--budget", "0.0001", "--load", "--json"]
    assert cli.main(words) == 1
    report = json.loads(capsys.readouterr().out)
    assert list(report["runs"]) == ["idle", "loaded"]
    for run in report["runs"].values():
        assert run["hops"] == run["hops_over_budget"] == 25
        assert sum(step["hops"] for step in run["histogram"]) == 25
        assert tuple(run["stages"]) == STAGES
        for stage in run["stages"].values():
            assert 0 < stage["median_ms"] <= stage["p99_ms"] <= run["total"]["max_ms"]


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "rate", "tcp"), [(22, 160, False), (3, 125, True)])
def test_a_delay_is_charged_to_the_stage_that_has_it(channels, rate, tcp, monkeypatch):
    push = Decoder.push

    def slow_push(self, samples):
        rows = push(self, samples)
        time.sleep(0.015 * bool(len(rows)))
        return rows

    monkeypatch.setattr(Decoder, "push", slow_push)
    stages = measure(random_model(channels, rate, window_hops=5), 0.5, tcp=tcp).stages
    assert (stages >= 0).all()
    assert (stages[:, STAGES.index("decode")] >= 0.015).all()


STEADY = """
import sys
from mupilot_edge import Model
from mupilot_edge.bench import measure
result = measure(Model.load(sys.argv[1]), 6)
print(result.collections, result.armed_hops > 0, "scipy.linalg" in sys.modules)
"""


@pytest.mark.slow
def test_a_driving_loop_collects_no_garbage_and_cached_kernels_load_no_compiler(model_path):
    measure(random_model(window_hops=1), 0.1)  # fills the cache
    result = subprocess.run([sys.executable, "-c", STEADY, model_path], capture_output=True)
    assert result.stdout.split() == [b"0", b"True", b"False"], result.stderr


@pytest.mark.slow
def test_collections_are_counted_when_a_stage_makes_cycles(monkeypatch):
    parse = PacketParser.parse

    def littering_parse(self, arrived):
        for _ in range(1000):
            cycle = []
            cycle.append(cycle)
        return parse(self, arrived)

    monkeypatch.setattr(PacketParser, "parse", littering_parse)
    assert measure(random_model(window_hops=1), 0.5).collections > 0


@pytest.mark.parametrize(("slow_hops", "verdict"), [(1, "Within the budget"), (3, "OVER")])
def test_the_budget_is_judged_on_the_99th_percentile(slow_hops, verdict):
    stages = np.full((200, len(STAGES)), 1e-5)
    stages[:slow_hops, 0] = 0.05
    run = Measurement(stages, 200, 0, Granted(False, False))
    text = describe(build_report(random_model(), {"idle": run}, 10))
    assert verdict in text
    assert f"{slow_hops} of 200 hops over the budget" in text


@pytest.mark.parametrize("rule", [(0.92, 0.0), (0.8, 0.3), (0.0, 0.0)])
def test_the_felt_delay_is_what_the_filters_and_the_accumulator_really_take(rule):
    model = replace(random_model(), accumulator=AccumulatorSettings((0.6, 0.5, 0.1), *rule))
    delay = felt_delay(model)
    energies = [sosfilt(band.copy(), np.eye(1, 2000)[0]) ** 2 for band in model.form.sections]
    centres = [np.average(np.arange(2000) / 250, weights=energy) for energy in energies]
    assert delay.filter == pytest.approx(np.mean(centres), rel=0.01)
    assert delay.accumulator == pytest.approx(Accumulator(model).push([[0, 1, 0]] * 99)[0].time)


@pytest.mark.parametrize("words", [["--seconds", "0"], ["--budget", "nan"]])
def test_senseless_options_exit_with_two(words, model_path, capsys):
    assert cli.main(["bench", model_path, *words]) == 2
    assert words[0] in capsys.readouterr().err


@pytest.mark.slow
def test_bench_can_include_a_lidar_and_its_guard(monkeypatch):
    scans = []
    see = RangeGuard.see
    monkeypatch.setattr(RangeGuard, "see", lambda self, scan: scans.append(see(self, scan)))
    run = measure(random_model(window_hops=1), 0.5, lidar="ld06")
    assert scans
    assert "emulated ld06" in describe(build_report(random_model(), {"idle": run}, 10, "ld06"))
