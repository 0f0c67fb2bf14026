import socket

import pytest

from mupilot_edge import MupilotWarning
from mupilot_edge.outputs import OutputError, ros, rosbridge
from mupilot_edge.outputs.ros import TWIST, TWIST_STAMPED, Ros
from mupilot_edge.safety.gate import STILL, Drive
from tests.edge.outputs.bridge import Bridge
from tests.support import PATIENCE_S, wait_until


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(rosbridge, "PING_S", PATIENCE_S)
    monkeypatch.setattr(rosbridge, "CALL_S", PATIENCE_S)
    monkeypatch.setattr(ros, "DISCOVERY_S", 0)
    monkeypatch.setattr(ros, "ASK_EVERY_S", 0.01)


def test_a_robot_gets_a_scaled_twist_and_then_is_left_alone():
    with Bridge({"/chair/cmd": TWIST}) as bridge:
        with Ros("127.0.0.1", bridge.port, "chair/cmd", speed=2, turn=1) as output:
            for drive in [STILL] * 5 + [Drive(0.25, 0.5)] + [STILL] * 9:
                output.move(drive, None)
        wait_until(lambda: len(bridge.delivered) >= 5)
    moving, *zeros = bridge.delivered
    assert (moving["linear"]["x"], moving["angular"]["z"], len(zeros)) == (0.5, -0.5, 4)


def test_a_controller_that_takes_only_stamped_twists_gets_them_by_the_robots_clock():
    with Bridge({"/cmd_vel": TWIST_STAMPED}, clock=lambda: 1000) as bridge:
        with Ros("127.0.0.1", bridge.port) as output:
            output.move(Drive(1, 0), None)
        wait_until(lambda: any(each["op"] == "publish" for each in bridge.messages))
    command = bridge.delivered[0]
    assert (command["twist"]["linear"]["x"], command["header"]["stamp"]["sec"]) == (1, 1000)


@pytest.mark.parametrize(
    ("topics", "cause"), [(None, "rosapi does not answer"), ({}, "no ROS node uses /cmd_vel")]
)
def test_a_type_that_cannot_be_learnt_gets_a_warning_unless_it_is_given(topics, cause):
    with Bridge(topics) as bridge:
        with pytest.warns(MupilotWarning, match=cause), Ros("127.0.0.1", bridge.port) as output:
            output.move(Drive(1, 0), None)
            wait_until(lambda: any(each.get("type") == TWIST for each in bridge.messages))
        with Ros("127.0.0.1", bridge.port, stamped=True):
            wait_until(lambda: any(each.get("type") == TWIST_STAMPED for each in bridge.messages))


STAMPED = {"/cmd_vel": TWIST_STAMPED}


class SlowToDiscover(Bridge):
    """Just after it starts, rosbridge has not found rosapi."""

    def __init__(self, failures):
        super().__init__(None)
        self.failures = failures

    def answer(self, message):
        self.failures -= 1
        self.topics = STAMPED if self.failures < 0 else None
        return super().answer(message)


def test_a_bridge_that_has_just_started_is_asked_again(monkeypatch):
    monkeypatch.setattr(ros, "DISCOVERY_S", PATIENCE_S)
    with SlowToDiscover(failures=3) as bridge, Ros("127.0.0.1", bridge.port) as output:
        output.move(Drive(1, 0), None)
        assert wait_until(lambda: bridge.delivered)[0]["twist"]["linear"]["x"] == 1


def test_a_type_that_was_learnt_outlasts_a_restart():
    with Bridge(STAMPED) as bridge, Ros("127.0.0.1", bridge.port) as output:
        output.close()
        bridge.topics = None
        output.open()
        output.move(Drive(1, 0), None)
        sent = wait_until(lambda: [each for each in bridge.messages if each["op"] == "publish"])
    assert "twist" in sent[0]["msg"]


@pytest.mark.filterwarnings("ignore:no ROS node uses")
def test_a_robot_that_starts_late_gets_its_own_type():
    with Bridge({}) as bridge, Ros("127.0.0.1", bridge.port) as output:
        output.stop("disarmed")
        bridge.topics = STAMPED

        def advertised():
            output.move(STILL, None)
            return [each["type"] for each in bridge.messages if each["op"] == "advertise"]

        assert wait_until(advertised) == [TWIST_STAMPED]


@pytest.mark.filterwarnings("ignore:rosapi does not answer")
def test_a_wrong_guess_is_a_failure_and_is_mended_once_rosbridge_has_let_go():
    now = [0.0]
    with Bridge(None) as bridge, Ros("127.0.0.1", bridge.port, clock=lambda: now[0]) as output:
        output.move(Drive(1, 0), None)
        bridge.topics, now[0] = STAMPED, 1.0
        with pytest.raises(OutputError, match="takes TwistStamped"):
            wait_until(lambda: output.move(Drive(1, 0), None))
        output.close()
        with pytest.raises(OutputError, match="another type"):
            output.open()
        now[0] += ros.RELEASE_S
        output.open()
        output.move(Drive(1, 0), None)
        assert wait_until(lambda: bridge.delivered)


def test_a_call_that_gets_no_answer_ends_and_keeps_other_messages(monkeypatch):
    monkeypatch.setattr(rosbridge, "CALL_S", 0.05)
    with Bridge() as bridge, rosbridge.Rosbridge("127.0.0.1", bridge.port) as connection:
        bridge.answer = lambda message: [["no object"], {"op": "publish"}]
        assert connection.call("/rosapi/topic_type") is None
        assert connection.receive(PATIENCE_S) == [{"op": "publish"}]


def test_a_topic_of_another_kind_is_refused():
    with (
        Bridge({"/cmd_vel": "std_msgs/msg/String"}) as bridge,
        pytest.raises(OutputError, match="carries std_msgs/msg/String"),
    ):
        Ros("127.0.0.1", bridge.port).open()


@pytest.mark.parametrize("trouble", ["refuses", "hangs"])
def test_a_bridge_in_trouble_is_a_failure(trouble, monkeypatch):
    with Bridge() as bridge:
        bridge.hung = trouble == "hangs"
        monkeypatch.setattr(rosbridge, "PING_S", 0.1 if bridge.hung else 60)
        with Ros("127.0.0.1", bridge.port, stamped=False) as output:
            if not bridge.hung:
                status = {"op": "status", "level": "error", "msg": "no such type"}
                bridge.call(bridge.sockets[0].send_json(status))
            with pytest.raises(OutputError, match="not answer" if bridge.hung else "no such type"):
                wait_until(lambda: output.move(STILL, None))


def test_an_absent_bridge_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(OutputError, match="cannot reach rosbridge"):
            Ros(*unused.getsockname()).open()
