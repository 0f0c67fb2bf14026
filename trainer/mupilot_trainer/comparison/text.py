"""A comparison in words and tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from scipy.special import ndtri

from mupilot_trainer.comparison import scoring

SIGNIFICANT = 0.05
_PROTOCOLS = {
    "runs": "each run left out in turn",
    "folds": "folds in recording order",
    "folds+runs": "by run where there are several, else by folds in recording order",
    "random": "repeated random splits, which flatter: neighbouring trials are alike",
    "days": "tested on the last day, re-centred on its first minute",
}
STUDIES = {
    scoring.LEARNING_CURVE: "trials trained on",
    scoring.FILTER_SWEEP: "filters a band",
    scoring.BEST_ELECTRODES: "best electrodes",
    scoring.TRAINING_DAYS: "days trained on",
}


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Rows of cells as lines of text, with the columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def percent(share: float) -> str:
    """A share from 0 to 1, such as "73.0 %"."""
    return f"{100 * share:.1f} %"


def setting(result: dict[str, Any]) -> str:
    """One sentence on what was compared: the classes, the people, the trials and the protocol."""
    people = len(result["people"])
    trials = next(iter(result["methods"].values()))["trials"]
    return (
        f"{' against '.join(result['classes'])}; {people} {'person' if people == 1 else 'people'}, "
        f"{trials} trials; {_PROTOCOLS[result['protocol']]}."
    )


def comparison_text(result: dict[str, Any]) -> str:
    """What `compare` prints, from the result that `--json` gives."""
    lines = [
        setting(result),
        f"Always naming the commonest class would score {percent(result['chance'])}.",
        "",
        *table([*method_rows(result)]),
        "",
        *verdict_lines(result),
        *findings(result["methods"]),
    ]
    for study, title in STUDIES.items():
        if any(result.get(study, {}).values()):
            lines += ["", *table([*study_rows(title, result[study])])]
    return "\n".join(lines)


def method_rows(result: dict[str, Any]) -> Iterator[list[str]]:
    """A heading, and then a row of figures for each method."""
    tests = {test["method"]: test for test in result["tests"]}
    yield ["method", "accuracy", "95 % interval", "against first", "p", "hop", "runs"]
    for name, figures in result["methods"].items():
        (low, high), test, cost = figures["interval"], tests.get(name), figures["hop_us"]
        yield [
            name,
            percent(figures["accuracy"]),
            f"{100 * low:.1f} to {100 * high:.1f}",
            f"{100 * test['difference']:+.1f}" if test else "",
            ("<0.001" if test["p"] < 0.001 else f"{test['p']:.3f}") if test else "",
            "" if cost is None else f"{cost:.1f} us",
            figures["runs"],
        ]


def above_chance(result: dict[str, Any]) -> list[str]:
    """The methods that beat chance by more than luck, best first.

    Of several methods, one is likely to look good by luck. So each interval is widened for their
    number, as Bonferroni did.
    """
    methods = result["methods"]
    widening = ndtri(SIGNIFICANT / 2 / len(methods)) / ndtri(SIGNIFICANT / 2)
    clear = [
        name
        for name, each in methods.items()
        if each["accuracy"] - result["chance"] > widening * (each["accuracy"] - each["interval"][0])
    ]
    return sorted(clear, key=lambda name: -methods[name]["accuracy"])


def verdict_lines(result: dict[str, Any]) -> Iterator[str]:
    """Sentences on which differences between the methods are more than luck."""
    if not above_chance(result):
        yield "No method is clearly above chance: check the electrodes, and record more trials."
        return
    if not (tests := result["tests"]):
        return
    better = [t["method"] for t in tests if t["p"] < SIGNIFICANT and t["difference"] > 0]
    first = tests[0]["against"]
    yield f"Clearly better than {first}: {', '.join(better) or 'none'}."
    test = (
        "McNemar's mid-p over cues" if tests[0]["wilcoxon_p"] is None else "Wilcoxon's over people"
    )
    yield f"p is {test}, adjusted for the number of methods (Holm)."
    if len(tests) > 1:
        yield "The best of several scores is partly luck: `train --method auto` chooses fairly."


def findings(methods: dict[str, Any]) -> Iterator[str]:
    """Sentences on what the methods chose or found while they were fitted."""
    for name, figures in methods.items():
        if "chosen" in figures:
            (choice, times), total = (
                next(iter(figures["chosen"].items())),
                sum(figures["chosen"].values()),
            )
            yield f"{name} chose {choice} in {times} of {total} splits."
        if "electrodes" in figures:
            yield f"{name} most often kept {','.join(figures['electrodes'])}."
        if found := figures.get("clusters"):
            silhouette = (
                "undefined" if found["silhouette"] is None else f"{found['silhouette']:.2f}"
            )
            yield (
                f"{name} found {found['count']:.1f} clusters on average: silhouette {silhouette}, "
                f"homogeneity {found['homogeneity']:.2f}, {percent(found['noise'])} noise."
            )


def study_rows(title: str, study: dict[str, list[dict[str, Any]]]) -> Iterator[list[str]]:
    """A heading of the values that one setting took, and each method's accuracy at them."""
    values = list(dict.fromkeys(point["value"] for points in study.values() for point in points))
    yield [title, *map(str, values)]
    for name, points in study.items():
        cells = {
            point["value"]: f"{percent(point['accuracy'])} {','.join(point.get('electrodes', ()))}"
            for point in points
        }
        yield [name, *(cells.get(value, "") for value in values)]
