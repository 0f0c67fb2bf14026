"""Which prompts may come next, and the chance of each.

The options are dealt into groups of about equal belief, and the classes are then laid on the
groups at random. So every option may get any class, whatever came before.
"""

from functools import cache

import numpy as np

from mupilot_edge.base.arrays import Array

# Beliefs are compared in whole parts of this, so that rounding cannot make two computers ask
# differently. It is prime, so that no simple fraction lies on the edge between two parts.
BELIEF_PARTS = 1009
# A prompt's tickets in the draw, by how many more times its classes have been given to the two
# leading options than those of the freshest prompt. An even mix cancels the day's offset.
TICKETS = np.array([64, 48, 36, 27, 20, 15, 11, 9])


@cache
def layouts(classes: int) -> Array:
    """The class of each group, in each way to lay them out: [2 * classes, classes].

    They start at any class and go up, or start at any and go down. For three classes or fewer,
    those are all the orders that there are.
    """
    starts = np.arange(classes)[:, None]
    groups = np.arange(classes)
    return np.vstack([starts + groups, starts - groups]) % classes


def possible_prompts(shares: Array, given: Array, classes: int) -> tuple[Array, Array]:
    """Each option's class [questions, prompts, options], and the tickets [questions, prompts].

    `shares` [questions, options] are the beliefs, and sum to 1. `given` [questions, options,
    classes] counts how often each option has had each class.
    """
    parts = (shares * BELIEF_PARTS).astype(int) + 1
    ranking = np.argsort(-parts, axis=1, kind="stable")
    questions = np.arange(len(shares))
    groups = np.zeros_like(parts)
    totals = np.zeros((len(shares), classes), dtype=int)
    for options in ranking.T:
        lightest = totals.argmin(axis=1)
        groups[questions, options] = lightest
        totals[questions, lightest] += parts[questions, options]

    ways = layouts(classes)
    # The leading option is always in the first group, and the runner-up in the second.
    uses = sum(given[questions, ranking[:, rank]][:, ways[:, rank]] for rank in (0, 1))
    excess = uses - np.min(uses, axis=1, keepdims=True)
    return ways[:, groups].swapaxes(0, 1), TICKETS[np.minimum(excess, len(TICKETS) - 1)]


def draw(tickets: Array, bits: Array) -> Array:
    """The number of the prompt that holds the winning ticket, from 32 random bits a question."""
    winners = bits % tickets.sum(axis=1)
    return (tickets.cumsum(axis=1) <= winners[:, None]).sum(axis=1)
