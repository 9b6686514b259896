"""`python -m benchmarks`."""

import json
import platform
import shlex
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import click

from benchmarks import days, editing, improving, judging, solving, trying, waiting
from benchmarks.bench import Bench, Row
from benchmarks.measure import THIS_PROGRAM, measure
from transitplan_core import available_cores

SUITES = {
    "methods": solving.methods,
    "long": solving.long,
    "harder": solving.harder,
    "limits": solving.limits,
    "scaling": solving.scaling,
    "plans": waiting.plans,
    "feeds": waiting.feeds,
    "response": waiting.response,
    "days": days.days,
    "judging": judging.judging,
    "improving": improving.improving,
    "trying": trying.trying,
    "editing": editing.editing,
}

_CASES = Path(__file__).parent.parent / "tests" / "cases"
_FIXTURE_PLAN = shlex.join(["--config", str(solving.METRO)])
_EXISTING = click.Path(exists=True, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=_EXISTING, default=_CASES)
@click.option("--only", type=click.Choice(list(SUITES)), multiple=True, help="Run just this suite.")
@click.option("--time-limit", default=60.0, help="Seconds for each solve.")
@click.option("--repeat", type=click.IntRange(1), default=3, help="Runs to take the median of.")
@click.option("--seed", default=1, help="For the generated lines.")
@click.option(
    "--baseline",
    type=click.Path(exists=True, dir_okay=False, executable=True, resolve_path=True),
    help="Another installation's `transitplan`, to run back to back with this one.",
)
@click.option("--plan", "plans", multiple=True, help="Arguments of a `plan` for the suite `plans`.")
@click.option("--feed", type=_EXISTING, help="The feed to multiply, in place of a generated one.")
@click.option("--feed-options", default="", help="What to plan in it, as options of `plan`.")
@click.option("--json", "record", type=click.Path(path_type=Path), help="Also write the rows here.")
def main(
    folder: Path,
    only: tuple[str, ...],
    time_limit: float,
    repeat: int,
    seed: int,
    baseline: str | None,
    plans: tuple[str, ...],
    feed: Path | None,
    feed_options: str,
    record: Path | None,
) -> None:
    """Time `transitplan` on the plan files in FOLDER, and print Markdown tables.

    Each value is checked against FOLDER/optima.json, if that has it. A wrong one gives status 1.
    The suites `days`, `judging`, `improving`, `trying` and `editing` take its settings files.
    """
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pyomo"))
    python = f"Python {platform.python_version()}"
    click.echo(f"{available_cores()} cores, {platform.machine()}, {python}, {libraries}")
    other = (baseline,) if baseline else ()
    for program in filter(None, (THIS_PROGRAM, other)):  # fills the compiler's cache
        measure(["express-local", "plan", _CASES / "test-line-5.json"], program=program)
    results: dict[str, list[Row]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            folder=folder,
            scratch=Path(scratch),
            time_limit=time_limit,
            repeat=repeat,
            seed=seed,
            baseline=other,
            plans=[shlex.split(each) for each in plans or [_FIXTURE_PLAN]],
            feed=feed,
            feed_options=shlex.split(feed_options),
        )
        for name in only or SUITES:
            results[name] = rows = []
            for row in SUITES[name](bench):
                rows.append(row)
                click.echo(f"{name}: {', '.join(map(str, row.values()))}", err=True)
            click.echo(f"\n## {name}\n\n{_markdown(rows)}")
    if record:
        record.write_text(json.dumps(results, indent=1))
    sys.exit(any(row.get("check") == "WRONG" for rows in results.values() for row in rows))


def _markdown(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns), *([row.get(c, "") for c in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


if __name__ == "__main__":
    main()
