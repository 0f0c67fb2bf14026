"""A measurement as figures, and the figures as text."""

import os
import platform
import sys
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.bench.felt_delay import felt_delay
from mupilot_edge.bench.rig import STAGES, Measurement
from mupilot_edge.model import Model

BIN_EDGES_MS = [round(step * 10.0**power, 2) for power in range(-2, 6) for step in (1, 2, 5)]
BAR_WIDTH = 40
_STAGE_NAMES = {
    "read": "wake, read and parse",
    "check": "check the signal",
    "decode": "decode and accumulate",
    "gate": "safety gate",
    "output": "write to the motors",
    "total": "byte in to byte out",
}
Report = dict[str, Any]


def spread_ms(seconds: Array) -> dict[str, float]:
    """The median, 99th percentile and largest of some times in seconds, as milliseconds."""
    figures = np.percentile(1e3 * seconds, [50, 99, 100], method="higher").round(4).tolist()
    return dict(zip(("median_ms", "p99_ms", "max_ms"), figures, strict=True))


def summarise(measurement: Measurement, budget_ms: float) -> Report:
    """One run. It is within the budget if 99 % of its hops are."""
    totals = measurement.totals
    bins = np.bincount(np.searchsorted(BIN_EDGES_MS, 1e3 * totals))
    return {
        "within_budget": spread_ms(totals)["p99_ms"] <= budget_ms,
        "hops": len(totals),
        "hops_over_budget": int(np.sum(1e3 * totals > budget_ms)),
        "hops_armed": measurement.armed_hops,
        "total": spread_ms(totals),
        "stages": dict(zip(STAGES, map(spread_ms, measurement.stages.T), strict=True)),
        "histogram": [
            {"up_to_ms": BIN_EDGES_MS[index], "hops": int(bins[index])}
            for index in range(np.flatnonzero(bins)[0], len(bins))
        ],
        "garbage_collections": measurement.collections,
        "real_time_priority": measurement.granted.priority,
        "locked_memory": measurement.granted.locked_memory,
    }


def build_report(
    model: Model, runs: dict[str, Measurement], budget_ms: float, lidar: str | None = None
) -> Report:
    """What `bench --json` prints, from a measurement for each kind of load."""
    summaries = {name: summarise(run, budget_ms) for name, run in runs.items()}
    delay = felt_delay(model)._asdict()
    delay["total"] = None if None in delay.values() else sum(delay.values())
    return {
        "within_budget": all(run["within_budget"] for run in summaries.values()),
        "budget_ms": budget_ms,
        "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "model": {"channels": len(model.channels), "rate": model.rate, "hop": model.hop},
        "lidar": lidar,
        "runs": summaries,
        "felt_delay_ms": {
            name: None if value is None else round(1e3 * value) for name, value in delay.items()
        },
        "peak_memory_mb": _peak_memory_mb(),
    }


def _peak_memory_mb() -> int | None:
    if sys.platform == "win32":
        return None
    import resource  # POSIX only

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return round(peak * (1 if sys.platform == "darwin" else 1024) / 1e6)


def describe(report: Report) -> str:
    """The report as text for a terminal."""
    model, budget = report["model"], report["budget_ms"]
    memory = f"; peak memory {report['peak_memory_mb']} MB" if report["peak_memory_mb"] else ""
    lines = [f"{model['channels']} channels at {model['rate']:g} Hz; {report['machine']}{memory}"]
    if report["lidar"]:
        lines.append(f"With an emulated {report['lidar']}: it and its guard count under the gate.")
    for name, run in report["runs"].items():
        lines += ["", *_describe_run("Cores busy" if name == "loaded" else "No added load", run)]
    worst = max(run["total"]["p99_ms"] for run in report["runs"].values())
    verdict = (
        f"Within the budget: p99 is {worst:.3f} ms of {budget:g} ms."
        if report["within_budget"]
        else f"OVER the budget: p99 is {worst:.3f} ms against {budget:g} ms. Close other "
        "programs, and run `mupilot-edge doctor`."
    )
    return "\n".join([*lines, "", _describe_delay(report["felt_delay_ms"]), "", verdict])


def _describe_run(title: str, run: Report) -> list[str]:
    lines = [f"{title + ', in ms':<26}{'median':>9}{'p99':>9}{'max':>9}"]
    for stage, spread in (run["stages"] | {"total": run["total"]}).items():
        figures = "".join(f"{value:9.3f}" for value in spread.values())
        lines.append(f"  {_STAGE_NAMES[stage]:<24}{figures}")
    lines.append("")
    tallest = max(step["hops"] for step in run["histogram"])
    for step in run["histogram"]:
        bar = "#" * -(-BAR_WIDTH * step["hops"] // tallest)
        lines.append(f"  up to {step['up_to_ms']:>5g} ms {step['hops']:>6} {bar}".rstrip())
    allowed = {True: "on", False: "not allowed"}
    return [
        *lines,
        f"  {run['hops_over_budget']} of {run['hops']} hops over the budget; "
        f"{run['garbage_collections']} garbage collections",
        f"  real-time priority {allowed[run['real_time_priority']]}; "
        f"locked memory {allowed[run['locked_memory']]}",
    ]


def _describe_delay(delay: Report) -> str:
    if delay["total"] is None:
        return "This model's thresholds can never be reached, so it gives no command."
    return (
        f"The person feels about {delay['total']} ms when the decoder is certain, and more when "
        f"it is not:\n  filter {delay['filter']} ms + half the window {delay['window']} ms + "
        f"accumulator {delay['accumulator']} ms. The radio and the dongle add their own."
    )
