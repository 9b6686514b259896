"""`transitplan check`."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from transitplan_core.cli.command import command
from transitplan_core.cli.output import show, write_json
from transitplan_core.day_settings import DaySettings, RiderSettings, TrackSettings
from transitplan_core.host import Host
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import (
    DemandSettings,
    ExpressTrackSettings,
    JsonSettings,
    PassingSettings,
)
from transitplan_core.settings import Duration, argument, option
from transitplan_core.times import WHOLE_DAY
from transitplan_core.timetable.separations import Separations


class CheckSettings(
    JsonSettings,
    TrackSettings,
    RiderSettings,
    DemandSettings,
    ExpressTrackSettings,
    PassingSettings,
):
    """The settings of `check`."""

    source: Path = argument(None, "A GTFS zip or folder.", "FEED")
    min_departure_gap: Duration = option(
        Separations.min_departure_gap,
        "Between departures from the first station.",
        "Rules",
        "SECONDS",
    )
    min_headway: Duration = option(
        Separations.min_headway,
        "Between arrivals, and departures, at an overtake.",
        "Rules",
        "SECONDS",
    )
    min_clearance: Duration = option(
        Separations.min_clearance,
        "From one train leaving to the next arriving.",
        "Rules",
        "SECONDS",
    )
    margin: Duration = option(
        0, "A buffer against delay, added to each separation.", "Rules", "SECONDS"
    )
    turnaround: Duration = option(240, "A train's least time at a terminal.", "Rules", "SECONDS")
    max_fleet: Annotated[int, Field(gt=0)] | None = option(
        None, "The most trains for the day.", "Rules", "TRAINS"
    )


@command(
    CheckSettings,
    "transitplan check out.zip --route PURPLE --window 08:00-11:00 --passing VJN,MAGR",
)
def check(host: Host, settings: CheckSettings) -> int:
    """Find what is wrong with one timetable. The exit status is 1 if anything is.

    Every trip that starts in the window is checked against every other trip of the line. Trains of
    other routes over the same links are listed apart, and do not change the exit status.

    With --window day it takes any routes, and every conflict counts. It also shows the fleet, the
    turnbacks, stock out of balance and long intervals, and checks the limits that you give. Only
    then are the demand, the riders and the rules beyond --margin used.
    """
    return (_check_day if settings.window == WHOLE_DAY else _check_window)(host, settings)


def _check_day(host: Host, settings: CheckSettings) -> int:
    from transitplan_core.evaluation.alone import check_day
    from transitplan_core.evaluation.from_settings import baseline_for, running_routes
    from transitplan_core.gtfs.read import read_feed
    from transitplan_core.network.network import Network
    from transitplan_core.network.timetables import read_timetables
    from transitplan_core.report.day_check import check_json, check_summary

    network = Network(read_feed(settings.source, settings.encoding), settings, as_listed=True)
    (today,), demand = read_timetables(network), None
    if settings.demand:
        demand = host.read_day_demand(network, running_routes(network, today), settings)
    rules = DaySettings().model_copy(update=settings.values_for(DaySettings))
    found = check_day(baseline_for(network, today, demand, rules))
    warnings = [*network.warnings, *(demand.warnings if demand else ()), *found.baseline.warnings]
    if settings.capacity and not demand:
        message = "No train's load is checked against --capacity, since there is no --demand."
        warnings.append(Notice("loads-unchecked", message, "caution"))
    write_json(settings, check_json(found), warnings)
    show(settings, check_summary(found), warnings)
    return 1 if found.blockers else 0


def _check_window(host: Host, settings: CheckSettings) -> int:
    from rich.console import RenderableType

    from transitplan_core.gtfs.read import read_feed
    from transitplan_core.network.extract import extract_lines
    from transitplan_core.network.network import Network
    from transitplan_core.report.lines import conflict_report
    from transitplan_core.timetable.conflicts import find_conflicts

    network = Network(read_feed(settings.source, settings.encoding), settings, as_listed=True)
    lines = extract_lines(network, settings)
    least = (settings.min_departure_gap, settings.min_headway, settings.min_clearance)
    interval, headway, clearance = (seconds + settings.margin for seconds in least)
    index = network.index.among(station for line in lines for station in line.stations)
    found: dict[str, list[object]] = {"conflicts": [], "shared_track": []}
    parts: list[RenderableType] = []
    for line in lines:
        links = index.express_links(settings, line.direction, list(line.position))
        passing = index.passing(settings, line.direction, line, links)
        rules = Separations(interval, headway, clearance, passing, links)
        own, shared = find_conflicts(line, rules), find_conflicts(line, rules, shared=True)
        for key, conflicts in zip(found, (own, shared), strict=True):
            found[key] += [each.to_json() | {"direction": line.direction} for each in conflicts]
        parts += conflict_report(line, rules, own, shared)
    write_json(settings, found, network.warnings)
    parts.append(
        f"Rules: departure gap {interval} s, headway at overtakes {headway} s, "
        f"clearance {clearance} s."
    )
    show(settings, parts, network.warnings)
    return 1 if found["conflicts"] else 0
