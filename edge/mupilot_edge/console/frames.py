"""The console as a page sees it. Each frame carries only the parts that changed."""

import json
import math
from dataclasses import asdict

from mupilot_edge.base.recording import REST
from mupilot_edge.boards import Cyton
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.choice.day_state import WAKING, DayState
from mupilot_edge.choice.question import PACE_RANGE, Answer, Prompt, movement_name
from mupilot_edge.console.acquisition import Acquisition, CuedRecording
from mupilot_edge.console.activities.base import Json
from mupilot_edge.console.app import Console
from mupilot_edge.console.library import Library, LoadedModel
from mupilot_edge.console.lidar_view import describe_chair, scan_points, way_points
from mupilot_edge.console.notices import standing_notices
from mupilot_edge.console.play import Play
from mupilot_edge.console.replay import CuedReplay, SimulatedBoard
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.console.wording import reword_all
from mupilot_edge.live import Event
from mupilot_edge.live.calibration.practice import PracticeRun
from mupilot_edge.live.calibration.schedule import DEFAULT_MINUTES, REFRESH_MINUTES, minutes_for
from mupilot_edge.live.guiding import Guided
from mupilot_edge.live.places import places
from mupilot_edge.rating.thresholds import MAX_SENSITIVITY, MIN_SENSITIVITY
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.profile import Action, Profile

# A tab that only watches gets every other part empty, so no EEG and no list of files.
WATCHED = frozenset(
    (
        *("setup", "stops", "busy", "job", "notices", "misfit", "board", "steering", "play"),
        *("playEnded", "sensitivity", "prompt", "answer", "day", "scenery", "game", "scan"),
        "chairSetup",
    )
)
_DRAWINGS = frozenset(("scan", "scenery", "game"))  # too large to search for messages


class Frames:
    """For one tab. `watch_token` is for the page to hand on, unless the tab itself only watches."""

    def __init__(self, console: Console, tab: BrowserTab, watch_token: str | None = None) -> None:
        self._console = console
        self._session = console.session
        self._tab = tab
        self._setup = _setup(console) | {"watchesOnly": tab.watches_only}
        if tab.watches_only:
            self._setup["folder"] = ""
        else:
            self._setup["watchToken"] = watch_token
        self.stops = 0  # the life cycle's count, in the last frame
        self._sent: Json = {}
        self._chair = console.measuring.chair
        self._cursor = 0
        self._scan_drawn: Scan | None = None
        self._points: list[list[float]] = []
        self._ways: Json = {}

    def next(self, traces: bool, scan: bool = False) -> str:
        """The next frame as JSON, with the EEG's traces and the lidar's scan if asked for."""
        traces = traces and not self._tab.watches_only
        self.stops = self._session.life.stops  # first, so that the frame shows all that it counts
        if traces:
            self._catch_up_with_play()
        problem = self._tab.problem  # before the parts, which then hold all that came with it
        parts = self._parts() | ({"scan": self._scan()} if scan else {})
        if self._tab.watches_only:
            parts = {key: part if key in WATCHED else _empty(part) for key, part in parts.items()}
        frame = {key: part for key, part in parts.items() if self._sent.get(key, ...) != part}
        self._sent = parts
        if problem:
            frame["problem"] = problem
            self._tab.problem = None
        for key in frame.keys() - _DRAWINGS:
            frame[key] = reword_all(frame[key], self._session.library.screen)
        if traces and (acquisition := self._session.acquisition):
            self._cursor, frame["traces"] = acquisition.traces.since(self._cursor)
        return json.dumps(frame)

    def _catch_up_with_play(self) -> None:
        """The live loop only sets its samples aside. A tab that shows the check pays for it."""
        play, acquisition = self._session.play, self._session.acquisition
        if play and acquisition and (heard := play.take_samples()):
            acquisition.observe(*heard)

    def _parts(self) -> Json:
        # Work is handed from the recording to the queue to the library. Read in that order,
        # no frame can show it as finished while its result is still missing.
        console, session, library = self._console, self._session, self._session.library
        recording, busy = console.calibrating.recording, session.busy
        job, loaded = library.job, library.loaded
        acquisition, play = session.acquisition, session.play
        last = console.calibrating.last_recording
        quality = acquisition and acquisition.quality
        return {
            "setup": self._with_chair(),
            "stops": self.stops,
            "notices": [
                {"kind": kind, "text": text, "dismissible": kind in session.notices}
                for kind, text in standing_notices(session)
            ],
            "storage": session.storage.figures,
            "ports": session.ports,
            "busy": busy,
            "job": job and job.title,
            "people": library.people,
            "person": library.person,
            "recordings": library.recordings,
            "lastRecording": last and {"failure": ""} | last,
            "models": library.models,
            "scores": library.scores,
            "model": loaded and _model(loaded, library),
            "misfit": session.misfit,
            "board": acquisition and _board(acquisition, session.board_name, play),
            "replay": acquisition and _replay(acquisition),
            "quality": asdict(quality) if quality else None,
            "take": _recording(recording, acquisition) if recording and acquisition else None,
            "steering": play and _steering(play),
            "play": play and self._play(play),
            "sensitivity": console.playing.sensitivity,
            "playEnded": session.play_ended,
            "prompt": play and _message(play.loop.status.prompt),
            "answer": play and _message(play.loop.status.answer),
            "day": play and _day(play.loop.status.day),
            "chairSetup": console.measuring.view(),
            "scenery": play and play.activity.scenery,
            "game": play and play.activity.view(),
        }

    def _with_chair(self) -> Json:
        """The console's set-up, with the chair's outline as it was last measured."""
        chair = self._console.measuring.chair
        if chair is not self._chair:
            self._chair = chair
            self._setup = self._setup | {"chair": describe_chair(chair)}
        return self._setup

    def _scan(self) -> Json:
        """From the live loop's lidar if one is running, and otherwise from the watch."""
        session, watch = self._session, self._session.lidar_watch
        sensors = play.parts.sensors if (play := session.play) else ()
        source = next((each for each in sensors if isinstance(each, Lidar)), watch)
        if (scan := source.scan if source else None) is not self._scan_drawn:
            self._scan_drawn, self._points = scan, scan_points(self._console.measuring.chair, scan)
            control = play.loop.control if play else None
            self._ways = way_points(control.ways) if isinstance(control, Guided) else {}
        findings, trouble = (watch.findings, watch.trouble) if watch else (None, None)
        return {
            "points": self._points,
            "ways": self._ways,
            "findings": findings,
            "trouble": trouble,
        }

    def _play(self, play: Play) -> Json:
        status = play.loop.status
        games = self._console.playing.games
        return {
            "activity": play.activity.name,
            "mine": play.owner is self._tab,
            "started": play.started,
            "time": status.time,
            "state": status.state,
            "fault": status.fault and status.fault.reason,
            "waiting": status.waiting,
            "arming": status.arming,
            "resumable": status.resumable,
            "action": status.action,
            "limited": status.limited,
            "bursts": play.loop.burst_advice,
            "wanted": play.wishes.next,
            "evidence": [round(value, 3) for value in status.evidence],
            "latencyMs": round(1000 * status.latency, 2),
            "odometer": games.park.odometer.reading if games else (0.0, 0.0),
            "events": [_event(number, event) for number, event in play.events.copy()],
        }


def _empty(part: object) -> list[object] | None:
    return [] if isinstance(part, list) else None


def _setup(console: Console) -> Json:
    setup = console.session.setup
    return {
        "canTrain": setup.trainer is not None,
        "service": setup.service,
        "activities": list(console.playing.activities),
        "chair": describe_chair(console.measuring.chair) if setup.lidar else None,
        "sensitivities": [MIN_SENSITIVITY, MAX_SENSITIVITY],
        "folder": str(setup.folder.path),
        "minutes": DEFAULT_MINUTES,
        "boards": [
            {
                "name": name,
                "title": choice.title,
                "wiring": choice.wiring,
                "port": choice.port,
                "simulated": choice.simulated,
            }
            for name, choice in setup.boards.items()
        ],
    }


def _model(loaded: LoadedModel, library: Library) -> Json:
    report = f"{loaded.path.stem}.html"
    sources = loaded.model.facts.recordings
    as_trained = loaded.model.facts.refresh is None and loaded.model.facts.adapted_to is None
    return {
        **loaded.rating,
        "name": loaded.path.name,
        "path": str(loaded.path),
        "movements": loaded.model.movements,
        "refreshMinutes": round(minutes_for(loaded.model.movements, REFRESH_MINUTES)),
        "inFolder": loaded.path.parent == library.folder.path,
        "exports": dict(loaded.exports),
        "report": report if report in library.reports else None,
        "hasRecordings": as_trained
        and bool(sources)
        and all(name in library.recordings for name in sources),
    }


def _board(acquisition: Acquisition, choice: str, play: Play | None) -> Json:
    board, ohms = acquisition.board, acquisition.ohms
    trouble = play.trouble if play else acquisition.trouble
    return {
        "name": board.name,
        "choice": choice,
        "opening": acquisition.opened_at,
        "simulated": isinstance(board, SimulatedBoard),
        "rate": board.rate,
        "channels": board.channels,
        "pins": [pin + 1 for pin in board.pins],
        "traceRate": acquisition.traces.rate,
        "trouble": trouble,
        "hasImpedance": isinstance(board, Cyton),
        "measuring": acquisition.measuring,
        "ohms": [round(value) if math.isfinite(value) else None for value in ohms],
        "unconfirmed": [column for column, value in enumerate(ohms) if math.isnan(value)],
    }


def _replay(acquisition: Acquisition) -> Json | None:
    board = acquisition.board
    if not isinstance(board, CuedReplay):
        return None
    left = max(0, round(board.recording.duration - board.elapsed))
    return {"cue": cue.label if (cue := board.cue) else None, "secondsLeft": left}


def _recording(recording: CuedRecording, acquisition: Acquisition) -> Json:
    run = recording.run
    cue = recording.run.cue
    board = acquisition.board
    return {
        "purpose": recording.purpose,
        "cue": cue and cue.label,
        "cues": len(run.cues),
        "elapsed": round(run.elapsed, 1),
        "seconds": run.seconds,
        "paused": run.paused,
        "practice": run.feedback.as_json() if isinstance(run, PracticeRun) else None,
        "hurrying": isinstance(board, SimulatedBoard) and board.hurrying,
    }


def _event(number: int, event: Event) -> Json:
    time, kind, text, label = event[:4]
    return {"number": number, "time": time, "kind": kind, "text": text, "label": label}


def _message(message: Prompt | Answer | None) -> Json | None:
    """`options` gives their order, which JavaScript does not keep for keys that are numbers."""
    if message is None:
        return None
    fields = message.as_json() | {"options": message.question.options}
    if isinstance(message, Answer):
        return fields
    return fields | {
        "speech": message.speech,
        "places": places(message.question),
        "movements": {label: movement_name(label) for label in message.imagine.values()},
        "waking": message.question is WAKING,
    }


def _day(day: DayState | None) -> Json | None:
    return day and day.as_json() | {"paces": PACE_RANGE}


def _steering(play: Play) -> Json:
    model, profile = play.loop.model, play.loop.profile
    return {
        "prompted": profile.prompted,
        "bars": [
            {"label": label, "index": index, "threshold": play.thresholds[index]}
            for index, label in enumerate(model.classes)
            if label != REST
        ],
        "moves": _moves(profile, set(model.movements)),
        "pairSeconds": profile.limits.pair_s,
        "motors": play.parts.motors,
        "unfit": play.unfit,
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
