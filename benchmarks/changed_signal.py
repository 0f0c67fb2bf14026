"""Does the gate notice a healthy signal that is not the model's? Real runs are changed to see.

Each person's model is trained on two runs. A minute of the third goes through the live loop, with
a motor output and a request to arm. Run it as `python -m benchmarks.changed_signal`.
"""

import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.recordings import for_each_person, parser_for, read_runs
from mupilot_edge import Model, Recording
from mupilot_edge.base.arrays import Samples
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.live import Event, LiveLoop
from mupilot_edge.outputs import Output
from mupilot_edge.safety.profile import load_profile
from mupilot_trainer import train

SECONDS = 60
AMPLIFIER_NOISE_UV = 0.5


class Motors(Output):
    motor = True


def changes(run: Recording, stranger: Recording) -> dict[str, Samples]:
    random, samples = np.random.default_rng(0), run.samples
    c3, cz, c4 = (run.channels.index(name) for name in ("C3", "Cz", "C4"))
    bridged, swapped, halfway = samples.copy(), samples.copy(), samples.copy()
    bridged[:, [c3, cz]] = samples[:, [c3, cz]].mean(axis=1, keepdims=True)
    bridged += random.normal(0, AMPLIFIER_NOISE_UV, samples.shape)
    swapped[:, [c3, c4]] = samples[:, [c4, c3]]
    halfway[len(samples) // 2 :] *= 0.5
    return {
        "unchanged": samples,
        "scaled by 0.7": 0.7 * samples,
        "scaled by 0.5": 0.5 * samples,
        "scaled by 0.5 from halfway": halfway,
        "C3 and Cz bridged": bridged,
        "C3 and C4 swapped": swapped,
        "white noise": random.normal(0, np.diff(samples, axis=0).std(axis=0), samples.shape),
        "another person": stranger.samples,
    }


def play(model: Model, run: Recording) -> Counter[str]:
    """The clock stands still, so the request to arm waits for as long as it must."""
    events: list[Event] = []
    held: list[bool] = []

    def look(_timing: object) -> None:
        held.append(loop.status.state != "armed" or loop.status.waiting is not None)

    with ReplayBoard(run, speed=math.inf) as board:
        loop = LiveLoop(
            model,
            board,
            load_profile("wheelchair"),
            [Motors()],
            allow_unfit=True,
            on_event=events.append,
            on_hop=look,
            clock=float,
        )
        loop.arm(1.0)
        loop.run()
    kinds = Counter(event.kind for event in events)
    return Counter(
        fired=kinds["command"] + kinds["withheld"],
        let_through=kinds["command"],
        never_armed=int(not kinds["armed"]),
        mostly_held_or_stopped=int(np.mean(held[len(held) // 2 :]) > 0.5),
    )


def measure(data: Path, number: int) -> dict[str, Counter[str]]:
    *training, run = read_runs(data, number, rest=True)
    model, run = train(training), replace(run.crop(0, SECONDS), cues=())
    stranger = read_runs(data, number % 50 + 1)[-1].crop(0, SECONDS)
    return {
        name: play(model, replace(run, samples=samples))
        for name, samples in changes(run, stranger).items()
    }


def main() -> None:
    people = for_each_person(measure, parser_for(__doc__).parse_args())
    report = {
        name: {key: round(sum(each[name][key] for each in people) / len(people), 2) for key in keys}
        for name, keys in people[0].items()
    }
    print(json.dumps(report, indent=2))


if __name__ == "__main__":
    main()
