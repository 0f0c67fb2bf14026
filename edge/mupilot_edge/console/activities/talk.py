"""The talk board: yes or no, and menus that each person edits and keeps in their folder."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import write_whole
from mupilot_edge.choice.day_state import LastAnswer
from mupilot_edge.choice.question import Question
from mupilot_edge.console.activities.base import Activity, Json
from mupilot_edge.live import Event
from mupilot_edge.live.parts import Parts
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output, make_output
from mupilot_edge.safety.profile import Action, DaySettings, Limits, Menu, Profile

BOARD_FILE = "talk.json"
KEY_PRESS_S = 0.1
MOST_MENUS = 20
LONGEST_TEXT = 60  # letters
SAID_KEPT = 8


def _menu(title: str, *options: tuple[str, str, str]) -> Json:
    fields = ("text", "key", "opens")
    return {"title": title, "options": [dict(zip(fields, each, strict=True)) for each in options]}


STARTING_BOARD = {
    "first": "Yes or no?",
    "menus": [
        _menu("Yes or no?", ("yes", "y", ""), ("no", "n", "")),
        _menu(
            "What do you need?",
            ("a drink", "", ""),
            ("to move", "", ""),
            ("some quiet", "", ""),
            ("a change of air", "", "Too warm or too cold?"),
        ),
        _menu("Too warm or too cold?", ("too warm", "", ""), ("too cold", "", "")),
    ],
}


def is_board(menus: Any) -> bool:
    """Whether this has the shape of a board's menus. It may come from a page or a file."""

    def has_texts(item: Any, *names: str) -> bool:
        texts = [item.get(name) for name in names] if isinstance(item, dict) else [None]
        return all(isinstance(t, str) and len(t) <= LONGEST_TEXT and t.isprintable() for t in texts)

    return (
        isinstance(menus, list)
        and 0 < len(menus) <= MOST_MENUS
        and all(
            has_texts(menu, "title") and isinstance(menu.get("options"), list) for menu in menus
        )
        and all(has_texts(each, "text", "key", "opens") for m in menus for each in m["options"])
    )


def _questions(menus: Sequence[Json], first: str) -> dict[str, Menu]:
    """With `first` first, which is where asking starts."""
    titles = [menu["title"] for menu in menus]
    if len(set(titles)) < len(titles) or not all(title.strip() for title in titles):
        raise MupilotError("two questions have the same words, or one has none: tell them apart")
    opened = [each["opens"] for menu in menus for each in menu["options"] if each["opens"]]
    if missing := [title for title in [first, *opened] if title not in titles]:
        raise MupilotError(f"there is no question {missing[0]!r}: add it, or choose another")
    questions = {}
    for menu in sorted(menus, key=lambda menu: menu["title"] != first):
        title = menu["title"]
        texts = [option["text"].strip() for option in menu["options"]]
        if not all(texts):
            raise MupilotError(f"an option of {title!r} is empty: give it words, or remove it")
        leads_to: dict[str, Action | str] = {
            text: option["opens"]
            or Action(text, seconds=KEY_PRESS_S, key=option["key"] or None, say=text)
            for text, option in zip(texts, menu["options"], strict=True)
        }
        questions[title] = Menu(Question(title, texts, name=title), leads_to)
    return questions


class Talk(Activity):
    """The board's questions, under the menu of talk, help and pause.

    Args:
        folder: Gives the current person's folder, where their board is kept.
        outputs: As for --out.
        home: The console's profile. Its web calls are within reach from the board too.
    """

    name = "talk"

    def __init__(
        self, folder: Callable[[], Path], outputs: Sequence[str], home: Profile | None = None
    ) -> None:
        self._folder = folder
        self._outputs = outputs
        self._home = home
        self._revision = 0
        self._said: dict[Path, Json] = {}

    def plan(self, model: Model) -> tuple[Profile, list[Output]]:
        board = self._read_board()
        self.scenery = board | {"revision": self._revision, "pressesKeys": "keys" in self._outputs}
        return self._with_outputs(_questions(board["menus"], board["first"]))

    def plug(self, parts: Parts) -> None:
        self._parts = parts
        self._heard: LastAnswer | None = None
        parts.listeners.append(self._hear)

    def view(self) -> Json:
        return self._said.get(self._folder(), {"said": []})

    def added_to(self, profile: Profile) -> Profile:
        """Another activity's profile, with the board as its talk unless it has questions."""
        if profile.questions:
            return profile
        board = self._read_board()
        return self._with_board(profile, _questions(board["menus"], board["first"]))

    def edit(self, menus: list[Json], first: str) -> None:
        """Check a new board and keep it. `first` is the title at which asking starts."""
        _, outputs = self._with_outputs(_questions(menus, first))
        for output in outputs:
            if output.name == "keys":
                with output:  # only the desktop knows which keys there are
                    pass
        path = self._folder() / BOARD_FILE
        write_whole(path, json.dumps({"first": first, "menus": menus}, indent=1))
        self._revision += 1

    def _with_board(self, profile: Profile, questions: Mapping[str, Menu]) -> Profile:
        home = self._home
        settings = replace(
            (home and home.day) or DaySettings(), drive=None, talk=next(iter(questions))
        )
        if home and home.calls_the_web and not any(action.moves for action in home.actions):
            questions = {**home.questions, **questions}
        return replace(profile, questions=questions, day=settings)

    def _with_outputs(self, questions: Mapping[str, Menu]) -> tuple[Profile, list[Output]]:
        profile = self._with_board(
            Profile("of the talk board", Limits(), {}, asking=self.asking), questions
        )
        has_keys = any(action.key for action in profile.actions)
        specs = [
            spec for spec in self._outputs if spec != "gamepad" and (spec != "keys" or has_keys)
        ]
        return profile, [make_output(spec, profile) for spec in specs]

    def _read_board(self) -> Json:
        path = self._folder() / BOARD_FILE
        if not path.exists():
            return STARTING_BOARD
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            board = json.loads(path.read_bytes())
            if is_board(board["menus"]) and isinstance(board["first"], str):
                return {"first": board["first"], "menus": board["menus"]}
        raise MupilotError(
            f"{path} is damaged: mend it, or remove it to start from the usual board"
        )

    def _hear(self, event: Event) -> None:
        """Keep each answer that did something, and mark the last one if it is taken back."""
        day = self._parts.control and self._parts.control.day
        last = day.last if day else None
        if last is None or last == self._heard:
            return
        said = self.view()["said"]
        if self._heard is not None and last.time == self._heard.time:
            said = [*said[:-1], said[-1] | {"takenBack": True}]
        else:
            said = [*said, {"text": last.words, "at": time.strftime("%H:%M")}]
        self._heard = last
        self._said[self._folder()] = {"said": said[-SAID_KEPT:]}
