"""Questions and waking cues, played against live samples. Time is counted in samples alone."""

from collections import deque
from typing import NamedTuple, TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.recording import Cue
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.draws import Draws
from mupilot_edge.choice.evidence import RUN_UP_S, evidence_of, samples_needed, spoiled_row
from mupilot_edge.choice.question import Answer, Asking, Phase, Prompt, Question, WakeCue, Woke
from mupilot_edge.choice.wake import Wake
from mupilot_edge.model import Model

CUE_S = 4.0  # as in a calibration, unless the model scores more of it
NOT_SHOWN = "the prompts were not shown: check the screen or the sound"

News: TypeAlias = Prompt | Answer | WakeCue | Woke


class LabelledTrial(NamedTuple):
    """A trial of an answered question, with the class that its prompt gave the answer."""

    cue: Cue  # its onset is in seconds of signal
    samples: Samples  # [n, channels] in microvolts, as `evidence_of` takes them


def cue_seconds(model: Model) -> float:
    """How long the person imagines at each live prompt."""
    return max(CUE_S, model.trial_window[1])


class Asker:
    """Times the prompts of a `Choice`, or the cues of a `Wake`, and gathers their trials.

    Push it every sample of the model's channels, whether or not anything is being asked. `asking`
    sets the pauses and limits. `seed` makes the prompts repeatable, so leave it out with a person.
    Its attributes may be read from any thread.
    """

    def __init__(self, model: Model, asking: Asking | None = None, seed: int | None = None) -> None:
        self.prompt: Prompt | None = None  # what to show, while a question is open
        self.wake_cue: WakeCue | None = None  # what to show, while asleep
        self.answer: Answer | None = None  # the latest
        self.trials: tuple[LabelledTrial, ...] = ()  # those of `answer`, if it has an option
        self._model = model
        self.asking = asking or Asking()  # a new one counts from the next pause or question
        self._seeds = Draws(seed)
        self._news: list[News] = []

        self._blocks: deque[Samples] = deque()
        self._pushed = 0  # samples, as are the next three
        self._kept = 0
        self._phase_ends = 0
        self._to_keep = round((RUN_UP_S + cue_seconds(model) + 1) * model.rate)

        self._needed = slice(0, 0)  # the samples of the trial under way
        self._scored: tuple[Samples, Array] | None = None
        self._spoiled = False
        self._discarded = False
        self._discards = 0  # in the open question
        self._counted: list[tuple[Prompt, Samples]] = []  # the open question's trials so far
        self._heard: list[float] | None = None

        # Whatever must be compiled or loaded is, before the stream starts.
        noise = np.random.default_rng(0).normal(size=(self._to_keep, len(model.channels)))
        evidence_of(model, noise)

    @property
    def time(self) -> float:
        """Seconds of signal pushed so far."""
        return self._pushed / self._model.rate

    @property
    def asleep(self) -> bool:
        """Whether it is giving waking cues."""
        return self.wake_cue is not None

    @property
    def model(self) -> Model:
        """The model that scores trials. Replace it only while nothing is being asked."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        if self.prompt is not None or self.asleep:
            raise RuntimeError("one model must score all the trials of a question or a sleep")
        self._model = model

    def ask(self, question: Question) -> None:
        """Start a question, in place of any question or sleep. `push` returns its prompt."""
        self.cancel("another question came")
        self._choice = Choice.of(self._model, question, self.asking, self._seeds.bits())
        self._heard = None
        self._discards = 0
        self._counted = []
        self._show_prompt(question, "read")

    def sleep(self) -> None:
        """Give waking cues, in place of any question. `push` returns them, and at last `Woke`."""
        self.cancel("it went to sleep")
        self._wake = Wake(self._model, self._seeds.bits())
        self._show_wake_cue("read")

    def cancel(self, reason: str) -> None:
        """End the open question with no answer, or the waking cues. Their evidence is forgotten."""
        self.wake_cue = None
        if self.prompt is not None:
            self._end(self.prompt.question, None, reason)

    def spoil(self) -> None:
        """The trial under way counts for nothing. Before its cue, this has no effect."""
        self._spoiled = True

    def discard(self) -> None:
        """The present prompt or waking cue was not shown, so its trial counts for nothing.

        This holds before the cue too. The same prompt is then given again.
        """
        self._discarded = True

    def delay_cue(self, seconds: float) -> None:
        """If a prompt is being read, its cue comes no sooner than `seconds` from now."""
        shown = self.prompt or self.wake_cue
        if shown is not None and shown.phase == "read":
            soonest = self._pushed + round(seconds * self._model.rate)
            self._phase_ends = max(self._phase_ends, soonest)

    def push(self, samples: Samples) -> list[News]:
        """Take [n, channels] microvolts. Returns what has happened since the last push."""
        self._blocks.append(np.array(samples))
        self._pushed += len(samples)
        self._kept += len(samples)
        if self._pushed >= max(self._phase_ends, self._needed.stop):
            if self.prompt is not None:
                self._advance_question(self.prompt)
            elif self.wake_cue is not None:
                self._advance_sleep(self.wake_cue)
        elif self._pushed >= self._needed.stop > 0 and (self.prompt or self.wake_cue):
            self._score_trial()  # now, so that one turn of the loop need not score and weigh it
        while self._kept - len(self._blocks[0]) >= self._to_keep:
            self._kept -= len(self._blocks.popleft())
        return self.take_news()

    def take_news(self) -> list[News]:
        """What has happened since the last push, without waiting for samples."""
        news = self._news
        self._news = []
        return news

    def _advance_question(self, prompt: Prompt) -> None:
        if prompt.phase == "read":
            self._show_prompt(prompt.question, "imagine")
            return
        samples, row = self._finished_trial()
        self._heard = None
        if np.isfinite(row).all():
            self._heard = row.tolist()
            self._counted.append((prompt, samples))
        if self._discarded:
            self._discards += 1
        choice = self._choice
        choice.hear(row)
        if not choice.done:
            self._show_prompt(prompt.question, "read")
        elif choice.answer is None and 2 * self._discards > choice.prompts:
            self._end(prompt.question, None, NOT_SHOWN)
        else:
            self._end(prompt.question, choice.answer, choice.reason)

    def _advance_sleep(self, cue: WakeCue) -> None:
        if cue.phase == "read":
            self._show_wake_cue("imagine")
            return
        self._wake.hear(self._finished_trial()[1])
        if self._wake.awake:
            self.wake_cue = None
            self._news.append(Woke(self.time, self._wake.prompts))
        else:
            self._show_wake_cue("read")

    def _finished_trial(self) -> tuple[Samples, Array]:
        """Its samples and its evidence."""
        samples, row = self._score_trial()
        return samples, spoiled_row(self._model) if self._spoiled or self._discarded else row

    def _score_trial(self) -> tuple[Samples, Array]:
        """The same, whether or not it counts. It is worked out once, when its samples are in."""
        if self._scored is None:
            first = self._pushed - self._kept
            kept = np.concatenate(self._blocks)
            samples = kept[self._needed.start - first : self._needed.stop - first]
            self._scored = samples, evidence_of(self._model, samples)
        return self._scored

    def _show_prompt(self, question: Question, phase: Phase) -> None:
        choice = self._choice
        prompt = Prompt(
            time=self.time,
            question=question,
            number=choice.prompts + 1,
            phase=phase,
            seconds=0.0,
            imagine=choice.prompt,
            belief=choice.belief,
            needed=choice.confidence,
            heard=self._heard,
        )
        self.prompt = prompt._replace(seconds=self._start_phase(phase, self.asking.pause_s(prompt)))
        self._news.append(self.prompt)

    def _show_wake_cue(self, phase: Phase) -> None:
        wake = self._wake
        seconds = self._start_phase(phase, self.asking.pause_s())
        self.wake_cue = WakeCue(
            self.time, wake.prompts + 1, phase, seconds, wake.prompt, wake.progress
        )
        self._news.append(self.wake_cue)

    def _start_phase(self, phase: Phase, reading_s: float) -> float:
        """Returns its length in seconds."""
        if phase == "read":
            seconds = reading_s
            self._needed = slice(0, 0)
            self._discarded = False
        else:
            seconds = cue_seconds(self._model)
            # The cue is marked at the first sample after it can be shown, as in a calibration.
            self._needed = samples_needed(self._model, self.time)
            self._scored = None
            self._spoiled = False
        self._phase_ends = self._pushed + round(seconds * self._model.rate)
        return seconds

    def _end(self, question: Question, option: str | None, reason: str) -> None:
        self.prompt = None
        self.trials = ()
        if option is not None:
            self.trials = tuple(
                LabelledTrial(Cue(prompt.time, prompt.seconds, prompt.imagine[option]), samples)
                for prompt, samples in self._counted
            )
        self.answer = Answer(self.time, question, option, self._choice.prompts, reason, self._heard)
        self._news.append(self.answer)
