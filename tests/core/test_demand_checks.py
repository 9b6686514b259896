"""Ridership is checked against the feed before it is believed, for a window and for a day."""

from functools import partial

import pandas as pd
import pytest

from tests.core.ridership import reader
from tests.made_up import MadeUp
from transitplan_core import InputError, Notice

CODES = dict(zip("ABCDEF", "314625", strict=True))
IDS = dict(zip("ABCDEF", "123456", strict=True))


def line():
    feed = MadeUp().both_ways(start="05:00", end="24:00", every=1800)
    return feed.each("agency", lambda _: {"agency_timezone": "Europe/Helsinki"})


@pytest.fixture(scope="module", params=["window", "day"])
def read(request, tmp_path_factory):
    """The line A to F, in Helsinki, where trains run from 05:00 to midnight."""
    folder = tmp_path_factory.mktemp("checks")
    return partial(reader(line().write(folder), folder), day=request.param == "day")


@pytest.fixture(scope="module", params=["window", "day"])
def read_numbered(request, tmp_path_factory):
    """The same line, whose ids and codes are the numbers 1 to 6 in different orders."""
    feed = line().each("stops", lambda row: {"stop_code": CODES[row["stop_id"]]})
    for table in ("stops", "stop_times"):
        feed.each(table, lambda row: {"stop_id": IDS[row["stop_id"]]})
    folder = tmp_path_factory.mktemp("numbered")
    read = reader(feed.write(folder), folder, demand_complete=True)
    return partial(read, day=request.param == "day")


def codes(found):
    assert all(isinstance(each, Notice) for each in found.warnings)
    return [each.code for each in found.warnings]


def an_hour(found, origin=0, destination=5):
    """The riders an hour between two places on the line, from 07:00 to 10:00."""
    if hasattr(found, "account"):
        return found.riders[0][origin, destination]
    ends = [("ABCDEF"[k], str(k + 1)) for k in (origin, destination)]
    pairs = found.pairs[
        found.pairs["origin"].isin(ends[0]) & found.pairs["destination"].isin(ends[1])
    ]
    if "start" not in pairs:
        return pairs["riders"].sum()
    inside = pairs["end"].clip(25200, 36000) - pairs["start"].clip(25200, 36000)
    return (pairs["riders"] * inside / (pairs["end"] - pairs["start"])).sum() / 3


def all_pairs(stations="ABCDEF"):
    return "from,to,n\n" + "".join(f"{a},{b},10\n" for a in stations for b in stations if a != b)


def test_an_ordinary_table_brings_no_warning(read):
    found = read(all_pairs())
    assert (found.warnings, found.unmentioned) == ((), frozenset())


@pytest.mark.parametrize(
    "table",
    [
        all_pairs("ABEF"),
        "stop,ons,offs\nA,9,9\nB,9,9\nE,9,9\nF,9,9\n",
        "stop,ons,offs\nA,9,9\nB,9,9\nC,,\nD,,\nE,9,9\nF,9,9\n",
        "-1 = no data\nstop,ons,offs\nA,9,9\nB,9,9\nC,-1,-1\nD,-1,-1\nE,9,9\nF,9,9\n",
        "from\\to,A,B,E,F\nA,,1,1,1\nB,1,,1,1\nE,1,1,,1\nF,1,1,1,\n",
    ],
    ids=["pairs", "ons and offs", "empty counts", "no data", "matrix"],
)
def test_stations_with_no_count_are_named(table, read):
    found = read(table)
    assert (found.unmentioned, codes(found)) == ({"C", "D"}, ["stations-not-in-demand"])
    assert found.warnings[0].stations == ("C", "D")
    assert '2 of the stations with trains: "Cedar", "Dogwood"' in found.warnings[0]
    told = read(table, demand_complete=True)
    assert (told.unmentioned, told.warnings) == (frozenset(), ())


def test_a_count_of_zero_is_a_count(read):
    found = read(all_pairs("ABDEF") + "C,A,0\n")
    assert (found.unmentioned, found.warnings) == (frozenset(), ())
    assert 'Stations with trains and no riders: "Cedar".' in found.notes


LOADS = "from,to,n\n" + "".join(
    f"{a},{b},9\n{b},{a},9\n" for a, b in zip("ABCDE", "BCDEF", strict=True)
)


def test_rows_that_join_only_neighbours_may_be_loads(read):
    (doubt,) = read(LOADS).warnings
    assert (doubt.code, doubt.severity) == ("rows-may-be-link-loads", "doubt")
    assert read(LOADS, demand_complete=True).warnings == read(LOADS + "A,F,5\n").warnings == ()


def test_half_of_a_matrix(read):
    half = "from,to,n\n" + "".join(f"{a},{b},9\n" for a in "ABCDEF" for b in "ABCDEF" if a < b)
    assert codes(read(half)) == ["riders-one-way-only"]


def numbered(heading, names):
    return f"{heading},n\n" + "".join(
        f"{names[a]},{names[b]},{99 if a + b == 'AF' else 1}\n"
        for a in names
        for b in names
        if a != b
    )


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (numbered("from_stop_code,to_stop_code", CODES), {}),
        (numbered("from_stop_id,to_stop_id", IDS), {}),
        (numbered("origin code,destination code", CODES), {}),
        (numbered("from,to", CODES), {"demand_stations": "code"}),
        (numbered("from code,to code", IDS), {"demand_stations": "id"}),
        (numbered("from_stop_code,to_stop_code", {s: f"00{c}" for s, c in CODES.items()}), {}),
    ],
)
def test_labels_that_fit_ids_and_codes_are_read_by_one_column(table, settings, read_numbered):
    found = read_numbered(table, **settings)
    assert (an_hour(found), found.warnings) == (99, ())


def test_labels_that_fit_both_equally_are_a_doubt(read_numbered):
    (doubt,) = read_numbered(numbered("from,to", CODES)).warnings
    assert (doubt.code, doubt.severity) == ("labels-fit-two-columns", "doubt")
    assert "--demand-stations code" in doubt


def test_a_station_map_may_give_codes(read_numbered, tmp_path):
    (tmp_path / "map.csv").write_text(
        "ours,stop_code\n" + "".join(f"x{s},{c}\n" for s, c in CODES.items())
    )
    found = read_numbered(
        numbered("from,to", {s: f"x{s}" for s in CODES}), station_map=tmp_path / "map.csv"
    )
    assert (an_hour(found), found.warnings) == (99, ())


def test_the_column_that_has_every_label_is_the_one(tmp_path):
    codes_ = dict(zip("ABCDEF", "BCDEFG", strict=True))
    feed = line().each("stops", lambda row: {"stop_code": codes_[row["stop_id"]]})
    found = reader(feed.write(tmp_path), tmp_path)(numbered("from,to", codes_))
    assert (an_hour(found), found.warnings) == (99, ())


LOCAL = pd.date_range("2026-01-05 05:00", periods=19, freq="h", tz="Europe/Helsinki")
UTC = LOCAL.tz_convert("UTC")


def hourly(times, heading="time", **more):
    """An hour's riders are 100 from 07:00 to 10:00, and otherwise 50."""
    riders = [100 if 7 <= time.hour < 10 else 50 for time in LOCAL]
    return pd.DataFrame({**more, heading: times, "from": "A", "to": "F", "n": riders})


IN_A_ZONE = {
    "local": hourly(LOCAL),
    "UTC": hourly(UTC),
    "Parquet": hourly(UTC).to_parquet(),
    "over two dates": hourly(LOCAL.tz_convert("America/Los_Angeles")).to_csv(index=False),
    "half an hour": hourly(LOCAL.tz_convert("Asia/Kolkata")).to_csv(index=False),
    "Z": hourly(UTC.strftime("%Y-%m-%dT%H:%M:%S.000Z")),
    "+0000": hourly(UTC.strftime("%Y-%m-%dT%H:%M%z")),
    "-05:00": hourly([t.isoformat(timespec="minutes") for t in LOCAL.tz_convert("EST")]),
    "the word": hourly(UTC.strftime("%Y-%m-%d %H:%M:%S UTC")),
    "no date": hourly(UTC.strftime("%H:%MZ")),
    "the heading": hourly(UTC.hour, "hour_utc"),
    "bands": hourly([f"{t.hour + 1}:00-{t.hour + 2}:00" for t in UTC], "time (GMT+1)"),
    "the title": "All times are UTC\n" + hourly(UTC.hour, "hour").to_csv(index=False),
    "in summer": hourly(UTC.hour - 1, "hour (UTC)", date="2025-07-01"),
}


@pytest.mark.parametrize("way", IN_A_ZONE)
def test_times_are_put_on_the_agencys_clock(way, read):
    found = read(IN_A_ZONE[way], demand_complete=True)
    assert (an_hour(found), found.warnings) == (pytest.approx(100), ())


@pytest.mark.parametrize(
    ("times", "zone"), [(UTC.tz_localize(None), "UTC"), (LOCAL.strftime("%FT%TZ"), "local")]
)
def test_riders_at_hours_with_no_trains_put_the_zone_in_doubt(times, zone, read):
    (doubt,) = read(hourly(times), demand_complete=True).warnings
    assert (doubt.code, doubt.severity) == ("time-zone-in-doubt", "doubt")
    assert f"Give --demand-zone {zone} if" in doubt
    told = read(hourly(times), demand_complete=True, demand_zone=zone)
    assert (an_hour(told), told.warnings) == (pytest.approx(100), ())


def test_an_unknown_zone_is_refused(read):
    with pytest.raises(InputError, match="--demand-zone Mars: name a time zone"):
        read(all_pairs(), demand_zone="Mars")


def test_a_day_needs_the_hours_of_its_window(tmp_path):
    read = partial(reader(line().write(tmp_path), tmp_path), day=True)
    morning = all_pairs().replace(",n\n", ",n,time\n").replace("10\n", "10,07:00-10:00\n")
    assert read(morning).warnings == ()
    (doubt,) = read(morning, line={"window": "03:00-27:00"}).warnings
    assert (doubt.code, doubt.severity) == ("hours-not-in-demand", "doubt")
    assert "07:00-10:00. Give --window" in doubt


def with_count(count):
    return all_pairs().replace("A,F,10", f"A,F,{count}")


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (with_count(99999), {"demand_missing": 99999}),
        (with_count("-1.0"), {"demand_missing": "NA,-1"}),
        (with_count("n/a"), {"demand_missing": "N/A"}),
        ("Missing values are coded as -999\n" + with_count(-999), {}),
        (with_count(9999) + "\nNote: 9999 = no data\n", {}),
    ],
)
def test_a_value_for_no_data_is_an_empty_count(table, settings, read):
    found = read(table, **settings)
    assert (an_hour(found), an_hour(found, 1), found.warnings) == (0, 10, ())


def test_a_value_that_may_be_for_no_data_is_a_question(read):
    (doubt,) = read(with_count(9999), demand_hours=10).warnings
    assert (doubt.code, doubt.severity, doubt.rows) == ("count-may-mean-no-data", "doubt", (6,))
    assert read(with_count(9999), demand_hours=10, demand_missing="none").warnings == ()
    assert read(with_count(9999).replace(",10\n", ",2000\n"), demand_hours=10).warnings == ()
    with pytest.raises(InputError, match="--demand-missing=-1"):
        read(with_count(-1))
