"""The guide as `run` plugs it in, with a simulated person and chair, on an injected clock."""

import pytest

from mupilot_edge.live import LiveLoop
from mupilot_edge.live.options import Options
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.live_chair import Ride
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.live.rig import RATE, Rig
from tests.trainer.rehearsal.person import trained

pytestmark = pytest.mark.slow


class Rider(Rig):
    def __init__(self, lidar=True):
        model, profile = trained()[0], load_profile("guided")
        super().__init__()
        self.person = SimulatedPerson()
        self.ride = Ride(draw_trip(built_in_flat(), 0), profile.chair)
        self.loop = LiveLoop(
            model,
            self.board,
            profile,
            [self.ride.wheels],
            options=Options(lidar=self.ride if lidar else None),
            clock=self.clock,
            on_event=self.events.append,
        )
        self.parts = self.loop.parts
        self.loop.arm(20)

    def best(self):
        ways = self.parts.control.ways
        return self.ride.trip.best_option(self.ride.world.pose, ways) if ways else None

    def until(self, done, wanting):
        deadline, question, wanted = self.clock.now + 400, None, None
        while not done():
            assert self.clock.now < deadline
            if (prompt := self.loop.status.prompt) and prompt.question is not question:
                question, wanted = prompt.question, wanting()
            self.person.follow(prompt, wanted)
            self.clock.now += 10 / RATE
            yield self.person.take(10)

    def rest(self, seconds):
        end = self.clock.now + seconds
        yield from self.until(lambda: self.clock.now > end, lambda: None)


def test_a_trip_from_prompts_to_wheels_with_a_stop_on_the_way():
    rig = Rider()
    world = rig.ride.world

    def script():
        yield from rig.until(lambda: world.metres > 0.3, rig.best)
        assert rig.told("answer")
        rig.loop.stop()
        yield from rig.rest(2)
        before = world.pose
        rig.loop.arm(20)
        yield from rig.rest(15)
        assert world.pose == before and rig.loop.status.prompt
        rig.parts.control.withdraw()
        yield from rig.rest(1)
        yield from rig.until(lambda: rig.ride.arrived, rig.best)

    rig.play(script())
    assert world.collisions == 0


def test_with_no_lidar_an_answer_is_one_step():
    rig = Rider(lidar=False)
    assert "There is no --lidar" in rig.parts.notes[-1]
    rig.play(rig.until(lambda: rig.ride.wheels.drive.speed > 0, lambda: "forward"))
    assert [event.text for event in rig.told("command")] == ["forward"]
