"""What is measured. Each suite yields one row a run."""

import json
import math
import statistics
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks import generate
from benchmarks.measure import Measured, measure

Row = dict[str, Any]

MILP_STATIONS = {"published": 18, "exact": 7}
"""Up to these sizes the MILP methods run by default. On longer lines they only time out."""
_GUIDED, _HIGHS, _SCIP = "--method guided", "--method direct", "--method direct --solver scip"
_MILP = (_GUIDED, _HIGHS, _SCIP) if find_spec("pyscipopt") else (_GUIDED, _HIGHS)


@dataclass(frozen=True)
class Bench:
    """The settings of a run, and its suites."""

    folder: Path
    scratch: Path
    time_limit: float
    repeat: int
    seed: int
    all_methods: bool
    feed: Path | None
    feed_options: Sequence[str]

    def _median(self, arguments: Sequence[object]) -> Measured:
        runs = [measure(arguments)]
        if runs[0].seconds < self.time_limit / 2:
            runs += [measure(arguments) for _ in range(self.repeat - 1)]
        return sorted(runs, key=lambda run: _solve_seconds(run) or run.seconds)[len(runs) // 2]

    def _solve(self, case: Path, objective: str, options: str = "") -> Row:
        arguments = ["express-local", "plan", case, "--json", "-", "--objective", objective]
        run = self._median([*arguments, "--time-limit", self.time_limit, *options.split()])
        row: Row = {"case": case.stem, "objective": objective, "options": options}
        if not run.output:
            return row | {"status": run.error, "MB": round(run.megabytes)}
        solves = [each["solve"] for each in run.output["directions"]]
        value, bound = (sum(each[key] for each in solves) for key in ("value", "bound"))
        return row | {
            "status": "optimal" if value == bound else solves[0]["status"],
            "value": round(value),
            "gap %": round(100 * (1 - bound / value), 3) if value else 0,
            "solve s": _solve_seconds(run),
            "MB": round(run.megabytes),
            "check": self._check(case.stem, objective, options, value, bound),
        }

    def _check(self, case: str, objective: str, options: str, value: float, bound: float) -> str:
        """The known optimum lies between the bound and the value, or above both if relaxed."""
        file = self.folder / "optima.json"
        known = json.loads(file.read_text()).get(case) if file.exists() else None
        if not known:
            return ""
        optimum = known[objective]["passenger_seconds"]
        relaxed = "--step" in options or "--passing" in options
        return "ok" if bound <= optimum + 1 and (relaxed or value >= optimum - 1) else "WRONG"

    def _cases(self) -> dict[Path, int]:
        """The plan files, with their stations, shortest first."""
        files = {path: json.loads(path.read_text()) for path in sorted(self.folder.glob("*.json"))}
        sizes = {
            path: len(data["directions"][0]["problem"]["stations"])
            for path, data in files.items()
            if "directions" in data
        }
        return dict(sorted(sizes.items(), key=lambda each: each[1]))

    def methods(self) -> Iterator[Row]:
        """Every method on every plan file."""
        for case, size in self._cases().items():
            for objective, longest in MILP_STATIONS.items():
                for options in ("", *(_MILP if self.all_methods or size <= longest else ())):
                    yield self._solve(case, objective, options)

    def ratios(self) -> Iterator[Row]:
        """The methods against each other on the paper's line, back to back in each round.

        A shared machine's speed drifts over minutes, which spoils a ratio of times taken apart.
        """
        case, once = self.folder / "metro-18.json", replace(self, repeat=1)
        for turn in range(self.repeat if case.exists() else 0):
            rows = {options: once._solve(case, "published", options) for options in ("", *_MILP)}
            seconds = {options: row["solve s"] for options, row in rows.items()}
            checks = [row["check"] for row in rows.values()]
            direct = min(seconds[_HIGHS], seconds.get(_SCIP, math.inf))
            yield {
                "round": turn + 1,
                **{options or "auto": each for options, each in seconds.items()},
                "faster direct / auto": round(direct / seconds[""]),
                "direct / guided": round(seconds[_HIGHS] / seconds[_GUIDED], 1),
                "status": ", ".join(sorted({row["status"] for row in rows.values()})),
                "check": "WRONG" if "WRONG" in checks else checks[0],
            }

    def _long_case(self) -> Path:
        """The longest plan file that is the size of a real line."""
        return [case for case, size in self._cases().items() if size <= 50][-1]

    def harder(self) -> Iterator[Row]:
        """One line with a finer step, with tracks everywhere, on one core, and choosing sites."""
        case = self._long_case()
        for options in ("--step 5", "--passing all", "--threads 1", "--step 1"):
            for objective in MILP_STATIONS:
                yield self._solve(case, objective, options)
        options = "--passing none --count 3"
        run = self._median(["express-local", "sites", case, "--json", "-", *options.split()])
        solves = [d["solve"] for variant in run.output["variants"] for d in variant["directions"]]
        yield {
            "case": case.stem,
            "options": f"sites {options}",
            "status": ", ".join({each["status"] for each in solves}),
            "whole s": round(run.seconds, 2),
            "MB": round(run.megabytes),
        }

    def scaling(self) -> Iterator[Row]:
        """Generated lines: more stations, more passing tracks, finer steps."""
        shapes = [(size, 4, 15) for size in (20, 40, 80, 160)]
        shapes += [(40, tracks, 15) for tracks in (0, 8, 16, 38)]
        shapes += [(40, 4, step) for step in (30, 10, 5)]
        for stations, passing, step in shapes:
            path = self.scratch / f"{stations} stations, {passing} passing, step {step}.json"
            yield self._solve(
                generate.write_line(path, stations, passing, step, self.seed), "exact"
            )

    def response(self) -> Iterator[Row]:
        """Starting, compiling, keeping to a time limit, and answering Ctrl-C."""
        helps = [measure(["--help"]).seconds for _ in range(9)]
        yield {"what": "--help", "whole s": round(statistics.median(helps), 3)}
        short = ["express-local", "plan", next(iter(self._cases()))]
        cold, warm = (measure(short, {"NUMBA_CACHE_DIR": str(self.scratch)}) for _ in range(2))
        yield {"what": "compiling", "whole s": round(cold.seconds - warm.seconds, 1)}
        hard = generate.write_line(self.scratch / "hard.json", 80, 78, 15, self.seed)
        for method in ("auto", "guided", "direct"):
            plan = ["express-local", "plan", hard, "--json", "-", "--method", method]
            for limit in (1, 10):
                (found,) = measure([*plan, "--time-limit", limit]).output["directions"]
                totals = found["passenger_seconds"]
                yield {
                    "what": f"{method}, --time-limit {limit}",
                    "solve s": found["solve"]["seconds"],
                    "saving %": round(100 * (1 - totals["exact"] / totals["all_stop"]), 2),
                    "gap %": round(100 * found["solve"]["gap"], 2),
                }
            stopped = measure(plan, interrupt_after=6)
            yield {"what": f"{method}, from Ctrl-C to exit", "whole s": round(stopped.seconds, 2)}

    def feeds(self) -> Iterator[Row]:
        """From feed to feed, with the network copied up to ten times."""
        options = self.feed_options or ["--route", "LINE", "--brake", "45", "--period", "480"]
        for copies in (1, 2, 5, 10):
            source = self.scratch / "feed.zip"
            with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
                rows = pool.submit(generate.write_feed, source, self.feed, copies).result()
            plan = ["express-local", "plan", source, "--json", "-", "-o", self.scratch / "out.zip"]
            run = self._median([*plan, *options])
            directions = run.output["directions"] if run.output else []
            yield {
                "copies": copies,
                "stop times": rows,
                "status": run.error or ", ".join(each["verdict"] for each in directions),
                "whole s": round(run.seconds, 2),
                "MB": round(run.megabytes),
            }


def _solve_seconds(run: Measured) -> float:
    directions = (run.output or {}).get("directions", ())
    return round(float(sum(each["solve"]["seconds"] for each in directions)), 4)


SUITES = ("methods", "ratios", "harder", "scaling", "response", "feeds")
