"""Weighing the options of a question, trial by trial.

A hypothesis says what the person imagines at each prompt: the class of the option that they want,
or that class with the hands mirrored, or always the same class, which includes resting, or any
class at random, as someone who fidgets. Only the first kind gives an answer. Each hypothesis keeps
its own estimate of the class means, and is weighed by how well it foresaw each trial.
"""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.choice import bet, prompting
from mupilot_edge.choice.class_means import ClassMeans
from mupilot_edge.choice.confidence import Likelihood
from mupilot_edge.decoding.onnx_head import softmax

# The prior odds of each other hypothesis, against meaning to answer.
RESTING = 0.06
# A restless moment looks more like an answer to a model with no rest class, and most of all to
# one with a single movement.
RESTING_WITHOUT_CLASS = 0.11
RESTING_WITH_ONE = 0.17
STUCK = 0.002  # every trial reads as one movement, whatever the prompt
MIRRORED = 0.01  # the hands read as each other, as with swapped leads

# Early on, another prompt costs little, so "not answering" counts for more. That caution fades
# over this many trials. How much it is depends on the clarity of the person's classes.
CAUTION_TRIALS = 14
IDLE_CAUTION = (3.0, 100.0)  # the least and the most: a factor on the odds of resting or stuck
FIRST_FIDGETING = 1.5  # the odds of fidgeting at the first trial
FIDGETING = 0.04  # and once caution has faded, at a clarity of 1
FIDGETING_RANGE = (0.02, 0.4)
GIVE_UP = 0.9995  # the belief in "not answering" that ends a question

NO_ANSWER = -1


def idle_odds(likelihood: Likelihood) -> Array:
    """For each label, the odds of always imagining it against meaning to answer: [labels]."""
    movements = len(likelihood.labels) - 1
    resting = RESTING if likelihood.knows_rest else RESTING_WITHOUT_CLASS
    if movements == 1:
        resting = RESTING_WITH_ONE
    return np.append(np.full(movements, STUCK), resting)


def caution(likelihood: Likelihood) -> Array:
    """What is added to the log odds after 0 to CAUTION_TRIALS trials: [trials + 1, 2].

    The first column is for always imagining one class, and the second is for fidgeting. A faint
    signal is easily taken for rest. A clear one is not, but its fidgets look just like answers,
    and it can afford the prompts that rule them out.
    """
    clarity = likelihood.clarity
    faded = np.linspace(0, 1, CAUTION_TRIALS + 1)
    least, most = IDLE_CAUTION
    idle = max(least, most / max(1, clarity) ** 3)
    last_fidgeting = np.clip(FIDGETING * clarity**3, *FIDGETING_RANGE)
    fidgeting = (1 - faded) * np.log(FIRST_FIDGETING) + faded * np.log(last_fidgeting)
    return np.column_stack([(1 - faded**2) * np.log(idle), fidgeting])


class Beliefs:
    """Holds many `questions` at once, so that a rating can play hundreds in a moment.

    `priors` [options] say how often each option is wanted, in any unit. `confidence` is the belief
    that an answer needs. Call `draw_prompts`, and then `hear`, for each trial.
    """

    def __init__(
        self, likelihood: Likelihood, priors: Array, confidence: float, questions: int = 1
    ) -> None:
        self._likelihood = likelihood
        self._confidence = confidence
        self._options = len(priors)
        self._first_mirrored = len(priors) + len(likelihood.labels)

        # In order: each option, each label for "always that one", and each option mirrored.
        shares = priors / priors.sum()
        odds = [shares, idle_odds(likelihood)]
        if likelihood.has_both_hands:
            odds.append(MIRRORED * shares)
        log_odds = np.log(np.concatenate(odds))
        self._steady = ClassMeans.start(likelihood, np.tile(log_odds, (questions, 1)))
        self._fidgeting = ClassMeans.start(likelihood, np.zeros(questions))
        self._caution = caution(likelihood)

        self._heard = np.zeros(questions, dtype=int)
        self._given = np.zeros((questions, len(priors), likelihood.usable), dtype=int)
        self.stakes = np.full(questions, bet.chance_bound(confidence))  # each has won at 1

    @property
    def chances(self) -> Array:
        """Of each option, [questions, options]. What is left of 1 is "not answering"."""
        return self._posterior()[:, : self._options]

    @property
    def mirrored(self) -> Array:
        """For each question, the chance that the hands read as each other."""
        return self._posterior()[:, self._first_mirrored : -1].sum(axis=1)

    def outcomes(self) -> tuple[Array, Array]:
        """Each question's answer or NO_ANSWER, and whether the person is surely not answering."""
        chances = self.chances
        answered = (chances.max(axis=1) >= self._confidence) & (self.stakes >= 1)
        answers = np.where(answered, chances.argmax(axis=1), NO_ANSWER)
        return answers, 1 - chances.sum(axis=1) >= GIVE_UP

    def keep(self, questions: Array) -> None:
        """Go on with only these. Their prompts must then be drawn again."""
        self._steady = self._steady[questions]
        self._fidgeting = self._fidgeting[questions]
        self._heard = self._heard[questions]
        self._given = self._given[questions]
        self.stakes = self.stakes[questions]

    def draw_prompts(self, bits: Array) -> Array:
        """The label that each option gets, [questions, options], from 32 random bits a question."""
        shares = softmax(self._steady.log_evidence[:, : self._options])
        self._possible, self._tickets = prompting.possible_prompts(
            shares, self._given, self._likelihood.usable
        )
        self._drawn = prompting.draw(self._tickets, bits)
        return self._possible[np.arange(len(bits)), self._drawn]

    def hear(self, points: Array, sharpness: float) -> None:
        """One unspoiled trial for each question, on the likelihood's axes: [questions, axes].

        `sharpness` is the bet's, as `bet.sharpness` gives it.
        """
        self._settle_bets(points, sharpness)
        labels = self._possible[np.arange(len(points)), self._drawn]
        imagined = [labels, np.tile(np.arange(len(self._likelihood.labels)), (len(points), 1))]
        if self._likelihood.has_both_hands:
            imagined.append(np.array(self._likelihood.mirror)[labels])
        self._steady.update(points[:, None], np.hstack(imagined))
        self._fidgeting.update_unlabelled(points)
        self._given += labels[..., None] == np.arange(self._likelihood.usable)
        self._heard += 1

    def _settle_bets(self, points: Array, sharpness: float) -> None:
        # How well each option explains all the trials, were this one of each label.
        joint = self._steady[:, : self._options].log_joint(points[:, None])
        for_each_option = np.take_along_axis(joint, self._possible.swapaxes(1, 2), axis=2)
        for_each_prompt = np.logaddexp.reduce(for_each_option, axis=1)
        chances = self._tickets / self._tickets.sum(axis=1, keepdims=True)
        payouts = bet.payouts(self.stakes, chances, for_each_prompt, sharpness)
        self.stakes = payouts[np.arange(len(points)), self._drawn]

    def _posterior(self) -> Array:
        """[questions, hypotheses], with fidgeting last."""
        logs = np.column_stack([self._steady.log_evidence, self._fidgeting.log_evidence])
        idle, fidgeting = self._caution[np.minimum(self._heard, CAUTION_TRIALS)].T
        logs[:, self._options : self._first_mirrored] += idle[:, None]
        logs[:, -1] += fidgeting
        return softmax(logs)
