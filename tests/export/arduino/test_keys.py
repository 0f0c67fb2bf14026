"""The two sketches that press keys, on the emulator's firmware and on the ADS1299's stand-in."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.safety.profile import Action, Limits, Profile
from tests.edge.live.rig import eager_model
from tests.export.arduino.sketches import CytonDesk, Desk, desk_program, library_of
from tests.export.gate.both_gates import in_python, turns_of
from tests.export.real import trained
from tests.support import noise

pytestmark = pytest.mark.slow

BUTTON, LIGHT = 4, 13
LEFT_ARROW = 0xD8
WIRING = [8, 7, 1, 2, 3, 5, 4, 6]


def pairs():
    once, twice = Action("once", key="left", seconds=0.4), Action("twice", key="x", seconds=5.0)
    return Profile("pairs", Limits(), {("left",): once, ("left", "left"): twice})


@cache
def eager_library():
    return library_of(eager_model(), pairs)


@cache
def rewired(case):
    """A real model whose electrodes are not on the pins in order, its recording, and its pins."""
    model, recording = trained(case)
    pins = [*WIRING, 16, 9, 12, 10, 11][: len(model.channels)]
    model = model.with_facts(wiring=dict(zip(model.channels, pins, strict=True)))
    samples = recording.samples[: round(50 * model.rate)]
    return model, samples, [pin - 1 for pin in pins]


@cache
def expected_commands(case):
    model, samples, _pins = rewired(case)
    told = in_python(model.without_facts("wiring"), turns_of(samples, model.rate))
    commands = [(round(time, 3), text) for time, kind, text in told if kind == "command"]
    assert len(commands) >= 2
    return commands


def commands_of(desk):
    return [(line.time, line.text) for line in desk.said("command")]


@pytest.fixture
def desk():
    """A Cyton's sketch that is armed, with a model that says "left" all the time."""
    with CytonDesk(desk_program(eager_library(), "CytonKeys")) as desk:
        desk.wait_for_stream()
        desk.play(noise(2))
        assert desk.said("armed")
        yield desk


def test_a_daisy_gives_the_live_loops_commands():
    model, samples, pins = rewired("daisy")
    with CytonDesk(desk_program(library_of(model), "CytonKeys"), daisy=True) as desk:
        desk.wait_for_stream()
        desk.play(samples, pins)
    assert commands_of(desk) == expected_commands("daisy")
    assert desk.texts("press") == [label for _time, label in commands_of(desk)]


def test_a_model_for_a_daisy_says_that_none_is_fitted():
    with CytonDesk(desk_program(library_of(rewired("daisy")[0]), "CytonKeys")) as desk:
        desk.wait_for_stream(4)
    assert "no Daisy" in desk.texts("trouble")[0]
    assert not desk.cyton.streaming


def test_a_model_for_8_pins_switches_a_daisy_off():
    with CytonDesk(desk_program(eager_library(), "CytonKeys"), daisy=True) as desk:
        desk.wait_for_stream()
        desk.play(noise(1))
    assert desk.cyton.packets(noise(1)[:1], range(8))[:, 2:26].tolist()[0] != [0] * 24
    assert not desk.said("trouble")


def test_a_key_is_held_for_its_time_and_a_pair_presses_its_own(desk):
    desk.play(noise(1.5, seed=1))
    (pressed_at, press), (released_at, release), (_, second) = desk.usb[:3]
    assert (press, release) == (f"press {LEFT_ARROW}", f"release {LEFT_ARROW}")
    assert released_at - pressed_at == pytest.approx(0.4, abs=0.041)
    assert second == f"press {ord('x')}"
    assert desk.texts("action") == ["once", "twice"]


@pytest.mark.parametrize("how", ["console", "button", "rail", "silence"])
def test_a_stop_lets_go_of_the_key_and_lasts_until_the_next_arming(desk, how):
    desk.play(noise(1.2, seed=1))
    assert desk.usb[-1][1] == f"press {ord('x')}"
    if how == "console":
        desk.type("s")
    desk.order("ground", BUTTON, int(how == "button"))
    desk.cyton.railed[2] = how == "rail"
    desk.reachable = how != "silence"
    desk.play(noise(0.32, seed=2))
    assert desk.usb[-1][1] == f"release {ord('x')}"
    desk.play(noise(0.8, seed=5))
    assert len(desk.said("stopped")) == 1

    presses = len(desk.usb)
    desk.order("ground", BUTTON, 0)
    desk.cyton.railed[2] = False
    desk.reachable = True
    desk.play(noise(5, seed=3))
    assert (len(desk.usb), desk.pins[LIGHT]) == (presses, 0)
    desk.type("a") if how == "console" else desk.order("ground", BUTTON, 1)
    desk.play(noise(2, seed=4))
    assert len(desk.usb) > presses
    assert desk.pins[LIGHT] == 1


def test_a_second_press_takes_back_a_request_that_still_waits(desk):
    desk.cyton.railed[2] = True
    desk.play(noise(1, seed=1))
    for down in (1, 0, 1, 0):
        desk.order("ground", BUTTON, down)
        desk.play(noise(0.2, seed=2))
    desk.cyton.railed[2] = False
    desk.play(noise(5, seed=3))
    assert [line.kind for line in desk.said("armed", "stopped")] == ["armed", "stopped"]


def test_a_terminal_that_echoes_the_sketchs_own_lines_does_not_arm_it(desk):
    desk.type("s")
    desk.play(noise(0.4, seed=1))
    desk.type("2.400 disarmed press the button, or send a\r\n")
    desk.play(noise(2, seed=2))
    assert len(desk.said("armed")) == 1
    desk.type("s\na\n")
    desk.play(noise(1, seed=3))
    assert len(desk.said("armed")) == 2


def test_a_cyton_that_was_switched_off_is_opened_again(desk):
    desk.reachable = desk.cyton.streaming = False
    desk.wait_for_stream(8)
    assert "no Cyton answers" in desk.texts("trouble")[-1]
    desk.reachable = True
    desk.wait_for_stream()
    desk.type("a")
    desk.play(noise(4, seed=1))
    assert [line.kind for line in desk.said("armed", "stopped")] == ["armed", "stopped", "armed"]


def test_a_model_of_another_rate_is_refused_on_the_board():
    with CytonDesk(desk_program(library_of(replace(eager_model(), rate=160)), "CytonKeys")) as desk:
        desk.wait_for_stream(3)
    assert "train again with --rate" in desk.texts("trouble")[0]
    assert not desk.cyton.streaming


def fit_chips(desk, samples, pins=range(8), chips=1, channels=8, on_srb2=False, clock=1.0):
    inputs = np.full((len(samples) + 1000, 16), RAIL_UV, np.float32)  # spare inputs float
    inputs[: len(samples), list(pins)] = samples
    inputs.tofile(desk.folder / "inputs.f32")
    desk.order("chips", chips, channels, int(on_srb2), clock)


@pytest.mark.parametrize("case", ["cyton", "daisy"])
def test_one_ads1299_or_two_give_the_live_loops_commands(case):
    model, samples, pins = rewired(case)
    on_srb2 = case == "daisy"
    changes = (("Reference::Srb1", "Reference::Srb2"),) if on_srb2 else ()
    conversions = np.repeat(samples, round(250 / model.rate), axis=0)
    with Desk(desk_program(library_of(model), "Ads1299Keys", changes)) as desk:
        fit_chips(desk, conversions, pins, chips=1 + max(pins) // 8, on_srb2=on_srb2)
        desk.order("turn", 700)
        desk.run(51)
    assert commands_of(desk) == expected_commands(case)
    assert not desk.said("trouble", "stopped")


@pytest.fixture
def ads_desk():
    with Desk(desk_program(eager_library(), "Ads1299Keys")) as desk:
        yield desk


@pytest.mark.parametrize("clock", [0.975, 1.025])
@pytest.mark.parametrize("turn_us", [100, 3500])
def test_an_oscillator_that_is_off_loses_no_samples(ads_desk, clock, turn_us):
    fit_chips(ads_desk, noise(12), clock=clock)
    ads_desk.order("turn", turn_us)
    ads_desk.run(12)
    assert len(ads_desk.said("command")) >= 7
    assert not ads_desk.said("stopped", "withheld")


def test_a_processor_too_slow_for_the_ads1299_never_arms(ads_desk):
    fit_chips(ads_desk, noise(8))
    ads_desk.order("turn", 5000)
    ads_desk.run(8)
    assert "lost packets" in ads_desk.texts("stopped")[0]
    assert not ads_desk.said("armed")


def test_an_ads1299_that_loses_power_stops_the_keys_and_is_set_up_again(ads_desk):
    fit_chips(ads_desk, noise(20))
    ads_desk.run(4)
    ads_desk.order("power", 0)
    ads_desk.run(3.2)
    assert "no samples" in ads_desk.texts("stopped")[0]
    assert "no ADS1299 answers" in ads_desk.texts("trouble")[-1]
    presses = len(ads_desk.said("press"))
    ads_desk.order("power", 1)
    ads_desk.run(5)
    assert len(ads_desk.said("press")) == presses
    ads_desk.type("a")
    ads_desk.run(2)
    assert len(ads_desk.said("press")) > presses


def test_an_ads1299_of_four_channels_refuses_a_model_of_eight(ads_desk):
    fit_chips(ads_desk, noise(2), channels=4)
    ads_desk.run(2)
    assert "beyond this ADS1299's channels" in ads_desk.texts("trouble")[0]


def test_the_ads1299s_counts_become_the_right_microvolts():
    model = eager_model()
    shown = 'if (decoder.gate.count == 10) decoder.say("ten", text(decoder.gate.state.previous));'
    text = (
        "#include <stdio.h>\nconst char *text(const float *values) { static char line[99]; "
        'snprintf(line, 99, "%f %f", (double)values[0], (double)values[7]); return line; }\n'
    )
    changes = (("void loop()\n{", f"{text}void loop()\n{{ {shown}"),)
    with Desk(desk_program(library_of(model), "Ads1299Keys", changes)) as desk:
        fit_chips(desk, np.tile(np.linspace(-150_000, 12.5, 8), (500, 1)))
        desk.run(1.5)
    assert list(map(float, desk.texts("ten")[0].split())) == pytest.approx(
        [-150_000, 12.5], abs=0.05
    )
