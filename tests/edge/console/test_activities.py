"""The talk board and the games, with no board or browser."""

import random

import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.console.activities.dive import DEEPER, DIVES, PearlDiver
from mupilot_edge.console.activities.park import Park
from mupilot_edge.console.activities.talk import STARTING_BOARD, Talk, is_board
from mupilot_edge.safety.profile import load_profile
from tests.support import random_model


def option(text, opens=""):
    return {"text": text, "key": "", "opens": opens}


def test_an_edited_board_is_kept_and_asked_from_its_first_question(tmp_path):
    menus = [*STARTING_BOARD["menus"], {"title": "Tea?", "options": [option("tea"), option("no")]}]
    Talk(lambda: tmp_path, []).edit(menus, "Tea?")
    profile, _ = Talk(lambda: tmp_path, []).plan(random_model())
    assert next(iter(profile.questions.values())).question.options == ("tea", "no")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ([option("a")], "takes 2 to 8 options"),
        ([option("a"), option("a ")], "repeats"),
        ([option("a"), option(" ")], "is empty"),
        ([option("a"), option("b", "Gone?")], "no question 'Gone"),
    ],
)
def test_a_board_that_cannot_be_asked_is_not_saved(tmp_path, options, complaint):
    with pytest.raises(MupilotError, match=complaint):
        Talk(lambda: tmp_path, []).edit([{"title": "Q", "options": options}], "Q")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "menus", [None, [], [1], [{"title": "Q"}], [{"title": "Q", "options": [1]}]]
)
def test_a_board_of_another_shape_is_refused(menus):
    assert not is_board(menus)


def test_a_damaged_board_file_is_named_and_left_alone(tmp_path):
    (tmp_path / "talk.json").write_text('{"menus": 3}')
    with pytest.raises(MupilotError, match=r"talk\.json is damaged"):
        Talk(lambda: tmp_path, []).plan(random_model())


def play_dives(wants_deeper):
    wins, moves = [], []
    for seed in range(300):
        game, count = PearlDiver(random.Random(seed)), 0
        while not game.over:
            assert 0 < game.risk < 1 and game.haul > 0, "every move is a gamble"
            game.move(wants_deeper(game))
            count += 1
        wins.append(game.banked > game.rival)
        moves.append(count)
    return np.mean(wins), moves


def test_the_pearl_diver_is_short_and_rewards_judgement():
    wise, moves = play_dives(lambda game: game.wise_move == DEEPER)
    assert min(moves) >= DIVES and np.mean(moves) < 12  # six minutes, at half a minute a move
    assert 0.3 < wise < 0.7
    assert wise > max(play_dives(lambda _: False)[0], play_dives(lambda _: True)[0])


def test_heading_for_each_star_collects_them_all():
    park = Park(load_profile("wheelchair"))
    for _ in range(200):
        metres, radians = park.odometer.reading
        park.odometer.reading = metres + 0.3, radians + park.view()["offBy"]
    assert park.view()["stars"] == []


@pytest.mark.parametrize("movements", [("hands", "feet"), ("right", "feet"), ("right",)])
def test_any_pair_or_one_movement_can_turn_and_go_forward_in_the_park(movements):
    profile, _ = Park(load_profile("wheelchair")).plan(random_model(classes=(*movements, "rest")))
    usable = [action for labels, action in profile.commands.items() if set(labels) <= {*movements}]
    assert any(action.speed > 0 for action in usable)
    assert any(action.turn and not action.speed for action in usable)
