"""A program written against a release keeps working. Never edit a release's record."""

import json

import pytest

from tests.promises import interface

RELEASES = [json.loads(path.read_text()) for path in interface.HERE.glob("release-???????.json")]
OPEN_ENDED = ("VAR_POSITIONAL", "VAR_KEYWORD")


def each(part):
    cases = [case for release in RELEASES for case in release[part].items()]
    return pytest.mark.parametrize(("name", "released"), cases, ids=[name for name, _ in cases])


def broken_parameters(released, today):
    """Each way in which a call that the release took would now fail or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(today)}
    for place, (name, kind, default) in enumerate(released):
        if name not in now:
            yield f"{name} is gone"
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"the default of {name} has changed"
    for name, kind, default in today:
        if default is None and kind not in OPEN_ENDED and name not in [p[0] for p in released]:
            yield f"{name} is new and required"


def broken(released, today):
    if released.get("value") != today.get("value"):
        yield "its value has changed"
    yield from broken_parameters(released.get("parameters", []), today.get("parameters", []))
    for name, member in released.get("members", {}).items():
        if name not in today["members"]:
            yield f"{name} is gone"
        else:
            yield from (f"{name}: {why}" for why in broken(member, today["members"][name]))


@each("names")
def test_a_released_name_takes_the_same_calls(name, released):
    assert list(broken(released, interface.describe(interface.find(name)))) == []


@pytest.mark.parametrize(
    "changed",
    [lambda a: 0, lambda b, a=1: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0, lambda a, *, b=1: 0],
)
def test_a_changed_signature_is_noticed(changed):
    assert list(broken(interface.describe(lambda a, b=1: 0), interface.describe(changed)))


@each("commands")
def test_a_released_command_takes_the_same_flags(name, released):
    today = interface.flags(*name.split())
    for flag, (values, choices, required) in released.items():
        values_now, choices_now, required_now = today[flag]
        assert values_now == values or (values, values_now) in ((None, "?"), ("+", "*")), flag
        assert not choices_now or (choices and set(choices) <= set(choices_now)), flag
        assert required or not required_now, flag
    assert [flag for flag in today.keys() - released.keys() if today[flag][2]] == []


@pytest.mark.slow
def test_reports_keep_their_json_keys():
    today = interface.json_keys()
    for release in RELEASES:
        lost = {name: set(keys) - set(today[name]) for name, keys in release["json"].items()}
        assert not any(lost.values()), lost
