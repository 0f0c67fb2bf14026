"""Does the gate cry wolf? Every real run goes through the live loop, calibrated on other runs.

Run it as `python -m benchmarks.false_faults`.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.recordings import CHANNELS, DAISY_EVENTS, for_each_person, parser_for
from mupilot_edge import Model, Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.form import Form
from mupilot_edge.live import Event, LiveLoop
from mupilot_edge.live.loop import ENDED
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_edge.safety.profile import load_profile
from mupilot_trainer import read_recording
from mupilot_trainer.population.method import WINDOW_HOPS

TARGET = 0.95


class Outcome(NamedTuple):
    run: str
    fault: str | None
    held_share: float  # of the armed hops, those in which a command would have been withheld


def calibrated_on(runs: Sequence[Recording]) -> Model:
    """The checks see a model's amplitudes and its window, and never its weights."""
    count = len(runs[0].channels)
    passing = np.array([[[1.0, 0, 0, 1, 0, 0]]])
    form = Form(
        passing, np.eye(count)[None], np.ones((1, 1, count)), np.eye(2), np.zeros(2), WINDOW_HOPS
    )
    amplitudes = np.median([typical_amplitude(run.samples, run.rate) for run in runs], axis=0)
    rule = AccumulatorSettings((1.0, 1.0))
    return Model(runs[0].channels, runs[0].rate, ("left", "right"), form, rule, amplitudes)


def play(model: Model, run: Recording, rail_uv: float | None = None) -> Outcome:
    """The clock stands still, so that this machine's load is no part of the figure."""
    events: list[Event] = []
    held: list[bool] = []

    def look(_timing: object) -> None:
        if loop.status.state == "armed":
            held.append(loop.status.waiting is not None)

    with ReplayBoard(run, speed=math.inf, rail_uv=rail_uv) as board:
        profile = load_profile("wheelchair")
        loop = LiveLoop(model, board, profile, on_event=events.append, on_hop=look, clock=float)
        loop.arm(1.0)
        loop.run()
    stops = [e for e in events if e.kind == "stopped" and e.text != ENDED.reason]
    fault = f"{stops[0].time:.1f} s: {stops[0].text.partition(':')[0]}" if stops else None
    return Outcome(run.name, fault or (None if held else "never armed"), float(np.mean(held or 0)))


def without_padding(run: Recording) -> Recording:
    """PhysioNet pads some runs with zeros, which is rightly taken for a dead board."""
    return replace(run, samples=run.samples[: np.flatnonzero(run.samples.any(axis=1))[-1] + 1])


def physionet_person(data: Path, number: int) -> dict[str, list[Outcome]]:
    paths = sorted((data / "physionet").glob(f"S{number:03}R*.edf"))
    whole = [without_padding(read_recording(path)) for path in paths]
    return {
        f"PhysioNet, {len(runs[0].channels)} channels": [
            play(calibrated_on([other for other in runs if other is not run]), run) for run in runs
        ]
        for runs in ([run.pick(CHANNELS) for run in whole], whole)
    }


def daisy_days(data: Path) -> Iterator[Outcome]:
    """Each run, once with the calibration of each other day."""
    paths = sorted((data / "openbci").glob("daisy-day*_raw.fif"))
    runs = [(path.name.split("-")[1], read_recording(path, DAISY_EVENTS)) for path in paths]
    for day in sorted({day for day, _ in runs}):
        model = calibrated_on([run for when, run in runs if when == day])
        for when, run in runs:
            if when != day:
                yield play(model, run, RAIL_UV)._replace(run=f"{run.name} from {day}")


def summarise(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    faults = {outcome.run: outcome.fault for outcome in outcomes if outcome.fault}
    shares = [outcome.held_share for outcome in outcomes]
    return {
        "runs": len(outcomes),
        "share_with_no_fault": round(1 - len(faults) / len(outcomes), 4),
        "held_share_mean": round(float(np.mean(shares)), 4),
        "held_share_worst": round(max(shares), 4),
        "faults": faults,
    }


def main() -> int:
    arguments = parser_for(__doc__).parse_args()
    people = for_each_person(physionet_person, arguments)
    report = {name: summarise([o for each in people for o in each[name]]) for name in people[0]}
    report["Daisy, across days"] = summarise(list(daisy_days(arguments.data)))
    print(json.dumps(report, indent=2))
    return int(any(part["share_with_no_fault"] < TARGET for part in report.values()))


if __name__ == "__main__":
    raise SystemExit(main())
