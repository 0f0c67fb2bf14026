"""Learning from answers in a live run: their labels are recorded, and the model is renewed."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.asker import LabelledTrial
from mupilot_edge.choice.day_state import LastAnswer
from mupilot_edge.choice.question import Answer
from mupilot_edge.live.loop import Loop
from mupilot_edge.model import Model
from mupilot_edge.recorder.bdf import LABELLED_BY_ANSWER
from mupilot_edge.refresh.learner import Attention, Learner
from mupilot_edge.refresh.learnt_files import LearntFiles

logger = logging.getLogger(__name__)

FINISH_S = 5.0  # how long the end of a run waits for a renewal to be saved


class Learning:
    """Takes answers on the loop's thread, and learns from them on a thread of its own.

    What it learns only scores the trials of questions. The loop's decoder, its gate and the
    rating that lets motors move stay those of the model as it was trained.

    Args:
        model: The model as it was trained.
        files: Where to find and keep what is learnt. With None it lasts for this run only.
        renews: With False, labels are recorded and nothing is learnt.
    """

    def __init__(self, model: Model, files: LearntFiles | None = None, renews: bool = True) -> None:
        self._notes: deque[str] = deque()  # for the loop's thread to show and record
        self._files = files
        self._renews = renews
        self._began_with = self._stored()
        self.model = self._began_with or model  # for the next question
        self._learner = Learner(self.model)
        self._attention = Attention()
        self._lessons: SimpleQueue[Sequence[LabelledTrial] | None] = SimpleQueue()
        self._held: Sequence[LabelledTrial] = ()  # those of the answer that can be taken back
        self._held_lesson: Sequence[LabelledTrial] = ()  # the same, if they are trusted
        self._loop: Loop | None = None

    @contextmanager
    def running(self, loop: Loop) -> Iterator[None]:
        """A service of the loop: the thread that learns runs while this is open."""
        self._loop = loop
        thread = threading.Thread(target=self._learn, name="learning", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._lessons.put(None)
            thread.join(FINISH_S)

    def answered(
        self, answer: Answer, trials: Sequence[LabelledTrial], last: LastAnswer | None
    ) -> None:
        """End of a question. An answer teaches once it is not `last`, which can be taken back."""
        if self._loop is not None and (recorder := self._loop.recorder) is not None and trials:
            recorder.event("event", LABELLED_BY_ANSWER)
            for cue, _samples in trials:
                recorder.cue(cue.label, cue.duration, sample=round(cue.onset * self.model.rate))
        lesson = self._attention.trusted(trials)
        if last is not None and last.time == answer.time:
            self._teach(self._held_lesson)
            self._held = trials
            self._held_lesson = lesson
        else:
            self._teach(lesson)

    def taken_back(self) -> None:
        """The last answer teaches nothing, and its trials are marked so that `train` skips them."""
        if self._loop is not None and (recorder := self._loop.recorder) is not None:
            for cue, _samples in self._held:
                recorder.gap(sample=round((cue.onset + cue.duration / 2) * self.model.rate))
        self._held = ()
        self._held_lesson = ()

    def model_for_next(self, tell: Callable[[str], None]) -> Model:
        """The model for the next question or sleep. `tell` gets each piece of news about it."""
        while self._notes:
            tell(self._notes.popleft())
        return self.model

    def _teach(self, trials: Sequence[LabelledTrial]) -> None:
        if self._renews and trials:
            self._lessons.put(trials)

    def _stored(self) -> Model | None:
        try:
            return self._files.load() if self._files else None
        except (MupilotError, OSError) as error:
            self._notes.append(f"what was learnt from earlier answers is not used: {error}")
            return None

    def _learn(self) -> None:
        while (trials := self._lessons.get()) is not None:
            try:
                renewed = self._learner.learn(trials)
            except Exception:  # the rider must keep the model that works, whatever went wrong
                logger.exception("learning from answers failed")
                self._renews = False
                self._notes.append("learning from answers failed, so the model stays as it is")
                return
            if renewed:
                self._adopt(self._learner.model)

    def _adopt(self, model: Model) -> None:
        note = f"the model has learnt from {model.facts.learnt} trials of your answers"
        try:
            if self._files is not None:
                self._files.save(model, self._began_with)
        except (MupilotError, OSError) as error:
            note += f", but only for this run: {error}"
        self.model = model
        self._notes.append(note)
