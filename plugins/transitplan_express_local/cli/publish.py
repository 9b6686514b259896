"""What every command that ends in a result prints and writes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from transitplan_core import (
    DiagramSettings,
    Host,
    InputError,
    JsonSettings,
    Notice,
    Settings,
    command_line,
    ending_in,
    option,
    show,
    write_json,
    write_text,
)

if TYPE_CHECKING:
    from transitplan_express_local.inputs.brief import Brief
    from transitplan_express_local.planning.result import Result


class ReportSettings(JsonSettings):
    """`--json` and `--report`."""

    report: Path | None = option(
        None, "Write a self-contained page.", "Output", "FILE.html", path=True
    )


class ResultSettings(ReportSettings, DiagramSettings):
    """The ways of showing a result."""

    timetable: Annotated[Path, ending_in(".csv", ".xlsx")] | None = option(
        None, "Write the window's trains, station by train.", "Output", "FILE.csv|xlsx", path=True
    )
    details: bool = option(
        False, "Also print every dwell, load and time, with its source.", "Output"
    )


class FeedSettings(ResultSettings):
    """Those, and `-o`."""

    output: Path | None = option(
        None,
        "Write the changed feed, as a .zip or a folder.",
        "Output",
        "OUT",
        short="-o",
        path=True,
    )


class ServiceOutputSettings(Settings):
    """`--save-service`."""

    save_service: Annotated[Path, ending_in(".toml")] | None = option(
        None, "Write the service, as a file for `try`.", "Output", "FILE.toml", path=True
    )


def check_output(
    brief: Brief, source: Path, output: Path | None, service: Path | None = None
) -> None:
    """Refuse an `-o` or a `--save-service` that cannot be written, before any long work."""
    if service and not brief.network:
        raise InputError(
            f"{source} is a plan file, so --save-service has no feed whose trips to replace.",
            "Give the feed as SOURCE.",
        )
    if output and not brief.network:
        raise InputError(
            f"{source} is a plan file, so there is no feed for -o to write.",
            "Give the feed as SOURCE, or write the plan into it with `express-local apply`.",
        )
    if output and brief.network:
        brief.network.feed.check_destination(output)


def publish(
    host: Host,
    result: Result[Any],
    settings: ResultSettings,
    output: Path | None = None,
    also_written: Sequence[Path] = (),
) -> None:
    """Work everything out, and only then write it.

    Args:
        output: Where to write the feed, if the result has one.
        also_written: Files that the command has written itself.
    """
    from transitplan_express_local.report.summary import summary
    from transitplan_express_local.report.written import check_command

    feed = result.feed if output else None
    parts = list(summary(result, settings.details, is_written=feed is not None))
    warnings, data = list(result.warnings), result.to_json()
    page = _page(host, result, settings) if settings.report else ""
    if settings.diagram:
        from transitplan_core import write_diagram

        warnings += write_diagram(result.lines, settings.diagram, result.lines_today)
    if settings.timetable:
        from transitplan_core import write_timetable

        write_timetable(result.lines, settings.timetable)
    if path := getattr(settings, "save_service", None):
        from transitplan_express_local.planning.service_file import service_file

        write_text(path, service_file(result))
    if output and feed:
        warnings += feed.write(output)
    if settings.report:
        write_text(settings.report, page)

    written = dict.fromkeys([*settings.paths(outputs=True), *also_written])
    if not feed and (unwritten := getattr(settings, "output", None)):
        del written[unwritten]
        warnings.append(
            Notice(
                "feed-not-written",
                f"{unwritten} was not written, since the plan breaks the rules.",
                "caution",
            )
        )
    write_json(settings, data, warnings)
    if written:
        is_unchanged = feed and not result.lines_today
        unchanged = " The feed's timetable is unchanged." if is_unchanged else ""
        parts += ["", f"Wrote {', '.join(map(str, written))}.{unchanged}"]
    if output and feed and (check := check_command(result, output)):
        parts += ["To check it:", check]
    show(settings, parts, warnings)


def _page(host: Host, result: Result[Any], settings: ResultSettings) -> str:
    from transitplan_core import render_page
    from transitplan_express_local.report.sections import reproduction

    sections = [
        *host.collect("report_sections", result=result),
        reproduction(command_line(settings)),
    ]
    return render_page("Express/local service plan", result.brief.title, sections)
