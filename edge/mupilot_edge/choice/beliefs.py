"""Weighing the options of a question trial by trial, and choosing the next prompt.

A hypothesis says what the person imagines at each prompt: the class of the option that they want,
or always the same class, which includes resting, or an option's class with the hands mirrored.
Only the first kind gives an answer. Trials are not independent, since all those of a question
share the day's lean and the day's skill. So each hypothesis keeps its own estimate of the class
means, with a Kalman filter, and is weighed by how well it foresaw each trial.
"""

from functools import cache

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.confidence import Likelihood, outer
from mupilot_edge.decoding.onnx_head import softmax

RESTING = 0.09  # the chance that a person does not mean to answer
# A restless moment looks more like an answer to a model with no rest class, and most of all to
# one with a single movement.
RESTING_WITHOUT_CLASS, RESTING_WITH_ONE = 0.15, 0.22
STUCK = 0.002  # the chance that every trial reads as one movement, whatever the prompt
MIRRORED = 0.03  # and that the hands read as each other, as with swapped leads
# Early on, another prompt costs little, so "not answering" counts this many times over. The
# factor fades to 1 over that many trials.
CAUTION, CAUTION_TRIALS = 16.0, 14
GIVE_UP = 0.9995  # the belief in "not answering" that ends a question

# How far all scores may have shifted since calibration, in units of a trial's noise, and the
# chance of each: within a sitting, and on another day.
DRIFTS, DRIFT_CHANCES = np.array([0.25, 2.5]), np.array([0.6, 0.4])
GAP_DRIFT = 0.2  # the share by which the gaps between classes may have changed
TAILS = 8.0  # Student's degrees of freedom, so that no single odd trial decides a question
LARGEST_SCORE = 1e6
MOST_PROMPTS_TRIED = 2187  # all there are for seven options and three classes
STRIDE = 1_000_003  # a prime, so that steps of it sample any more prompts without a repeat
TIE = 1e-4  # prompts this close are equals, so that rounding cannot make computers ask differently

NO_ANSWER = -1


@cache
def _candidates(options: int, usable: int, mirror: tuple[int, ...]) -> tuple[Array, Array]:
    """Prompts, as each hypothesis's class [prompts, hypotheses], and the same as ones and zeros."""
    count = usable**options
    numbers = np.arange(min(count, MOST_PROMPTS_TRIED))
    if count > MOST_PROMPTS_TRIED:
        numbers = numbers * STRIDE % count
    classes = numbers[:, None] // usable ** np.arange(options)[::-1] % usable
    classes = classes[np.ptp(classes, axis=1) > 0]
    labels = len(mirror)
    parts = [classes, np.tile(np.arange(labels), (len(classes), 1))]
    if mirror != tuple(range(labels)):
        parts.append(np.array(mirror)[classes])
    classes = np.hstack(parts)
    return classes, np.eye(labels)[classes].reshape(len(classes), -1)


def first_doubts(likelihood: Likelihood) -> Array:
    """The covariance of the class means as a question starts: [drifts, axes, labels, labels]."""
    centred = likelihood.means - likelihood.means.mean(axis=1, keepdims=True)
    return likelihood.doubts + GAP_DRIFT**2 * outer(centred) + DRIFTS[:, None, None, None] ** 2


def idle_odds(likelihood: Likelihood) -> Array:
    """For each label, the odds of always imagining it against meaning to answer."""
    movements = len(likelihood.labels) - 1
    resting = RESTING if likelihood.knows_rest else RESTING_WITHOUT_CLASS
    if movements == 1:
        resting = RESTING_WITH_ONE
    return np.append(np.full(movements, STUCK), resting) / (1 - resting)


class Beliefs:
    """Holds many questions at once, so that a rating can play hundreds in a moment.

    Arrays run over [questions, hypotheses, drifts, axes, labels]. The hypotheses are each option,
    then each label for "always that one", and then each option mirrored.
    """

    def __init__(self, likelihood: Likelihood, priors: Array, questions: int = 1) -> None:
        self._axes, self._options = likelihood.axes, len(priors)
        labels = len(likelihood.labels)
        usable = labels if likelihood.knows_rest else labels - 1
        self._prompts, self._one_hot = _candidates(len(priors), usable, likelihood.mirror)
        self._unmirrored = len(priors) + labels

        shares = priors / priors.sum()
        chances = np.concatenate([shares, idle_odds(likelihood), MIRRORED * shares])
        chances = chances[: self._prompts.shape[1]]  # without two hands, nothing is mirrored
        shape = (questions, len(chances), len(DRIFTS))
        means, doubts = likelihood.means, first_doubts(likelihood)
        self._logs = np.broadcast_to(np.log(np.outer(chances, DRIFT_CHANCES)), shape).copy()
        self._means = np.broadcast_to(means, (*shape, *means.shape)).copy()
        self._doubts = np.broadcast_to(doubts, (*shape, *doubts.shape[1:])).copy()
        self._heard = np.zeros(questions)
        self._chosen = self._best_prompts(np.full(questions, -1))

    @property
    def classes(self) -> Array:
        """The number of the label that the next prompt gives each option: [questions, options]."""
        return self._prompts[self._chosen, : self._options]

    @property
    def chances(self) -> Array:
        """Of each option, [questions, options]. What is left of 1 is "not answering"."""
        return self._weigh()[:, : self._options]

    @property
    def mirrored(self) -> Array:
        """For each question, the chance that the hands read as each other."""
        return self._weigh()[:, self._unmirrored :].sum(axis=1)

    def _weigh(self) -> Array:
        logs = np.logaddexp.reduce(self._logs, axis=2)
        caution = np.log(CAUTION) * np.maximum(0, 1 - self._heard / CAUTION_TRIALS)
        logs[:, self._options : self._unmirrored] += caution[:, None]
        return softmax(logs)

    def outcomes(self, confidence: float) -> tuple[Array, Array]:
        """Each question's answer or NO_ANSWER, and whether the person is surely not answering."""
        chances = self.chances
        answers = np.where(chances.max(axis=1) >= confidence, chances.argmax(axis=1), NO_ANSWER)
        return answers, 1 - chances.sum(axis=1) >= GIVE_UP

    def keep(self, questions: Array) -> None:
        """Go on with only these."""
        self._logs, self._heard = self._logs[questions], self._heard[questions]
        self._means, self._doubts = self._means[questions], self._doubts[questions]
        self._chosen = self._chosen[questions]

    def hear(self, rows: Array) -> None:
        """One trial's evidence for each question. A row that is not finite changes nothing."""
        usable = np.abs(rows).max(axis=1) < LARGEST_SCORE
        points = (np.where(usable[:, None], rows, 0.0) @ self._axes)[:, None, None]
        imagined = self._one_hot[self._chosen] * usable[:, None]
        imagined = imagined.reshape(len(rows), -1, 1, 1, self._means.shape[-1])
        leverage = (self._doubts * imagined[..., None, :]).sum(axis=-1)
        doubt = (leverage * imagined).sum(axis=-1)
        errors = points - (self._means * imagined).sum(axis=-1)
        oddness = errors**2 / (doubt + 1)
        surprise = (TAILS + 1) * np.log1p(oddness / TAILS) + np.log1p(doubt)
        self._logs -= surprise.sum(axis=-1) / 2
        # An odd trial is taken for a noisy one, and moves the means less.
        variances = doubt + np.maximum(1, (TAILS + oddness) / (TAILS + 1))
        self._means += leverage * (errors / variances)[..., None]
        self._doubts -= outer(leverage) / variances[..., None, None]
        self._heard += usable
        self._chosen = np.where(usable, self._best_prompts(self._chosen), self._chosen)

    def _best_prompts(self, last: Array) -> Array:
        """The prompts under which likely hypotheses foresee the most different trials.

        Two forecasts are as alike as their Bhattacharyya coefficient. The last prompt is never
        repeated, so that a lean to one side cancels.
        """
        count, hypotheses, _, axes, labels = self._means.shape
        shares = softmax(self._logs)[..., None, None]
        means = (shares * self._means).sum(axis=2)
        variances = np.diagonal(self._doubts, axis1=-2, axis2=-1) + 1
        variances = (shares * (variances + (self._means - means[:, :, None]) ** 2)).sum(axis=2)
        # From here on, the last axes run over each hypothesis with each class.
        means, variances = (a.swapaxes(1, 2).reshape(count, axes, -1) for a in (means, variances))
        spreads = variances[..., None] + variances[..., None, :]
        distances = ((means[..., None] - means[..., None, :]) ** 2 / spreads).sum(axis=1) / 4

        stakes = outer(softmax(np.logaddexp.reduce(self._logs, axis=2))) * (1 - np.eye(hypotheses))
        stakes[:, self._options :, self._options :] = 0  # all of these mean no answer
        confusion = np.exp(-distances) * stakes.repeat(labels, axis=1).repeat(labels, axis=2)
        costs = ((self._one_hot @ confusion) * self._one_hot).sum(axis=2)
        costs[last[:, None] == np.arange(costs.shape[1])] = np.inf
        return (costs <= costs.min(axis=1, keepdims=True) * (1 + TIE)).argmax(axis=1)
