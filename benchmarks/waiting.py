"""The suites that time whole commands, as a user waits for them."""

import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks import generate
from benchmarks.bench import Bench, Command, Row, ending, outcome
from benchmarks.measure import measure

_INTERRUPT_SECONDS = 4


def plans(bench: Bench) -> Iterator[Row]:
    """Each `--plan` from feed to feed. The baseline runs the first, as the yardstick for all."""
    output = bench.scratch / "out.zip"
    commands = [Command(bench.planning(*options, "-o", output)) for options in bench.plans]
    names = [" ".join(options) for options in bench.plans]
    if bench.baseline:
        commands.append(Command(commands[0].arguments, bench.baseline))
        names.append(f"baseline: {names[0]}")
    runs = bench.back_to_back(commands, whole=True)
    for name, run in zip(names, runs, strict=True):
        row = {"plan": name, **outcome(run), "whole s": round(run.seconds, 2)}
        if bench.baseline:
            row["whole / baseline"] = round(run.seconds / runs[-1].seconds, 2)
        yield row


def feeds(bench: Bench) -> Iterator[Row]:
    """From feed to feed, with the network copied up to ten times."""
    options = bench.feed_options or ["--route", "LINE", "--brake", "45", "--period", "480"]
    source = bench.scratch / "feed.zip"
    plan = Command(bench.planning(source, "-o", bench.scratch / "out.zip", *options))
    for copies in (1, 3, 10):
        with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
            rows = pool.submit(generate.write_feed, source, bench.feed, copies).result()
        (run,) = bench.back_to_back([plan], whole=True)
        yield {
            "copies": copies,
            "stop times": rows,
            "ending": ending(run),
            "whole s": round(run.seconds, 2),
            "MB": round(run.megabytes),
        }


def response(bench: Bench) -> Iterator[Row]:
    """Starting, compiling, keeping to a time limit, and answering Ctrl-C."""
    helps = [measure(["--help"]).seconds for _ in range(9)]
    yield {"what": "--help", "whole s": round(statistics.median(helps), 3)}
    short = bench.planning(next(iter(bench.cases())))
    cold, warm = (measure(short, {"NUMBA_CACHE_DIR": str(bench.scratch)}) for _ in range(2))
    yield {"what": "compiling", "whole s": round(cold.seconds - warm.seconds, 1)}
    hard = generate.write_line(bench.scratch / "hard.json", 80, 78, 15, bench.seed)
    for method, time_limits in {"auto": (1, 10), "guided": (1,), "direct": (1,)}.items():
        plan = bench.planning(hard, "--method", method)
        for limit in time_limits:
            run = measure([*plan, "--time-limit", limit])
            totals = run.output["directions"][0]["passenger_seconds"]
            yield {
                "what": f"{method}, --time-limit {limit}",
                **outcome(run),
                "saving %": round(100 * (1 - totals["exact"] / totals["all_stop"]), 2),
            }
    endless = generate.write_line(bench.scratch / "endless.json", 40, 8, 15, bench.seed)
    for method in ("auto", "guided", "direct"):
        plan = bench.planning(endless, "--max-loss", 120, "--method", method)
        stopped = measure(plan, interrupt_after=_INTERRUPT_SECONDS)
        yield {
            "what": f"{method}, from Ctrl-C to exit",
            "whole s": round(stopped.seconds, 2),
            "ending": ending(stopped),
        }
