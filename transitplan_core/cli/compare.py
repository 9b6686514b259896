"""`transitplan compare`."""

from pathlib import Path

from transitplan_core.cli.command import command
from transitplan_core.cli.output import show, write_json
from transitplan_core.errors import InputError
from transitplan_core.host import Host
from transitplan_core.settings import DemandSettings, JsonSettings, LineSettings, argument


class CompareSettings(JsonSettings, DemandSettings, LineSettings):
    """The settings of `compare`."""

    before: Path = argument(None, "Today's feed.", "BEFORE")
    after: Path = argument(None, "The changed feed.", "AFTER")


@command(CompareSettings, "transitplan compare feed.zip out.zip --route PURPLE --demand trips.csv")
def compare(host: Host, settings: CompareSettings) -> None:
    """Compare the passengers' journey times over two feeds' real trips.

    Passengers come evenly through the window, and each takes the earliest arrival.
    """
    from transitplan_core.network.extract import extract_lines, line_along, open_network
    from transitplan_core.report.comparison import comparison_report
    from transitplan_core.timetable.comparison import compare_lines

    if len(settings.demand) > 1:
        raise InputError("compare takes one --demand file.", "Run it once for each.")
    network = open_network(settings.before, settings)
    before = extract_lines(network, settings)
    changed = open_network(settings.after, settings.model_copy(update={"date": network.date}))
    (ridership,) = host.read_demand(network, before, settings)
    comparison = compare_lines(before, [line_along(changed, line) for line in before], ridership)
    write_json(settings, comparison.to_json())
    warnings = [
        f"{count:,.0f} passengers an hour have no train {when} the change, and are in neither mean."
        for when, count in comparison.unserved.items()
        if count
    ]
    show(
        settings,
        comparison_report(before[0], comparison),
        [*network.warnings, *ridership.warnings, *warnings],
    )
