"""Prompts by ear, through the system's own programs, for a rider who watches the way.

A voice says each prompt in the pause before its cue. With no voice, each option in turn gets a
tone instead. A beep marks the cue, and another sound the answer. Waking cues are soft tones and
never words, and a call for help is an alarm.
"""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.day_state import WAKE, WAKING, DayState
from mupilot_edge.choice.question import Answer, Prompt, movement_name
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.outputs.base import Output
from mupilot_edge.outputs.speaker import Speaker, Tone
from mupilot_edge.safety.profile import Action

_CLOSE_S = 5.0  # long enough to finish saying the last answer
_POLL_S = 0.05  # while a sound plays, how soon its end is noticed

# Each class's tone, and what the voice calls that tone.
TONES = {
    "left": (Tone(330, 1, 0), "low"),
    "right": (Tone(880, 0, 1), "high"),
    "feet": (Tone(165), "deep"),
    REST: (Tone(60), "a buzz"),
}
OTHER_TONES = ((Tone(550), "middling"), (Tone(1760), "shrill"))
CUE = [Tone(1200)]
ANSWERED = [Tone(660), Tone(990)]
UNANSWERED = [Tone(440), Tone(220)]
FAILED = [Tone(220)] * 3
ALARM = [Tone(1400), Tone(1000)] * 2
ALARM_EVERY_S = 3.0
SOFT = 0.3  # the loudness of a waking cue


class _Sound(NamedTuple):
    words: str
    tones: Sequence[Tone]  # played where there are no words, or no voice


class PromptSound(Output):
    """Each sound cuts the last one short. One that fails stops the gate, like any failed output.

    `device` is as for `Speaker`. `classes` are the model's, so that the voice can say which
    waking tone is which.
    """

    name = "sound"
    by_ear = True

    def __init__(self, device: str | None = None, classes: Sequence[str] = ()) -> None:
        self._speaker = Speaker(device)
        others = [label for label in classes if label not in TONES]
        self._tones = TONES | dict(zip(others, OTHER_TONES, strict=False))
        self._classes = classes
        self._state = DayState()
        self._thread: threading.Thread | None = None
        self._failure: Exception | None = None
        self._queued = 0  # sounds, counted on the loop's thread
        self._finished = 0  # and on the sound's own

    @property
    def note(self) -> str:
        """How to follow the sounds, to show at the start."""
        if self._speaker.voice:
            return f"Sound: {self._speaker.voice} says each prompt. Do as it says at the beep."
        return (
            "Sound: a tone for each option in turn (low is the left hand, high is the right hand, "
            "a buzz is rest), then a beep to begin. Install espeak-ng to hear words."
        )

    @property
    def speaking(self) -> bool:
        return self._finished < self._queued

    def open(self) -> None:
        self._sounds: SimpleQueue[_Sound | None] = SimpleQueue()
        self._failure = None
        self._finished = self._queued = 0
        self._speaker.open()
        self._thread = threading.Thread(target=self._work, name=self.name, daemon=True)
        self._thread.start()

    def prompt(self, prompt: Prompt) -> None:
        self._check()
        if prompt.question is WAKING:
            if self._state.audible:
                tones = [self._tone(prompt.imagine[WAKE])] if prompt.phase == "read" else CUE
                self._add("", [_soft(tone) for tone in tones])
        elif prompt.phase == "read":
            self._add(prompt.speech, [self._tone(label) for label in prompt.imagine.values()])
        else:
            self._add("", CUE)

    def answer(self, answer: Answer) -> None:
        if answer.option is None:
            self._add(
                "Stopped." if answer.reason.startswith("stopped") else "No answer.", UNANSWERED
            )
        else:
            self._add("Awake." if answer.question is WAKING else answer.option, ANSWERED)

    def command(self, command: Command, action: Action) -> None:
        if action.say:
            self._add(action.say, ANSWERED)

    def day(self, state: DayState) -> None:
        before = self._state
        self._state = state
        if state.help not in (None, before.help):
            self._add("Help, please.", ALARM)
        elif state.asleep and not before.asleep:
            self._add(self._how_to_wake(), UNANSWERED)
        elif state.trouble not in (None, before.trouble) and not state.asleep:
            self._add("That did not work.", FAILED)

    def decoded(self, probabilities: object) -> None:
        """A speaker that fails during an alarm, with no prompt to come, is noticed here."""
        self._check()

    def close(self) -> None:
        if self._thread is not None:
            self._sounds.put(None)
            self._thread.join(_CLOSE_S + 1)
            self._thread = None

    def _check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _tone(self, label: str) -> Tone:
        return self._tones.get(label, OTHER_TONES[0])[0]

    def _how_to_wake(self) -> str:
        known = [label for label in self._classes if label in self._tones]
        legend = (f" {self._tones[label][1]} is {movement_name(label)}." for label in known)
        return f"Asleep. To wake, follow the soft tones.{''.join(legend)}"

    def _add(self, words: str, tones: Sequence[Tone]) -> None:
        self._queued += 1
        self._sounds.put(_Sound(words, tones))

    def _work(self) -> None:
        try:
            self._play_until_closed()
            self._speaker.finish(_CLOSE_S)
        except Exception as error:  # a thread that died unnoticed would leave trials unprompted
            self._failure = error
        finally:
            self._speaker.close()

    def _play_until_closed(self) -> None:
        """The alarm fills the silences, so that the rider can still hear prompts and answer."""
        speaker = self._speaker
        started = 0
        alarm_at = 0.0
        while True:
            has_work = self._finished < started or self._state.help is not None
            with suppress(Empty):
                sound = self._sounds.get(timeout=_POLL_S if has_work else None)
                if sound is None:
                    return
                if sound.words and speaker.voice:
                    speaker.say(sound.words)
                else:
                    speaker.play(sound.tones)
                started += 1
            if not speaker.playing:
                speaker.finish()
                self._finished = started
                if self._state.help is not None and time.monotonic() >= alarm_at:
                    alarm_at = time.monotonic() + ALARM_EVERY_S
                    speaker.play(ALARM)


def _soft(tone: Tone) -> Tone:
    return Tone(tone.hertz, SOFT * tone.left, SOFT * tone.right)
