"""How long passengers wait at each station: a command, and a section of every plan's report.

Every command loads this module, so it imports the host's slower names only where they are used.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import transitplan_core as core


def waits_on(line: core.Line) -> Iterator[dict[str, Any]]:
    """At each station with two trains or more, the wait of someone who comes at random."""
    calls = [call for trip in line.running_trips for call in trip.calls[:-1] if call.stops]
    for station in line.stations:
        times = sorted({call.departure for call in calls if call.station == station.id})
        if gaps := [later - earlier for earlier, later in pairwise(times)]:
            yield {
                "direction": line.direction,
                "station": station.name,
                "mean_seconds": round(sum(gap**2 for gap in gaps) / (2 * sum(gaps))),
                "longest_seconds": max(gaps),
            }


class WaitsSettings(core.JsonSettings, core.LineSettings):
    """`--route`, `--date`, `--window`, `--json` and `--config` come with the base classes."""

    source: Path = core.argument(None, "A GTFS zip or folder.", "FEED")
    over: core.Duration = core.option(0, "Only list waits longer than this.", "Line", "SECONDS")


@core.command(WaitsSettings, "transitplan waits feed.zip --route PURPLE --over 8min")
def waits(host: core.Host, settings: WaitsSettings) -> None:
    """Show the mean and the longest wait at each station."""
    network = core.open_network(settings.source, settings)
    lines = core.extract_lines(network, settings)
    rows = [row for line in lines for row in waits_on(line)]
    rows = [row for row in rows if row["longest_seconds"] > settings.over]
    core.write_json(settings, {"waits": rows}, network.warnings)
    headings = [">Direction", "Station", ">Mean wait, s", ">Longest, s"]
    core.show(settings, [core.table(headings, (row.values() for row in rows))], network.warnings)


@core.hookimpl
def register_commands() -> list[Any]:
    return [waits]


@core.hookimpl
def report_sections(result: core.PlannerResult) -> Iterator[core.Section]:
    import pandas as pd

    table = pd.DataFrame(row for line in result.lines for row in waits_on(line))
    yield core.Section("Waits by station", [table])
