"""Learning from answers: when a model is refitted, and whether the new one is kept."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.asker import LabelledTrial
from mupilot_edge.choice.class_means import ClassMeans
from mupilot_edge.choice.confidence import likelihood_of
from mupilot_edge.choice.evidence import evidence_of
from mupilot_edge.model import Model
from mupilot_edge.refresh.relearning import relearn

MOST_TRIALS = 300  # the latest are kept, which is about an hour of answers
TEST_TRIALS = 16  # the newest, which neither model has learnt from
NEW_TRIALS = 10  # between two tries
# A few minutes of EEG have quirks of their own, which the trials just after them share. A model
# fitted on so little passes its test, and then fails in the next run.
FEWEST_TAUGHT = 30
FEWEST_OF_A_CLASS = 5
QUESTION_TRIALS = 4  # the test starts afresh after so many trials, as a question would
# On labels that mean nothing, a model that only guesses would beat a good one. So a new model
# must also give the true labels this many times the probability that a guess does.
LEAST_GAIN = 1.2
# The test is short and is taken again and again, so a worse model soon wins one by luck. The first
# renewal must therefore lead by this many standard errors. A later one is the same fit on more
# trials, and only has to lead.
FIRST_LEAD = 1.0
LEAST_SHARE = 1e-3  # so that one odd trial cannot decide the test


class Attention:
    """Trusts an answer's labels only if the question before it was answered too.

    Someone who fidgets answers about one question in ten, and so seldom two in a row.
    """

    def __init__(self) -> None:
        self._last_was_answered = True

    def trusted(self, trials: Sequence[LabelledTrial]) -> Sequence[LabelledTrial]:
        """Of one question's labelled trials, those to learn from. An unanswered one has none."""
        trusted = trials if self._last_was_answered else ()
        self._last_was_answered = bool(trials)
        return trusted


class Learner:
    """Gathers the trials of answers, and renews a model from them. It does no I/O.

    Give it only answers that can no longer be taken back.

    Args:
        model: The model to start from. Every renewal refits this one, so errors do not pile up.
    """

    def __init__(self, model: Model) -> None:
        self.model = model  # the best so far
        self._first = model
        self._trials: deque[LabelledTrial] = deque(maxlen=MOST_TRIALS)
        self._untried = 0  # trials since the last try

    def learn(self, trials: Iterable[LabelledTrial]) -> bool:
        """Take one answer's trials, and say whether `model` was renewed. This can take seconds.

        A new model is fitted on all but the newest trials, and is kept only if it does better on
        those than the model in use.
        """
        for trial in trials:
            self._trials.append(trial)
            self._untried += 1
        kept = list(self._trials)
        taught = kept[:-TEST_TRIALS]
        unseen = kept[-TEST_TRIALS:]
        labels = [trial.cue.label for trial in taught]
        fewest = min(labels.count(label) for label in self.model.classes)
        if self._untried < NEW_TRIALS or len(taught) < FEWEST_TAUGHT or fewest < FEWEST_OF_A_CLASS:
            return False
        self._untried = 0
        candidate = relearn(self._first, taught)
        lead = FIRST_LEAD if self.model is self._first else 0.0
        if not does_better(candidate, self.model, unseen, lead):
            return False
        self.model = candidate.with_facts(learnt=self._first.facts.learnt + len(taught))
        return True


def does_better(new: Model, old: Model, trials: Sequence[LabelledTrial], lead: float) -> bool:
    """Whether `new` foretells the trials' labels better than a guess, and than `old`.

    It must beat `old` by more than `lead` standard errors of their difference, trial by trial.
    """
    scores = log_scores(new, trials)
    gains = scores - log_scores(old, trials)
    standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
    guessing = np.log(LEAST_GAIN / len(new.classes))
    return bool(scores.mean() > guessing and gains.mean() > lead * standard_error)


def log_scores(model: Model, trials: Sequence[LabelledTrial]) -> Array:
    """The log of the probability that the model gives each trial's own label: [trials].

    It weighs trials as a question does, so the higher they are, the fewer prompts an answer needs.
    A trial that is spoiled for this model counts as a guess.
    """
    likelihood = likelihood_of(model)
    shares = np.full(len(trials), 1 / likelihood.usable)
    for number, trial in enumerate(trials):
        if number % QUESTION_TRIALS == 0:
            estimate = ClassMeans.start(likelihood, np.zeros(()))
        point = likelihood.point_of(evidence_of(model, trial.samples))
        if point is not None:
            label = likelihood.labels.index(trial.cue.label)
            shares[number] = estimate.label_shares(point, likelihood.usable)[label]
            estimate.update(point, np.array(label))
    return np.log(np.maximum(shares, LEAST_SHARE))
