"""A board whose samples come evenly, but not at the rate that it states."""

import pytest

from tests.edge.live.rig import RATE, Rig


def paced(rig, share, seconds):
    """Blocks of 40 ms, as the OpenBCI GUI sends one for each frame that it draws."""
    for block in rig.stream(seconds * share, chunk=10):
        rig.clock.now += len(block) / RATE * (1 / share - 1)
        yield block


@pytest.mark.parametrize("share", [22 / 25, 24 / 25])
def test_a_sender_that_falls_behind_stops_the_chair_and_keeps_it_stopped(share, monkeypatch):
    # The rig's model never rests, which over this long a test would hold its commands back too.
    monkeypatch.setattr("mupilot_edge.safety.runaway.RunawayWatch.count", lambda *_: None)
    rig = Rig()

    def script():
        yield from rig.get_moving()
        yield from paced(rig, share, seconds=0.5 / (1 - share))  # until the EEG is 0.5 s old
        assert not rig.moving and f"only {share * RATE:.0f} of 250" in rig.told("stopped")[0].text
        yield from rig.silence(0.4)  # a gap must not make it look fresh again
        for _ in range(12):
            rig.loop.arm()
            yield from paced(rig, share, 1)
        assert len(rig.told("armed")) == 1
        yield from rig.silence(0.4)  # the sender is mended, and starts again
        yield from rig.stream(6)
        yield from rig.get_moving()

    rig.play(script())


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_a_boards_own_clock_may_be_a_little_off(share):
    rig = Rig()

    def script():
        yield from rig.get_moving()
        yield from paced(rig, share, 40)
        assert not rig.told("stopped")

    rig.play(script())


def test_losses_that_the_board_counts_are_no_delay():
    rig = Rig()

    def script():
        yield from rig.get_moving()
        for block in rig.stream(12, chunk=20):
            rig.board.lost_packets += 1
            yield block[1:]
        assert not rig.told("stopped")

    rig.play(script())


@pytest.mark.parametrize(("motor", "kind"), [(True, "stopped"), (False, "note")])
def test_a_stream_at_twice_its_rate_stops_a_motor_and_is_told_to_a_game(motor, kind):
    rig = Rig(motor=motor)

    def script():
        yield from rig.get_moving()
        yield from paced(rig, 2, 4.1)
        assert any("but states 250" in event.text for event in rig.told(kind))

    rig.play(script())
