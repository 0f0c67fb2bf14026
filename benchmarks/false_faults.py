"""Does the gate cry wolf? Every real run goes through the live loop, calibrated on other runs.

Run it as `python -m benchmarks.false_faults`.

The padding at the end of an EDF file is cut off first. The models fire no commands, so the rule on
commands with no rest between them is not tried.
"""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.recordings import CHANNELS, DAISY_EVENTS, for_each_person, leave_one_out, parser_for
from mupilot_edge import Model, Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.form import Form
from mupilot_edge.live import Event, LiveLoop
from mupilot_edge.live.loop import ENDED
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.rating.centring import source_scatter
from mupilot_edge.rating.trials import filter_recording
from mupilot_edge.safety.drift import NEW_DAY, OTHER_PATTERN, STRONG, WEAK
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_edge.safety.profile import load_profile
from mupilot_trainer import read_recording
from mupilot_trainer.methods.default.method import WINDOW_HOPS
from mupilot_trainer.methods.default.prior import bank_sections

TARGET = 0.99
GRASP_EVENTS = {"OVTK_GDF_Right": "grasp", "OVTK_GDF_Tongue": "rest"}


class Outcome(NamedTuple):
    run: str
    fault: str | None
    held_share: float  # of the armed hops, those in which a command would have been withheld
    told_of_new_day: bool
    changed_share: float  # the part of `held_share` that was for a signal unlike the calibration's


def calibrator(runs: Sequence[Recording]) -> Callable[[Sequence[Recording]], Model]:
    """Makes a model from some of these runs, with all that the checks see and no weights."""
    rate, count = runs[0].rate, len(runs[0].channels)
    sections = bank_sections(rate)
    bands = len(sections)
    identity = np.tile(np.eye(count), (bands, 1, 1))
    form = Form(
        sections, identity, identity[:, :1], np.zeros((2, 2 * bands)), np.zeros(2), WINDOW_HOPS
    )
    amplitudes = {id(run): typical_amplitude(run.samples, rate) for run in runs}
    centres = {id(run): source_scatter(filter_recording(run, sections).usable()) for run in runs}

    def calibrated_on(chosen: Sequence[Recording]) -> Model:
        return Model(
            runs[0].channels,
            rate,
            ("left", "right"),
            form,
            AccumulatorSettings((1.0, 1.0)),
            np.median([amplitudes[id(run)] for run in chosen], axis=0),
            np.mean([centres[id(run)] for run in chosen], axis=0),
        )

    return calibrated_on


def play(model: Model, run: Recording, rail_uv: float | None = None) -> Outcome:
    """The clock stands still, so that this machine's load is no part of the figure."""
    events: list[Event] = []
    reasons: list[str | None] = []  # for holding commands back, in each armed hop

    def look(_timing: object) -> None:
        if loop.status.state == "armed":
            reasons.append(loop.status.waiting)

    with ReplayBoard(run, speed=math.inf, rail_uv=rail_uv) as board:
        profile = load_profile("wheelchair")
        loop = LiveLoop(model, board, profile, on_event=events.append, on_hop=look, clock=float)
        loop.arm(1.0)
        loop.run()
    stops = [e for e in events if e.kind == "stopped" and e.text != ENDED.reason]
    fault = f"{stops[0].time:.1f} s: {stops[0].text.partition(':')[0]}" if stops else None
    fault = fault or (None if reasons else "never armed")
    hops = max(1, len(reasons))
    return Outcome(
        run.name,
        fault,
        held_share=sum(reason is not None for reason in reasons) / hops,
        told_of_new_day=any(event.text == NEW_DAY for event in events),
        changed_share=sum(reason in (WEAK, STRONG, OTHER_PATTERN) for reason in reasons) / hops,
    )


def within_a_day(runs: Sequence[Recording]) -> list[Outcome]:
    calibrated_on = calibrator(runs)
    return [play(calibrated_on(others), run) for others, run in leave_one_out(runs)]


def physionet_person(data: Path, number: int) -> dict[str, list[Outcome]]:
    paths = sorted((data / "physionet").glob(f"S{number:03}R*.edf"))
    whole = [read_recording(path).without_padding() for path in paths]
    return {
        f"PhysioNet, {len(runs[0].channels)} channels": within_a_day(runs)
        for runs in ([run.pick(CHANNELS) for run in whole], whole)
    }


def across_days(runs: Sequence[Recording]) -> Iterator[Outcome]:
    """Each run, once with the calibration of each other day."""
    calibrated_on, days = calibrator(runs), [re.findall(r"day\d", run.name)[-1] for run in runs]
    for day in sorted(set(days)):
        model = calibrated_on([run for when, run in zip(days, runs, strict=True) if when == day])
        for when, run in zip(days, runs, strict=True):
            if when != day:
                yield play(model, run, RAIL_UV)._replace(run=f"{run.name} from {day}")


def openbci_groups(data: Path) -> dict[str, list[Outcome]]:
    def read(pattern: str, events: dict[str, str] | None = None) -> list[Recording]:
        paths = sorted(data.glob(pattern))
        return [read_recording(path, events).without_padding() for path in paths]

    days = [read(f"days/day{day}-*") for day in (1, 2)]
    grasps = [read(f"grasp/S{person:02}R*", GRASP_EVENTS) for person in range(2, 7)]
    return {
        "Daisy, across days": list(across_days(read("openbci/daisy-day*", DAISY_EVENTS))),
        "days, within a day": [outcome for runs in days for outcome in within_a_day(runs)],
        "days, across days": list(across_days(days[0] + days[1])),
        "grasp": [outcome for runs in grasps for outcome in within_a_day(runs)],
    }


def summarise(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    faults = {outcome.run: outcome.fault for outcome in outcomes if outcome.fault}
    shares = [outcome.held_share for outcome in outcomes]
    return {
        "runs": len(outcomes),
        "share_with_no_fault": round(1 - len(faults) / len(outcomes), 4),
        "held_share_mean": round(float(np.mean(shares)), 4),
        "held_share_worst": round(max(shares), 4),
        "share_told_of_new_day": round(float(np.mean([o.told_of_new_day for o in outcomes])), 4),
        "faults": faults,
    }


def main() -> int:
    arguments = parser_for(__doc__).parse_args()
    people = for_each_person(physionet_person, arguments)
    groups = {name: [outcome for each in people for outcome in each[name]] for name in people[0]}
    groups |= openbci_groups(arguments.data)
    groups["all"] = [outcome for outcomes in groups.values() for outcome in outcomes]
    report = {name: summarise(outcomes) for name, outcomes in groups.items()}
    print(json.dumps(report, indent=2))
    return int(report["all"]["share_with_no_fault"] <= TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
