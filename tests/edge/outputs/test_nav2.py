import asyncio
import math
from unittest import mock

import pytest
from aiohttp import web

from mupilot_edge import Command
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.choice.day_state import DayState, LastAnswer
from mupilot_edge.outputs import make_output
from mupilot_edge.outputs.base import OutputError
from mupilot_edge.outputs.nav2 import CANCEL_S, FEEDBACK_S, LOCK_TOPIC, Nav2
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.profile import Action, Limits, Place, Profile, load_profile
from tests.edge.outputs.bridge import Bridge
from tests.support import wait_until

KITCHEN, DESK = Action("kitchen", place=Place(1.5, 4, 90)), Action("desk", place=Place(0, -2))
PROFILE = Profile("home", Limits(), {("left",): KITCHEN, ("right",): DESK})
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6

# On a busy machine, closing can give up before the bridge has confirmed.
pytestmark = pytest.mark.filterwarnings("ignore:Nav2 has not confirmed")


class Nav2Bridge(Bridge):
    """rosbridge's send_action_goal in front of Nav2. A goal outlives its connection.

    With `blocking`, as when send_action_goals_in_new_thread is false, a connection is not heard
    while its goal runs. `deaf` is a Nav2 that hangs, and `absent` one that does not run.
    """

    def __init__(self, blocking=True, service=True):
        super().__init__()
        self.blocking, self.service, self.deaf, self.absent = blocking, service, False, False
        self.running, self.goals, self.locks, self._tasks = {}, [], [], []
        self._followers = {}

    def give_feedback(self):
        for goal in self.running.keys() & self._followers.keys():
            feedback = {"op": "action_feedback", "id": goal, "values": {"distance_remaining": 2.0}}
            self.call(self._followers[goal].send_json(feedback))

    def end_goals(self, status):
        async def end():
            self._end(list(self.running), status)

        self.call(end())

    def _end(self, ids, status):
        for each in ids:
            if each in self.running and not self.deaf:
                self.running.pop(each).set_result(status)

    async def _run_goal(self, connection, message):
        assert message["action_type"] == "nav2_msgs/action/NavigateToPose"
        reply = {"op": "action_result", "id": message["id"], "action": message["action"]}
        if self.absent:
            reply |= {"result": False, "status": 0, "values": "No action server available"}
        else:
            ended = self.running[message["id"]] = self._loop.create_future()
            self.goals.append(message["args"]["pose"])
            if message.get("feedback"):
                self._followers[message["id"]] = connection
            reply |= {"result": True, "values": {}, "status": await asyncio.shield(ended)}
        if not connection.closed:
            await connection.send_json(reply)

    async def _work(self, connection, queue):
        while True:
            match message := await queue.get():
                case {"op": "send_action_goal"}:
                    self._tasks.append(asyncio.create_task(self._run_goal(connection, message)))
                    if self.blocking:
                        await self._tasks[-1]
                case {"op": "cancel_action_goal", "id": goal}:
                    self._end([goal], CANCELED)
                case {"op": "publish", "topic": topic, "msg": {"data": locked}}:
                    self.locks += [locked] * (topic == LOCK_TOPIC)
                case {"op": "call_service", "service": service}:
                    known = self.service and service == "/navigate_to_pose/_action/cancel_goal"
                    self._end(list(self.running) * known, CANCELED)
                    reply = {"op": "service_response", "id": message.get("id"), "result": known}
                    if not connection.closed:
                        await connection.send_json(reply | {"values": {} if known else "none"})

    async def _serve(self, request):
        self.sockets.append(connection := web.WebSocketResponse())
        await connection.prepare(request)
        queue = asyncio.Queue()
        self._tasks.append(asyncio.create_task(self._work(connection, queue)))
        async for frame in connection:
            queue.put_nowait(frame.json())
        return connection

    def __exit__(self, *error):
        async def give_up():
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

        self.call(give_up())
        super().__exit__(*error)


class Chair(Nav2):
    """Its clock creeps, so that it repeats itself, and never runs out on a busy machine."""

    def __init__(self, bridge):
        self.now = 0.0
        super().__init__("127.0.0.1", bridge.port, PROFILE, clock=lambda: self.now)

    def go(self, action):
        self.command(Command(0.0, action.name), action)

    def until(self, condition):
        def step():
            self.now += 0.001
            self.move(STILL, None)
            return condition()

        return wait_until(step)


@pytest.mark.slow
def test_a_goal_that_falls_silent_is_a_failure():
    """So it is when Nav2 dies, or when it rejects the goal and an older rosbridge says nothing."""
    with Nav2Bridge() as bridge, Chair(bridge) as chair:
        chair.go(KITCHEN)
        chair.until(lambda: bridge.running)
        for _ in range(3):
            chair.now += FEEDBACK_S / 2
            bridge.give_feedback()
            chair.until(lambda: chair._heard_at == chair.now)
        chair.now += FEEDBACK_S
        with pytest.raises(OutputError, match=r"no word from Nav2 .* to kitchen"):
            chair.until(lambda: False)


@pytest.mark.slow
def test_place_is_sent_as_a_goal_and_the_lock_is_open_only_meanwhile():
    with Nav2Bridge() as bridge, Chair(bridge) as chair:
        assert chair.until(lambda: bridge.locks) == [True]
        chair.go(KITCHEN)
        chair.now += 1
        chair.until(lambda: bridge.running and bridge.locks[-1] is False)
        bridge.end_goals(SUCCEEDED)
        chair.until(lambda: bridge.locks[-1])
    (goal,) = bridge.goals
    assert goal["header"] == {"frame_id": "map"}
    assert goal["pose"]["position"] == {"x": 1.5, "y": 4, "z": 0}
    assert list(goal["pose"]["orientation"].values()) == pytest.approx(
        [0, 0] + [math.sqrt(0.5)] * 2
    )


@pytest.mark.filterwarnings("ignore:.*does not answer")
@pytest.mark.parametrize("kind", [{"blocking": True}, {"blocking": False, "service": False}])
@pytest.mark.parametrize(
    "how", ["stop", "an action with no place", "pause", "taking back", "closing"]
)
def test_any_stop_cancels_the_goal(kind, how):
    with Nav2Bridge(**kind) as bridge:
        with Chair(bridge) as chair:
            chair.go(KITCHEN)
            chair.until(lambda: bridge.running)
            assert chair.travelling
            if how == "stop":
                chair.stop("a clench")
            elif how == "pause":
                chair.day(DayState(asleep=True))
            elif how == "taking back":
                chair.day(DayState(last=LastAnswer(1.0, "Where?", "kitchen", taken_back=True)))
            elif how != "closing":
                chair.go(Action("halt"))
            if how != "closing":
                wait_until(lambda: not bridge.running)
        wait_until(lambda: not bridge.running)


def test_the_trip_that_undoes_an_answer_goes_on_when_other_news_comes():
    taken_back = DayState(last=LastAnswer(1.0, "Where?", "desk", taken_back=True))
    with Nav2Bridge() as bridge, Chair(bridge) as chair:
        chair.day(taken_back)
        chair.go(KITCHEN)
        with mock.patch.object(chair, "stop") as stop:
            chair.day(taken_back._replace(pace=0.5))
        assert not stop.called


@pytest.mark.slow
def test_new_place_replaces_the_old_but_not_after_a_stop():
    with Nav2Bridge() as bridge, Chair(bridge) as chair:
        chair.go(KITCHEN)
        chair.go(DESK)
        chair.until(lambda: len(bridge.goals) == 2)
        bridge.deaf = True
        chair.go(KITCHEN)
        chair.stop("a clench")
        bridge.deaf = False
        chair.until(lambda: chair._goal_id is None)
        assert ([goal["pose"]["position"]["y"] for goal in bridge.goals], bridge.running) == (
            [4, -2],
            {},
        )


def test_goal_left_by_a_run_that_died_goes_on_until_the_next_run_opens():
    with Nav2Bridge() as bridge:
        dying = Chair(bridge)
        dying.open()
        dying.go(KITCHEN)
        dying.until(lambda: bridge.running)
        dying._forget()
        dying.close()
        assert bridge.running
        with Chair(bridge):
            wait_until(lambda: not bridge.running)


@pytest.mark.parametrize("trouble", ["did not take", "gave up on the way to desk", "not confirmed"])
def test_trouble_with_a_goal_fails_the_output(trouble):
    with Nav2Bridge() as bridge, Chair(bridge) as chair:
        bridge.absent = trouble == "did not take"
        with pytest.raises(OutputError, match=trouble):
            chair.go(DESK)
            chair.until(lambda: bridge.running)
            bridge.deaf = trouble == "not confirmed"
            if bridge.deaf:
                chair.stop("a clench")
                chair.now += CANCEL_S
            bridge.end_goals(ABORTED)
            chair.until(lambda: False)
        bridge.deaf = False


@pytest.mark.slow
def test_run_that_ends_with_its_goal_still_running_says_so():
    warned = pytest.warns(MupilotWarning, match="moving still")
    with Nav2Bridge() as bridge, warned, Chair(bridge) as chair:
        chair.go(KITCHEN)
        chair.until(lambda: bridge.running)
        bridge.deaf = True


def test_missing_cancel_service_is_warned_of_and_a_profile_needs_places():
    with Nav2Bridge(service=False) as bridge, pytest.warns(MupilotWarning), Chair(bridge):
        pass
    with pytest.raises(MupilotError, match="names no place"):
        Nav2("127.0.0.1", bridge.port, load_profile("wheelchair"))


def test_out_option_gives_a_motor_whose_goal_ends_with_the_run():
    with Nav2Bridge() as bridge:
        with make_output(f"nav2:127.0.0.1:{bridge.port}", PROFILE) as output:
            output._clock = lambda: 0.0  # a busy machine must not count as lag
            assert output.motor
            output.command(Command(0.0, "desk"), DESK)
            wait_until(lambda: bridge.running)
        wait_until(lambda: not bridge.running)
