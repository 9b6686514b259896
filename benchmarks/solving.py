"""The suites that time the solvers of `plan`. Each yields the rows of one table."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from benchmarks import generate
from benchmarks.bench import Bench, Command, Row, ending

_MILP_STATIONS = {"published": 18, "exact": 7}
"""On longer lines the MILP methods only run into the time limit."""
_REAL_STATIONS = 50
"""The most on a line of a real size."""
METRO = Path(__file__).parent.parent / "fixtures" / "metro-18" / "plan.toml"


def methods(bench: Bench) -> Iterator[Row]:
    """The paper's Table 9: the solve time of each method, on the short lines."""
    options = {name: ["--method", name] for name in ("auto", "guided", "direct")}
    if find_spec("pyscipopt"):
        options["direct, SCIP"] = ["--method", "direct", "--solver", "scip"]
    for case, size in bench.cases().items():
        for objective in (name for name, most in _MILP_STATIONS.items() if size <= most):
            plan = bench.planning(case, "--objective", objective)
            commands = {name: Command([*plan, *each]) for name, each in options.items()}
            if bench.baseline:
                commands["baseline direct"] = Command(commands["direct"].arguments, bench.baseline)
            runs = dict(zip(commands, bench.back_to_back(list(commands.values())), strict=True))
            row: Row = {"case": case.stem, "objective": objective}
            for name, run in runs.items():
                row[name] = f"{run.solve_seconds:.3g}" if ending(run) == "proven" else ending(run)
            for name in ("guided", "auto"):
                if ending(runs["direct"]) == ending(runs[name]) == "proven":
                    ratio = runs["direct"].solve_seconds / runs[name].solve_seconds
                    row[f"direct / {name}"] = round(ratio, 1)
            checks = {bench.check(case, objective, run) for run in runs.values()}
            yield row | {"check": "WRONG" if "WRONG" in checks else checks.pop()}


def long(bench: Bench) -> Iterator[Row]:
    """`auto` on the lines that are too long for the other methods."""
    for case, size in bench.cases().items():
        if size > _MILP_STATIONS["published"]:
            for objective in ("exact", "published"):
                yield bench.solve(case, objective)


def harder(bench: Bench) -> Iterator[Row]:
    """The longest case of a real line's size: one core, finer steps, more tracks, and `sites`."""
    case = [each for each, size in bench.cases().items() if size <= _REAL_STATIONS][-1]
    for options in ("--threads 1", "--step 5", "--step 1", "--passing all"):
        yield bench.solve(case, "exact", options)
    options = "--passing none --count 3"
    sites = Command(["express-local", "sites", case, "--json", "-", *options.split()])
    (run,) = bench.back_to_back([sites], whole=True)
    solves = [each["solve"] for found in run.output["variants"] for each in found["directions"]]
    yield {
        "case": case.stem,
        "options": f"sites {options}",
        "ending": ", ".join(sorted({each["ending"] for each in solves})),
        "MB": round(run.megabytes),
        "whole s": round(run.seconds, 2),
    }


def limits(bench: Bench) -> Iterator[Row]:
    """The paper's line under operating limits that bind."""
    for options in (
        "--same-stops",
        "--max-loss 120 --direction 0",
        "--capacity 2000 --direction 0",
        "--same-stops --capacity 2000",
    ):
        yield bench.solve(METRO, "exact", options)


def scaling(bench: Bench) -> Iterator[Row]:
    """Generated lines: more stations, more passing tracks, finer steps."""
    shapes = [(size, 4, 15) for size in (20, 40, 80, 160)]
    shapes += [(40, tracks, 15) for tracks in (0, 8, 16, 38)]
    shapes += [(40, 4, step) for step in (30, 5, 1)]
    for stations, passing, step in shapes:
        path = bench.scratch / f"{stations} stations, {passing} passing, step {step}.json"
        yield bench.solve(generate.write_line(path, stations, passing, step, bench.seed), "exact")
