import pytest

from mupilot_edge.boards.lsl_board import Timekeeper


def judged(stamp=lambda now: now, period=0.04, share=1.0, seconds=12):
    """The first trouble and the last delay, for reads of a 250 Hz stream."""
    keeper = Timekeeper(250)
    for read in range(round(seconds / period)):
        now = 5000 + read * period
        if trouble := keeper.push(now, stamp(now), round(250 * period * share)):
            return trouble, keeper.delay_s
    return None, keeper.delay_s


@pytest.mark.parametrize(
    ("stream", "delay"),
    [
        ({}, 0),
        ({"period": 0.48}, 0),
        ({"stamp": lambda now: now - 0.3}, 0.3),
        ({"stamp": lambda now: now + 1.7e9}, 0),  # Unix time
        ({"stamp": lambda now: now - 5000}, 0),  # seconds since its start
        ({"stamp": lambda now: 0.9995 * (now - 5000), "period": 0.4, "seconds": 3600}, 0),
    ],
)
def test_a_stream_that_keeps_up_is_no_fault_whatever_its_clock(stream, delay):
    assert judged(**stream) == (None, pytest.approx(delay, abs=0.01))


@pytest.mark.parametrize(
    ("stream", "trouble"),
    [
        ({"stamp": lambda now: now - 3}, "is 3.0 s behind"),
        ({"stamp": lambda now: 5000 + 0.7 * (now - 5000)}, "is 1.0 s behind"),
        ({"stamp": lambda now: 0.7 * (now - 5000)}, "is 1.0 s behind"),
        ({"share": 0.8}, "sends only 200 of 250 samples a second"),
        ({"period": 1 / 22, "share": 0.88}, "sends only 220 of 250"),  # the GUI at 22 frames
        ({"share": 2}, "sends 500 samples a second, but states 250"),
    ],
)
def test_a_stream_that_is_late_or_slow_is_a_fault(stream, trouble):
    assert judged(**stream)[0].startswith(trouble)


def test_the_delay_shows_a_queue_that_fresh_stamps_hide():
    trouble, delay_s = judged(period=1 / 22, share=0.88, seconds=5)
    assert (trouble, delay_s) == (None, pytest.approx(0.12 * 5, rel=0.2))
