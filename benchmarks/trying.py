"""How long a planner waits for `try`: from feed to feed, and for each edit of a whole day."""

import statistics
import time
import tomllib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.bench import Bench, Command, Row
from benchmarks.measure import THIS_PROGRAM, measure

_EXAMPLE = Path(__file__).parent.parent / "fixtures" / "suburban" / "plan.toml"
_EDITS = 9


def trying(bench: Bench) -> Iterator[Row]:
    """A row for each settings file in the folder, or for the suburban example.

    The service is the local and the express that `plan` finds, with its departures left open.
    The yardstick is that `plan` from feed to feed, by the baseline if there is one.
    """
    for config in sorted(bench.folder.glob("*.toml")) or [_EXAMPLE]:
        name = config.parent.name if config.stem == "plan" else config.stem
        service, given = bench.scratch / f"{name}.toml", ["--config", config]
        given += ["-o", bench.scratch / "out.zip"]
        if error := measure(bench.planning(*given, "--save-service", service)).error:
            yield {"line": name, "faults": error}
            continue
        arguments = ["express-local", "try", *given, service, "--json", "-"]
        measure([*arguments, "--effort", 0])  # fills the compiler's cache
        plan = Command(bench.planning(*given), bench.baseline or THIS_PROGRAM)
        tried, planned = bench.back_to_back([Command(arguments), plan], whole=True)
        if not tried.output:
            yield {"line": name, "faults": tried.error}
            continue
        with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
            day = pool.submit(_pinned_day, config, service).result()
        yield {
            "line": name,
            "try s": round(tried.seconds, 2),
            "plan s": round(planned.seconds, 2),
            "try / plan": round(tried.seconds / planned.seconds, 2),
            "MB": round(tried.megabytes),
            **day,
        }


def _pinned_day(config: Path, file: Path) -> Row:
    """The service from today's first departure to its last: read, placed and judged afresh."""
    from transitplan_core import Host, InputError, format_clock
    from transitplan_express_local.inputs.day_settings import TrySettings
    from transitplan_express_local.planning.day_question import DayQuestion
    from transitplan_express_local.planning.trying import try_services

    given = tomllib.loads(config.read_text("utf-8"))
    source = config.parent / given.pop("source")
    given |= {"demand": config.parent / given["demand"]} if "demand" in given else {}
    settings = TrySettings.parse(given | {"window": "day", "effort": 0})
    question, service = (
        DayQuestion.read(Host(), source, settings),
        tomllib.loads(file.read_text("utf-8")),
    )
    leaves = question.railway.today.leaves[question.railway.in_scope]
    for band in service["bands"]:
        band |= {"from": format_clock(leaves.min()), "until": format_clock(leaves.max() + 1)}
    try:
        pinned = tomllib.loads(try_services(question, [service])[0].service_text)
    except InputError as error:
        return {"faults": error.problem}
    seconds = []
    for edit in range(_EDITS):
        for band in pinned["bands"]:  # an edit, so that no band's trips are remembered
            band["until"] = format_clock(leaves.max() + 2 + edit)
        started = time.perf_counter()
        (result,) = try_services(question, [pinned])
        advice = result.advice
        seconds.append(time.perf_counter() - started)
    return {
        "day's trips": result.comparison.plan.resources.trips,
        "pinned day s": round(statistics.median(seconds), 3),
        "day's advice": advice,
    }
