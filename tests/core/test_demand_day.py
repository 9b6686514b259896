"""Ridership over a whole day and a whole network."""

from functools import partial

import pandas as pd
import pytest

from tests.core.ridership import reader
from tests.made_up import MadeUp
from transitplan_core import InputError

DAY = {"window": "03:00-27:00"}


def day_reader(feed, folder):
    read = reader(feed.write(folder), folder, demand_complete=True)
    return partial(read, line=DAY, day=True)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The line A B C D, with a train each way every 20 minutes from 06:00 to 22:40."""
    feed = MadeUp().both_ways("A B C D", end="23:00", every=1200)
    return day_reader(feed, tmp_path_factory.mktemp("day"))


@pytest.fixture(scope="module")
def read_network(tmp_path_factory):
    """The trunk A B C forks to D and to E. Another line, Bw B Be, crosses it."""
    feed = MadeUp().stop("Bw", "West", -3).stop("Be", "East", 3).stop("E", east=2)
    feed.both_ways("A B C D").both_ways("A B C E", route="S").both_ways("Bw B Be", route="T")
    return day_reader(feed, tmp_path_factory.mktemp("network"))


def listed(demand):
    """Riders by origin, destination, and start and end in hours."""
    pairs = demand.pairs.assign(start=demand.pairs["start"] / 3600, end=demand.pairs["end"] / 3600)
    riders = pairs.round({"start": 4, "end": 4}).groupby(list(pairs)[:4])["riders"].sum().round(3)
    return riders[riders > 0].to_dict()


THREE_HOURS = {("A", "D", 7, 8): 40, ("A", "D", 8, 9): 10, ("A", "D", 24, 25): 5}
BY_HOUR = {
    "hours": "from,to,hour,n\nA,D,0,5\nA,D,7,40\nA,D,8,10\n",
    "hours past 24": "from,to,hour,n\nA,D,24,5\nA,D,7,40\nA,D,8,10\n",
    "hours with a point": "from,to,hour,n\nA,D,0.0,5\nA,D,7.0,40\nA,D,8.0,10\n",
    "named months": (
        "time,o,d,n\n5 Jan 2026 7:00,A,D,40\n5 Jan 2026 8:00,A,D,10\n6 Jan 2026 0:00,A,D,5\n"
    ),
    "serial dates": "time,o,d,n\n46027.2916667,A,D,40\n46027.3333333,A,D,10\n46028.000,A,D,5\n",
    "bands": "band,from,to,n\n07:00-08:00,A,D,40\n8-9am,A,D,10\n00:00-01:00,A,D,5\nTotal,A,D,55\n",
    "starts and ends": "from,to,start,end,n\nA,D,7:00,8:00,40\nA,D,8:00,9:00,10\nA,D,0:00,1:00,5\n",
    "a column for each": "from,to,07:00,08:00,24:00,Total\nA,D,40,10,5,55\n",
    "hours ending": "hour ending,from,to,n\n8,A,D,40\n9,A,D,10\n25,A,D,5\n",
    "timestamps past midnight": (
        "time,from,to,n\n2026-01-05 07:00,A,D,40\n2026-01-05 08:00,A,D,10\n2026-01-06 00:00,A,D,5\n"
    ),
    "a matrix for each": ("hour,from\\to,A,D\n7,A,,40\n7,D,0,\n8,A,,10\n8,D,0,\n0,A,,5\n0,D,0,\n"),
    "ons and offs": (
        "stop,hour,ons,offs\nA,7,40,0\nD,7,0,30\nA,8,10,0\nD,8,0,20\nA,0,5,0\nD,1,0,5\n"
    ),
}


@pytest.mark.parametrize("layout", BY_HOUR)
def test_each_layout_keeps_its_times_whatever_the_window(layout, read):
    for line in (DAY, {"window": "08:00-09:00"}):
        demand = read(BY_HOUR[layout], line=line)
        assert (listed(demand), demand.time_of, demand.warnings) == (THREE_HOURS, "entry", ())


@pytest.mark.parametrize(
    ("heading", "given", "time_of"),
    [
        ("hour", None, "entry"),
        ("exit hour", None, "exit"),
        ("tap_out_hour", None, "exit"),
        ("hour", "exit", "exit"),
        ("exit hour", "entry", "entry"),
    ],
)
def test_times_of_exit_are_marked_and_not_moved(heading, given, time_of, read):
    demand = read(BY_HOUR["hours"].replace("hour", heading), demand_time=given)
    assert (listed(demand), demand.time_of) == (THREE_HOURS, time_of)


def test_a_window_reads_times_of_exit_later_only_if_told(read):
    table = "exit hour,from,to,n\n7,A,D,600\n8,A,D,0\n"
    window = {"line": {"window": "07:00-08:00"}, "day": False}
    assert read(table, **window).account.total == 600
    told = read(table, **window, demand_time="exit")
    assert told.account.total == pytest.approx(530)  # a third of 7 minutes, and 5
    assert "Its times are of exit, so it was read 7 min after the window." in told.notes


def test_taps_are_counted_by_the_quarter_hour_of_entry(read):
    times = pd.date_range("2026-01-05 07:00", periods=30, freq="1min")
    ends = {"exit time": times + pd.Timedelta("11min"), "from": "A", "to": "D"}
    demand = read(pd.DataFrame(ends | {"entry time": times}), demand_column="none")
    assert listed(demand) == {("A", "D", 7, 7.25): 15, ("A", "D", 7.25, 7.5): 15}


def test_dates_are_a_question_and_then_averaged(read):
    rows = "2026-01-05,7,A,D,30\n2026-01-05,8,A,D,20\n2026-01-06,7,A,D,50\n"
    stamped = rows.replace(",7,", " 07:00,").replace(",8,", " 08:00,")
    for table, column in ((f"date,hour,o,d,n\n{rows}", "date"), (f"time,o,d,n\n{stamped}", "time")):
        with pytest.raises(InputError, match=f"several values of {column}"):
            read(table)
        demand = read(table, demand_filter=f"{column}=*")
        assert listed(demand) == {("A", "D", 7, 8): 40, ("A", "D", 8, 9): 10}


def test_counts_that_add_up_several_days(read):
    table = "from,to,hour,n\nA,D,7,800\nA,D,8,200\n"
    mean = {("A", "D", 7, 8): 40, ("A", "D", 8, 9): 10}
    assert listed(read(table, demand_days=20)) == listed(read(table, demand_hours=40)) == mean


def test_open_bands_reach_to_the_first_and_the_last_train(read):
    demand = read("from,to,Before 07:00,07:00-22:00,After 22:00\nA,D,1,2,3\n")
    assert listed(demand) == {("A", "D", 6, 7): 1, ("A", "D", 7, 22): 2, ("A", "D", 22, 22.6667): 3}


def test_a_table_with_no_times_gives_riders_an_hour(read):
    demand = read("from,to,n\nA,D,90\nD,B,30\nB,B,9\n", demand_hours=3)
    assert demand.pairs.to_numpy().tolist() == [["A", "D", 30], ["D", "B", 10]]
    assert (list(demand.pairs), demand.time_of) == (["origin", "destination", "riders"], None)
    assert demand.notes[0] == "40 passengers an hour, besides 3 in and out at one station."


def test_a_trains_riders_come_around_its_time(read):
    # t0 is the first train, at 06:00, and t50 the last. They leave B 2.5 minutes after A.
    table = "trip,from,to,n\nt0,A,D,1\nt3,A,D,2\nt3,B,D,3\nt50,A,D,4\n"
    demand = read(table, demand_time="exit")
    assert listed(demand) == {
        ("A", "D", 5.5, 6.1667): 1,
        ("A", "D", 6.8333, 7.1667): 2,
        ("B", "D", 6.875, 7.2083): 3,
        ("A", "D", 22.5, 22.6667): 4,
    }
    assert demand.time_of == "entry"
    assert demand.warnings[0].code == "trips-without-counts"
    assert {"t0", "t1"} & set(demand.warnings[0].trips) == {"t1"}


def test_a_train_that_the_feed_lacks_is_timed_by_the_table(read):
    table = "train,stop,time,ons,offs\nX,A,07:00,8,0\nX,B,07:03,2,4\nX,D,07:09,0,6\n"
    assert listed(read(table)) == {
        ("A", "B", 6.8333, 7.1667): 4,
        ("A", "D", 6.8333, 7.1667): 4,
        ("B", "D", 6.8833, 7.2167): 2,
    }


def test_ons_and_offs_are_fitted_band_by_band(read):
    table = "dir,stop,hour,ons,offs\n0,A,7,10,0\n0,B,7,0,10\n0,A,8,20,0\n0,D,8,0,20\n"
    demand = read(table + "1,D,7,5,0\n1,A,7,0,5\n")
    assert listed(demand) == {("A", "B", 7, 8): 10, ("A", "D", 8, 9): 20, ("D", "A", 7, 8): 5}
    assert demand.basis == "fitted"


@pytest.mark.parametrize("outwards", [True, False])
def test_one_direction_over_a_fork_and_a_crossing(outwards, read_network):
    trips = {("A", "D"): 60, ("A", "E"): 20, ("Bw", "Be"): 7}
    counts = {"A": (80, 0), "D": (0, 60), "E": (0, 20), "Bw": (7, 0), "Be": (0, 7)}
    step = 1 if outwards else -1
    rows = [("x", stop, "07:00-08:00", *each[::step]) for stop, each in counts.items()]
    demand = read_network(pd.DataFrame(rows, columns=["dir", "stop", "time", "ons", "offs"]))
    assert listed(demand) == {(*pair[::step], 7, 8): riders for pair, riders in trips.items()}
    assert demand.warnings == ()


def test_nobody_rides_from_one_branch_to_the_other_in_one_direction(read_network):
    table = "dir,stop,ons,offs\n0,A,80,0\n0,C,10,10\n0,D,0,60\n0,E,0,20\n"
    pairs = read_network(table).pairs
    assert set(pairs["origin"] + pairs["destination"]) == {"AC", "AD", "AE", "CD", "CE"}
    assert pairs["riders"].sum() == pytest.approx(90)


def test_with_no_table_the_whole_network_is_estimated(read_network):
    demand = read_network(None, line={})
    assert (demand.basis, demand.time_of, len(demand.pairs)) == ("estimated", None, 7 * 6)
    riders = demand.pairs.set_index(["origin", "destination"])["riders"]
    assert riders["A", "B"] > riders["A", "C"] > 0


def test_a_day_takes_one_table(read):
    table = pd.DataFrame({"from": ["A"], "to": ["D"], "n": [1]})
    with pytest.raises(InputError, match="one table, and there are 2"):
        read([table, table])


def test_riders_stay_on_where_one_route_continues_another(tmp_path):
    feed = MadeUp().both_ways("A B C").both_ways("C D E", route="S")
    table = "dir,stop,ons,offs\n0,A,10,0\n0,B,0,2\n0,C,0,0\n0,D,0,3\n0,E,0,5\n"
    pairs = day_reader(feed, tmp_path)(table).pairs.round(6)
    assert pairs.to_numpy().tolist() == [["A", "B", 2], ["A", "D", 3], ["A", "E", 5]]


@pytest.mark.parametrize(
    ("table", "code"),
    [
        ("dir,stop,ons,offs\n0,A,9,0\n0,D,0,9\nO,B,5,0\n", "boardings-without-destination"),
        ("trip,from,to,n\nt3,A,D,9\nt3,A,B,9\nt4,A,D,9\n,B,D,9\n", "rows-without-a-trip"),
    ],
)
@pytest.mark.parametrize("day", [True, False])
def test_riders_are_not_left_out_in_silence(table, code, day, read):
    assert code in [each.code for each in read(table, day=day, line={}).warnings]


def test_bands_that_start_together_and_end_apart_are_a_question(read):
    with pytest.raises(InputError, match="several values of start"):
        read("from,to,start,end,n\nA,D,7:00,9:00,9\nB,D,7:00,8:00,9\nB,D,8:00,9:00,9\n")
