"""The session as a page sees it. Each frame carries only the parts that changed."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mupilot_edge.boards import Cyton
from mupilot_edge.calibration.schedule import DEFAULT_MINUTES
from mupilot_edge.console.library import Chosen
from mupilot_edge.console.play import Play
from mupilot_edge.console.session import Session
from mupilot_edge.console.simulated import SimulatedBoard
from mupilot_edge.console.station import Sitting, Station
from mupilot_edge.console.visitor import Visitor
from mupilot_edge.eeg.recording import REST
from mupilot_edge.safety.profile import Action, Profile

Json = dict[str, Any]


class Frames:
    """For one page."""

    def __init__(self, session: Session, visitor: Visitor) -> None:
        self._session, self._visitor = session, visitor
        self._setup = _setup(session)
        self._sent: Json = {}
        self._cursor = 0

    def next(self, traces: bool) -> str:
        parts = self._parts()
        frame = {key: part for key, part in parts.items() if self._sent.get(key, ...) != part}
        self._sent = parts
        if problem := self._visitor.problem:
            frame["problem"], self._visitor.problem = problem, None
        if traces and (station := self._session.station):
            self._cursor, frame["traces"] = station.traces.since(self._cursor)
        return json.dumps(frame)

    def _parts(self) -> Json:
        # Work is handed from the sitting to the queue to the library: read in that order,
        # no frame can show it as finished while its result is still missing.
        session, library = self._session, self._session.library
        sitting, busy = session.sitting, session.busy
        station, play, job, chosen = session.station, session.play, library.job, library.chosen
        return {
            "setup": self._setup,
            "ports": session.ports,
            "busy": busy,
            "job": job and job.title,
            "recordings": library.recordings,
            "lastRecording": session.last_recording,
            "models": library.models,
            "model": chosen and _model(chosen, library.folder.path),
            "board": station and _board(station),
            "quality": asdict(quality) if station and (quality := station.quality) else None,
            "take": _take(sitting, station) if sitting and station else None,
            "steering": play and _steering(play),
            "play": play and _play(play),
        }


def _setup(session: Session) -> Json:
    setup = session.setup
    return {
        "canTrain": setup.laptop is not None,
        "folder": str(setup.folder.path),
        "minutes": DEFAULT_MINUTES,
        "boards": [
            {"name": name, "title": choice.title, "wiring": choice.wiring, "port": choice.port}
            for name, choice in setup.boards.items()
        ],
    }


def _model(chosen: Chosen, folder: Path) -> Json:
    return {
        **chosen.rating,
        "name": chosen.path.name,
        "path": str(chosen.path),
        "inFolder": chosen.path.parent == folder,
        "notes": chosen.notes,
        "exports": dict(chosen.exports),
    }


def _board(station: Station) -> Json:
    board = station.board
    return {
        "name": board.name,
        "opening": station.opened_at,
        "simulated": isinstance(board, SimulatedBoard),
        "rate": board.rate,
        "channels": board.channels,
        "pins": [pin + 1 for pin in board.pins],
        "traceRate": station.traces.rate,
        "trouble": station.trouble,
        "hasImpedance": isinstance(board, Cyton),
        "measuring": station.measuring,
        "ohms": [round(ohms) if math.isfinite(ohms) else None for ohms in station.ohms],
    }


def _take(sitting: Sitting, station: Station) -> Json:
    take, cue = sitting.take, sitting.take.cue
    return {
        "cue": cue and cue.label,
        "cues": len(take.cues),
        "elapsed": round(take.elapsed, 1),
        "seconds": take.seconds,
        "paused": take.paused,
        "hurrying": isinstance(station.board, SimulatedBoard) and station.board.hurrying,
    }


def _steering(play: Play) -> Json:
    model, profile = play.loop.model, play.loop.profile
    return {
        "bars": [
            {"label": label, "index": index, "threshold": model.accumulator.thresholds[index]}
            for index, label in enumerate(model.classes)
            if label != REST
        ],
        "moves": _moves(profile, set(model.movements)),
        "pairSeconds": profile.limits.pair_s,
    }


def _moves(profile: Profile, movements: set[str]) -> list[Json]:
    return [
        {"labels": labels, "action": action.name, "way": _way(action)}
        for labels, action in profile.commands.items()
        if movements.issuperset(labels)
    ]


def _way(action: Action) -> str:
    if action.speed:
        return "forward" if action.speed > 0 else "back"
    return "right" if action.turn > 0 else "left" if action.turn < 0 else "stop"


def _play(play: Play) -> Json:
    status = play.loop.status
    return {
        "started": play.started,
        "time": status.time,
        "state": status.state,
        "fault": status.fault and status.fault.reason,
        "waiting": status.waiting,
        "arming": status.arming,
        "action": status.action,
        "evidence": [round(value, 3) for value in status.evidence],
        "latencyMs": round(1000 * status.latency, 2),
        "odometer": play.chair.odometer,
        "events": [{"number": number, **event._asdict()} for number, event in play.events.copy()],
    }
