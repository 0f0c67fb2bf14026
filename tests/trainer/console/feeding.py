"""The real page, fed with frames by the test, so that nothing depends on the machine's speed."""

import math
from contextlib import contextmanager
from functools import partial

from benchmarks.browser import chromium
from mupilot_edge.choice.day_state import DayState, HelpCall, LastAnswer, waking_prompt
from mupilot_edge.choice.question import Answer, Prompt, Question, WakeCue
from mupilot_edge.console.frames import _day, _message
from mupilot_edge.console.leads import MIRRORED
from mupilot_edge.console.lidar_view import describe_chair
from mupilot_edge.live.assembly import BRAKE_IS_OFF
from mupilot_edge.safety.geometry.shape import Chair
from tests.edge.console.support import Client, running_console
from tests.support import EIGHT_CHANNELS, need_program
from tests.trainer.console.browsing import new_page

# In place of the socket.
LINK = """
window.sent = [];
export const send = (action, fields) => sent.push({ action, ...fields });
export const open = (handlers) => { window.link = handlers; };
"""
MOVEMENTS = ("left", "right", "rest")
BEARINGS = {"ahead": 0, "door ahead left": 45, "left": 90, "behind right": -135, "right": -90}
WAYS = Question("Which way?", [*BEARINGS, "back", "menu"], name="way")
YES_OR_NO = Question("Yes or no?", ["yes", "no", "menu"], name="talk")
PLAY = {
    "activity": "run",
    "started": 1,
    "time": 10,
    "state": "armed",
    "fault": "STOP was pressed",
    "resumable": False,
    "arming": False,
    "latencyMs": 0.4,
    "events": [],
}
STEERING = {
    "prompted": True,
    "bars": [{"label": "left"}, {"label": "right"}],
    "moves": [],
    "motors": ["sabertooth"],
}
BOARD = {
    "choice": "cyton",
    "simulated": False,
    "rate": 250,
    "channels": EIGHT_CHANNELS,
    "pins": list(range(1, 9)),
    "ohms": [],
    "unconfirmed": [],
}


def prompt(question, phase="read", number=1, time=10.0, movements=MOVEMENTS):
    """A frame's parts at the start of one phase of a prompt."""
    options = question.options
    imagine = {each: movements[(at + number) % len(movements)] for at, each in enumerate(options)}
    belief = {each: 0.6 / (at + 1) ** 2 for at, each in enumerate(options)}
    message = Prompt(time, question, number, phase, 4.0, imagine, belief, 0.9)
    return {"prompt": _message(message), "play": PLAY | {"time": time}}


def waking(movement, phase="read", time=10.0, **state):
    message = waking_prompt(WakeCue(time, 1, phase, 4.0, movement, 0.4))
    return {"prompt": _message(message), "play": PLAY | {"time": time}, **day(asleep=True, **state)}


def answer(question, option, time=20.0):
    return {"prompt": None, "answer": _message(Answer(time, question, option, 3, "too unsure"))}


def day(**state):
    return {"day": _day(DayState(**state))}


def every_notice():
    """All that can be wrong at once while the questions go on."""
    note = {"number": 1, "time": 9, "kind": "note", "text": "the board lost 12 packets"}
    texts = {
        "crash": "the run stopped after an error in mupilot, and was started again",
        "latest_model": "the latest model is damaged or missing: refresh before you ride",
        "mirrored": MIRRORED,
        "recording": "the disk is full, so this run is not recorded: remove old recordings",
        "no_brake": BRAKE_IS_OFF,
    }
    return {
        "notices": [
            {"kind": kind, "text": text, "dismissible": kind == "crash"}
            for kind, text in texts.items()
        ],
        "misfit": "pin 3 is C4, but the model was trained with C3 there: check the wiring",
        "problem": "no questions are being asked: start the ride or the talk board",
        "steering": STEERING | {"unfit": True},
        "play": PLAY | {"events": [note], "waiting": "the cap has moved: do a refresh " * 3},
        **day(
            help=HelpCall(5.0, "The rider has called for help."),
            last=LastAnswer(4.0, "What do you need?", "A cup of tea with milk, please. " * 3),
            trouble="lamp was not done: homeassistant.local did not answer",
        ),
    }


def scan():
    """A round room with a straight way in each direction that WAYS offers."""

    def point(metres, degrees):
        return [metres * math.cos(math.radians(degrees)), metres * math.sin(math.radians(degrees))]

    ways = {
        name: [[point(step / 4, degrees) for step in range(12)]]
        for name, degrees in (BEARINGS | {"back": 180}).items()
    }
    return {"points": [point(3.2, degrees) for degrees in range(0, 360, 2)], "ways": ways}


class Screen:
    """One tab of a device's page."""

    def __init__(self, page):
        self.page = page

    def feed(self, *parts, **more):
        """Give the page one frame, which has the parts that changed."""
        frame = {key: part for each in (*parts, more) for key, part in each.items()}
        self.page.evaluate("frame => link.onFrame(frame)", frame)

    def sent(self):
        """The requests since the last call."""
        return self.page.evaluate("sent.splice(0)")

    def actions(self):
        return [request["action"] for request in self.sent()]

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        self.feed()


@contextmanager
def screens(folder):
    """Yields a function that opens a Screen on an armed ride, after running `script` in it."""
    need_program("chromium")
    with running_console(folder) as (_, url):
        with Client(url) as client:
            first = client.join().look()
        with chromium() as browser:
            yield partial(_screen, browser, url, first)


@contextmanager
def _screen(browser, url, first, script="", **setup):
    setup = first["setup"] | {"service": True, "chair": describe_chair(Chair())} | setup
    ride = {"board": BOARD, "play": PLAY, "steering": STEERING, "scan": scan()}
    with new_page(browser, url, LINK) as page:
        page.add_init_script(script)
        page.goto(url)
        page.wait_for_function("() => window.link")
        screen = Screen(page)
        screen.feed(first, ride, day(), setup=setup)
        yield screen
