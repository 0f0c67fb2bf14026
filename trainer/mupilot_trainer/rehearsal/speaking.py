"""Where a rehearsal's evidence comes from: a person's held-out trials, or a script."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from mupilot_edge import REST, Decoder, Model, Recording
from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.choice.asker import Asker, News, cue_seconds
from mupilot_edge.choice.evidence import CuedEvidence, spoiled_row
from mupilot_edge.choice.question import Answer, Asking, Prompt, Question, WakeCue, Woke

# From a question and the option that is wanted, to the answer and the seconds that it takes.
Answering: TypeAlias = Callable[[Question, str], tuple[str | None, float]]

NO_TRIAL_LEFT = "the recording has no unused trial of that movement"
_MOMENT_HOPS = 5  # a rider notices a command within this


class RiderAsker(Asker):
    """An asker that stands for a simulated rider too. Its samples only count time.

    Set `wants` before it is used. It is called at each question, and gives the option that the
    rider wants.
    """

    wants: Callable[[Question], str]
    rate: float  # samples a second

    def samples_until(self, seconds: float) -> Samples:
        """A block with no channels, which brings `time` up to `seconds` when it is pushed."""
        count = max(round((seconds - self.time) * self.rate), 0)
        return np.empty((count, 0), np.float32)

    @property
    def phase_left_s(self) -> float:
        """Until the present phase of a prompt or waking cue ends, or 0 if there is none."""
        shown = self.prompt or self.wake_cue
        return 0.0 if shown is None else shown.time + shown.seconds - self.time


class SplicedAsker(RiderAsker):
    """The live asker, with each trial's evidence drawn from a recording and not from a board.

    At each prompt it draws a trial of the class that the prompt gives the wanted option, and
    never the same trial twice in one question. A rider who finds the chair asleep follows its
    cues. A prompt lasts `prompt_s`, which is the recording's own cue and pause.
    """

    def __init__(
        self,
        model: Model,
        evidence: CuedEvidence,
        asking: Asking,
        prompt_s: float,
        random: np.random.Generator,
    ) -> None:
        read_s = max(prompt_s - cue_seconds(model), 0.0)
        super().__init__(model, replace(asking, read_s=read_s), int(random.integers(2**32)))
        self.rate = model.rate
        self._evidence = evidence
        self._random = random
        self._wanted = ""
        self._unused: dict[str, list[int]] = {}

    def ask(self, question: Question) -> None:
        super().ask(question)
        self._wanted = self.wants(question)
        self._shuffle()

    def sleep(self) -> None:
        super().sleep()
        self._shuffle()

    def push(self, samples: Samples) -> list[News]:
        news = super().push(samples)
        prompt = self.prompt
        if prompt and prompt.phase == "read" and not self._unused.get(prompt.imagine[self._wanted]):
            self.cancel(NO_TRIAL_LEFT)
        return news + self.take_news()

    def _shuffle(self) -> None:
        self._unused = {
            label: self._random.permutation(len(rows)).tolist()
            for label, rows in self._evidence.items()
        }

    def _score_trial(self) -> tuple[Samples, Array]:
        if self._scored is None:
            self._scored = self._drawn_trial()
        return self._scored

    def _drawn_trial(self) -> tuple[Samples, Array]:
        no_samples = self.samples_until(0.0)
        if self.prompt is not None:
            label = self.prompt.imagine[self._wanted]
        else:
            assert self.wake_cue is not None
            label = self.wake_cue.imagine
            if not self._unused.get(label):  # a sleep may outlast a recording
                self._shuffle()
        if not self._unused.get(label):
            return no_samples, spoiled_row(self.model)
        return no_samples, self._evidence[label][self._unused[label].pop()]


class ScriptedAsker(RiderAsker):
    """Needs no model and no EEG: `answering` says what each question's answer is, and when.

    The chair wakes after `waking_s` seconds.
    """

    rate = 100.0

    def __init__(self, answering: Answering, waking_s: float = 0.0) -> None:
        # `Asker.__init__` prepares to score trials with a model, so only its attributes are set.
        self.prompt = None
        self.wake_cue = None
        self.answer = None
        self.trials = ()
        self._news = []
        self._pushed = 0
        self._answering = answering
        self._waking_s = waking_s
        self._option: str | None = None

    @property
    def time(self) -> float:
        return self._pushed / self.rate

    def ask(self, question: Question) -> None:
        self.cancel("another question came")
        self._option, seconds = self._answering(question, self.wants(question))
        imagine = dict.fromkeys(question.options, REST)
        belief = dict.fromkeys(question.options, 0.0)
        self.prompt = Prompt(self.time, question, 1, "imagine", seconds, imagine, belief, 1.0)
        self._news.append(self.prompt)

    def sleep(self) -> None:
        self.cancel("it went to sleep")
        self.wake_cue = WakeCue(self.time, 1, "imagine", self._waking_s, REST, 0.0)
        self._news.append(self.wake_cue)

    def push(self, samples: Samples) -> list[News]:
        self._pushed += len(samples)
        if self.phase_left_s < 1 / self.rate:
            if self.prompt is not None:
                self._end(self.prompt.question, self._option, "")
            elif self.wake_cue is not None:
                self.wake_cue = None
                self._news.append(Woke(self.time, 1))
        return self.take_news()

    def _end(self, question: Question, option: str | None, reason: str) -> None:
        self.prompt = None
        self.answer = Answer(self.time, question, option, 1, reason)
        self._news.append(self.answer)


def decoded_trials(model: Model, recordings: Sequence[Recording]) -> dict[str, list[Array]]:
    """For each label, the decoder's rows during each of its cues: [hops, classes]."""
    trials: dict[str, list[Array]] = {}
    hops_a_second = model.rate / model.hop
    for recording in recordings:
        rows = Decoder(model).push(recording.samples)
        for cue in recording.cues:
            first = max(round(cue.onset * hops_a_second), 0)
            last = round((cue.onset + cue.duration) * hops_a_second)
            if len(during := rows[first:last]):
                trials.setdefault(cue.label, []).append(during)
    return trials


class SplicedRows:
    """Plays the decoder's rows for trials of whatever is imagined, back to back.

    `trials` comes from `decoded_trials`.
    """

    def __init__(
        self, model: Model, trials: dict[str, list[Array]], random: np.random.Generator
    ) -> None:
        self.model = model
        self._trials = trials
        self._random = random
        self._label = REST
        self._rows = np.empty((0, len(model.classes)))

    def imagine(self, label: str) -> Array:
        """The rows of the next moment: [hops, classes]."""
        if label not in self._trials:  # a recording with no rest, which is then taken as perfect
            return np.tile(self.model.idle_probabilities, (_MOMENT_HOPS, 1))
        if label != self._label or not len(self._rows):
            trials = self._trials[label]
            self._label = label
            self._rows = trials[self._random.integers(len(trials))]
        moment = self._rows[:_MOMENT_HOPS]
        self._rows = self._rows[_MOMENT_HOPS:]
        return moment
