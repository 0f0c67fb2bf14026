"""Where the guide stops to ask, on a trip through the built-in flat."""

import pytest

from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.riders import ride_guided


@pytest.mark.slow
def test_a_door_that_was_turned_down_is_passed_without_another_stop():
    # From the living room along the hall, past the guest room's door, to the bedroom.
    journey = Journey(draw_trip(built_in_flat(), 101), load_profile("guided"), 101)
    ride_guided(journey, lambda question, wanted: (wanted, 0.0))
    assert journey.arrived and not journey.world.collisions
    in_living_room, in_hall = journey.asked
    assert in_living_room.pose.x < 4.8 < in_hall.pose.x < 6
    assert "door ahead left" in in_hall.options  # the guest room's
