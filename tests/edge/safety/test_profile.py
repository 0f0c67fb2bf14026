import math
from itertools import combinations

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.chair.guide.guide import Settings
from mupilot_edge.choice.question import Asking
from mupilot_edge.safety.geometry.shape import Chair, Motors, Mount
from mupilot_edge.safety.profile import (
    SHIPPED,
    Action,
    DaySettings,
    Limits,
    Place,
    load_profile,
    profile_path,
)
from mupilot_edge.safety.profile_keys import TABLES, Flag, Number

CHAIR = profile_path("wheelchair").read_text()


@pytest.mark.parametrize(
    ("old", "new", "saying"),
    [
        ("[limits]", "[limit]", "limit is not a known key"),
        ("ramp =", "rmap =", "limits.rmap is not a known key"),
        ("seconds = 1.0", "second = 1.0", "actions.turn_left.second is not a known key"),
        ("speed = 0.25", "speed = 25", "limits.speed is 25: give a number from 0 to 1"),
        ("speed = 0.25", "speed = nan", "limits.speed is nan"),
        ("speed = 0.25", "speed = true", "limits.speed is True"),
        ("speed = 0.25", 'speed = "0.25"', "limits.speed is '0.25'"),
        ("speed = 0.25", "speed = 0,25", "not valid TOML.*line 5"),
        ("seconds = 2.0", "seconds = inf", "actions.forward.seconds is inf"),
        ("seconds = 2.0", "key = 5", "actions.forward.key is 5"),
        ('feet = "forward"', 'feet = "fly"', "commands.feet is 'fly', which is not an action"),
        ('feet = "forward"', "feet = [1]", "commands.feet is"),
        ("feet =", "rest =", "rest never fires"),
        ("feet =", '"left,right" =', "once each"),
        ("feet =", '"left, left, left" =', "cannot be a command"),
        (CHAIR, "limits = 1", "make it a table"),
        (CHAIR, "", "no commands"),
    ],
)
def test_mistake_is_refused_by_name(tmp_path, old, new, saying):
    (tmp_path / "mine.toml").write_text(CHAIR.replace(old, new))
    with pytest.raises(MupilotError, match=f"mine.toml.*{saying}"):
        load_profile(tmp_path / "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_profile_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "mine.toml").write_text("# café\n" + CHAIR, encoding, newline="\r\n")
    assert load_profile(tmp_path / "mine.toml").commands == load_profile("wheelchair").commands


def test_limits_left_out_are_the_wheelchairs(tmp_path):
    (tmp_path / "mine.toml").write_text(CHAIR[CHAIR.index("[commands]") :])
    assert load_profile(tmp_path / "mine.toml").limits == load_profile("wheelchair").limits


MENU = profile_path("menu").read_text()


@pytest.mark.parametrize(
    ("old", "new", "saying"),
    [
        ('next = "next"', 'next = "nxt"', "options.next is 'nxt', which is neither"),
        ('more = "more"', 'more = "leave"', "questions.more would never be asked"),
        (', leave = "leave"', "", "questions.more: a question takes 2 to 8 options"),
        ("{ next = 2 }", "{ nxt = 2 }", "priors.nxt is not a known key"),
        ("{ next = 2 }", "{ next = 0 }", "priors.next is 0"),
        ('text = "Where to?"', "text = 3", "questions.more.text is 3"),
        ("[actions.leave]", "[actions.more]", "more is both a question and an action"),
        ("confidence = 0.9", "confidence = 90", "asking.confidence is 90"),
        ("[asking]", '[commands]\nleft = "next"\n[asking]', "both asks and has"),
        ('key = "esc"', "place = { x = 1 }", "actions.leave.place needs x and y"),
        ('key = "esc"', "place = [1, 2]", "make it a table"),
    ],
)
def test_mistake_in_a_question_is_refused_by_name(tmp_path, old, new, saying):
    assert old in MENU
    (tmp_path / "mine.toml").write_text(MENU.replace(old, new))
    with pytest.raises(MupilotError, match=f"mine.toml.*{saying}"):
        load_profile(tmp_path / "mine.toml")


def test_an_option_leads_to_an_action_a_place_or_a_question(tmp_path):
    (tmp_path / "mine.toml").write_text(MENU.replace('key = "esc"', "place = { x = 1, y = -2 }"))
    profile = load_profile(tmp_path / "mine.toml")
    main, more = profile.questions.values()
    assert main.question.priors == (2, 1, 1)
    assert (main.leads_to["next"].key, main.leads_to["more"]) == ("down", "more")
    assert more.leads_to["leave"].place == Place(1, -2, 0, "map")
    assert profile.prompted
    assert len(profile.actions) == 4
    assert profile.unmapped(["anything"]) == []


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.parametrize("count", [1, 2])
def test_any_pair_or_single_movement_works_with_every_shipped_profile(name, count):
    for movements in combinations(["feet", "grasp", "hands", "left", "right"], count):
        shipped = load_profile(name)
        suited = shipped.for_movements(movements)
        assert suited.unmapped(movements) == []
        if not shipped.prompted:
            alone = [suited.commands[(label,)] for label in movements]
            assert len(set(alone)) == count
            for label in movements if count == 2 else ():
                assert suited.commands[(label,)] == shipped.commands.get(
                    (label,), alone[movements.index(label)]
                )
        if name == "wheelchair":
            usable = [a for labels, a in suited.commands.items() if set(labels) <= set(movements)]
            assert any(action.speed > 0 for action in usable)
            assert any(action.turn and not action.speed for action in usable)


def test_a_users_own_profile_is_never_remapped(tmp_path):
    (tmp_path / "mine.toml").write_text(CHAIR)
    assert load_profile(tmp_path / "mine.toml").for_movements(["a", "b"]).unmapped("ab") == [*"ab"]


def test_a_stray_windows_byte_spoils_no_other_accent(tmp_path):
    text = MENU.replace("Where to?", "Café ou thé?")
    (tmp_path / "mine.toml").write_bytes(text.encode() + "# déjà\n".encode("cp1252"))
    assert load_profile(tmp_path / "mine.toml").questions["more"].question.text == "Café ou thé?"


@pytest.mark.parametrize(
    ("table", "defaults"),
    {
        "limits": Limits(),
        "actions.NAME": Action(""),
        "actions.NAME.place": Place(None, None),
        "asking": Asking(),
        "day": DaySettings(),
        "guide": Settings(),
        "chair": Chair(),
        "motors": Motors(),
        "lidar": Mount(),
    }.items(),
)
def test_each_described_default_is_the_one_that_is_used(table, defaults):
    for name, key in TABLES[table].keys.items():
        if isinstance(key, Number | Flag):
            used = getattr(defaults, name)
            if name in ("top_turn", "max_turn", "facing"):
                used = pytest.approx(math.degrees(used))
            assert key.default == used, name
