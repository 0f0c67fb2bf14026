import pytest

from mupilot_edge import MupilotError
from mupilot_edge.safety.profile import load_profile, profile_path

CHAIR = profile_path("wheelchair").read_text()


@pytest.mark.parametrize(
    ("old", "new", "saying"),
    [
        ("[limits]", "[limit]", "limit is not a known key"),
        ("ramp =", "rmap =", "limits.rmap is not a known key"),
        ("seconds = 1.0", "second = 1.0", "actions.turn_left.second is not a known key"),
        ("speed = 0.25", "speed = 25", "limits.speed is 25: give a number from 0.0 to 1.0"),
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
