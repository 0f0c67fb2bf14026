"""The demo's steps: a person, their model, a live run and a guided trip."""

import argparse
import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mupilot_edge import Cue, Model, MupilotError
from mupilot_edge.base.shell import command_line
from mupilot_edge.base.wiring import wired_in_order
from mupilot_edge.bench.report import spread_ms
from mupilot_edge.boards.cyton.protocol import PACKET_RATE, RAIL_UV
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.live import Event
from mupilot_edge.rating.advice import USE_OWN_CAP
from mupilot_edge.rating.assessment import with_rating, without_motors
from mupilot_edge.rating.ladder import Rating
from mupilot_edge.rating.self_paced import Tally
from mupilot_edge.rating.text import rating_text
from mupilot_edge.rating.verdict import prompted_rating
from mupilot_edge.recorder import Recorder
from mupilot_trainer import train
from mupilot_trainer.demo import KEPT_MODEL, KEPT_RECORDING
from mupilot_trainer.demo.people import DemoData, physionet_person, simulated_person
from mupilot_trainer.demo.playing import Outcome, play
from mupilot_trainer.demo.trip import take_trip


def give_tour(arguments: argparse.Namespace) -> None:
    """Train, play and drive, and tell each step. `arguments` are those of `mupilot demo`."""
    say = partial(print, file=sys.stderr if arguments.json else sys.stdout, flush=True)
    if arguments.keep:
        _prepare_folder(arguments.keep)
    simulated = arguments.physionet is None
    say("1. Simulating a person." if simulated else "1. Fetching three runs (8 MB, kept by MNE).")
    person = simulated_person() if simulated else physionet_person(arguments.physionet)
    minutes = sum(recording.duration for recording in person.training) / 60
    say(f"{person.about}\n\n2. Training on {minutes:.0f} minutes of {'simulated ' * simulated}EEG.")
    model = train(person.training, rate=PACKET_RATE, **person.method_options)
    speed = arguments.speed or person.speed
    pace = "" if speed == 1 else f", at {speed:g} times real time"
    say(rating_text(replace(Rating.of(model), advice=[USE_OWN_CAP])))
    say(f"\n3. A new run, live through the Cyton emulator{pace}.")
    outcome = play(model, person.live, speed, lambda item: say(_line(item)))
    result = _result(person, model, outcome)
    say(f"\n{_describe(result)}")
    eeg = "simulated EEG" if simulated else "the trials of run 12"
    say(f"\n4. A guided trip in a SIMULATED chair, on a fast clock, answered by {eeg}.")
    result["trip"] = take_trip(model, person.trials, say)
    if arguments.keep:
        _keep(arguments.keep, model, person)
    say(f"\n{_next_steps(arguments.keep)}")
    if arguments.json:
        print(json.dumps(result, indent=2))


def _line(item: Cue | Event) -> str:
    if isinstance(item, Cue):
        return f"{item.onset:6.1f} s  cue: {item.label}"
    text = f"command: {item.label}" if item.kind == "command" else str(item)
    return f"{item.time:6.1f} s      {text}"


def _result(person: DemoData, model: Model, outcome: Outcome) -> dict[str, Any]:
    tally = Tally()
    tally.add(person.live.cues, outcome.commands)
    return {
        "simulated": person.simulated,
        "verdict": model.verdict,
        "commands": [command._asdict() for command in outcome.commands],
        "cues": tally.cues,
        "hits": tally.hits,
        "wrong": tally.wrong,
        "false_commands": tally.false,
        "rest_s": round(tally.rest_s, 1),
        "hops": len(outcome.latencies),
        "latency": spread_ms(np.array(outcome.latencies)),
        "lost_packets": outcome.lost_packets,
    }


def _describe(result: dict[str, Any]) -> str:
    latency = result["latency"]
    return (
        f"Of {result['cues']} {'simulated ' * result['simulated']}movement cues, {result['hits']} "
        f"got the right command first and {result['wrong']} a wrong one.\n"
        f"False commands: {result['false_commands']} in {result['rest_s']:.0f} s of rest.\n"
        f"Latency from samples to command, over {result['hops']} hops: median "
        f"{latency['median_ms']:.3f} ms, p99 {latency['p99_ms']:.3f} ms."
    )


def _prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MupilotError(f"cannot make {folder} ({error.strerror}): choose another") from error
    for path in (folder / KEPT_MODEL, folder / KEPT_RECORDING):
        if path.exists():
            raise MupilotError(f"{path} exists: remove it, or choose another folder")


def _keep(folder: Path, model: Model, person: DemoData) -> None:
    # It knows nobody who will wear the cap.
    lowered = without_motors({"verdict": model.verdict, "prompted": prompted_rating(model)})
    with_rating(model, lowered).with_facts(advice=[USE_OWN_CAP]).save(folder / KEPT_MODEL)
    live = resample(person.live, model.rate)
    equipment = "simulated" if person.simulated else "PhysioNet"
    with Recorder(
        folder / KEPT_RECORDING,
        live.rate,
        live.channels,
        rail_uv=RAIL_UV,
        equipment=equipment,
        wiring=wired_in_order(live.channels),
    ) as recorder:
        for cue in live.cues:
            recorder.cue(cue.label, cue.duration, sample=round(cue.onset * live.rate))
        recorder.write(live.samples)


def _next_steps(folder: Path | None) -> str:
    if folder is None:
        return (
            "Next: `mupilot console` leads you through it in a browser, with or without a board.\n"
            "`mupilot demo --keep FOLDER` saves this model and run, to try the other commands on."
        )
    model, recording = (str(folder / name) for name in (KEPT_MODEL, KEPT_RECORDING))
    commands = (
        ("run", model, "--board", f"replay:{recording}", "--arm"),
        ("emulate", recording, "--model", model),
        ("bench", model),
    )
    lines = "".join(f"\n  {command_line('mupilot', *words)}" for words in commands)
    return f"Saved. The model is not of you, so it is rated for games at most. Next:{lines}"
