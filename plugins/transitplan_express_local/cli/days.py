"""`express-local day` and `express-local try`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from transitplan_core import (
    Host,
    InputError,
    argument,
    command,
    command_line,
    show,
    write_json,
    write_text,
)
from transitplan_express_local.cli.publish import FeedSettings, ServiceOutputSettings
from transitplan_express_local.inputs.day_settings import DayPlanSettings, TrySettings

if TYPE_CHECKING:
    from transitplan_express_local.planning.day_result import DayResult

_FEED = "A GTFS zip or folder."


class DayOutputSettings(ServiceOutputSettings, FeedSettings):
    """What can be written of a day's service."""


class DayCommandSettings(DayOutputSettings, DayPlanSettings):
    """The settings of `day`."""

    source: Path = argument(None, _FEED, "FEED")


class TryCommandSettings(DayOutputSettings, TrySettings):
    """The settings of `try`."""

    source: Path = argument(None, _FEED, "FEED")
    services: tuple[Path, ...] = argument((), "One service file, or several.", "SERVICE.toml...")


@command(
    DayCommandSettings,
    "transitplan express-local day feed.zip --route all --demand hourly.csv \\\n"
    "  -o out.zip --report day.html --save-service day.toml",
)
def day(host: Host, settings: DayCommandSettings) -> int:
    """Find a whole day that beats today's, with today's trains and train-kilometres.

    It chooses the bands, intervals, stopping patterns, short turns, overtakes and offsets. The
    answer is never worse than today, and never has a blocker. Ctrl-C keeps the best so far.
    """
    from transitplan_express_local.planning.day import plan_day
    from transitplan_express_local.planning.day_question import DayQuestion
    from transitplan_express_local.report.live import watching

    with watching() as watcher:
        question = DayQuestion.read(host, settings.source, settings, watcher)
        if settings.output:
            question.network.feed.check_destination(settings.output)
        result = plan_day(question, watcher)
    publish_day(host, result, settings)
    return 130 if watcher.interrupted.is_set() else 0


@command(
    TryCommandSettings,
    "transitplan express-local try feed.zip idea.toml --route Local,Express \\\n"
    "  --demand hourly.csv -o out.zip --report idea.html",
)
def try_(host: Host, settings: TryCommandSettings) -> int:
    """Time and judge your own service, or set several side by side.

    What a file leaves open is chosen for the riders. A service that can be timed is written even
    if it has a blocker or loses to today.
    """
    from transitplan_express_local.planning.day_question import DayQuestion
    from transitplan_express_local.planning.trying import try_services
    from transitplan_express_local.report.live import watching

    for name in ("output", "timetable", "diagram", "save_service"):
        if len(settings.services) > 1 and getattr(settings, name):
            raise InputError(
                f"--{name.replace('_', '-')} is for one service, and there are several.",
                "Compare them without it, and then try the one that you choose.",
            )
    with watching() as watcher:
        question = DayQuestion.read(host, settings.source, settings, watcher)
        if settings.output:
            question.network.feed.check_destination(settings.output)
        results = try_services(question, settings.services, watcher)
    publish_day(host, results[0], settings, results[1:])
    return 130 if watcher.interrupted.is_set() else 0


def publish_day(
    host: Host, result: DayResult, settings: DayOutputSettings, others: Sequence[DayResult] = ()
) -> None:
    """Write what the settings ask for, and print the summary. Any others are set beside it."""
    from transitplan_core import DayReport, write_timetable
    from transitplan_express_local.report.day import (
        day_page,
        day_summary,
        variants_summary,
        variants_warnings,
    )

    every = [result, *others]
    parts = list(variants_summary(every) if others else day_summary(result, settings.details))
    warnings = variants_warnings(every)
    data = result.to_json() if settings.json_ else {}
    if others and settings.json_:
        data = {
            "format": data["format"],
            "variants": [{"name": e.name, **e.to_json()} for e in every],
        }
    if settings.report:
        write_text(settings.report, day_page(host, result, command_line(settings), others))
    if settings.diagram:
        warnings += DayReport(result.comparison).write_diagram(settings.diagram)
    if settings.timetable:
        write_timetable(result.lines, settings.timetable)
    if settings.save_service:
        write_text(settings.save_service, result.service_text)
    if settings.output:
        warnings += [*result.rewritten.warnings, *result.feed.write(settings.output)]
        parts += ["", *result.rewritten.date_notes] if result.rewritten.date_notes else []
        data |= {"written": result.rewritten.to_json()}
    write_json(settings, data, warnings)
    if written := settings.paths(outputs=True):
        remark = ""
        if settings.output and not result.changes_anything:
            remark = " The feed's timetable is unchanged."
        elif settings.output and (result.blockers or result.saving < 0):
            flaw = "cannot run" if result.blockers else "loses to today"
            remark = f" The feed has the service as asked, though it {flaw}."
        parts += ["", f"Wrote {', '.join(map(str, written))}.{remark}"]
    show(settings, parts, warnings)
