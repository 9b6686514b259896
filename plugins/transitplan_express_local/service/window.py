"""The service of a whole window: every direction's new trips, their blocks, and the final check."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from transitplan_core import (
    Change,
    Conflict,
    Feed,
    InputError,
    Line,
    Network,
    Separations,
    Trip,
    chain_blocks,
    find_conflicts,
    format_clock,
    replace_trips,
)
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.fleet import Fleet
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.service.blocks import count_trains, with_blocks, within_fleet
from transitplan_express_local.service.fitting import Fitting, as_trips, earliest_start, fit


@dataclass(frozen=True)
class Proposal:
    """What is to run in one direction. Without a cycle, its trips stay as they are."""

    line: Line
    problem: Problem
    cycle: Cycle | None


@dataclass(frozen=True)
class Service:
    """What changes in a feed.

    Attributes:
        changes: One for each planned direction; empty where it stays as it is.
        lines: The directions after the change.
        shared_track: Conflicts of the new trips with other routes over the same links.
    """

    network: Network
    changes: tuple[Change, ...]
    lines: tuple[Line, ...]
    turnaround: int
    shared_track: tuple[Conflict, ...]
    warnings: tuple[str, ...]

    @cached_property
    def _rewritten(self) -> tuple[Feed, list[str]]:
        return replace_trips(self.network, self.changes)

    @property
    def feed(self) -> Feed:
        """The whole feed, changed."""
        return self._rewritten[0]

    @property
    def date_notes(self) -> list[str]:
        """On which dates the feed changes."""
        return self._rewritten[1]

    def _trains(self, lines: Sequence[Line]) -> int | None:
        trips = [trip for line in lines for trip in line.running_trips]
        whole = len(lines) == 2 and not any(trip.leaves_line for trip in trips)
        return len(chain_blocks(trips, self.turnaround)) if whole else None

    @property
    def trains_before(self) -> int | None:
        """The trains that work the window's trips today, if those are all that the trains do."""
        return self._trains([change.line for change in self.changes])

    @property
    def trains_after(self) -> int | None:
        """The same, after the change."""
        return self._trains(self.lines)

    def to_json(self) -> dict[str, Any]:
        """The plan file's `service`."""

        def amount(line: Line) -> dict[str, float]:
            trips = line.running_trips
            return {"trips": len(trips), "train_kilometres": round(line.train_kilometres(trips), 1)}

        return {
            "directions": [
                {"direction": line.direction, "before": amount(change.line), "after": amount(line)}
                for change, line in zip(self.changes, self.lines, strict=True)
            ],
            "trains": {"before": self.trains_before, "after": self.trains_after},
            "shared_track": [each.to_json() for each in self.shared_track],
        }


def build_service(
    network: Network, proposals: Sequence[Proposal], fleet: Fleet | None, settings: PlanSettings
) -> Service:
    """Turn the plans that pay into trips, with the directions timed for the least fleet."""
    turnaround = settings.turnaround
    changes, warnings = _changes(proposals, fleet, eager=False)
    if fleet and len(changes) > 1 and all(change.added for change in changes):
        if (trains := count_trains(changes, turnaround)) > fleet.trains:
            others, doubts = _changes(proposals, fleet, eager=True)
            if count_trains(others, turnaround) < trains and len(doubts) <= len(warnings):
                changes, warnings = others, doubts
        fewer = (
            within_fleet(changes, turnaround, settings.max_fleet) if settings.max_fleet else changes
        )
        if gone := sum(len(a.added) - len(b.added) for a, b in zip(changes, fewer, strict=True)):
            changes = list(fewer)
            warnings.append(
                f"To keep to --max-fleet, {gone} of the expresses near the window's edges are left "
                "out."
            )
    changes = with_blocks(changes, turnaround)
    lines = tuple(replace(change.line, trips=change.trips_after) for change in changes)
    shared: list[Conflict] = []
    for proposal, change, line in zip(proposals, changes, lines, strict=True):
        if own := _new_conflicts(proposal, change, line, shared=False):
            raise InputError(
                f"Direction {line.direction}: the new trips do not fit: {_describe(line, own[0])}.",
                "Choose a --window whose edges are clear of overtakes.",
            )
        if found := _new_conflicts(proposal, change, line, shared=True):
            routes = ", ".join(
                sorted({trip.route for each in found for trip in each.trips} - set(line.routes))
            )
            warnings.append(
                f"Direction {line.direction}: if the track is shared with route {routes}, "
                "the new trips have "
                f"{len(found):,} conflicts there, such as {_describe(line, found[0])}. "
                "`transitplan check` lists them."
            )
            shared += found
    return Service(network, tuple(changes), lines, turnaround, tuple(shared), tuple(warnings))


def _changes(
    proposals: Sequence[Proposal], fleet: Fleet | None, eager: bool
) -> tuple[list[Change], list[str]]:
    changes, anchor = [], None
    warnings: list[str] = []
    for proposal in proposals:
        line, added = proposal.line, []
        removed: tuple[Trip, ...] = ()
        if proposal.cycle and line.window_trips:
            first = earliest_start(line, proposal.problem.rules.period)
            anchor = first if anchor is None or fleet is None else anchor + round(fleet.phase)
            if fitting := _with_express(line, proposal, anchor, eager):
                added, removed = as_trips(line, fitting), fitting.replaced
                warnings += _doubts(line, fitting)
        if proposal.cycle and not added:
            why = (
                "no express fits between the trips that stay"
                if line.window_trips
                else "all its trips go beyond the planned stations"
            )
            warnings.append(
                f"Direction {line.direction} is left as it is in the feed: {why}. Choose a longer "
                "--window, or --from and --to at the ends of its trips."
            )
        changes.append(Change(line, removed, tuple(added)))
    return changes, warnings


def _with_express(line: Line, proposal: Proposal, first_local: int, eager: bool) -> Fitting | None:
    """Where trips that stay part every local from its express, only an eager one can skip."""
    for manner in dict.fromkeys((eager, True)):
        assert proposal.cycle is not None
        fitting = fit(line, proposal.problem, proposal.cycle, first_local, manner)
        if any(
            not proposal.cycle.trains[1].skips or not all(train.stops) for train in fitting.trains
        ):
            return fitting
    return None


def _doubts(line: Line, fitting: Fitting) -> Iterator[str]:
    if staying := len(line.running_trips) - len(fitting.replaced):
        yield (
            f"Direction {line.direction}: {staying} of the window's {len(line.running_trips)} "
            "trips stay as they are, since they go beyond the line or spare a long wait. The "
            "saving does not count them; `transitplan compare` does."
        )
    if faults := fitting.timing.faults:
        worst = max(faults, key=lambda fault: fault.seconds)
        when = fitting.timing.calls[worst.train][worst.station].departure
        yield (
            f"Direction {line.direction}: near {format_clock(when)}, "
            f"{line.stations[worst.station].name} "
            f"waits {worst.seconds:.0f} s beyond both 1.5 periods and today's longest gap, "
            "to keep clear "
            "of a trip that stays. Try another --window."
        )


def _new_conflicts(proposal: Proposal, change: Change, line: Line, shared: bool) -> list[Conflict]:
    """What `transitplan check` finds for the new trips."""
    rules, new = proposal.problem.rules, set(change.added)
    passing = {station.id for station in proposal.problem.stations if station.passing}
    separations = Separations(rules.departure_gap, rules.headway, rules.clearance, passing)
    found = find_conflicts(line, separations, shared) if new else []
    return [conflict for conflict in found if new.intersection(conflict.trips)]


def _describe(line: Line, conflict: Conflict) -> str:
    trips = " and ".join(trip.label for trip in conflict.trips)
    station = line.stations[line.position[conflict.station]].name
    return f"{trips} at {station}, {format_clock(conflict.time)} ({conflict.rule})"
