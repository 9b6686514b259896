"""The summary and the warnings of a rewrite."""

from collections import Counter
from collections.abc import Iterator

from transitplan_core.notices import Notice
from transitplan_core.writing.fares import rides_without_fare
from transitplan_core.writing.feed_update import FeedUpdate
from transitplan_core.writing.references import Repair
from transitplan_core.writing.trip_tables import own_tables

_TRANSFERS = {
    "1": "timed transfer",
    "2": "minimum transfer time",
    "3": "forbidden transfer",
    "4": "in-seat transfer",
    "5": "re-boarding link",
}


def facts(update: FeedUpdate) -> Iterator[tuple[str, str]]:
    """A few short facts, each with its label. Only what the feed has is mentioned."""
    removed, added = len(update.removed), len(update.all_new)
    dates = (
        "dates without end" if update.dates.is_endless else _count(len(update.dates.days), "date")
    )
    trips = [f"{removed:,} replaced by {added:,}"] if removed or added else []
    trips += [f"{len(update.retimed.new):,} retimed"] if update.retimed.new else []
    yield "Trips", f"{' and '.join(trips)}, on {dates}"
    if update.duplicates:
        yield "Duplicates", f"{_count(len(update.duplicates), 'trip')} removed, as listed twice"
    if blocks := _blocks(update):
        yield "Blocks", blocks
    numbers = update.numbers
    if numbers.reused or numbers.made:
        yield "Train numbers", f"{numbers.reused:,} handed on, and {numbers.made:,} new"
    if update.platforms.moved:
        calls = _count(update.platforms.moved, "call")
        yield "Platforms", f"{calls} moved, to keep clear of another train"
    if tables := ", ".join(_other_tables(update)):
        yield "Other tables", tables
    if update.version:
        yield "Version", update.version


def _blocks(update: FeedUpdate) -> str:
    blocks = update.blocks
    parts = []
    if blocks.of_new:
        parts.append(f"{len(set(blocks.of_new.values())):,} for the new trips")
    if blocks.joins:
        parts.append(f"{_count(blocks.joins, 'join')} to old trips")
    if blocks.moved:
        parts.append(f"{_count(len(blocks.moved), 'old trip')} moved to another block")
    return "; ".join(parts)


def _other_tables(update: FeedUpdate) -> Iterator[str]:
    for repair in update.repairs:
        name = update.network.feed.file_name(repair.table.name)
        if repair.added:
            yield f"{_count(len(repair.added), 'row')} added to {name}"
        if repair.repointed:
            yield f"{_count(repair.repointed, 'row')} of {name} given another trip"
    for table, rows in update.service_rows.items():
        if rows:
            yield f"{_count(len(rows), 'row')} added to {update.network.feed.file_name(table)}"
    if update.translations.added:
        yield f"{_count(len(update.translations.added), 'translation')} added"


def warnings(update: FeedUpdate) -> Iterator[Notice]:
    """Whatever had to go or could not be given, counted."""
    for repair in update.repairs:
        if repair.lost:
            named = (row[column] for row in repair.lost for column in repair.table.columns)
            trips = dict.fromkeys(filter(None, named))
            yield Notice("rows-removed", _lost_rows(update, repair), trips=trips)
    for name in update.unreadable:
        yield Notice(
            "table-not-updated",
            f"{name} cannot be read as a GTFS table, so it is left as it is. "
            "It may name trips that are gone.",
        )
    if update.cut_links:
        yield Notice(
            "cells-blanked",
            f"trips.txt named a replaced trip in {_count(update.cut_links, 'cell')} of the "
            "agency's own columns. Those are now blank.",
        )
    yield from _about_blocks(update)
    yield from _about_platforms(update)
    yield from _about_fares(update)
    if update.left_blank:
        columns = ", ".join(f"{name} ({trips:,})" for name, trips in update.left_blank.items())
        yield Notice(
            "fields-left-blank",
            "Some new trips are left blank in trips.txt, "
            f"since no value of the old trips is sure to fit them: {columns}.",
        )
    if update.numbers.missing:
        yield Notice(
            "train-numbers-missing",
            f"trip_short_name is blank for {_count(update.numbers.missing, 'new trip')}, "
            "since the old names form no series to continue.",
        )
    if signs := sorted(update.translations.untranslated):
        yield Notice(
            "signs-untranslated",
            f"translations.txt has nothing for {_count(len(signs), 'new headsign')}, "
            f'such as "{signs[0]}", in a language that the old ones had.',
        )


def _lost_rows(update: FeedUpdate, repair: Repair) -> str:
    name = update.network.feed.file_name(repair.table.name)
    rows = _count(len(repair.lost), "row")
    if repair.table.gives_examples:
        return (
            f"{name}: the example trip is now blank in {rows}, "
            "since no trip like the replaced one is left."
        )
    if repair.table.name == "transfers":
        kinds = Counter(
            _TRANSFERS.get(row.get("transfer_type", ""), "recommended transfer")
            for row in repair.lost
        )
        rows = " and ".join(_count(number, kind) for kind, number in kinds.most_common())
        if routes := _other_routes(update, repair):
            rows += f", involving route {_some(routes)}"
    return (
        f"Removed from {name} with the replaced trips, on the dates that change: {rows}. "
        "Add any that the new trips need."
    )


def _other_routes(update: FeedUpdate, repair: Repair) -> list[str]:
    """The routes, other than the line's, of the trips that some lost rows name."""
    named = [row[column] for row in repair.lost for column in repair.table.columns]
    trips = update.network.feed.table("trips")
    own = {route for change in update.changes for route in change.line.routes}
    return sorted(set(trips["route_id"][trips["trip_id"].isin(named)]) - own)


def _about_blocks(update: FeedUpdate) -> Iterator[Notice]:
    blocks, feed = update.blocks, update.network.feed
    if blocks.split:
        yield Notice(
            "blocks-split",
            f"{_count(blocks.split, 'old block')} had to be split, "
            "since no train of the new timetable is in the right place to carry on the work.",
        )
    if blocks.broken:
        for table, columns in own_tables(feed):
            if "block_id" in columns:
                yield Notice(
                    "table-not-updated",
                    f"{feed.file_name(table)} is not brought up to date "
                    f"for the {_count(len(blocks.broken), 'block')} whose work has changed.",
                )


def _about_platforms(update: FeedUpdate) -> Iterator[Notice]:
    platforms, network = update.platforms, update.network
    if platforms.shared:
        names = [network.stations[station].name for station in platforms.shared]
        yield Notice(
            "platform-shared",
            f"Two trains stand at one platform {_count(platforms.shared.total(), 'time')}, "
            f"at {_some(names)}: the feed has no other for their direction.",
            stations=platforms.shared,
        )
    if stops := sorted(platforms.unused):
        yield Notice(
            "unused-platform",
            f"Overtakes use {_count(len(stops), 'platform')} that no train uses today: "
            f"{_some(stops)}. Check that trains can reach them.",
            stations=dict.fromkeys(network.station_of[stop] for stop in stops),
        )
    if stops := sorted(platforms.losses):
        lost = ", ".join(sorted(set.union(*platforms.losses.values())))
        yield Notice(
            "platform-differs",
            f"Some trains move to {_some(stops)}, where riders lose what the usual platform has: "
            f"{lost}. No free platform is more like it. Complete the feed, or check the station.",
            stations=dict.fromkeys(network.station_of[stop] for stop in stops),
        )


def _about_fares(update: FeedUpdate) -> Iterator[Notice]:
    rides: dict[tuple[str, str, str], list[str]] = {}
    for change, new in zip(update.changes, update.new, strict=True):
        routes = {trip.route for trip in (*change.removed, *change.added)}
        rides |= rides_without_fare(update.network.feed, routes, new)
    if rides:
        route, origin, destination = next(iter(rides))
        yield Notice(
            "rides-without-fare",
            f"fare_rules.txt has no fare for {_count(len(rides), 'ride')} on the new trips, such "
            f'as from zone "{origin}" to "{destination}" on route {route}, though another route '
            "of the line has one. Add the rules.",
            trips=dict.fromkeys(trip for trips in rides.values() for trip in trips),
        )


def _some(names: list[str]) -> str:
    """The first few of some names."""
    if len(names) > 4:
        return f"{', '.join(names[:3])} and {len(names) - 3} others"
    return ", ".join(names)


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
