"""A feed's trips as numbers: their calls in order, and the runs that frequencies.txt makes."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs import frequencies, values
from transitplan_core.gtfs.calls import read_calls, row_error
from transitplan_core.gtfs.corrections import Corrections, correct_calls
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.issues import FeedIssue
from transitplan_core.gtfs.limits import MAX_FREQUENCY_RUNS, check_limit
from transitplan_core.gtfs.misplaced_stops import StopChecker
from transitplan_core.gtfs.orphans import orphans

_SET_ASIDE = "Its trip is not counted, and stays as it is."
_FREE_TEXT = re.compile(r"headsign|name|desc|note")


class Schedule:
    """The trips of some routes.

    Attributes:
        trips: Their rows of trips.txt.
        position: Each trip's place in `trips`, by id.
        calls: Their rows of stop_times.txt. A trip that cannot be read has none.
        bounds: Trip n's calls are `bounds[n]` up to `bounds[n + 1]`.
        runs: For a trip in frequencies.txt, by position, the start of each of its runs.
        spans: Each trip's earliest and latest time, runs included, or NaN if it gives none.
        issues: What is wrong in their rows.
    """

    def __init__(self, feed: Feed, routes: Collection[str]) -> None:
        self._feed = feed
        self.issues: list[FeedIssue] = []
        trips = self._read_trips()
        self.trips = trips[trips["route_id"].isin(list(routes))].reset_index(drop=True)
        self.position = {trip: n for n, trip in enumerate(self.trips["trip_id"].tolist())}
        self._unusable: set[int] = set()

        bad = feed.source("stop_times").overfull
        unread: values.BadRows = {}
        self.calls, self.stop_ids = read_calls(feed, self.position, bad, unread)
        self.issues += orphans(feed)
        self._correct(bad, unread)
        self._set_aside("stop_times", bad)
        self.spans = self._spans()
        self.runs = self._read_runs()
        if self._unusable or not np.bincount(self.calls.stop, minlength=len(self.stop_ids)).all():
            self._drop_unusable()
        self.bounds = np.searchsorted(self.calls.trip, np.arange(len(self.trips) + 1))

    @cached_property
    def labels(self) -> list[tuple[str, str, str]]:
        """Each trip's id, headsign and block."""
        columns = (self.trips[name].tolist() for name in ("trip_id", "trip_headsign", "block_id"))
        return list(zip(*columns, strict=True))

    @cached_property
    def directions(self) -> list[str]:
        """Each trip's `direction_id`."""
        return self.trips["direction_id"].tolist()

    def _read_trips(self) -> pd.DataFrame:
        feed, keys = self._feed, ("route_id", "service_id", "trip_id")
        table = feed.table("trips", *keys, optional=("direction_id", "trip_headsign", "block_id"))
        columns, bad = feed.source("trips").columns, feed.source("trips").overfull
        before_keys = columns[: max(columns.index(key) for key in keys)]
        if bad and any(map(_FREE_TEXT.search, before_keys)):
            raise next(iter(bad.values()))  # the ids have moved, so the row may be any trip's
        trips = values.keyed(feed, "trips", table, "trip_id", bad)
        for row, error in bad.items():
            ids = [table["trip_id"][row]]
            self.issues.append(
                FeedIssue("unreadable-trip", error, "It stays as it is.", ids, [row])
            )
        return trips

    def _correct(self, bad: values.BadRows, unread: values.BadRows) -> None:
        """Correct the trips that have one wrong value, and reject the rows of those with more."""
        calls, feed = self.calls, self._feed
        corrections = correct_calls(
            calls, unread, StopChecker(feed, self.trips, calls, self.stop_ids)
        )
        for row in calls.row[corrections.backwards].tolist():
            values.reject(bad, row, row_error(feed, row, "its times run backwards"))
        unreadable = np.flatnonzero(np.isin(calls.row, list(unread)))
        several = np.bincount(calls.trip[unreadable])[calls.trip[unreadable]] > 1
        for row in calls.row[unreadable[several | np.isnan(calls.arrival[unreadable])]].tolist():
            values.reject(bad, row, unread[row])

        rejected = set(calls.trip[np.isin(calls.row, list(bad))].tolist())
        for at in sorted(
            {*corrections.retimed, *corrections.moved, *corrections.renamed, *unreadable.tolist()}
        ):
            if calls.trip[at] not in rejected:
                self.issues.append(self._correction_at(at, corrections, unread))
        for at, usual in corrections.suspect.items():
            problem = (
                f'it alone calls at "{self.stop_ids[calls.stop[at]]}" here, '
                f'in the times in which others call at "{self.stop_ids[usual]}"'
            )
            error = row_error(feed, int(calls.row[at]), problem)
            outcome = "It is taken as written: check its stop_id."
            issue = self._issue_at(at, "suspect-stop", error, outcome)
            self.issues.append(replace(issue, severity="caution"))

    def _issue_at(self, at: int, code: str, error: InputError, outcome: str) -> FeedIssue:
        """An issue about one call of a trip that is still used."""
        trip, row = self.labels[self.calls.trip[at]][0], int(self.calls.row[at])
        return FeedIssue(code, error, outcome, [trip], [row], is_readable=True)

    def _correction_at(
        self, at: int, corrections: Corrections, unread: values.BadRows
    ) -> FeedIssue:
        """What was wrong with a call, and what was done."""
        feed, row = self._feed, int(self.calls.row[at])
        cells = feed.source("stop_times").frame.iloc[row]
        code, outcome = "time-estimated", "It is estimated from the trip's other times."
        if row in unread:
            return self._issue_at(at, code, _naming(unread[row], cells["trip_id"]), outcome)
        if at in corrections.moved:
            problem = f"stop_sequence {cells['stop_sequence']} does not fit the trip's times"
            code, outcome = "calls-reordered", "The calls are taken in order of time."
        elif at in corrections.renamed:
            code, problem = "stop-replaced", f'stop "{cells["stop_id"]}" is out of place'
            outcome = f'It is taken for "{self.stop_ids[self.calls.stop[at]]}", as on other trips.'
        elif times := dict.fromkeys(filter(None, cells[["arrival_time", "departure_time"]])):
            problem = f"{' to '.join(times)} does not fit the trip's other times"
            outcome = "It is estimated from them."
        else:
            problem = "the trip's first or last stop has no time"
        return self._issue_at(at, code, row_error(feed, row, problem), outcome)

    def _set_aside(self, table: str, bad: values.BadRows) -> None:
        """Give up the trips of some rows."""
        ids = self._feed.table(table, "trip_id")["trip_id"].iloc[list(bad)].tolist()
        for trip, (row, error) in zip(ids, bad.items(), strict=True):
            if trip in self.position and self.position[trip] not in self._unusable:
                self._unusable.add(self.position[trip])
                error = _naming(error, trip)
                self.issues.append(FeedIssue("unreadable-trip", error, _SET_ASIDE, [trip], [row]))

    def _spans(self) -> NDArray[np.float64]:
        calls, spans = self.calls, np.full((len(self.trips), 2), np.nan)
        firsts = np.flatnonzero(np.diff(calls.trip, prepend=-1))
        if len(firsts):
            spans[calls.trip[firsts], 0] = np.fmin.reduceat(calls.departure, firsts)
            spans[calls.trip[firsts], 1] = np.fmax.reduceat(calls.departure, firsts)
        return spans

    def _read_runs(self) -> dict[int, list[int]]:
        feed, name = self._feed, "frequencies"
        table = feed.table(name, *frequencies.COLUMNS).drop_duplicates()
        table = table[table["trip_id"].isin(list(self.position))]
        bad: values.BadRows = {}
        for column in frequencies.COLUMNS:
            values.require(feed, name, table[column], bad)
        starts: dict[int, set[int]] = {}
        undated, total = [], 0
        each = frequencies.frequency_runs(feed, table, bad)
        for row, trip, runs in zip(table.index, table["trip_id"], each, strict=True):
            total += len(runs)
            check_limit(feed.source(name).name, total, MAX_FREQUENCY_RUNS, "runs")
            starts.setdefault(self.position[trip], set()).update(runs)
            if row in bad and not runs:
                undated.append(self.position[trip])
        self._set_aside(name, bad)
        for trip, times in starts.items():
            if times:
                self.spans[trip] = min(times), max(times) + np.ptp(self.spans[trip])
        self.spans[undated] = np.nan
        return {trip: sorted(times) for trip, times in starts.items()}

    def _drop_unusable(self) -> None:
        """Drop the calls of the trips that were given up, and the stops that no call is left at."""
        calls = self.calls.where(~np.isin(self.calls.trip, list(self._unusable)))
        used, stop = np.unique(calls.stop, return_inverse=True)
        self.calls = calls._replace(stop=stop.astype(np.int32))
        self.stop_ids = [self.stop_ids[each] for each in used.tolist()]
        self.runs = {trip: runs for trip, runs in self.runs.items() if trip not in self._unusable}


def _naming(error: InputError, trip: str) -> InputError:
    """The error, with its trip named if it was not."""
    if f'trip "{trip}"' in error.problem:
        return error
    return InputError(f'{error.problem.removesuffix(".")} (trip "{trip}").', error.way_out)
