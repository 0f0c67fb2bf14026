"""The talk board: yes or no, and menus that each person edits and keeps in their folder."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import write_whole
from mupilot_edge.choice.question import Answer, Question
from mupilot_edge.console.activities.base import Activity, Json
from mupilot_edge.live import Event
from mupilot_edge.live.parts import Parts
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output, make_output
from mupilot_edge.safety.profile import Action, Limits, Menu, Profile

BOARD_FILE = "talk.json"
KEY_PRESS_S = 0.1
MOST_MENUS, LONGEST_TEXT, SAID_KEPT = 20, 60, 8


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
        title, texts = menu["title"], [option["text"].strip() for option in menu["options"]]
        if not all(texts):
            raise MupilotError(f"an option of {title!r} is empty: give it words, or remove it")
        leads_to: dict[str, Action | str] = {
            text: option["opens"] or Action(text, seconds=KEY_PRESS_S, key=option["key"] or None)
            for text, option in zip(texts, menu["options"], strict=True)
        }
        questions[title] = Menu(Question(title, texts, name=title), leads_to)
    return questions


class Talk(Activity):
    name = "talk"

    def __init__(self, folder: Callable[[], Path], outputs: Sequence[str]) -> None:
        """`folder` gives the current person's. `outputs` are as for --out."""
        self._folder, self._outputs = folder, outputs
        self._revision = 0
        self._said: dict[Path, Json] = {}

    def plan(self, model: Model) -> tuple[Profile, list[Output]]:
        board = self._read_board()
        self.scenery = board | {"revision": self._revision, "pressesKeys": "keys" in self._outputs}
        return self._with_outputs(_questions(board["menus"], board["first"]))

    def plug(self, parts: Parts) -> None:
        self._questions = parts.profile.questions
        parts.listeners.append(self._hear)

    def view(self) -> Json:
        return self._said.get(self._folder(), {"said": []})

    def edit(self, menus: list[Json], first: str) -> None:
        _, outputs = self._with_outputs(_questions(menus, first))
        for output in outputs:
            if output.name == "keys":
                with output:  # only the desktop knows which keys there are
                    pass
        path = self._folder() / BOARD_FILE
        write_whole(path, json.dumps({"first": first, "menus": menus}, indent=1))
        self._revision += 1

    def _with_outputs(self, questions: Mapping[str, Menu]) -> tuple[Profile, list[Output]]:
        profile = Profile("of the talk board", Limits(), {}, questions, self.asking)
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
        answer = event.message
        if not isinstance(answer, Answer) or answer.option is None:
            return
        if isinstance(self._questions[answer.question.name].leads_to[answer.option], Action):
            said = [*self.view()["said"], {"text": answer.option, "at": time.strftime("%H:%M")}]
            self._said[self._folder()] = {"said": said[-SAID_KEPT:]}
