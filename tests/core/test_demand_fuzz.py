"""Whatever a ridership table holds, reading it gives a value or an `InputError`."""

import math
import tracemalloc
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from tests.core.ridership import reader
from tests.made_up import MadeUp
from transitplan_core import InputError, Notice, format_clock
from transitplan_core.demand.clock import bands_in, read_band
from transitplan_core.demand.numbers import MOST_PASSENGERS, read_counts
from transitplan_core.demand.sheet import label, sheet_of


def made_of(parts):
    return st.lists(st.sampled_from([" ", *parts.split()]), max_size=7).map("".join)


CLOCK_TEXT = made_of("0 7 07 24 36 59 2026-01-05 0000-13-40 : . - + h T Z pm to UTC before ² ٣ 時")
NUMBER_TEXT = made_of("0 1 234 999999999 . , ' - + e E nan inf % ½ ² ٣ #N/A =")
CELLS = st.one_of(
    CLOCK_TEXT,
    NUMBER_TEXT,
    st.text(max_size=8),
    st.binary(max_size=4),
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(-(10**400), 10**400),
    st.decimals(allow_nan=False),
    st.times(),
    st.timedeltas(),
    st.datetimes(timezones=st.none() | st.timezones()),
)


@settings(max_examples=100)
@given(st.lists(CELLS, max_size=3))
def test_a_cell_is_a_band_of_at_most_three_days_or_none(cells):
    texts = list(map(label, cells))
    assert len(bands_in(texts)) == len(texts)
    for band in filter(None, map(read_band, texts)):
        assert 0 <= band.start <= band.end <= 3 * 86400


@given(st.integers(0, 287), st.integers(1, 287))
def test_a_band_is_read_as_it_was_written(start, length):
    start, end = 300 * start, 300 * (start + length)
    assert read_band(f"{format_clock(start)}-{format_clock(end % 86400)}")[:2] == (start, end)


@settings(max_examples=100)
@given(st.lists(CELLS, min_size=1, max_size=3), st.sampled_from([None, "point", "comma"]))
def test_a_cell_is_a_count_or_is_refused(cells, decimal):
    frame = pd.DataFrame({"n": pd.Series(cells, dtype=object)})
    with suppress(InputError):
        counts = read_counts(sheet_of("t", frame), frame, decimal)
        assert all(math.isnan(each) or 0 <= each <= MOST_PASSENGERS for each in counts.ravel())


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """A line that forks, so that fitting takes each of its ways."""
    feed = MadeUp().each("agency", lambda _: {"agency_timezone": "Asia/Tokyo"})
    feed.both_ways("A B C", every=1800).both_ways("A B D", route="S", every=1800)
    folder = tmp_path_factory.mktemp("fuzz")
    return reader(feed.write(folder), folder)


STATIONS = st.sampled_from("ABCD")
COUNTS = st.integers(0, 50)
COLUMNS = {
    "hour": st.integers(0, 25),
    "time (UTC)": st.sampled_from(["7:00", "7:15", "07:00-09:00", "before 7:00", "after 9:00"]),
    "exit time": st.sampled_from(["2026-01-05 07:00Z", "2026-01-05 23:59:59", "2026-01-06 0:30"]),
    "end": st.sampled_from(["8:00", "7:00"]),
    "date": st.sampled_from(["2026-01-05", "2026-01-06"]),
    "direction": st.sampled_from(["0", "1", "Total"]),
    "trip": st.sampled_from(["t1", "t2", "t12", "X"]),
}
LAYOUTS = [
    {"from": STATIONS, "to": STATIONS, "n": COUNTS},
    {"from": STATIONS, "to": STATIONS, "7-8am": COUNTS, "8-9am": COUNTS},
    {"from\\to": STATIONS, "A": COUNTS, "B": COUNTS, "C": COUNTS},
    {"station": STATIONS, "ons": COUNTS, "offs": COUNTS},
    {"station": STATIONS, "kind": st.sampled_from(["Entry", "Exit"]), "count": COUNTS},
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "demand_filter": st.sampled_from(["date=*", "hour=7..9", "exit time=*", "trip=t1"]),
        "demand_time": st.just("exit"),
        "demand_hours": st.just(2),
        "ignore_unmatched": st.just(True),
    },
)


@st.composite
def tables(draw):
    """A table in one of the layouts, with a few cells spoilt, and settings that fit its columns."""
    more = draw(st.lists(st.sampled_from(list(COLUMNS)), max_size=3, unique=True))
    columns = {name: COLUMNS[name] for name in more} | draw(st.sampled_from(LAYOUTS))
    rows = [
        list(columns),
        *draw(st.lists(st.tuples(*columns.values()).map(list), min_size=1, max_size=8)),
    ]
    for _ in range(draw(st.integers(0, 2))):
        row = rows[draw(st.integers(0, len(rows) - 1))]
        row[draw(st.integers(0, len(row) - 1))] = draw(st.just("") | CELLS)
    options = draw(OPTIONS)
    if options.get("demand_filter", "").partition("=")[0] not in columns:
        options.pop("demand_filter", None)
    return pd.DataFrame(rows, dtype=object), options


@settings(max_examples=20)
@given(tables())
def test_a_table_gives_sound_riders_or_is_refused(read, table):
    frame, options = table
    with suppress(InputError):
        found = read(frame, **options)
        assert all(np.isfinite(each).all() and each.min() >= 0 for each in found.riders)
        assert all(isinstance(each, Notice) for each in found.warnings)
    with suppress(InputError):
        pairs = read(frame, day=True, **options).pairs
        assert (pairs["origin"] != pairs["destination"]).all()
        assert np.isfinite(pairs["riders"]).all() and (pairs["riders"] > 0).all()
        assert "start" not in pairs or (pairs["start"] < pairs["end"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("piece", ["1", "1 ", "1,", "7:00-", "before ", "07:00+", "-1 = ", "rows "])
def test_a_very_long_cell_takes_bounded_memory(piece, read):
    cell = f'"{piece * (100_000 // len(piece))}x"'
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            read(f"{cell}\nhour,from,to,n\n7,A,B,1\n{cell},A,C,{cell}\n")
        assert tracemalloc.get_traced_memory()[1] < 50_000_000
    finally:
        tracemalloc.stop()
