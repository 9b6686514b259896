"""Rows of transfers.txt that say which trip a train works next: `transfer_type` 4 and 5."""

from collections.abc import Collection, Sequence

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row
from transitplan_core.writing.block_segments import BlockTrip
from transitplan_core.writing.old_trips import rows_of
from transitplan_core.writing.residual_trips import ResidualTrips

ALL_CHANGE = "5"
"""The train goes on, but its riders must alight."""

_TRIPS = ("from_trip_id", "to_trip_id")


class LinkedTrips:
    """A feed's links between trips, when some of the trips are replaced.

    Attributes:
        staying: The links between trips that both stay, each as their two ids.
    """

    def __init__(self, feed: Feed, removed: Collection[str]) -> None:
        table = feed.optional_table("transfers", *_TRIPS, "from_stop_id", "transfer_type")
        rows = rows_of(table[(table[list(_TRIPS)] != "").all(axis=1)])
        rows = [row for row in rows if row["transfer_type"] in ("4", ALL_CHANGE)]
        links = [(row[_TRIPS[0]], row[_TRIPS[1]]) for row in rows]
        self.staying = [link for link in links if not any(trip in removed for trip in link)]
        all_change = [row for row in rows if row["transfer_type"] == ALL_CHANGE]
        linked = {row[c] for row in all_change for c in _TRIPS if row[c] in removed}
        self._is_the_rule = len(linked) > 1 and 2 * len(linked) > len(removed)
        self._names_stops = any(row["from_stop_id"] for row in all_change)

    def rows_for(
        self, pairs: Sequence[tuple[BlockTrip, BlockTrip]], residuals: ResidualTrips
    ) -> list[Row]:
        """If riders had to alight between most replaced trips, rows that say so of the new blocks.

        Without them, a journey planner would let riders stay seated from one trip to the next.

        Args:
            pairs: Each trip that its block follows with another, at a place that was rejoined.
            residuals: Gives the id of an old trip on the dates that change.
        """
        if not self._is_the_rule:
            return []
        leading, following = ({link[end] for link in self.staying} for end in (0, 1))
        rows = []
        for first, second in pairs:
            if first.id not in leading and second.id not in following:
                ids = (residuals.ids_of(trip.id)[-1] for trip in (first, second))
                row = dict(zip(_TRIPS, ids, strict=True)) | {"transfer_type": ALL_CHANGE}
                if self._names_stops:
                    row |= {"from_stop_id": first.stops[1], "to_stop_id": second.stops[0]}
                rows.append(row)
        return rows
