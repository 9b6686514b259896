"""Ridership as it is counted: by direction, by train and by time band."""

import pandas as pd
import pytest

from tests.core.ridership import reader, riders, workbook
from tests.made_up import MadeUp
from transitplan_core import InputError

HOUR = {"window": "07:00-08:00"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The line A B C D, whose stations are also called 1 to 4. Trains leave every half hour."""
    feed = MadeUp()
    for number, stop in enumerate("ABCD", start=1):
        feed.stop(stop, stop_code=number)
    for number, time in enumerate(["06:30", "07:00", "07:30", "08:00"]):
        feed.trip(f"out{number}", "A B C D", time, trip_short_name=100 + number)
        feed.trip(f"back{number}", "D C B A", time, trip_short_name=200 + number)
    folder = tmp_path_factory.mktemp("counts")
    return reader(feed.write(folder), folder, demand_complete=True)


def text(header, rows):
    return "".join(f"{','.join(map(str, row))}\n" for row in [[header], *rows])


# Half of those on board leave at the second station, and half at the third.
OUT = [("A", 80, 0), ("B", 20, 40), ("C", 10, 30), ("D", 0, 40)]
BACK = [("D", 8, 0), ("C", 2, 4), ("B", 1, 3), ("A", 0, 4)]
FITTED = [
    [[0, 40, 20, 20], [0, 0, 10, 10], [0, 0, 0, 10], [0, 0, 0, 0]],
    [[0, 4, 2, 2], [0, 0, 1, 1], [0, 0, 0, 1], [0, 0, 0, 0]],
]
WIDE = [(*out, *back[1:]) for out, back in zip(OUT, BACK[::-1], strict=True)]


def long_form(out, back):
    return [(out, *row) for row in OUT] + [(back, *row) for row in BACK]


BY_DIRECTION = {
    "numbers": text("direction,station,ons,offs", long_form(0, 1)),
    "numbered against the feed": text("direction_id,station,ons,offs", long_form(1, 0)),
    "words under any heading": text("way,station,ons,offs", long_form("Northbound", "SB")),
    "in any order": text("dir,stop,ons,offs", sorted(long_form("x", "y"), key=lambda r: r[3])),
    "with sums": text("dir,stop,ons,offs", [*long_form(0, 1), ("Total", "A", 80, 4)]),
    "named once": text(
        "dir,stop,ons,offs", [(d if r[2] == 0 else "", *r) for d, *r in long_form(0, 1)]
    ),
    "side by side": text("station,NB on,NB off,SB on,SB off", WIDE),
    "with a pair of totals": text(
        "station,up_ons,up_offs,down_ons,down_offs,total_ons,total_offs",
        [(*row, row[1] + row[3], row[2] + row[4]) for row in WIDE],
    ),
    "two header rows": text("Station,Northbound,,Southbound,\n,On,Off,On,Off", WIDE),
    "the station in the lower row": text(",To Dogwood,,To Ash,\nStation,On,Off,On,Off", WIDE),
    "directions in the lower row": text(
        "Counts,,,,\nStation,Boardings,,Alightings,\n,Inbound,Outbound,Inbound,Outbound",
        [(name, a, c, b, d) for name, a, b, c, d in WIDE],
    ),
}


@pytest.mark.parametrize("way", BY_DIRECTION)
def test_each_direction_is_fitted_alone(way, read):
    ridership = read(BY_DIRECTION[way])
    assert (riders(ridership), ridership.warnings, ridership.basis) == (FITTED, (), "fitted")
    assert "each direction alone" in ridership.notes[-1]


def test_two_header_rows_of_merged_cells(read, tmp_path):
    rows = [["Station", "Northbound", None, "Southbound"], [None, "On", "Off", "On", "Off"], *WIDE]
    path = workbook(tmp_path, merge=["A1:A2", "B1:C1", "D1:E1"], Counts=rows)
    assert riders(read(path)) == FITTED


@pytest.mark.parametrize("way", ["numbers", "in any order"])
def test_directions_stay_apart_on_a_part_of_the_line(way, read):
    ridership = read(BY_DIRECTION[way], line={"from": "B", "to": "D"})
    assert riders(ridership)[0] == [[0, 30, 30], [0, 0, 10], [0, 0, 0]]
    assert riders(ridership)[1] == [[0, 4, 4], [0, 0, 2], [0, 0, 0]]


def test_directions_stay_apart_though_a_few_are_counted_at_the_wrong_end(read):
    out, back = read(text("dir,stop,ons,offs", [(0, "A", 81, 1), *long_form(0, 1)[1:4]])).riders
    assert (out.sum(), back.sum()) == (pytest.approx(111), 0)


def test_counts_that_fit_no_direction_are_not_forced_into_one(read):
    ridership = read(text("dir,stop,ons,offs", [(0, stop, 10, 10) for stop in "ABCD"]))
    assert "do not fit one direction" in ridership.warnings[0]
    assert [each.sum() for each in ridership.riders] == pytest.approx([20, 20])


def test_periods_side_by_side_are_a_question(read):
    table = text("Station,AM,,PM,\n,On,Off,On,Off", WIDE)
    with pytest.raises(InputError, match='"AM On", "AM Off", "PM On", "PM Off"'):
        read(table)
    assert riders(read(table, demand_column="AM"))[0] == FITTED[0]


def test_small_counts_are_not_taken_for_numeric_stations(read):
    ridership = read("stop_id,boardings,alightings\n1,4,0\n2,2,2\n3,1,2\n4,0,3\n")
    assert (ridership.basis, ridership.account.on_line) == ("fitted", pytest.approx(7))
    with pytest.raises(InputError, match='found are "kod", "x", "y", "z"'):
        read("kod,x,y,z\nA,1,2,30\nB,3,4,40\nC,1,4,20\nD,2,2,10\n")


def by_trip(name, with_times=True):
    """The window's two trips each way carry OUT and BACK between them. The others carry more."""
    rows = []
    for way, calls in enumerate((OUT, BACK)):
        for number, scale in enumerate((9, 0.25, 0.75, 9)):
            for k, (stop, ons, offs) in enumerate(calls):
                minutes = 390 + 30 * number + 2 * k
                time = f"{minutes // 60:02}:{minutes % 60:02}" if with_times else ""
                rows.append((name(way, number), stop, time, ons * scale, offs * scale, 7))
    return text("Train No,station,departure time,ons,offs,on board", rows)


def trip_id(way, number):
    return f"{('out', 'back')[way]}{number}"


@pytest.mark.parametrize(
    "table",
    [
        by_trip(trip_id),
        by_trip(trip_id, with_times=False),
        by_trip(lambda way, number: f"0{way + 1}0{number}", with_times=False),
        by_trip(lambda way, number: f"X{way}{number}"),
        by_trip(lambda way, number: f"{way + 1}0{(number + 2) % 4}"),
    ],
    ids=["ids", "ids alone", "numbers alone", "times alone", "numbers that mean other trains"],
)
def test_a_table_by_train_gives_the_windows_trips(table, read):
    ridership = read(table, line=HOUR)
    assert (riders(ridership), ridership.warnings) == (FITTED, ())
    assert "Kept the 4 trips that start in the window 07:00-08:00." in ridership.notes


def test_each_train_is_fitted_alone(read):
    table = "trip,stop,ons,offs\nout1,A,50,0\nout1,D,0,50\nout2,A,9,0\nout2,B,9,9\nout2,C,0,9\n"
    out, _ = riders(read(table, line=HOUR))
    assert out == [[0, 9, 0, 50], [0, 0, 9, 0], [0, 0, 0, 0], [0, 0, 0, 0]]


def test_trains_that_were_not_counted_are_named(read):
    table = "trip_id,from,to,n\nout1,A,B,5\nout1,A,C,7\nout0,A,B,100\n"
    ridership = read(table, line=HOUR | {"direction": 0})
    assert ridership.account.total == 12
    assert (
        'where the feed runs 2, so the demand may be too low. It lacks "out2"'
        in ridership.warnings[0]
    )
    with pytest.raises(InputError, match="none of its 2 trips starts in the window 08:00-09:00"):
        read(table, line={"window": "8-9"})


def test_a_train_that_was_counted_twice_has_its_mean(read):
    table = "date,trip,from,to,n\n1 May,out1,A,B,10\n2 May,out1,A,B,20\n2 May,out2,A,B,100\n"
    with pytest.raises(InputError, match="several values of date"):
        read(table, line=HOUR)
    assert read(table, line=HOUR, demand_filter="date=*").account.total == 115


def test_a_surveys_own_trip_ids_are_not_trains(read):
    assert read("trip_id,from,to,n\n100,A,B,5\n101,A,C,7\n", line=HOUR).account.total == 12


def banded(heading, labels, counts=(900, 10, 30, 900)):
    rows = zip(labels.split("|"), counts, strict=True)
    return text(f"{heading},from,to,trips", [(label, "A", "D", count) for label, count in rows])


HALF_HOURS = banded("band", "06:30-07:00|07:00-07:30|07:30-08:00|08:00-08:30")
BY_BAND = {
    "ranges": HALF_HOURS,
    "any heading": banded("TRAMO", "6:30 - 7:00|7:00 - 7:30|7:30 - 8:00|8:00 - 8:30"),
    "to the last minute": banded("band", "06:30-06:59|07:00-07:29|07:30-07:59|08:00-08:29"),
    "no colons": banded("time", "0630-0700|0700-0730|0730-0800|0800-0830"),
    "twelve hours": banded("slot", "6:30 to 7am|7 to 7:30am|7:30am to 8am|7-7:30 pm"),
    "French": banded("tranche", "6h30-7h|7h-7h30|7h30-8h|8h-8h30"),
    "starts": banded("time", "06:30:00|07:00:00|07:30:00|08:00:00"),
    "ends": banded("period ending", "07:00|07:30|08:00|08:30"),
    "starts and ends": banded("start,end", "05:00,07:00|07:00,07:10|07:10,08:00|08:00,12:00"),
    "dated": banded("when", "|".join(f"2026-01-05 {t}" for t in ("6:30", "7:00", "7:30", "8:00"))),
    "hours": banded("hour", "6|7|8", (900, 40, 900)),
    "hours and their period": banded("hour,period", "6,Early|7,Peak|8,Peak", (900, 40, 900)),
    "a part of a band": banded("band", "06:00-07:30|07:30-09:30", (30, 120)),
    "with a total": HALF_HOURS + "Total,A,D,1840\n",
    "side by side": "from,to,06:30-07:00,07:00-07:30,07:30-08:00,Total\nA,D,900,10,30,940\n",
    "ons and offs": (
        "NOMBRE;RED;TRAMO_HORARIO;VIAJEROS_SUBIDOS;VIAJEROS_BAJADOS\n"
        "Ash;Ash;07:00 - 07:30;10;0\nAsh;Ash;07:30 - 08:00;30;0\nAsh;Ash;08:00 - 08:30;99;0\n"
        "Dogwood;Ash;07:30 - 08:00;0;40\n"
    ),
    "ons and offs side by side": (
        "Station,07:00-08:00,,08:00-09:00,\n,On,Off,On,Off\nA,40,0,9,0\nD,0,40,0,9\n"
    ),
}


@pytest.mark.parametrize("way", BY_BAND)
def test_a_table_by_time_band_gives_the_windows(way, read):
    ridership = read(BY_BAND[way], line=HOUR)
    assert (riders(ridership)[0][0][3], ridership.account.total) == (40, pytest.approx(40))
    assert ridership.warnings == ()
    assert "The rows cover 1 hour." in ridership.notes


@pytest.mark.parametrize(
    ("table", "settings", "an_hour"),
    [
        (HALF_HOURS, {"demand_filter": "band=07:00-07:30"}, 20),
        (HALF_HOURS, {"demand_filter": "band=*"}, 920),
        (HALF_HOURS, {"demand_filter": "band=*", "demand_hours": 4}, 460),
        (BY_BAND["starts"], {"demand_filter": "time=07:30:00"}, 60),
        (BY_BAND["side by side"], {"demand_column": "07:30-08:00"}, 60),
        (banded("band", "07:00-10:00", [90]), {}, 30),
        (banded("day,hour", "Mon,7|Mon,8|Tue,7|Tue,8"), {"demand_filter": "day=*"}, 465),
        (banded("day,hour", "Mon,7|Mon,8|Tue,7|Tue,8"), {"demand_filter": "day=Tue"}, 30),
    ],
)
def test_the_hours_are_worked_out_from_the_bands(table, settings, an_hour, read):
    ridership = read(table, line=HOUR, **settings)
    assert (ridership.account.total, ridership.warnings) == (pytest.approx(an_hour), ())


def test_a_list_of_passengers_with_their_times(read):
    times = pd.date_range("2026-01-05 06:30", "2026-01-05 08:30", freq="20s")
    taps = pd.DataFrame({"entry time": times, "from": "A", "to": "D"})
    assert read(taps, line=HOUR, demand_column="none").account.total == pytest.approx(180)


def test_bands_that_do_not_fit_the_window(read):
    assert "covers only 1.5 hours of the window 07:00-10:00" in read(HALF_HOURS).warnings[0]
    assert (
        "divided by --demand-hours 20" in read(HALF_HOURS, line=HOUR, demand_hours=20).warnings[0]
    )
    assert "are for 17:00-18:00" in read(banded("band", "17:00-18:00", [5])).warnings[0]
    with pytest.raises(InputError, match="no band lies in the window 07:00-10:00"):
        read(banded("band", "17:00-18:00|18:00-19:00", [5, 6]))


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("band", "07:00-10:00|07:00-08:00"),
        ("band", "before 07:30|07:30-08:00"),
        ("age band", "5-9|10-14"),
        ("time", "2026-01-05 07:00|2026-01-06 07:30"),
        ("travel time", "07:00|07:30"),
    ],
)
def test_labels_that_are_not_plainly_one_days_bands_are_a_question(heading, labels, read):
    with pytest.raises(InputError, match=f"several values of {heading}"):
        read(banded(heading, labels, [5, 6]))


def test_the_account_names_the_riders_of_the_direction_that_is_not_planned(read):
    found = read("from,to,riders\nA,D,100\nD,B,30\n", line={"direction": 0})
    assert str(found.account).endswith(
        "130 passengers an hour: 100 on the line, 30 in the other direction"
    )


def across(headings):
    """A to D has 100 riders in the third of four bands."""
    return f"from,to,{headings},Total\nA,D,1,2,100,4,107\n"


OTHER_BANDS = {
    "packed headings": across("0500-0600,0600-0700,0700-0800,0800-0900"),
    "headings of one time": across("05:00,06:00,07:00,08:00"),
    "am after the end only": across("5-6am,6-7am,7-8am,8-9am"),
    "open ends": across("Before 06:00,06:00-07:00,07:00-08:00,8am+"),
    "two spellings": "time,from,to,n\n7:00,A,D,100\n07:00,D,A,0\n8:00,A,D,9\n08:00,D,A,9\n",
    "pm after the start only": "time,from,to,n\n7am-8,A,D,100\n7pm-8,A,D,9\n",
    "one band and a total": "band,from,to,n\n07:00-08:00,A,D,100\nTotal,A,D,900\n",
    "a row for the day": "hour,from,to,n\n7,A,D,100\n8,A,D,9\nAll day,A,D,900\n",
    "a band over ons and offs": "station,ons 6-8am,offs 6-8am\nA,200,0\nD,0,200\n",
    "entries and exits in rows": "station,kind,count\nA,Entry,100\nA,Exit,0\nD,Exit,100\n",
    "in and out, by band": "Station,Dir,0600-0700,0700-0800\nA,IN,9,100\nD,OUT,9,100\nD,IN,9,0\n",
    "Korean": "역명,구분,06시 이전,06시-07시,07시-08시\nA,승차,5,9,100\nD,하차,5,9,100\n",
}


@pytest.mark.parametrize("layout", OTHER_BANDS)
def test_the_windows_hour_is_found_in_each_layout(layout, read):
    found = read(OTHER_BANDS[layout], line=HOUR)
    assert (riders(found)[0][0][3], found.account.total, found.warnings) == (100, 100, ())


@pytest.mark.parametrize(
    ("table", "question"),
    [
        (across("5,6,7,8"), "several columns could hold"),
        (across("2016-2017,2017-2018,2018-2019,2019-2020"), "several columns could hold"),
        ("band,from,to,n\nBefore 08:00,A,D,9\n08:00-10:00,A,D,9\n", "several values of band"),
        ("band,from,to,n\nMon 07:00-08:00,A,D,9\nTue 07:00-08:00,A,D,9\n", "several values"),
        ("station,kind,count\nA,Entry,9\nB,,9\nD,Exit,9\n", "row 3: its kind is blank"),
        ("station,way,boardings\nA,In,9\nD,Out,9\n", "headings that were found"),
    ],
)
def test_counts_that_could_mean_two_things_are_a_question(table, question, read):
    with pytest.raises(InputError, match=question):
        read(table, line=HOUR)


@pytest.mark.parametrize(
    "header",
    [
        "Northbound,,,Southbound,,\nstation,ons,offs,station,ons,offs",
        "NB stop,NB ons,NB offs,SB stop,SB ons,SB offs",
    ],
)
def test_directions_side_by_side_keep_their_own_stations(header, read):
    table = text(header, [(*out, *back) for out, back in zip(OUT, BACK, strict=True)])
    assert riders(read(table)) == FITTED


def test_a_period_can_be_chosen_among_columns_by_direction(read):
    header = "station,NB AM on,NB AM off,SB AM on,SB AM off,NB PM on,NB PM off,SB PM on,SB PM off"
    table = text(header, [(*row, 1, 1, 1, 1) for row in WIDE])
    assert riders(read(table, demand_column="AM")) == FITTED


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("station,daily ons,daily offs\nA,9,0\nD,0,9\n", "daily"),
        ("Average weekday ridership\nstation,ons,offs\nA,9,0\nD,0,9\n", "weekday"),
        ("Passengers (thousands)\nfrom,to,riders\nA,D,9\n", "thousands"),
        ("von,nach,Fahrgäste pro Tag\nA,D,9\n", "pro tag"),
        ("period,from,to,riders\nAll day,A,D,9\n", "all day"),
        ("day_type,from,to,riders\nSaturday,A,D,9\n", "Saturday"),
    ],
)
def test_counts_of_another_time_are_not_taken_in_silence(table, said, read):
    (warning,) = read(table).warnings
    assert f'"{said}"' in warning


def test_a_title_that_says_one_hour_brings_no_warning(read):
    assert read("Weekday peak hour\nfrom,to,riders\nA,D,9\n").warnings == ()
