"""Blocks for the new trips, joined to those before and after the window."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise

from transitplan_core.network.network import Network
from transitplan_core.times import DAY, format_clock
from transitplan_core.timetable.blocks import chain_blocks
from transitplan_core.timetable.trips import Call, Trip
from transitplan_core.writing.change import Change
from transitplan_core.writing.dates import Dates
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.new_trips import NewTrip
from transitplan_core.writing.stints import Leg, Stint, stints_left

_Train = list[Stint]


@dataclass
class Blocks:
    """The blocks on the dates that change.

    Attributes:
        of_new: Each new trip's block, by its id.
        moved: The new block of each old trip that changes block, by its id.
        broken: The old blocks that lose a trip.
        joins: How often a train goes from an old trip to a new one, or the reverse.
        split: How many old blocks have a stint that no train leads to, or none goes on from.
    """

    of_new: dict[str, str] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)
    broken: Sequence[str] = ()
    joins: int = 0
    split: int = 0


def plan_blocks(
    network: Network,
    changes: Sequence[Change],
    new: Sequence[NewTrip],
    dates: Dates,
    turnaround: float,
) -> Blocks:
    """Chain the new trips, and what remains of the blocks that they break into.

    The window's trips are chained first, so that they take the fewest trains. The stints before
    and after are then joined on wherever a train can work that, and otherwise stand alone.
    """
    removed = [trip for change in changes for trip in change.removed]
    sizes, old = stints_left(network, dates, {trip.id for trip in removed})
    days = sorted({*(trip.day for trip in removed), *(trip.day for trip in new)})
    if len(days) == 1:
        # The block of a single trip is often just its train number, and so not handed on.
        reusable = [block for block, size in sizes.items() if size > 1]
        staying = [
            trip
            for change in changes
            for trip in change.line.running_trips
            if trip.day == days[0] and trip.run is None
        ]
        trains = _chain_all([_stint_of(trip) for trip in new], old, staying, turnaround)
    else:
        # A block lies within one service day, so none can be joined across such a window.
        trains = [[stint] for stint in old]
        for day in days:
            own = [[_stint_of(trip)] for trip in new if trip.day == day]
            trains += _chain(own, turnaround)
        reusable = [stint.block for stint in old]

    line = changes[0].line
    prefix = f"{line.routes[0]}-{format_clock(line.window.start)[:5].replace(':', '')}-train"
    taken = network.feed.table("trips", optional=["block_id"])["block_id"].unique()
    blocks = Blocks(broken=list(sizes))
    names = _names(trains, reusable, prefix, FreshIds(taken))
    for train, name in zip(trains, names, strict=True):
        for stint in train:
            if stint.block != name:
                target = blocks.moved if stint.block else blocks.of_new
                target.update({leg.id: name for leg in stint.legs})
        blocks.joins += sum(bool(a.block) != bool(b.block) for a, b in pairwise(train))
    blocks.split = _count_split(trains)
    return blocks


def _stint_of(new: NewTrip) -> Stint:
    shift = new.day * DAY
    first, last = (
        Call(call.station, call.arrival - shift, call.departure - shift)
        for call in (new.trip.calls[0], new.trip.calls[-1])
    )
    return Stint((Leg(new.row["trip_id"], first, last),))


def _chain_all(
    new: Sequence[Stint], old: Sequence[Stint], in_window: Sequence[Trip], turnaround: float
) -> list[_Train]:
    """The trains for everything. Old stints are cut only if the window then needs fewer."""
    inside = {trip.id for trip in in_window}
    free = inside - {trip.id for trip in in_window if trip.leaves_line}
    options = []
    for stints in (old, [part for stint in old for part in _cut_round(stint, free)]):
        within, outside = [[stint] for stint in new], []
        for stint in stints:
            if any(leg.id in inside for leg in stint.legs):
                within.append([stint])
            else:
                outside.append([stint])
        options.append((_chain(within, turnaround), outside))
    within, outside = min(options, key=lambda option: len(option[0]))
    return _chain([*within, *outside], turnaround, ends_matter=True)


def _cut_round(stint: Stint, trips: Collection[str]) -> list[Stint]:
    """A stint in parts, with each of some trips on its own."""
    parts = [[stint.legs[0]]]
    for before, leg in pairwise(stint.legs):
        if before.id in trips or leg.id in trips:
            parts.append([])
        parts[-1].append(leg)
    return [replace(stint, legs=tuple(legs)) for legs in parts]


def _chain(parts: Sequence[_Train], turnaround: float, ends_matter: bool = False) -> list[_Train]:
    """Join some runs of stints into the fewest trains.

    Args:
        ends_matter: Keep clear of long dwells at the ends of new trips too, as of old ones.
    """
    stand_ins = []
    for number, part in enumerate(parts):
        first = part[0].legs[0]
        last = max(part[-1].legs, key=lambda leg: leg.last.arrival)
        leaves, arrives = first.first.departure, last.last.arrival
        if ends_matter or part[0].block:
            # A trip's dwells at its ends are part of it, and a block's trips must not overlap.
            leaves = min(leaves, first.first.arrival + int(turnaround / 2))
            arrives = max(arrives, last.last.departure - int(turnaround / 2))
        # An end that is not the same on all the dates is at a station of its own.
        start = first.first.station if first.always else f"\nstart {number}"
        end = last.last.station if last.always else f"\nend {number}"
        calls = Call(start, leaves, leaves), Call(end, arrives, arrives)
        stand_ins.append(Trip(f"{number:07}", "", calls))
    return [
        [stint for stand_in in block for stint in parts[int(stand_in.id)]]
        for block in chain_blocks(stand_ins, turnaround)
    ]


def _names(
    trains: Sequence[_Train], reusable: Sequence[str], prefix: str, fresh_id: FreshIds
) -> list[str]:
    """A block id for each train, chosen so that few old trips change theirs."""
    claims = [
        (sum(len(each.legs) for each in train if each.block == stint.block), number, stint.block)
        for number, train in enumerate(trains)
        for stint in train
        if stint.block
    ]
    names: dict[int, str] = {}
    unused = dict.fromkeys(reusable)
    for _, number, block in sorted(claims, key=lambda claim: -claim[0]):
        if number not in names and block in unused:
            names[number] = block
            del unused[block]
    spare, serial = iter(unused), count(1)
    return [
        names.get(number) or next(spare, "") or fresh_id(f"{prefix}-{next(serial)}")
        for number in range(len(trains))
    ]


def _count_split(trains: Sequence[_Train]) -> int:
    """How many old blocks now break off, or start again, between two of their stints."""
    starts: dict[str, list[int]] = {}
    for train in trains:
        for stint in train:
            starts.setdefault(stint.block, []).append(stint.legs[0].first.departure)
    split = set()
    for train in trains:
        head, tail = train[0], train[-1]
        if head.legs[0].first.departure > min(starts[head.block]):
            split.add(head.block)
        if tail.legs[0].first.departure < max(starts[tail.block]):
            split.add(tail.block)
    return len(split - {""})
