"""Learning from answers: a model of one run is used for three more, and then tested on another."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.choices import GRASP_CHANNELS, GRASP_EVENTS, Rows, held_out, print_table, questions
from benchmarks.recordings import parser_for
from mupilot_edge import Choice, Model, Question, Recording
from mupilot_edge.choice.asker import LabelledTrial
from mupilot_edge.choice.evidence import evidence_of, samples_needed
from mupilot_edge.choice.question import Asking
from mupilot_edge.choice.scoring import PROMPT_S
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.refresh.learner import Attention, Learner
from mupilot_trainer import read_recording, train

QUESTION = Question("", ["yes", "no"])
ASKING = Asking()
TEST_QUESTIONS = 200
USES = 3  # of each model, since what it learns depends on which prompts are drawn
HOUR = round(3600 / PROMPT_S)  # prompts

Pools = dict[str, list[LabelledTrial]]
Heard = list[tuple[dict[str, str], LabelledTrial]]  # each trial of a question, with its prompt


def pools_of(model: Model, runs: Sequence[Recording]) -> Pools:
    """Each class's trials, in the order in which they were recorded."""
    pools = defaultdict(list)
    for run in (fit_to_model(model, run) for run in runs):
        for cue in run.cues_inside:
            samples = run.samples[samples_needed(model, cue.onset)]
            pools[cue.label].append(LabelledTrial(cue, samples))
    return pools


def labelled(choice: Choice, heard: Heard) -> list[LabelledTrial]:
    """With the labels that the answer gives, right or wrong, and not the recording's."""
    if choice.answer is None:
        return []
    return [
        trial._replace(cue=trial.cue._replace(label=prompt[choice.answer]))
        for prompt, trial in heard
    ]


def use(model: Model, runs: Sequence[Recording], seed: int, fidgets: bool = False) -> Model:
    """The model after questions that use each trial once, or after an hour of fidgeting.

    The fidgeter is never put to sleep, and draws from all the trials again and again.
    """
    random = np.random.default_rng(seed)
    pools = pools_of(model, runs)
    learner = Learner(model)
    attention = Attention()
    prompts = 0
    while prompts < HOUR:
        choice = Choice.of(learner.model, QUESTION, ASKING, int(random.integers(2**32)))
        wanted = str(random.choice(QUESTION.options))
        heard: Heard = []
        while not choice.done:
            if fidgets:
                pool = pools[str(random.choice(model.classes))]
                trial = pool[random.integers(len(pool))]
            elif pool := pools[choice.prompt[wanted]]:
                trial = pool.pop(0)
            else:
                return learner.model
            row = evidence_of(learner.model, trial.samples)
            if np.isfinite(row).all():
                heard.append((choice.prompt, trial))
            choice.hear(row)
        prompts += choice.prompts
        learner.learn(attention.trusted(labelled(choice, heard)))
    return learner.model


def measure(
    rows: Rows, title: str, model: Model, runs: Sequence[Recording], test: Recording
) -> None:
    seed = USES * len(rows[f"{title}, as trained"])
    used = [use(model, runs, seed + number) for number in range(USES)]
    stages = [
        ("as trained", model),
        ("after a fidgeter's hour", use(model, runs, seed, fidgets=True)),
        *(("after use", each) for each in used),
    ]
    for stage, each in stages:
        rows[f"{title}, {stage}"].append(questions(each, held_out(each, [test]), TEST_QUESTIONS))


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    rows: Rows = defaultdict(list)
    days = [[read_recording(p) for p in sorted(data.glob(f"days/day{d}-*"))] for d in (1, 2)]
    for own_day, other_day in days, days[::-1]:
        for first, run in enumerate(own_day):
            model = train([run])
            for title, day in ("another day", other_day), ("the same day", own_day):
                *runs, test = day[first + 1 :] + day[:first]
                measure(rows, title, model, runs, test)
    for first_run in sorted(data.glob("grasp/*R1.edf")):
        paths = sorted(data.glob(f"grasp/{first_run.name[:3]}R?.edf"))
        sitting = [read_recording(path, GRASP_EVENTS, GRASP_CHANNELS) for path in paths]
        for first, run in enumerate(sitting):
            *runs, test = sitting[first + 1 :] + sitting[:first]
            measure(rows, "grasp, used for two runs", train([run]), runs, test)
    print_table("Trained on one run", rows)


if __name__ == "__main__":
    main()
