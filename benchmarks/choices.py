"""Asking until sure, on real recordings: protocol Q, beside MNE's scores and one trial alone.

In protocol Q, the rider wants each option in turn. Each prompt draws one held-out trial of the
class that it gives that option, never twice in a question. The question ends with an answer, at 14
prompts, or when no such trial is left. A resting rider draws rest trials, and a fidgeter a trial of
a random class. A plain sum fits nothing: it swaps the hands at each prompt, and adds up the model's
scores as log likelihoods.
"""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks.peers import epochs, mne_pipeline
from benchmarks.recordings import (
    DAISY_EVENTS,
    for_each_person,
    leave_one_out,
    parser_for,
    read_runs,
)
from benchmarks.verdicts import shuffled
from mupilot_edge import REST, Choice, Decoder, Model, Question, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.beliefs import NO_ANSWER
from mupilot_edge.choice.confidence import calibrate_confidence, likelihood_of, summarise
from mupilot_edge.choice.evidence import CuedEvidence, cued_evidence, pooled, unspoiled
from mupilot_edge.choice.question import MAX_PROMPTS, Asking
from mupilot_edge.choice.rider import Rider
from mupilot_edge.choice.scoring import FIDGETS, RESTS, play_questions
from mupilot_edge.decoding.onnx_head import softmax
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.refresh.adapting import adapt_and_tell
from mupilot_edge.refresh.refreshing import refresh
from mupilot_export.c.choice_tables import FIRST_HOP_S
from mupilot_trainer import quickstart, read_recording, train
from mupilot_trainer.simulator import WEAK, SimulatedPerson

GRASP_EVENTS = {"OVTK_GDF_Right": "grasp", "OVTK_GDF_Tongue": REST}
GRASP_CHANNELS = ("C3", "Cz", "C4", "P3", "Pz", "P4", "F3", "F4")
CLASSES = ("left", "right", REST)
CONTRASTS = np.array([[-1, 1, 0], [0.5, 0.5, -1]])  # right against left, and moving against rest
PEER_FILTERS = 6
SIMULATED_PEOPLE, SIMULATED_MINUTES = 12, 3
COLUMNS = ("Right, %", "Wrong, %", "Answered at rest, %", "Fidgeter, %", "Prompts")
ALONE, SUMMED, FIT = "one trial alone", "a plain sum", "Rated fit for prompted control"
SUM_SCALE, SUM_CONFIDENCE, SUM_QUESTIONS = 3.0, 0.95, 60

OTHER_LIMITS = {
    "going on past 14 prompts": Asking(),
    "at a confidence of 0.98": Asking(0.98, extra_prompts=0),
}

Rows = dict[str, list[Array]]  # under each title, the COLUMNS of each test


def questions(model: Model, evidence: CuedEvidence, count: int, options: int = 2) -> Array:
    """The rider wants each option in turn, and rests and fidgets through as many questions."""
    seed = zlib.crc32(next(iter(evidence.values())).round(2).tobytes())  # differs between tests
    wanted = np.concatenate([np.arange(count) % options, np.repeat([RESTS, FIDGETS], count)])
    answers, prompts = play_questions(likelihood_of(model), evidence, wanted, options, seed)
    trying, answered = wanted >= 0, answers != NO_ANSWER
    shares = [
        (answers == wanted)[trying].mean(),
        (answered & (answers != wanted))[trying].mean(),
        answered[wanted == RESTS].mean(),
        answered[wanted == FIDGETS].mean(),
    ]
    return np.array([*np.multiply(100, shares), prompts[trying].mean()])


def one_by_one(model: Model, evidence: CuedEvidence, count: int, asking: Asking) -> Array:
    """The same with two options, through `Choice` itself, with the limits of `asking`."""
    random = np.random.default_rng(zlib.crc32(next(iter(evidence.values())).round(2).tobytes()))
    rider, question, ends = Rider(evidence, random), Question("", ["a", "b"]), []
    for wanted in tuple(question.options) * (count // 2):
        meant, resting, fidgeting = (
            Choice.of(model, question, asking, int(seed)) for seed in random.integers(2**32, size=3)
        )
        answer = rider.answer(meant, wanted)
        shares = [
            answer == wanted,
            answer not in (wanted, None),
            rider.answer(resting, None) is not None,
            rider.fidget(fidgeting) is not None,
        ]
        ends.append([*np.multiply(100, shares), meant.prompts])
    return np.mean(ends, axis=0)


def one_trial(model: Model, evidence: CuedEvidence) -> Array:
    """The likelier of two classes is the answer, as in a plain accuracy."""
    columns, usable = [model.classes.index(c) for c in model.trial_classes], unspoiled(evidence)
    hits = [usable[c][:, columns].argmax(axis=1) == n for n, c in enumerate(model.trial_classes)]
    right = 100 * np.concatenate(hits).mean()
    return np.array([right, 100 - right, 100, 100, 1])


def plain_sum(model: Model, evidence: CuedEvidence) -> Array:
    """Nothing fitted: the hands swap at each prompt, and the scores add up as log likelihoods."""
    chance, columns = np.random.default_rng(0), [model.classes.index(c) for c in CLASSES]
    # Scores give rest half of the probability, and here each class has a third.
    scores = {c: rows[:, columns] - np.log([1, 1, 2]) for c, rows in unspoiled(evidence).items()}

    def ask(wanted: int | None, fidgets: bool = False) -> tuple[int | None, int]:
        unused = {label: list(chance.permutation(rows)) for label, rows in scores.items()}
        sums = np.zeros(len(CLASSES))
        for number in range(MAX_PROMPTS):
            prompt = [number % 2, 1 - number % 2, 2]
            label = REST if wanted is None else CLASSES[prompt[wanted]]
            if not (trials := unused[str(chance.choice(CLASSES)) if fidgets else label]):
                return None, number
            sums += trials.pop()[prompt]
            if (chances := softmax(SUM_SCALE * sums)[:2]).max() >= SUM_CONFIDENCE:
                return int(chances.argmax()), number + 1
        return None, MAX_PROMPTS

    ends = []
    for wanted in (0, 1) * (SUM_QUESTIONS // 2):
        answer, prompts = ask(wanted)
        shares = [answer == wanted, answer == 1 - wanted, ask(None)[0] is not None]
        shares.append(ask(None, fidgets=True)[0] is not None)
        ends.append([*np.multiply(100, shares), prompts])
    return np.mean(ends, axis=0)


def held_out(model: Model, runs: Sequence[Recording]) -> CuedEvidence:
    return pooled([cued_evidence(model, run) for run in runs])


def peer_scores(training: Sequence[Recording], test: Recording) -> CuedEvidence:
    """The CONTRASTS of each test trial."""
    peer = mne_pipeline(PEER_FILTERS).fit(*epochs(training, rest=True))
    trials, labels = epochs([test], rest=True)
    scores = peer.decision_function(trials)[:, np.searchsorted(peer.classes_, CLASSES)]
    contrasts = scores @ CONTRASTS.T
    contrasts /= contrasts.std(axis=0)  # LDA's scale moves with the number of trials it was given
    return {label: contrasts[labels == label] for label in CLASSES}


def as_peer(
    model: Model, training: Sequence[Recording], test: Recording
) -> tuple[Model, CuedEvidence]:
    """MNE's scores in place of the model's, brought to its scale and calibrated the same way."""
    folds = [peer_scores(fitted_on, run) for fitted_on, run in leave_one_out(training)]
    residuals = np.concatenate([rows - rows.mean(axis=0) for rows in pooled(folds).values()])
    scales = summarise(model, [])["noise"] / residuals.std(axis=0)
    rescale = scales[:, None] * np.linalg.pinv(CONTRASTS.T)
    *rescaled, scored = (
        {label: rows @ rescale for label, rows in part.items()}
        for part in (*folds, peer_scores(training, test))
    )
    return calibrate_confidence(model, rescaled), scored


def physionet_person(data: Path, number: int) -> Rows:
    runs, rows = read_runs(data, number, rest=True), defaultdict(list)
    for training, test in leave_one_out(runs):
        model = train(training)
        evidence = cued_evidence(model, test)
        rows["two options"].append(figures := questions(model, evidence, 100))
        if prompted_rating(model) is PromptedRating.FIT:
            rows["two options, those rated fit on the other runs"].append(figures)
        rows[ALONE].append(one_trial(model, evidence))
        rows[SUMMED].append(plain_sum(model, evidence))
        rows["two options, on MNE CSP + LDA"].append(questions(*as_peer(model, training, test), 20))
        for title, asking in OTHER_LIMITS.items():
            rows[f"two options, {title}"].append(one_by_one(model, evidence, 6, asking))
        for options, title in (3, "three"), (4, "four"), (8, "eight"):
            rows[f"{title} options"].append(questions(model, evidence, 24, options))
    start = quickstart(runs[0])
    rows["two options, after quickstart"].append(questions(start, held_out(start, runs[1:]), 40))
    chance = np.random.default_rng(number)
    for training in runs[:2], runs[1:]:
        mixed = train([shuffled(run, chance) for run in training])
        rows[FIT].append(np.array([prompted_rating(mixed) is PromptedRating.FIT]))
    return rows


def exported_person(data: Path, number: int) -> Rows:
    """Evidence made from each hop's probabilities, as a user of an export would."""
    *training, test = read_runs(data, number, rest=True)
    exact = cued_evidence(model := train(training), test)
    with np.errstate(divide="ignore"):
        logs = np.log(Decoder(model).push(test.samples))
    ends = np.arange(1, len(logs) + 1) * model.hop / model.rate

    def row(onset: float) -> Array:
        inside = (ends >= onset + FIRST_HOP_S) & (ends <= onset + model.trial_window[1])
        weights = np.exp((onset - ends[inside]) / (model.form.trial_decay_s or np.inf))
        return np.average(logs[inside], axis=0, weights=weights)

    by_hops = {
        label: np.array([row(cue.onset) for cue in test.cues_inside if cue.label == label])
        for label in exact
    }
    ways = {"the runtime's evidence": exact, "evidence from hops": by_hops}
    return {title: [questions(model, evidence, 20)] for title, evidence in ways.items()}


def openbci(data: Path) -> Rows:
    rows = defaultdict(list)
    days = [[read_recording(p) for p in sorted(data.glob(f"days/day{d}-*"))] for d in (1, 2)]
    for earlier, later in (0, 1), (1, 0):
        model, (first, *runs) = train(days[earlier]), days[later]
        title = f"day {earlier + 1} to day {later + 1}"
        ways = {
            "as trained": model,
            "adapt": adapt_and_tell(model, first)[0],  # on the cued run, which `adapt` warns of
            "refresh": refresh(model, first),
        }
        for way, moved in ways.items():
            rows[f"{title}, {way}"].append(questions(moved, held_out(moved, runs), 2000))
        rows[f"{title}, {SUMMED}"].append(plain_sum(model, held_out(model, runs)))
        rows[f"both days, {ALONE}"].append(one_trial(model, held_out(model, runs)))
    for day in 1, 3:  # day 2 has only one run
        paths, title = sorted(data.glob(f"openbci/daisy-day{day}-*")), f"a weaker person, day {day}"
        for training, test in leave_one_out([read_recording(p, DAISY_EVENTS) for p in paths]):
            evidence = cued_evidence(model := train(training), test)
            rows[title].append(questions(model, evidence, 200))
            rows[f"{title}, {SUMMED}"].append(plain_sum(model, evidence))
            rows[f"{title}, {ALONE}"].append(one_trial(model, evidence))
    for first_run in sorted(data.glob("grasp/*R1.edf")):
        paths = sorted(data.glob(f"grasp/{first_run.name[:3]}R?.edf"))
        runs = [read_recording(path, GRASP_EVENTS, GRASP_CHANNELS) for path in paths]
        evidence = held_out(model := train(runs[:2]), runs[2:])
        rows["grasp against rest"].append(questions(model, evidence, 100))
        rows[f"grasp, {ALONE}"].append(one_trial(model, evidence))
    return rows


def simulated() -> Rows:
    rows = defaultdict(list)
    for seed in range(SIMULATED_PEOPLE):
        person = SimulatedPerson(rate=125, seed=seed, **WEAK)
        *training, test = (person.perform(plan_cues(SIMULATED_MINUTES, seed=n)) for n in range(3))
        evidence = cued_evidence(model := train(training), test)
        rows["two options"].append(questions(model, evidence, 30))
        rows[ALONE].append(one_trial(model, evidence))
    return rows


def print_table(heading: str, rows: Mapping[str, Sequence[Array]]) -> None:
    print(f"\n| {heading} | {' | '.join(COLUMNS)} | Tests |\n|{'---|' * (len(COLUMNS) + 2)}")
    for title, tests in rows.items():
        means = (f"{value:.1f}" for value in np.mean(tests, axis=0))
        print(f"| {title} | {' | '.join(means)} | {len(tests)} |")


def joined(people: Sequence[Rows]) -> Rows:
    rows: Rows = defaultdict(list)
    for person in people:
        for title, tests in person.items():
            rows[title] += tests
    return rows


def physionet(people: Sequence[Rows]) -> None:
    rows = joined(people)
    mixed = rows.pop(FIT)
    for title in "two options", ALONE:
        each = [np.mean(person[title], axis=0) for person in people]
        rows[f"the median person, {title}"] = [np.median(each, axis=0)]
    print_table("PhysioNet", rows)
    print(f"\n{FIT}, with the hands' labels shuffled: {np.sum(mixed)} of {len(mixed)}.")


def main() -> None:
    parser, parts = parser_for(__doc__), ("physionet", "openbci", "simulated", "exports")
    parser.add_argument("--only", choices=parts, help="one of the tables")
    arguments = parser.parse_args()
    chosen = [arguments.only] if arguments.only else parts
    if "physionet" in chosen:
        physionet(for_each_person(physionet_person, arguments))
    if "openbci" in chosen:
        print_table("Cyton + Daisy, two options", openbci(arguments.data))
    if "simulated" in chosen:
        print_table("The weak simulated person", simulated())
    if "exports" in chosen:
        print_table("PhysioNet, run 12", joined(for_each_person(exported_person, arguments)))


if __name__ == "__main__":
    main()
