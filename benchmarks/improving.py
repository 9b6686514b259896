"""What `improve` saves on some lines, measured on the feeds that it writes."""

import math
import statistics
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, Command, Row
from benchmarks.measure import measure
from transitplan_core import format_minutes

_ROOT = Path(__file__).parent.parent
_EXAMPLE = _ROOT / "fixtures" / "suburban" / "plan.toml"
_SMALL = _ROOT / "tests" / "cases" / "test-line-5.json"

_SEPARATIONS = ("min_departure_gap", "min_headway", "min_clearance")

_PINNED = {
    "caltrain-north": 3.49,
    "caltrain-south": 4.82,
    "denentoshi": 5.10,
    "inokashira": 0.85,
    "nambu": 3.01,
    "purple": 2.63,
    "toyoko": 3.34,
    "wmata-red": 2.38,
    "yokohama": 1.91,
}
"""The saving, in per cent, that each line's settings file has been seen to give, by its name."""

_TOLERANCE = 0.05


def improving(bench: Bench) -> Iterator[Row]:
    """A row for each settings file in the folder, or for the suburban example, and their mean.

    The saving is what `compare --riders mixed` finds in the written feed. The fleet is the whole
    day's, and the pace is the new trips' running time over that of today's. A row is `WRONG` if the
    saving is a loss or under the line's pinned one, if `improve` reported other times, if a changed
    feed has a blocker, or if `check` finds a conflict that is new.
    """
    measure(["express-local", "improve", _SMALL, "--trains", 2])  # fills the compiler's cache
    rows = []
    for config in sorted(bench.folder.glob("*.toml")) or [_EXAMPLE]:
        rows.append(_row(bench, config))
        yield rows[-1]
    if measured := [row for row in rows if "saving %" in row]:
        means = {key: statistics.fmean(row[key] for row in measured) for key in ("saving %", "s")}
        yield {"line": f"mean of {len(measured)}"} | {k: round(v, 2) for k, v in means.items()}


def _row(bench: Bench, config: Path) -> Row:
    name = config.parent.name if config.stem == "plan" else config.stem
    source = config.parent / tomllib.loads(config.read_text("utf-8"))["source"]
    written = bench.scratch / f"{name}.zip"
    arguments = ["express-local", "improve", "--config", config, "-o", written, "--json", "-"]
    command = Command([*arguments, "--time-limit", bench.time_limit])
    (run,) = bench.back_to_back([command], whole=True)
    if not run.output:
        return {"line": name, "check": "WRONG", "faults": run.error}

    directions, service = run.output["directions"], run.output["service"]
    before, after = _compared(config, source, written)
    faults = [fault for each in directions for fault in _faults(config, source, written, each)]
    if after > before:
        faults.append("worse than today")
    saving, resources = round(100 * (1 - after / before), 2), service["resources"]
    if saving < _PINNED.get(name, -math.inf) - _TOLERANCE:
        faults.append(f"it saved {_PINNED[name]}% before")
    rules = [each["rule"] for each in directions[0]["against_today"]["blockers"]]
    if rules and service["pace"] is not None:
        faults.append("it was written with a blocker")
    firsts = [each["first_better_seconds"] for each in run.solves]
    return {
        "line": name,
        "saving %": saving,
        "cycle": " / ".join(dict.fromkeys(_described(each["cycle"]) for each in directions)),
        "fleet today": resources["today"]["fleet"],
        "fleet": resources["plan"]["fleet"],
        "blockers": ", ".join(dict.fromkeys(rules)) or "none",
        "pace %": "" if service["pace"] is None else round(100 * service["pace"], 1),
        "train-km, in trips more": " / ".join(map(_more_trips, directions, service["directions"])),
        "s": round(run.seconds, 1),
        "search s": round(run.solve_seconds, 1),
        "first better s": "never" if None in firsts else round(max(firsts), 2),
        "check": "WRONG" if faults else "ok",
        **({"faults": "; ".join(faults)} if faults else {}),
    }


def _described(cycle: dict[str, Any]) -> str:
    """Such as `AAB every 12:30`."""
    patterns = "".join(train["pattern"] for train in cycle["trains"])
    return f"{patterns} every {format_minutes(cycle['period'])}"


def _more_trips(direction: dict[str, Any], amounts: dict[str, Any]) -> str:
    """How much further a direction's trains run than today's, in trips from end to end."""
    length = sum(link["kilometres"] for link in direction["problem"]["links"])
    more = amounts["after"]["train_kilometres"] - amounts["before"]["train_kilometres"]
    return f"{round(more / length, 2) + 0.0:+.2f}"


def _compared(config: Path, source: Path, written: Path, *options: object) -> tuple[float, float]:
    """A rider's mean seconds in today's feed, and in the written one."""
    arguments = ["compare", source, written, "--config", config, "--riders", "mixed", *options]
    found = measure([*arguments, "--json", "-"]).output
    return found["before"]["mean_seconds"], found["after"]["mean_seconds"]


def _faults(config: Path, source: Path, written: Path, direction: dict[str, Any]) -> Iterator[str]:
    """What is wrong with one direction of the written feed, under the rules that it was given."""
    number, rules = direction["direction"], direction["problem"]["rules"]
    reported = direction["against_today"]["today"], direction["against_today"]["plan"]
    found = _compared(config, source, written, "--direction", number)
    if not all(math.isclose(*pair, rel_tol=1e-6) for pair in zip(reported, found, strict=True)):
        yield f"direction {number} reports {reported[1]:.1f} s, and riders get {found[1]:.1f} s"

    stations = direction["problem"]["stations"]
    options: list[object] = ["--config", config, "--direction", number, "--json", "-"]
    options += ["--passing", ",".join(s["id"] for s in stations if s["passing"]) or "none"]
    for rule in _SEPARATIONS:
        options += [f"--{rule.replace('_', '-')}", rules[rule]]

    def conflicts(feed: Path) -> set[tuple[str, ...]]:
        listed = measure(["check", feed, *options]).output["conflicts"]
        return {(each["station"], each["time"], each["rule"]) for each in listed}

    if new := conflicts(written) - conflicts(source):
        yield f"direction {number} has {len(new)} new conflicts"
