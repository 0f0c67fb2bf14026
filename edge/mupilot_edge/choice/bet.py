"""The bet that a signal follows the prompts, which no signal that ignores them can expect to win.

Each prompt is drawn at random, with known chances. After its trial, the stake is spread over the
prompts that might have been drawn, according to how well each would explain the trial, and the
part that lies on the true prompt is paid out at fair odds. If the signal does not depend on the
draw, the stake is a martingale, however wrong the model is. It then grows by a factor of K with a
chance of at most 1/K. That is Ville's inequality; see Ramdas, Grünwald, Vovk and Shafer 2023,
"Game-theoretic statistics and safe anytime-valid inference".
"""

import numpy as np

from mupilot_edge.base.arrays import Array

# The bound is this many times what the confidence leaves of 1, and never more than the largest.
BOUND_PER_DOUBT = 3.0
LARGEST_BOUND = 0.3
FIRST_SHARPNESS = 0.6
LEAST_SHARE = 1e-6  # of the best prompt's, so that no prompt is left without a stake


def chance_bound(confidence: float) -> float:
    """The most often that a question is answered by any signal that ignores its prompts."""
    return min(LARGEST_BOUND, BOUND_PER_DOUBT * (1 - confidence))


def sharpness(prompts: int, most_prompts: int) -> float:
    """The power to which the bet raises its likelihoods, after `prompts` of `most_prompts`.

    A power of 1 is Kelly's bet, which grows fastest in the long run. But all that counts here is
    to win by the last prompt, so the bet starts with more care, and is bolder toward the end.
    """
    return FIRST_SHARPNESS * most_prompts / (most_prompts - prompts)


def payouts(stakes: Array, chances: Array, log_likelihoods: Array, power: float) -> Array:
    """What each stake becomes for each prompt that might have been drawn: [questions, prompts].

    `stakes` [questions] start at the bound, and have won at 1. `chances` are those of the draw,
    and `log_likelihoods` those of the trial, each [questions, prompts]. The mean payout under
    `chances` equals the stake. No payout exceeds 1: the surplus goes to the other prompts.
    """
    relative = log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)
    shares = np.maximum(np.exp(power * relative), LEAST_SHARE)
    won = np.broadcast_to(stakes[:, None] >= 1, shares.shape)
    while True:
        left = stakes - (chances * won).sum(axis=1)
        open_shares = np.where(won, 0.0, chances * shares).sum(axis=1)
        scale = left / np.maximum(open_shares, np.finfo(float).tiny ** 0.5)
        paid = np.where(won, 1.0, scale[:, None] * shares)
        if not (paid > 1).any():  # which also ends it for a payout that is no number
            return paid
        won = paid >= 1
