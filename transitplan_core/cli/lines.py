"""`transitplan lines`."""

from collections.abc import Mapping
from pathlib import Path

from transitplan_core.cli.command import command
from transitplan_core.cli.output import show, write_json
from transitplan_core.errors import InputError
from transitplan_core.host import Host
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import DiagramSettings, JsonSettings, LineSettings
from transitplan_core.settings import argument

_MOST_REASONS = 3


class LinesSettings(JsonSettings, DiagramSettings, LineSettings):
    """The settings of `lines`."""

    source: Path = argument(None, "A GTFS zip or folder.", "FEED")


@command(LinesSettings, "transitplan lines feed.zip --route PURPLE --diagram purple.svg")
def lines(host: Host, settings: LinesSettings) -> None:
    """List the rail lines in a feed; with --route, show one in detail."""
    from transitplan_core.network.extract import extract_lines, open_network
    from transitplan_core.network.groups import route_groups
    from transitplan_core.report.lines import line_detail, line_json, lines_overview

    network = open_network(settings.source, settings)
    detailed = settings.route or settings.diagram or settings.from_ or settings.to
    found = extract_lines(network, settings) if detailed else []
    refused = {}
    for routes in () if detailed else route_groups(network):
        try:
            found += extract_lines(network, settings, routes)
        except InputError as error:
            refused[routes] = error
    if not found:
        raise next(iter(refused.values()), network.no_service(()))

    warnings = [*network.warnings, *_left_out(refused)]
    if settings.diagram:
        from transitplan_core.report.diagram import write_diagram

        warnings += write_diagram(found, settings.diagram)
    skipped = [{"routes": routes, "reason": str(error)} for routes, error in refused.items()]
    write_json(
        settings,
        {"date": str(network.date), "lines": list(map(line_json, found)), "skipped": skipped},
        warnings,
    )
    if detailed:
        show(settings, [part for line in found for part in line_detail(network, line)], warnings)
    else:
        show(settings, lines_overview(network, found), warnings)


def _left_out(refused: Mapping[tuple[str, ...], InputError]) -> list[Notice]:
    """Why lines are not listed: each reason if there are few, and otherwise counts."""
    if len(refused) <= _MOST_REASONS:
        return [Notice("line-not-listed", str(error), "caution") for error in refused.values()]
    from transitplan_core.network.extract import EmptyWindowError

    idle = [routes for routes, error in refused.items() if isinstance(error, EmptyWindowError)]
    others = [str(error) for routes, error in refused.items() if routes not in idle]
    warnings = [Notice("line-not-listed", each, "caution") for each in others[:_MOST_REASONS]]
    if len(others) > _MOST_REASONS:
        more = len(others) - _MOST_REASONS
        warnings.append(
            Notice(
                "line-not-listed",
                f"{more} more are not listed, for reasons that --json gives.",
                "caution",
            )
        )
    if idle:
        warnings.append(
            Notice(
                "line-not-listed",
                f"No train leaves in the window on {len(idle)} of the lines, such as {idle[0][0]}. "
                "Choose another --window to see them; --json names them all.",
                "caution",
            )
        )
    return warnings
