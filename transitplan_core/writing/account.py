"""What a rewrite changes and what it loses, in a planner's words."""

from collections import Counter
from collections.abc import Iterator

from transitplan_core.writing.draft import Draft
from transitplan_core.writing.references import Repair
from transitplan_core.writing.trip_tables import own_tables

_TRANSFERS = {
    "1": "timed transfer",
    "2": "minimum transfer time",
    "3": "forbidden transfer",
    "4": "in-seat transfer",
    "5": "re-boarding link",
}


def facts(draft: Draft) -> Iterator[tuple[str, str]]:
    """A few short facts, each with its label. Only what the feed has is mentioned."""
    removed, added = len(draft.removed), len(draft.all_new)
    dates = "dates without end" if draft.dates.is_endless else _count(len(draft.dates.days), "date")
    yield "Trips", f"{removed:,} replaced by {added:,}, on {dates}"
    if blocks := _blocks(draft):
        yield "Blocks", blocks
    numbers = draft.numbers
    if numbers.reused or numbers.made:
        yield "Train numbers", f"{numbers.reused:,} handed on, and {numbers.made:,} new"
    if draft.platforms.moved:
        calls = _count(draft.platforms.moved, "call")
        yield "Platforms", f"{calls} moved, to keep clear of another train"
    if tables := ", ".join(_other_tables(draft)):
        yield "Other tables", tables
    if draft.version:
        yield "Version", draft.version


def _blocks(draft: Draft) -> str:
    blocks = draft.blocks
    parts = []
    if blocks.of_new:
        parts.append(f"{len(set(blocks.of_new.values())):,} for the new trips")
    if blocks.joins:
        parts.append(f"{_count(blocks.joins, 'join')} to old trips")
    if blocks.moved:
        parts.append(f"{_count(len(blocks.moved), 'old trip')} moved to another block")
    return "; ".join(parts)


def _other_tables(draft: Draft) -> Iterator[str]:
    for repair in draft.repairs:
        name = draft.network.feed.file_name(repair.table.name)
        if repair.added:
            yield f"{_count(len(repair.added), 'row')} added to {name}"
        if repair.repointed:
            yield f"{_count(repair.repointed, 'row')} of {name} given another trip"
    for table, rows in draft.service_rows.items():
        if rows:
            yield f"{_count(len(rows), 'row')} added to {draft.network.feed.file_name(table)}"
    if draft.translations.added:
        yield f"{_count(len(draft.translations.added), 'translation')} added"


def warnings(draft: Draft) -> Iterator[str]:
    """Whatever had to go or could not be given, counted."""
    for repair in draft.repairs:
        if repair.lost:
            yield _lost_rows(draft, repair)
    for name in draft.unreadable:
        yield (
            f"{name} cannot be read as a GTFS table, so it is left as it is. "
            "It may name trips that are gone."
        )
    if draft.cut_links:
        yield (
            f"trips.txt named a replaced trip in {_count(draft.cut_links, 'cell')} of the "
            "agency's own columns. Those are now blank."
        )
    yield from _about_blocks(draft)
    yield from _about_platforms(draft)
    if draft.doubts:
        columns = ", ".join(f"{name} ({trips:,})" for name, trips in draft.doubts.items())
        yield (
            "Some new trips are left blank in trips.txt, "
            f"since no value of the old trips is sure to fit them: {columns}."
        )
    if draft.numbers.missing:
        yield (
            f"trip_short_name is blank for {_count(draft.numbers.missing, 'new trip')}, "
            "since the old names form no series to continue."
        )
    if signs := sorted(draft.translations.untranslated):
        yield (
            f"translations.txt has nothing for {_count(len(signs), 'new headsign')}, "
            f'such as "{signs[0]}", in a language that the old ones had.'
        )


def _lost_rows(draft: Draft, repair: Repair) -> str:
    name = draft.network.feed.file_name(repair.table.name)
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
        if routes := _other_routes(draft, repair):
            rows += f", involving route {_some(routes)}"
    return (
        f"Removed from {name} with the replaced trips, on the dates that change: {rows}. "
        "Add any that the new trips need."
    )


def _other_routes(draft: Draft, repair: Repair) -> list[str]:
    """The routes, other than the line's, of the trips that some lost rows name."""
    named = [row[column] for row in repair.lost for column in repair.table.columns]
    trips = draft.network.feed.table("trips")
    own = {route for change in draft.changes for route in change.line.routes}
    return sorted(set(trips["route_id"][trips["trip_id"].isin(named)]) - own)


def _about_blocks(draft: Draft) -> Iterator[str]:
    blocks, feed = draft.blocks, draft.network.feed
    if blocks.split:
        yield (
            f"{_count(blocks.split, 'old block')} had to be split, "
            "since no train of the new timetable is in the right place to carry on the work."
        )
    if blocks.broken:
        for table, columns in own_tables(feed):
            if "block_id" in columns:
                yield (
                    f"{feed.file_name(table)} is not brought up to date "
                    f"for the {_count(len(blocks.broken), 'block')} whose work has changed."
                )


def _about_platforms(draft: Draft) -> Iterator[str]:
    platforms = draft.platforms
    if platforms.shared:
        names = [draft.network.stations[station].name for station in platforms.shared]
        yield (
            f"Two trains stand at one platform {_count(platforms.shared.total(), 'time')}, "
            f"at {_some(names)}: the feed has no other for their direction."
        )
    if platforms.unused:
        yield (
            f"Overtakes use {_count(len(platforms.unused), 'platform')} that no train uses today: "
            f"{_some(sorted(platforms.unused))}. Check that trains can reach them."
        )


def _some(names: list[str]) -> str:
    """The first few of some names."""
    if len(names) > 4:
        return f"{', '.join(names[:3])} and {len(names) - 3} others"
    return ", ".join(names)


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
