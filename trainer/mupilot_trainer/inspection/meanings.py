"""Which markers look like cues, and of what. The user sees each guess, and can correct it."""

import re
from collections import Counter
from collections.abc import Mapping
from statistics import median

from mupilot_edge import REST
from mupilot_trainer.readers.labels import CLASS_WORDS, PLACEHOLDER, is_code
from mupilot_trainer.training.trial_store import MIN_CUES

_MOST_CLASSES = 8
_MEANINGS = {
    **{word: word for word in CLASS_WORDS},
    **dict.fromkeys(("l", "lh", "lefthand"), "left"),
    **dict.fromkeys(("r", "rh", "righthand"), "right"),
    **dict.fromkeys(("none", "nothing", "idle", "neutral", "relax", "resting"), REST),
}
# The cues among GDF's event codes, which OpenViBE's Graz scenarios use too.
_GRAZ = {"769": "left", "770": "right", "771": "foot", "772": "tongue", "774": "down", "780": "up"}
_GRAZ_TRIAL_START = "768"
_PHYSIONET_RUN = re.compile(r"S\d{3}R(\d\d)\.edf", re.IGNORECASE)
# Words for the moments around a cue.
_STAGES = {"beep", "cross", "fixation", "prepare", "ready", "feedback", "result", "end", "correct"}


def guess_events(counts: Mapping[str, int], file_name: str) -> dict[str, str]:
    """The likely cues, each with its class, or with PLACEHOLDER if it is only a code."""
    if (run := _PHYSIONET_RUN.fullmatch(file_name)) and set(counts) == {"T0", "T1", "T2"}:
        # From run 3 on, two runs of the left and right fist alternate with two of fists and feet.
        first, second = ("left", "right") if (int(run[1]) - 3) % 4 < 2 else ("fists", "feet")
        return {"T0": REST, "T1": first, "T2": second}
    # Markers such as `trial 7 left` differ only in a running number.
    stems = {x: " ".join(_words(x)) if _meaning(x) else x for x in counts}
    totals = Counter[str]()
    for label, stem in stems.items():
        totals[stem] += counts[label]
    if len(totals) < len(counts) and len(set(map(_meaning, counts)) - {None}) > 1:
        guessed = guess_events(totals, file_name)
        return {label: guessed[stem] for label, stem in stems.items() if stem in guessed}
    likely = [x for x in counts if counts[x] >= MIN_CUES and _STAGES.isdisjoint(_words(x))]
    likely = likely if len(likely) > 1 else list(counts)
    graz = _GRAZ_TRIAL_START in counts or len(_GRAZ.keys() & counts) > 1
    known = {x: name for x in likely if (name := (graz and _GRAZ.get(x)) or _meaning(x))}
    if len(set(known.values())) > 1:
        # Another movement comes about as often as these, and a marker of every trial more often.
        usual = median(counts[label] for label in known)
        alike = [x for x in likely if 0.5 < counts[x] / usual < 1.5 and not is_code(x)]
        likely = [label for label in likely if label in known or label in alike]
    else:
        likely = [x for x in likely if x in known or not _opens_every_trial(x, likely, counts)]
    commonest = sorted(likely, key=lambda x: (x not in known, -counts[x]))[:_MOST_CLASSES]
    # Two markers of one movement, such as a real and an imagined one, keep their own names.
    shared = Counter(name for name in known.values() if name != REST)
    return {
        label: known[label] if label in known and shared[known[label]] < 2 else _own_name(label)
        for label in likely
        if label in commonest
    }


def may_mean_rest(events: Mapping[str, str]) -> str | None:
    """The Graz scenarios have no cue for rest, so labs borrow the tongue's."""
    borrowed = (marker for marker, name in events.items() if name == "tongue" != marker)
    return None if REST in events.values() else next(borrowed, None)


def _opens_every_trial(label: str, likely: list[str], counts: Mapping[str, int]) -> bool:
    """A code is left for the user to judge, as it may be the rest between the trials."""
    rarer = [counts[other] for other in likely if 1.5 * counts[other] < counts[label]]
    return len(rarer) > 1 and counts[label] >= 0.9 * sum(rarer) and not is_code(label)


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", label.lower())


def _meaning(label: str) -> str | None:
    found = {_MEANINGS[word] for word in _words(label) if word in _MEANINGS}
    return found.pop() if len(found) == 1 and not is_code(label) else None


def _own_name(label: str) -> str:
    name = re.sub(r"[,=]", "_", label)
    return PLACEHOLDER if is_code(label) or is_code(name) else name
