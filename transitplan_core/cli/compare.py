"""`transitplan compare`."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from transitplan_core.cli.command import command
from transitplan_core.cli.output import show, write_json
from transitplan_core.errors import InputError
from transitplan_core.host import Host
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import DemandSettings, JsonSettings, LineSettings
from transitplan_core.settings import AnyCase, Duration, argument, option


class CompareSettings(JsonSettings, DemandSettings, LineSettings):
    """The settings of `compare`."""

    before: Path = argument(None, "Today's feed.", "BEFORE")
    after: Path = argument(None, "The changed feed.", "AFTER")
    riders: Annotated[Literal["fastest", "mixed"], AnyCase] = option(
        "fastest",
        "Whether all take the earliest arrival, or only the informed, as the planners assume.",
        "Riders",
        "fastest|mixed",
    )
    wait_weight: Annotated[float, Field(ge=0, le=100)] = option(
        1.0, "What a second of waiting at the origin is felt to cost.", "Riders", "WEIGHT"
    )
    transfer_penalty: Duration = option(
        0, "What a change of trains is felt to cost.", "Riders", "SECONDS"
    )
    delay: Duration = option(0, "The mean of a random delay to each trip.", "Riders", "SECONDS")


@command(CompareSettings, "transitplan compare feed.zip out.zip --route PURPLE --demand trips.csv")
def compare(host: Host, settings: CompareSettings) -> None:
    """Compare the passengers' journey times over two feeds' real trips.

    Passengers come evenly through the window, and by default each takes the earliest arrival.
    With --riders mixed, the saving is the one that the planners report against today.
    """
    from transitplan_core.evaluation.comparison import compare_lines
    from transitplan_core.evaluation.model import RiderModel
    from transitplan_core.network.extract import extract_lines, line_along, open_network
    from transitplan_core.report.comparison import comparison_report

    if len(settings.demand) > 1:
        raise InputError("compare takes one --demand file.", "Run it once for each.")
    changed = open_network(settings.after, settings)
    if changed.has_planned_trips:  # its default date is one that the plan changed
        settings = settings.model_copy(update={"date": changed.date})
    network = open_network(settings.before, settings)
    before = extract_lines(network, settings)
    if changed.date != network.date:
        changed = open_network(changed.feed, settings.model_copy(update={"date": network.date}))
    (ridership,) = host.read_demand(network, before, settings)
    after = [line_along(changed, line) for line in before]
    model = RiderModel(settings.riders, settings.wait_weight, settings.transfer_penalty)
    comparison = compare_lines(before, after, ridership, model, settings.delay)
    lack = {"before": "no train before", "after": "no train after"}
    if settings.riders == "mixed":
        lack["before"] = "no train, or hardly any, before"
    unserved = [
        Notice(
            "riders-unserved",
            f"{count:,.0f} passengers an hour have {lack[when]} the change, "
            "and are in neither mean.",
            "caution",
        )
        for when, count in comparison.unserved.items()
        if count
    ]
    warnings = [*network.warnings, *changed.warnings, *ridership.warnings, *unserved]
    write_json(settings, comparison.to_json(), warnings)
    show(settings, comparison_report(before[0], comparison), warnings)
