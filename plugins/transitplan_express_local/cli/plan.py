"""`express-local plan` and `express-local evaluate`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from transitplan_core import (
    DiagramSettings,
    Host,
    InputError,
    JsonSettings,
    argument,
    command,
    command_line,
    ending_in,
    option,
    show,
    write_json,
    write_text,
)
from transitplan_express_local.inputs.settings import PlanSettings

if TYPE_CHECKING:
    from transitplan_express_local.inputs.brief import Brief
    from transitplan_express_local.planning.result import Result


class ReportSettings(JsonSettings):
    """`--json` and `--report`."""

    report: Path | None = option(
        None, "Write a self-contained page.", "Output", "FILE.html", path=True
    )


class EvaluateSettings(ReportSettings, DiagramSettings, PlanSettings):
    """The settings of `evaluate`."""

    source: Path = argument(None, "A plan file.", "PLAN")
    details: bool = option(
        False, "Also print the timetable, and every time with its source.", "Output"
    )


class PlanCommandSettings(EvaluateSettings):
    """The settings of `plan`."""

    source: Path = argument(None, "A GTFS zip or folder, or a plan file.", "SOURCE")
    output: Path | None = option(
        None,
        "Write the changed feed, as a .zip or a folder.",
        "Output",
        "OUT",
        short="-o",
        path=True,
    )
    write_model: Annotated[Path, ending_in(".lp", ".mps")] | None = option(
        None, "Write the MILP; with two, as FILE and FILE-1.", "Output", "FILE.lp|mps", path=True
    )


@command(
    PlanCommandSettings,
    "transitplan express-local plan feed.zip --route PURPLE --window 08:00-11:00 \\\n"
    "  --demand trips.csv --passing VJN,MAGR -o out.zip --report plan.html",
)
def plan(host: Host, settings: PlanCommandSettings) -> int:
    """Find the express's stops, its overtakes and every dwell.

    They are optimised together for the least passenger time. Where express service does not pay,
    the feed is left as it is. Ctrl-C keeps the best plan so far.
    """
    from transitplan_express_local.planning.planner import optimise, read_brief
    from transitplan_express_local.report.live import watching

    with watching() as watcher:
        brief = read_brief(host, settings.source, settings)
        if settings.output and not brief.network:
            raise InputError(
                f"{settings.source} is a plan file, so there is no feed for -o to write.",
                "Give the feed as SOURCE.",
            )
        if settings.output and brief.network:
            brief.network.feed.check_destination(settings.output)
        result = optimise(brief, watcher)
    _publish(host, result, settings)
    return 130 if watcher.interrupted.is_set() else 0


@command(EvaluateSettings, "transitplan express-local evaluate plan.json --margin 15")
def evaluate(host: Host, settings: EvaluateSettings) -> int:
    """Check and score a plan file, without optimising.

    A rule given here replaces the file's. The exit status is 1 if the plan breaks any.
    """
    from transitplan_express_local.planning import planner

    result = planner.evaluate(settings.source, host=host, **settings.values_for(PlanSettings))
    _publish(host, result, settings)
    return 1 if any(design.violations for design in result.directions) else 0


def _publish(host: Host, result: Result, settings: EvaluateSettings) -> None:
    """Work everything out, and only then write it."""
    from transitplan_express_local.report.summary import summary

    output: Path | None = getattr(settings, "output", None)
    parts, warnings, data = (
        list(summary(result, settings.details)),
        list(result.warnings),
        result.to_json(),
    )
    feed, page = output and result.feed, settings.report and _page(host, result, settings)
    written = list(_write_models(result.brief, getattr(settings, "write_model", None)))
    if settings.diagram:
        from transitplan_core import write_diagram

        warnings += write_diagram(result.lines, settings.diagram)
    if output and feed and result.service:
        warnings += feed.write(output)
        parts += ["", *result.service.date_notes]
    if settings.report and page:
        write_text(settings.report, page)
    write_json(settings, data)
    written = list(dict.fromkeys([*settings.paths(outputs=True), *written]))
    show(settings, parts + [f"Wrote {', '.join(map(str, written))}."] * bool(written), warnings)


def _page(host: Host, result: Result, settings: EvaluateSettings) -> str:
    from transitplan_core import render_page
    from transitplan_express_local.report.sections import reproduction

    sections = [
        *host.collect("report_sections", result=result),
        reproduction(command_line(settings)),
    ]
    return render_page("Express/local service plan", result.brief.title, sections)


def _write_models(brief: Brief, path: Path | None) -> Iterator[Path]:
    if path:
        from transitplan_express_local.paper.solvers.milp_model import Model
        from transitplan_express_local.planning.planner import groups

        for number, cases in enumerate(groups(brief)):
            target = path.with_stem(f"{path.stem}-{cases[0].direction}") if number else path
            Model(brief.task(cases)).write(target)
            yield target
