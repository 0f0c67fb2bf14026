from dataclasses import replace

import pytest

from mupilot_edge import MupilotError, MupilotWarning, Verdict
from mupilot_edge.base.messages import Remedy
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.options import Options
from mupilot_edge.rating.verdict import PromptedRating
from mupilot_edge.safety.motors import (
    patience_s,
    profile_for_motors,
    refuse_unshown_prompts,
    unfitness,
    warn_of_replay,
)
from mupilot_edge.safety.profile import SHIPPED, Limits, load_profile
from tests.edge.live.rig import Rig
from tests.support import random_model

FIT, MOTORS = random_model(verdict=Verdict.DRIVE), ["sabertooth"]
CHAIR = load_profile("wheelchair")


@pytest.mark.parametrize("name", SHIPPED)
def test_no_built_in_profile_gives_a_motor_more_than_the_wheelchairs(name):
    profile = load_profile(name)
    limits = profile_for_motors(FIT, profile, MOTORS).limits
    assert limits.speed <= 0.25 and limits.turn <= 0.2 and limits.ramp <= 0.8
    assert profile_for_motors(FIT, profile, []) is profile


@pytest.mark.parametrize("limit", ["speed", "turn", "ramp"])
def test_own_profile_beyond_them_is_kept_with_a_warning(limit):
    own = replace(CHAIR, name="own.toml", limits=Limits(**{limit: 0.9}))
    with pytest.warns(MupilotWarning, match=f"own.toml exceeds .* sabertooth .{limit} 0.9"):
        assert profile_for_motors(FIT, own, MOTORS) is own


def test_no_flag_lifts_the_limit_on_silence():
    slack = replace(CHAIR, name="own.toml", limits=Limits(silence_s=0.5))
    with pytest.raises(MupilotError, match="silence_s"):
        profile_for_motors(FIT, slack, MOTORS, allow_unfit=True)


def test_questions_need_the_prompted_rating_and_commands_the_verdict():
    steps = load_profile("steps")
    answers = random_model(verdict=Verdict.UNUSABLE, info={"prompted": str(PromptedRating.FIT)})
    assert profile_for_motors(answers, steps, MOTORS).name == "steps"
    with pytest.raises(MupilotError, match="--profile guided"):
        profile_for_motors(answers, CHAIR, MOTORS)
    with pytest.raises(MupilotError, match='not "fit for prompted control"'):
        profile_for_motors(random_model(verdict=Verdict.GAMES), steps, MOTORS)


def test_answers_less_sure_than_the_rated_ones_may_not_move_a_motor():
    def plan(confidence, motor=True, **options):
        rig = Rig(motor=motor)
        options = Options(confidence=confidence, **options)
        return LiveLoop(
            FIT, rig.board, load_profile("steps"), [rig.spy], options=options, on_event=print
        )

    with pytest.raises(MupilotError, match=r"confidence of 0\.6 .* give 0\.9 or more"):
        plan(0.6)
    for loop in (plan(0.6, motor=False), plan(0.6, allow_unfit=True)):
        assert loop.profile.asking.confidence == 0.6
    assert plan(0.9).profile.asking.confidence == 0.9


def test_with_no_profile_the_verdict_decides():
    assert unfitness(FIT) is None
    assert '"fit for games", not "fit to drive"' in unfitness(random_model(verdict=Verdict.GAMES))


def test_an_unfit_model_is_refused_with_its_fixes_unless_it_is_a_bench_test():
    unfit = random_model(verdict=Verdict.GAMES)
    with pytest.raises(MupilotError, match=r"move sabertooth: train .* --allow-unfit") as refusal:
        profile_for_motors(unfit, CHAIR, MOTORS)
    remedies = [fix.remedy for fix in refusal.value.args[0].fixes]
    assert remedies == [Remedy.IMPROVE_MODEL, Remedy.TERMINAL_ONLY]
    assert profile_for_motors(unfit, CHAIR, MOTORS, allow_unfit=True).limits == CHAIR.limits


def test_a_model_that_can_answer_is_sent_to_the_questions():
    answers = random_model(verdict=Verdict.UNUSABLE, info={"prompted": str(PromptedRating.FIT)})
    with pytest.raises(MupilotError, match=r"may not move sabertooth: .* --allow-unfit") as refusal:
        profile_for_motors(answers, CHAIR, MOTORS)
    assert [fix.remedy for fix in refusal.value.args[0].fixes] == [Remedy.TERMINAL_ONLY] * 2


def test_own_profile_at_the_wheelchairs_limits_gets_no_warning():
    own = replace(CHAIR, name="own.toml")
    assert profile_for_motors(FIT, own, MOTORS) is own


def test_questions_that_never_sleep_or_that_nothing_shows_may_not_move_a_motor():
    steps = load_profile("steps")
    sleepless = replace(steps, asking=replace(steps.asking, sleep_after=0))
    with pytest.raises(MupilotError, match=r"sleep_after is 0.* sabertooth"):
        profile_for_motors(FIT, sleepless, MOTORS, allow_unfit=True)
    with pytest.raises(MupilotError, match=r"nothing would show .* sabertooth"):
        refuse_unshown_prompts(steps, MOTORS)
    refuse_unshown_prompts(steps, [])


def test_only_a_run_with_no_motor_is_patient_with_silence():
    slack = replace(CHAIR, limits=Limits(silence_s=2.0))
    assert [patience_s(CHAIR, MOTORS), patience_s(CHAIR, []), patience_s(slack, [])] == [0.2, 1, 2]


def test_a_replay_that_drives_motors_is_warned_of():
    warn_of_replay([])
    with pytest.warns(MupilotWarning, match="a replay will drive sabertooth"):
        warn_of_replay(MOTORS)
