"""`transitplan compare`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import click
from click.core import ParameterSource
from pydantic import BeforeValidator, Field, PlainValidator

from transitplan_core.cli.command import command, command_line
from transitplan_core.cli.output import show, write_json
from transitplan_core.day_settings import DaySettings
from transitplan_core.errors import InputError
from transitplan_core.files import write_text
from transitplan_core.host import Host
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import JsonSettings
from transitplan_core.settings import OUTPUT, AnyCase, Duration, argument, option
from transitplan_core.times import WHOLE_DAY

if TYPE_CHECKING:
    from transitplan_core.network.network import Network
    from transitplan_core.report.comparison import LineComparisonReport, NetworkComparisonReport
    from transitplan_core.timetable.day import DayTimetable

_REPORT_TITLE = "Two timetables compared"


def _train_kilometres(value: Any) -> str:
    """Whatever any planner takes, so that one settings file serves them and `compare`."""
    text = str(value).strip().lower()
    try:
        is_number = 0 < float(text.removesuffix("%")) < math.inf
    except ValueError:
        is_number = False
    if not is_number and text != "least":
        raise ValueError("give a share of today's, such as 110%, or kilometres an hour")
    return text


def _fraction(value: Any) -> Any:
    is_percent = isinstance(value, str) and value.strip().endswith("%")
    return float(value.strip()[:-1]) / 100 if is_percent else value


class CompareSettings(JsonSettings, DaySettings):
    """The settings of `compare`."""

    before: Path = argument(None, "Today's feed.", "BEFORE")
    after: Path = argument(None, "The changed feed.", "AFTER")
    riders: Annotated[Literal["appraisal", "mixed", "fastest"], AnyCase] = option(
        "fastest",
        "fastest: all riders take the earliest arrival. mixed: only informed riders do. "
        "appraisal is mixed, with waits, changes and crowds weighted.",
        "Riders",
        "fastest|mixed|appraisal",
    )
    scope: Annotated[Literal["line", "network"], AnyCase] | None = option(
        None,
        "Whether riders stay on one line, or use every route. Default: network with --window day, "
        "or with --route all on several lines.",
        "Riders",
        "line|network",
    )
    delay: Duration = option(0, "The mean of a random delay to each trip.", "Riders", "SECONDS")
    min_saving: Annotated[float, BeforeValidator(_fraction), Field(ge=0, lt=1)] = option(
        0.01, "A smaller saving is called marginal: 0.01 or 1%.", "Riders", "FRACTION"
    )
    train_km: Annotated[str, PlainValidator(_train_kilometres)] | None = option(
        None,
        "A share of today's in the window, or kilometres an hour each way. Default: 100%.",
        "Rules",
        "PERCENT|KM",
    )
    report: Path | None = option(
        None, "Write a self-contained page.", OUTPUT, "FILE.html", path=True
    )


@command(
    CompareSettings,
    "transitplan compare feed.zip out.zip --route all --window day --demand hourly.csv",
)
def compare(host: Host, settings: CompareSettings) -> None:
    """Compare two feeds: the riders' times, what is used, and whether the second can run.

    Over a window, riders come evenly and stay on the line. With --riders mixed, the saving is then
    the one that plan and improve report. With --window day they come when the demand says, and
    use every route. The rules of operation are always for the whole day.
    """
    from transitplan_core.network.extract import open_network

    if len(settings.demand) > 1:
        raise InputError("compare takes one --demand file.", "Run it once for each.")
    changed, opened = open_network(settings.after, settings), settings
    if changed.has_planned_trips:  # its default date is one that the plan changed
        opened = settings.model_copy(update={"date": changed.date})
    network = open_network(settings.before, opened)
    if changed.date != network.date:
        changed = open_network(changed.feed, settings.model_copy(update={"date": network.date}))
    compared = _over_the_network if _scope(network, settings) == "network" else _along_the_line
    found = compared(host, network, changed, opened)
    warnings = [*found.warnings, *_write_report(found, settings)]
    write_json(settings, found.to_json(), warnings)
    show(settings, found.summary(), warnings)


def _scope(network: Network, settings: CompareSettings) -> str:
    from transitplan_core.network.groups import route_groups

    is_all = any(name.strip().casefold() == "all" for name in settings.route)
    is_wide = is_all and len(network.named_routes) > 1 and len(route_groups(network)) > 1
    return settings.scope or ("network" if settings.window == WHOLE_DAY or is_wide else "line")


def _with_a_share(settings: CompareSettings, network: Network, today: DayTimetable) -> DaySettings:
    """The settings, with any kilometres an hour as a share of today's."""
    from transitplan_core.evaluation.two_feeds import as_a_share

    if not settings.train_km or settings.train_km.endswith(("%", "least")):
        return settings
    share = as_a_share(float(settings.train_km), network, today)
    return settings.model_copy(update={"train_km": share})


def _over_the_network(
    host: Host, network: Network, changed: Network, settings: CompareSettings
) -> NetworkComparisonReport:
    from transitplan_core.evaluation.day_delays import under_delay
    from transitplan_core.evaluation.from_settings import running_routes
    from transitplan_core.evaluation.two_feeds import compare_days
    from transitplan_core.network.timetables import read_timetables
    from transitplan_core.report.comparison import NetworkComparisonReport

    timetables = read_timetables(network, changed)
    routes = running_routes(network, timetables[0])
    changed.check_faults(routes)
    demand = host.read_day_demand(network, routes, settings)
    day = compare_days(network, timetables, demand, _with_a_share(settings, network, timetables[0]))
    if not day.riders:
        raise InputError(
            f"No passenger of these routes has a train in both feeds in the window "
            f"{settings.window} on {network.date}.",
            "Choose a --date and a --window that both feeds and the demand cover.",
        )
    warnings = [*network.warnings, *changed.warnings, *demand.warnings]
    if settings.from_ or settings.to or settings.direction != "both":
        message = (
            "The riders are those of the whole routes, both ways. For only --from, --to or one "
            "--direction, give --scope line."
        )
        warnings.append(Notice("whole-routes-compared", message, "caution"))
    late = under_delay(day, settings.delay)
    return NetworkComparisonReport(
        late, demand, tuple(warnings), settings.min_saving, settings.delay
    )


def _along_the_line(
    host: Host, network: Network, changed: Network, settings: CompareSettings
) -> LineComparisonReport:
    from transitplan_core.evaluation.comparison import compare_lines
    from transitplan_core.evaluation.two_feeds import compare_trains, stations_left_out
    from transitplan_core.network.extract import extract_lines, line_along
    from transitplan_core.network.timetables import read_timetables
    from transitplan_core.report.comparison import LineComparisonReport

    before = extract_lines(network, settings)
    (ridership,) = host.read_demand(network, before, settings)
    after = [line_along(changed, line) for line in before]
    timetables = read_timetables(network, changed)
    limits = _with_a_share(settings, network, timetables[0])
    day = compare_trains(network, timetables, (before, after), ridership, limits)
    model, sizes = day.baseline.riders.model, day.baseline.riders.sizes
    comparison = compare_lines(before, after, ridership, model, settings.delay, sizes)
    warnings = [*network.warnings, *changed.warnings, *ridership.warnings]
    if not (settings.from_ or settings.to):
        warnings += stations_left_out(day, before)
    return LineComparisonReport(before[0], comparison, day, warnings)


def _write_report(
    found: LineComparisonReport | NetworkComparisonReport, settings: CompareSettings
) -> list[str]:
    """Write the page, unless a settings file names one that another command wrote."""
    if (path := settings.report) is None:
        return []
    from transitplan_core.report.page import Section, render_page

    is_typed = (
        click.get_current_context().get_parameter_source("report") == ParameterSource.COMMANDLINE
    )
    if (
        not is_typed
        and path.is_file()
        and f"<title>{_REPORT_TITLE}".encode() not in path.read_bytes()
    ):
        message = f"{path} is another command's report, and was kept. Give --report another name."
        return [Notice("report-kept", message)]
    sections = [*found.sections(), Section("The command", [command_line(settings)], order=90)]
    write_text(path, render_page(_REPORT_TITLE, found.heading, sections))
    return []
