"""Prompts by ear, through the system's own programs, for a rider who watches the way.

A voice says each prompt in the pause before its cue. With no voice, each option in turn gets a
tone instead. A beep marks the cue, and another sound the answer.
"""

import threading
from queue import SimpleQueue

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.outputs.base import Output, OutputError
from mupilot_edge.outputs.speaker import Speaker, Tone

_CLOSE_S = 5.0  # long enough to finish saying the last answer

TONES = {"left": Tone(330, 1, 0), "right": Tone(880, 0, 1), "feet": Tone(165), REST: Tone(60)}
OTHER_MOVEMENT = Tone(550)
CUE, ANSWERED, UNANSWERED = [Tone(1200)], [Tone(660), Tone(990)], [Tone(440), Tone(220)]


class PromptSound(Output):
    """Each sound cuts the last one short. One that fails stops the gate, like any failed output.

    `device` is as for `Speaker`.
    """

    name = "sound"

    def __init__(self, device: str | None = None) -> None:
        self._speaker = Speaker(device)
        self._thread: threading.Thread | None = None
        self._failure: OutputError | None = None

    @property
    def note(self) -> str:
        if self._speaker.voice:
            return f"Sound: {self._speaker.voice} says each prompt. Start imagining at the beep."
        return (
            "Sound: a tone for each option in turn (low is left, high is right, a buzz is rest), "
            "then a beep to start imagining. Install espeak-ng to hear words."
        )

    def open(self) -> None:
        self._messages: SimpleQueue[Prompt | Answer | None] = SimpleQueue()
        self._failure = None
        self._speaker.open()
        self._thread = threading.Thread(target=self._work, name=self.name, daemon=True)
        self._thread.start()

    def prompt(self, prompt: Prompt) -> None:
        if self._failure is not None:
            raise self._failure
        self._messages.put(prompt)

    def answer(self, answer: Answer) -> None:
        self._messages.put(answer)

    def close(self) -> None:
        if self._thread is not None:
            self._messages.put(None)
            self._thread.join(_CLOSE_S + 1)
            self._thread = None

    def _work(self) -> None:
        try:
            while (message := self._messages.get()) is not None:
                self._play(message)
            self._speaker.finish(_CLOSE_S)
        except OutputError as error:
            self._failure = error
        finally:
            self._speaker.close()

    def _play(self, message: Prompt | Answer) -> None:
        if isinstance(message, Answer):
            words = message.option or "No answer."
            tones = UNANSWERED if message.option is None else ANSWERED
        elif message.phase == "read":
            words = message.speech
            tones = [TONES.get(label, OTHER_MOVEMENT) for label in message.imagine.values()]
        else:
            words, tones = "", CUE
        if words and self._speaker.voice:
            self._speaker.say(words)
        else:
            self._speaker.play(tones)
