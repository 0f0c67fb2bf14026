"""No signal that ignores the prompts can expect an answer, or to wake the device."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge import Choice, ModelMismatch, MupilotError, Question, Wake
from mupilot_edge.choice import bet, prompting
from mupilot_edge.choice.asker import NOT_SHOWN, Asker
from mupilot_edge.choice.beliefs import Beliefs
from mupilot_edge.choice.confidence import likelihood_of
from mupilot_edge.choice.draws import Draws
from mupilot_edge.choice.evidence import evidence_of
from mupilot_edge.choice.question import Answer, Asking, Prompt, WakeCue, Woke
from mupilot_edge.choice.rider import Rider
from mupilot_edge.choice.scoring import FIDGETS, play_questions
from tests.edge.choice.support import calibrated
from tests.support import noise


def test_the_generator_is_murmur_threes_finaliser_on_a_counter():
    # MurmurHash3's published hash of no bytes with a seed of 1 is its finaliser of 1.
    assert Draws(1 - 0x9E37_79B9).bits() == 0x514E_28B7
    firsts = Counter(Draws(seed).below(3) for seed in range(3000))
    assert all(900 < count < 1100 for count in firsts.values())


@given(st.floats(1e-6, 1), st.floats(0.1, 20), st.integers(0, 1000))
def test_the_bet_is_fair_whatever_the_model_believes(stake, power, seed):
    random = np.random.default_rng(seed)
    chances = random.dirichlet(np.ones(6))[None]
    paid = bet.payouts(np.array([stake]), chances, random.normal(0, 5, (1, 6)), power)
    assert (chances * paid).sum() == pytest.approx(stake)
    assert ((paid >= 0) & (paid <= 1)).all()


def test_a_likelihood_that_is_no_number_wins_nothing_and_hangs_nothing():
    paid = bet.payouts(np.array([0.3]), np.full((1, 2), 0.5), np.full((1, 2), np.nan), 1.0)
    assert not (paid >= 1).any()


def test_each_prompt_is_drawn_as_often_as_its_tickets_say():
    tickets = np.array([[64, 9, 27]]).repeat(100, axis=0)
    assert np.bincount(prompting.draw(tickets, np.arange(100))).tolist() == [64, 9, 27]


@pytest.mark.slow
@pytest.mark.parametrize("options", [2, 8])
@pytest.mark.parametrize("pattern", [(0, 1), (0, 1, 2), (0, 0, 2, 1, 2)], ids=str)
def test_a_perfect_signal_with_a_pattern_of_its_own_wins_no_more_than_the_bound(options, pattern):
    likelihood, count = likelihood_of(calibrated(gap=6.0)[0]), 500
    beliefs, random = Beliefs(likelihood, np.ones(options), 0.9, count), np.random.default_rng(0)
    for number in range(14):
        beliefs.draw_prompts(random.integers(2**32, size=count))
        point = likelihood.means[:, pattern[number % len(pattern)]]
        beliefs.hear(np.tile(point, (count, 1)), bet.sharpness(number, 14))
    # Its mean stake stays what it was, to within three standard errors.
    assert beliefs.stakes.mean() == pytest.approx(bet.chance_bound(0.9), abs=0.06)


def test_no_belief_is_an_answer_until_the_bet_is_won(monkeypatch):
    monkeypatch.setattr(bet, "LARGEST_BOUND", 1e-30)
    model, evidence = calibrated(gap=4.0)
    choice = Choice(model, ["yes", "no"])
    assert Rider(evidence).answer(choice, "yes") is None
    assert choice.belief["yes"] > choice.confidence


@pytest.mark.parametrize("gap", [2.0, 4.0, 8.0])
def test_a_fidgeter_is_seldom_answered_however_clear_their_signal(gap):
    model, evidence = calibrated(gap=gap)
    answers, _ = play_questions(likelihood_of(model), evidence, np.full(300, FIDGETS), 2)
    assert (answers >= 0).mean() < 0.17


def test_a_higher_confidence_tightens_the_bound():
    model, _ = calibrated()
    bounds = [Choice(model, ["a", "b"], sure).chance_bound for sure in (0.6, 0.9, 0.99)]
    assert bounds == pytest.approx([0.3, 0.3, 0.03])


def prompts_of(asked, row):
    shown = []
    for _ in range(6):
        shown.append(asked.prompt)
        asked.hear(row)
    return shown


@pytest.mark.parametrize("make", [Wake, lambda model, seed: Choice(model, [0, 1], seed=seed)])
def test_a_seed_repeats_the_prompts_and_no_seed_does_not(make):
    model, _ = calibrated()
    first, again, one, other = (prompts_of(make(model, s), [0, 0, 0]) for s in (7, 7, None, None))
    assert first == again
    assert one != other


@pytest.mark.slow
def test_a_question_goes_on_past_its_most_prompts_only_while_its_evidence_grows():
    model, evidence = calibrated(gap=1.0)
    rider, question = Rider(evidence), Question("", ["yes", "no"])

    def played(wanted, asking):
        choices = [Choice.of(model, question, asking) for _ in range(40)]
        answers = [rider.answer(choice, wanted) for choice in choices]
        return np.array([choice.prompts for choice in choices]), np.array(answers)

    prompts, answers = played("yes", Asking())
    assert (answers[prompts > 14] == "yes").sum() >= 5
    assert prompts.max() <= 24
    assert (played(None, Asking())[0] > 14).mean() < 0.4
    assert played("yes", Asking(max_prompts=10))[0].max() == 10


@pytest.mark.parametrize("classes", [("left", "right", "rest"), ("left", "right"), ("a", "rest")])
def test_following_the_cues_wakes_it(classes):
    model, evidence = calibrated(classes, gap=4.0)
    wake = Wake(model)
    assert Rider(evidence).wake(wake, 28)
    assert wake.progress == 1
    assert wake.prompt in classes
    with pytest.raises(MupilotError, match="awake already"):
        wake.hear(evidence[classes[0]][0])


@pytest.mark.slow
@pytest.mark.parametrize("labels", [["rest"], ["left", "right"], ["left", "rest", "right"]])
def test_false_wakes_are_rarer_than_their_bound(labels):
    model, evidence = calibrated(gap=3.0)
    wake, wakes, cues = Wake(model), 0, 2000
    for number in range(cues):
        wake.hear(evidence[labels[number % len(labels)]][number % 37])
        if wake.awake:
            wake, wakes = Wake(model), wakes + 1
    assert wakes <= cues / wake.needed


def test_it_wakes_after_a_long_rest_on_a_day_with_an_offset():
    model, evidence = calibrated(gap=4.0)
    shifted = {label: rows + evidence["left"].mean(axis=0) for label, rows in evidence.items()}
    wake = Wake(model)
    for row in shifted["rest"]:
        wake.hear(row)
    assert not wake.awake
    assert Rider(shifted).wake(wake, 28)


def test_a_spoiled_trial_leaves_the_waking_cue_and_stake_as_they_were():
    model, evidence = calibrated(gap=4.0)
    Rider(evidence).wake(wake := Wake(model), 3)
    before = wake.prompt, wake.stake
    wake.hear([np.nan] * 3)
    assert (wake.prompt, wake.stake) == before
    with pytest.raises(ModelMismatch, match="3 classes"):
        wake.hear([0.0, 0.0])


class Following(Asker):
    """Hears a clear trial of whatever the waking cue, or the prompt for "yes", asks for."""

    def __init__(self):
        model, self._evidence = calibrated(gap=5.0)
        super().__init__(model)

    def _finished_trial(self):
        samples, row = super()._finished_trial()
        label = self.wake_cue.imagine if self.asleep else self.prompt.imagine["yes"]
        return samples, 0 * row + self._evidence[label].mean(axis=0)

    def until(self, kind, unseen=lambda _news: False):
        self.samples, news = noise(160), []
        for block in self.samples.reshape(-1, 125, 8):
            for each in self.push(block):
                news.append(each)
                if isinstance(each, kind):
                    return news
                if unseen(each):
                    self.discard()
        return news


def test_the_asker_times_waking_cues_until_they_are_followed():
    (asker := Following()).sleep()
    *cues, woke = asker.until(Woke)
    assert {(type(cue), cue.phase, cue.seconds) for cue in cues} == {
        (WakeCue, "read", 2.5),
        (WakeCue, "imagine", 4.0),
    }
    assert woke.prompts == len(cues) / 2
    assert not asker.asleep


def test_trials_whose_prompts_were_not_shown_neither_answer_nor_wake():
    (asker := Following()).ask(Question("", ["yes", "no"]))
    answer = asker.until(Answer, lambda prompt: prompt.phase == "read")[-1]
    assert (answer.option, answer.reason, asker.trials) == (None, NOT_SHOWN, ())
    asker.sleep()
    assert asker.until(Woke, lambda _cue: True)[-1].progress == 0


def test_an_answer_labels_the_trials_that_counted():
    (asker := Following()).ask(Question("", ["yes", "no"]))
    news = asker.until(Answer, lambda prompt: prompt.number == 2)
    cues = [each for each in news if isinstance(each, Prompt) and each.phase == "imagine"]
    del cues[1]
    assert [(trial.cue.onset, trial.cue.label) for trial in asker.trials] == [
        (cue.time, cue.imagine["yes"]) for cue in cues
    ]
    cue, samples = asker.trials[-1]
    end = round((cue.onset + 3.5) * 250)
    np.testing.assert_array_equal(samples[-1], asker.samples[end - 1])
    assert np.isfinite(evidence_of(asker.model, samples)).all()
