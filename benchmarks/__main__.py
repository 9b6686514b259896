"""`python -m benchmarks`."""

import json
import platform
import shlex
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import click

from benchmarks.measure import measure
from benchmarks.suites import SUITES, Bench, Row
from transitplan_core import available_cores

_CASES = Path(__file__).parent.parent / "tests" / "cases"
_EXISTING = click.Path(exists=True, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=_EXISTING, default=_CASES)
@click.option("--only", type=click.Choice(SUITES), multiple=True, help="Run just this suite.")
@click.option("--time-limit", default=60.0, help="Seconds for each solve.")
@click.option("--repeat", default=3, help="Runs of which the median is shown; rounds of `ratios`.")
@click.option("--seed", default=1, help="For the generated lines.")
@click.option("--all-methods", is_flag=True, help="Run the MILP methods on long lines too.")
@click.option("--feed", type=_EXISTING, help="The feed to multiply, in place of a generated one.")
@click.option("--feed-options", default="", help="What to plan in it, as options of `plan`.")
@click.option("--json", "record", type=click.Path(path_type=Path), help="Also write the rows here.")
def main(
    folder: Path,
    only: tuple[str, ...],
    time_limit: float,
    repeat: int,
    seed: int,
    all_methods: bool,
    feed: Path | None,
    feed_options: str,
    record: Path | None,
) -> None:
    """Time the solvers on the plan files in FOLDER, and print Markdown tables.

    Each value is checked against FOLDER/optima.json, if that has it. A wrong one gives status 1.
    """
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pyomo"))
    python = f"Python {platform.python_version()}"
    click.echo(f"{available_cores()} cores, {platform.machine()}, {python}, {libraries}")
    measure(["express-local", "plan", _CASES / "test-line-5.json"])  # fills the compiler's cache
    results: dict[str, list[Row]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        options = shlex.split(feed_options)
        bench = Bench(folder, Path(scratch), time_limit, repeat, seed, all_methods, feed, options)
        for name in only or SUITES:
            results[name] = rows = []
            for row in getattr(bench, name)():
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
