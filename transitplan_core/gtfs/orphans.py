"""Rows that name a trip or a route which the feed does not have."""

from collections.abc import Iterator

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.issues import FeedIssue

_REFERENCES = (("stop_times", "trip_id", "trips"), ("trips", "route_id", "routes"))


def orphans(feed: Feed) -> Iterator[FeedIssue]:
    """An issue for the calls that belong to no trip, and one for the trips of no route.

    Raises:
        InputError: No row at all finds its trip, or its route.
    """
    for table, column, target in _REFERENCES:
        ids = feed.table(table, column)[column]
        known = set(feed.table(target, column)[column].tolist())
        used = ids.unique().tolist()
        unknown = [each for each in used if each not in known]
        if not unknown:
            continue
        name, home = feed.source(table).name, feed.file_name(target)
        if len(unknown) == len(used):
            raise InputError(
                f'{name}: none of its {target}, such as "{unknown[0]}", is in {home}.',
                f"The two files must use the same {column}: export the feed again.",
            )
        rows = ids.index[ids.isin(unknown)]
        problem = f'{name}, row {rows[0] + 2}: {column} "{unknown[0]}" is not in {home}.'
        outcome = "The row is not used, and stays as it is."
        if len(rows) > 1:
            outcome = f"{len(rows):,} such rows are not used, and stay as they are."
        yield FeedIssue("unknown-reference", InputError(problem), outcome, rows=rows.tolist())
