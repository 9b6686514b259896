"""Blocks for the new trips, joined to those before and after the window."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise

from transitplan_core.network.network import Network
from transitplan_core.times import DAY, format_clock
from transitplan_core.timetable.blocks import chain_blocks
from transitplan_core.timetable.trips import Call, Trip
from transitplan_core.writing.block_segments import (
    BlockSegment,
    BlockTrip,
    route_types,
    segments_left,
    unblocked_segments,
)
from transitplan_core.writing.change import Change
from transitplan_core.writing.dates import ChangeDates
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.new_trips import NewTrip

_Train = list[BlockSegment]


@dataclass
class Blocks:
    """The blocks on the dates that change.

    Attributes:
        of_new: Each new trip's block, by its id.
        moved: The new block of each old trip that changes block, by its id.
        broken: The old blocks that lose a trip.
        pairs: Each trip, old or new, that was joined to a next one, with that one.
        joins: How often a train goes from an old trip to a new one, or the reverse.
        split: How many old blocks have a segment that no train leads to, or none goes on from.
    """

    of_new: dict[str, str] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)
    broken: Sequence[str] = ()
    pairs: list[tuple[BlockTrip, BlockTrip]] = field(default_factory=list)
    joins: int = 0
    split: int = 0


def plan_blocks(
    network: Network,
    changes: Sequence[Change],
    new: Sequence[NewTrip],
    dates: ChangeDates,
    turnaround: float,
    gone: Collection[str],
    linked: Collection[str],
    day_trips: Collection[str] = (),
) -> Blocks:
    """Chain the new trips, and what remains of the blocks that they break into.

    The window's trips are chained first, so that they take the fewest trains. The segments before
    and after are then joined on wherever a train can work that, and otherwise stand alone.

    Args:
        gone: The ids of the trips that are removed, with their duplicates.
        linked: Those of the trips that transfers.txt ties to another which stays.
        day_trips: Those of old trips that are chained as the window's are, with or without a block.
    """
    modes = route_types(network)
    removed = [trip for change in changes for trip in change.removed]
    sizes, old = segments_left(network, dates, gone)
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
        inside = {trip.id for trip in staying}.union(day_trips)
        old += unblocked_segments(network, dates, set(day_trips).difference(gone, linked))
        retimed = {trip.id: trip for change in changes for trip in change.retimed}
        old = [_with_new_times(segment, retimed) for segment in old] if retimed else old
        free = inside.difference(linked, (trip.id for trip in staying if trip.leaves_line))
        trains = _chain_all(
            [_segment_of(trip, modes) for trip in new], old, inside, free, turnaround
        )
    else:
        # A block lies within one service day, so none can be joined across such a window.
        trains = [[segment] for segment in old]
        for day in days:
            own = [[_segment_of(trip, modes)] for trip in new if trip.day == day]
            trains += _chain(own, turnaround)
        reusable = [segment.block for segment in old]

    line = changes[0].line
    prefix = f"{line.routes[0]}-{format_clock(line.window.start)[:5].replace(':', '')}-train"
    taken = network.feed.table("trips", optional=["block_id"])["block_id"].unique()
    blocks = Blocks(broken=list(sizes))
    names = _names(trains, reusable, prefix, FreshIds(taken))
    for train, name in zip(trains, names, strict=True):
        for segment in train:
            if segment.block != name:
                target = blocks.moved if segment.block else blocks.of_new
                target.update({leg.id: name for leg in segment.legs})
        blocks.pairs += [(a.legs[-1], b.legs[0]) for a, b in pairwise(train)]
        blocks.joins += sum(bool(a.block) != bool(b.block) for a, b in pairwise(train))
    blocks.split = _count_split(trains)
    return blocks


def _segment_of(new: NewTrip, modes: Mapping[str, str]) -> BlockSegment:
    shift = new.day * DAY
    first, last = (
        Call(call.station, call.arrival - shift, call.departure - shift)
        for call in (new.trip.calls[0], new.trip.calls[-1])
    )
    stops = new.calls[0][1]["stop_id"], new.calls[-1][1]["stop_id"]
    mode = modes.get(new.trip.route, "")
    return BlockSegment((BlockTrip(new.row["trip_id"], first, last, stops, mode),))


def _with_new_times(segment: BlockSegment, retimed: Mapping[str, Trip]) -> BlockSegment:
    """An end that has not moved keeps the dwell that the feed gives it."""
    legs = []
    for leg in segment.legs:
        first, *_, last = retimed[leg.id].calls if leg.id in retimed else (leg.first, leg.last)
        first = leg.first if first.departure == leg.first.departure else first
        last = leg.last if last.arrival == leg.last.arrival else last
        legs.append(replace(leg, first=first, last=last))
    return replace(segment, legs=tuple(legs))


def _chain_all(
    new: Sequence[BlockSegment],
    old: Sequence[BlockSegment],
    inside: Collection[str],
    free: Collection[str],
    turnaround: float,
) -> list[_Train]:
    """The trains for everything. Old segments are cut only if the window then needs fewer.

    Args:
        inside: The ids of the window's old trips.
        free: Those of them that may be cut out of their blocks.
    """
    options = []
    for segments in (old, [part for segment in old for part in _cut_round(segment, free)]):
        within, outside = [[segment] for segment in new], []
        for segment in segments:
            if any(leg.id in inside for leg in segment.legs):
                within.append([segment])
            else:
                outside.append([segment])
        options.append((_chain(within, turnaround), outside))
    within, outside = min(options, key=lambda option: len(option[0]))
    return _chain([*within, *outside], turnaround, ends_matter=True)


def _cut_round(segment: BlockSegment, trips: Collection[str]) -> list[BlockSegment]:
    """A segment in parts, with each of some trips on its own."""
    parts = [[segment.legs[0]]]
    for before, leg in pairwise(segment.legs):
        if before.id in trips or leg.id in trips:
            parts.append([])
        parts[-1].append(leg)
    return [replace(segment, legs=tuple(legs)) for legs in parts]


def _chain(parts: Sequence[_Train], turnaround: float, ends_matter: bool = False) -> list[_Train]:
    """Join some runs of segments into the fewest trains.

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
        start = f"{first.first.station}\n{first.mode}" if first.always else f"\nstart {number}"
        end = f"{last.last.station}\n{last.mode}" if last.always else f"\nend {number}"
        calls = Call(start, leaves, leaves), Call(end, arrives, arrives)
        stand_ins.append(Trip(f"{number:07}", "", calls))
    return [
        [segment for stand_in in block for segment in parts[int(stand_in.id)]]
        for block in chain_blocks(stand_ins, turnaround)
    ]


def _names(
    trains: Sequence[_Train], reusable: Sequence[str], prefix: str, fresh_id: FreshIds
) -> list[str]:
    """A block id for each train, chosen so that few old trips change theirs."""
    claims = [
        (
            sum(len(each.legs) for each in train if each.block == segment.block),
            number,
            segment.block,
        )
        for number, train in enumerate(trains)
        for segment in train
        if segment.block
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
    """How many old blocks now break off, or start again, between two of their segments."""
    starts: dict[str, list[int]] = {}
    for train in trains:
        for segment in train:
            starts.setdefault(segment.block, []).append(segment.legs[0].first.departure)
    split = set()
    for train in trains:
        head, tail = train[0], train[-1]
        if head.legs[0].first.departure > min(starts[head.block]):
            split.add(head.block)
        if tail.legs[0].first.departure < max(starts[tail.block]):
            split.add(tail.block)
    return len(split - {""})
