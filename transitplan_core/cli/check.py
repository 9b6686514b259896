"""`transitplan check`."""

from pathlib import Path

from transitplan_core.cli.command import command
from transitplan_core.cli.output import show, write_json
from transitplan_core.host import Host
from transitplan_core.setting_groups import ExpressTrackSettings, JsonSettings, PassingSettings
from transitplan_core.settings import Duration, argument, option
from transitplan_core.timetable.separations import Separations


class CheckSettings(JsonSettings, ExpressTrackSettings, PassingSettings):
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
    margin: Duration = option(0, "A buffer added to those three.", "Rules", "SECONDS")


@command(
    CheckSettings,
    "transitplan check out.zip --route PURPLE --window 08:00-11:00 --passing VJN,MAGR",
)
def check(host: Host, settings: CheckSettings) -> int:
    """Find conflicts between the trains of any timetable.

    Every trip that starts in the window is checked against every other trip of the line. Trains of
    other routes over the same links are listed apart, and do not change the exit status.
    """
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
