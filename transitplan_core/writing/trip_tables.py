"""Finding where a feed names trips, in GTFS's tables and in an agency's own."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass

import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed

_WRITTEN_ELSEWHERE = ("trips", "stop_times", "frequencies", "translations", "shapes")
_SHARED_IDS = re.compile(r"(.*_)?(agency|route|stop|service|block|shape|direction|trip)_id")
_A_TRIP = re.compile(r"trip|(^|_)(journey|course|fahrt|viaje|corsa)_?(id|ref|no|nr)?$")
"""What a column of trips may be called."""

_AN_EXAMPLE = re.compile("representative|example|sample|typical|template|reference")


@dataclass(frozen=True)
class TripTable:
    """A table that names trips.

    Attributes:
        columns: Those that hold a trip's id.
        key: The one that holds a row's own id, if any.
        gives_examples: Whether its rows define something else, such as a pattern of stops, and
            name a trip only as an example.
    """

    name: str
    columns: tuple[str, ...]
    key: str
    gives_examples: bool


def own_tables(feed: Feed) -> Iterator[tuple[str, list[str]]]:
    """Each table that may refer to trips or blocks, with its columns."""
    for name in feed.files:
        table = name.lower().removesuffix(".txt")
        if name.lower().endswith(".txt") and "/" not in name and table not in _WRITTEN_ELSEWHERE:
            try:
                yield table, feed.source(table).columns
            except InputError:  # a licence or a readme is no table
                continue


def trip_tables(feed: Feed, trips: Container[str]) -> tuple[list[TripTable], list[str]]:
    """The tables that name any of a feed's trips, and the files that seem to but cannot be read."""
    columns_of = dict(own_tables(feed))
    everywhere = [*columns_of.values(), feed.source("trips").columns]
    tables, unreadable = [], []
    for name, headings in columns_of.items():
        if not any(map(_A_TRIP.search, headings)):
            continue
        try:
            frame = feed.table(name)
        except InputError:
            if any(heading.endswith("trip_id") for heading in headings):
                unreadable.append(feed.file_name(name))
            continue
        own = own_trip_columns(frame, trips)
        columns = [each for each in frame.columns if each.endswith("trip_id") or each in own]
        if not columns:
            continue
        key = "attribution_id" if name == "attributions" else headings[0]
        is_own_id = key in frame and key.endswith("_id") and not _SHARED_IDS.fullmatch(key)
        if not (is_own_id and frame[key][frame[key] != ""].is_unique):
            key = ""
        is_used_elsewhere = bool(key) and sum(key in each for each in everywhere) > 1
        examples = any(_AN_EXAMPLE.search(column) for column in columns)
        examples = examples or (is_used_elsewhere and "trip_id" not in columns)
        tables.append(TripTable(name, tuple(columns), key, examples))
    return tables, [*unreadable, *_other_files_with_trips(feed)]


def _other_files_with_trips(feed: Feed) -> Iterator[str]:
    """The tables with a column of trips that are not GTFS's kind of file, and so are not edited."""
    for name, data in feed.files.items():
        if name.lower().endswith((".csv", ".tsv")):
            header = data[:10_000].partition(b"\n")[0]
            if b"trip_id" in header.lower():
                yield name


def own_trip_columns(frame: pd.DataFrame, trips: Container[str]) -> list[str]:
    """The columns that GTFS does not define and that hold trips' ids, by their names and values."""
    found = []
    for column in frame.columns:
        if _A_TRIP.search(column) and column not in ("trip_id", "trip_headsign", "trip_short_name"):
            sample = frame[column][frame[column] != ""].head(1000).tolist()
            if 2 * sum(value in trips for value in sample) > len(sample):
                found.append(column)
    return found
