"""What the Ride page says, sounds and keeps lit, fed with frames."""

import pytest
from playwright.sync_api import expect

from mupilot_edge.choice.day_state import HelpCall, LastAnswer
from tests.trainer.console.feeding import PLAY, YES_OR_NO, answer, day, prompt, waking

pytestmark = pytest.mark.slow

# A voice and a speaker that keep what they were given.
EARS = """
window.said = [];
window.tones = [];
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
Object.defineProperty(window, "speechSynthesis", { value: {
  getVoices: () => [{ localService: true, lang: "en-GB" }],
  cancel() { this.speaking = false; },
  speak({ text }) { this.speaking = Boolean(text && said.push(text)); },
} });
OscillatorNode.prototype.start = function () { tones.push(this.frequency.value); };
OscillatorNode.prototype.stop = () => {};
"""
# Playwright's own calls count as presses, so the browser's rule is put back by hand.
SILENT_UNTIL_PRESSED = """
localStorage.setItem("sound", "true");
let pressed = false;
addEventListener("click", () => { pressed = true; }, true);
Object.defineProperty(navigator, "userActivation", { get: () => ({ hasBeenActive: pressed }) });
"""
SCREEN_READER = """() => {
  window.heard = [];
  const live = "[aria-live]:not([aria-live=off]), [role=status], [role=alert]";
  new MutationObserver((changes) => {
    for (const { target } of changes) {
      const region = (target.closest ? target : target.parentElement)?.closest(live);
      if (region) heard.push(region.textContent);
    }
  }).observe(document.body, { subtree: true, childList: true, characterData: true });
}"""
WAKE_LOCK = """
window.locks = [];
Object.defineProperty(navigator, "wakeLock", { value: { async request() {
  locks.push({ released: false, release() { this.released = true; } });
  return locks.at(-1);
} } });
"""
PLAIN_HTTP = "delete Navigator.prototype.wakeLock;"
NO_VIDEO = "HTMLMediaElement.prototype.play = () => Promise.reject(new Error('refused'));"
IDLE = {"play": None, "steering": None, "day": None}
RECORDING = {"purpose": "practice", "cue": "left", "cues": 20, "elapsed": 9, "seconds": 180}


def taken(ride, name):
    return ride.page.evaluate(f"{name}.splice(0)")


def test_a_screen_reader_hears_each_prompt_once(screen):
    first, second = prompt(YES_OR_NO), prompt(YES_OR_NO, number=2, time=18.0)
    with screen() as ride:
        ride.page.evaluate(SCREEN_READER)
        for parts in (first, prompt(YES_OR_NO, "imagine", time=14.0), second):
            for later_s in (0, 1, 2):
                ride.feed(parts, play=PLAY | {"time": parts["play"]["time"] + later_s})
        ride.feed(answer(YES_OR_NO, "yes"))
        heard = taken(ride, "heard")
    assert heard == [first["prompt"]["speech"], "Now.", second["prompt"]["speech"], "Yes."]


@pytest.mark.parametrize("pressed", ["#sound", "#prompt"])
def test_remembered_sound_shows_as_off_until_a_press_and_then_lengthens_the_pause(screen, pressed):
    with screen(EARS + SILENT_UNTIL_PRESSED) as ride:
        page, sound = ride.page, ride.page.get_by_role("button", name="Sound")
        ride.feed(prompt(YES_OR_NO))
        expect(sound).to_have_attribute("aria-pressed", "false")
        expect(page.get_by_text("Sound is off until you tap")).to_be_in_viewport()
        assert (ride.sent(), taken(ride, "said")) == ([], [])
        page.locator(pressed).click()
        expect(sound).to_have_attribute("aria-pressed", "true")
        for started in (1, 2):  # a refresh starts a new loop
            ride.feed(play=PLAY | {"started": started})
            assert ride.sent()[-1] == {"action": "speak", "spoken": True}
        sound.click()
        ride.feed()
        assert ride.sent() == [{"action": "speak", "spoken": False}]


def test_sound_says_prompts_and_answers_but_only_hums_while_asleep(screen):
    tea = LastAnswer(20.0, "Yes or no?", "A cup of tea, please.")
    with screen(EARS) as ride:
        page = ride.page
        page.get_by_role("button", name="Sound").click()
        page.wait_for_function("() => tones.length")
        taken(ride, "said")
        ride.feed(asked := prompt(YES_OR_NO))
        assert page.evaluate("link.wants().speaking")  # so the cue waits for the last word
        ride.feed(answer(YES_OR_NO, "yes"), day(last=tea))
        ride.feed(day(last=tea._replace(taken_back=True)))
        ride.feed(day(asleep=True))
        *said, how_to_wake = taken(ride, "said")
        assert said == [asked["prompt"]["speech"], tea.words, f"Taken back: {tea.words}"]
        assert "Low is left hand. High is right hand." in how_to_wake
        assert page.locator("#announcer").text_content() == "", "a screen reader would repeat it"

        taken(ride, "tones")
        ride.feed(waking("right", time=30.0))
        ride.feed(waking("right", "imagine", time=34.0))
        ride.feed(waking("left", time=38.0, audible=False))
        assert (taken(ride, "said"), taken(ride, "tones")) == ([], [880, 1200])


def test_help_sounds_on_any_step_with_sound_off_until_a_carer_clears_it(screen):
    with screen(EARS) as ride:
        page = ride.page
        ride.resize(1280, 720)
        expect(page.get_by_text("so that a call for help can sound")).to_be_visible()
        page.get_by_role("button", name="Check", exact=True).click()
        page.clock.install()
        ride.feed(day(help=HelpCall(5.0, "The rider has called for help.")))
        expect(page.get_by_role("alert").first).to_contain_text("has called for help")
        page.wait_for_function("() => tones.length")
        taken(ride, "tones")
        page.clock.run_for(20_000)
        assert len(taken(ride, "tones")) >= 40
        page.get_by_role("button", name="Clear the alarm").click()
        assert ride.actions() == ["clear_help"]
        ride.feed(day())
        taken(ride, "tones")
        page.clock.run_for(20_000)
        assert taken(ride, "tones") == []
        expect(page.locator("#help")).to_be_hidden()


def test_the_wake_lock_is_held_for_a_ride_and_a_recording_and_taken_again_when_lost(screen):
    held = "locks.filter(({ released }) => !released).length"
    with screen(WAKE_LOCK) as ride:
        assert ride.page.evaluate(held) == 1
        ride.page.evaluate(
            "locks[0].release(); document.dispatchEvent(new Event('visibilitychange'))"
        )
        assert ride.page.evaluate(held) == 1
        ride.feed(IDLE)
        assert ride.page.evaluate(held) == 0
        ride.feed(take=RECORDING)
        assert ride.page.evaluate(held) == 1
        expect(ride.page.locator("video")).to_have_count(0)


def test_on_plain_http_a_video_keeps_the_screen_on(screen):
    with screen(PLAIN_HTTP) as ride:
        playing = "() => document.querySelector('video')?.readyState > 1"
        ride.page.wait_for_function(playing)
        ride.feed()
        expect(ride.page.locator("video")).to_be_in_viewport(ratio=1)
        expect(ride.page.get_by_text("The screen may lock")).to_have_count(0)
        ride.feed(IDLE)
        assert ride.page.evaluate("document.querySelector('video').paused")


def test_the_page_says_when_nothing_keeps_the_screen_on(screen):
    with screen(PLAIN_HTTP + NO_VIDEO) as ride:
        ride.feed(prompt(YES_OR_NO))
        expect(ride.page.locator("#messages").get_by_text("may lock")).to_be_in_viewport()
        ride.feed(IDLE, take=RECORDING)
        expect(ride.page.locator("#stage").get_by_text("may lock")).to_be_in_viewport()
