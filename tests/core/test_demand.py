"""Every way of writing one table of ridership gives the same passengers, or a question."""

import numpy as np
import pandas as pd
import pytest

from tests.core.ridership import reader, riders, workbook
from tests.made_up import MadeUp
from transitplan_core import InputError

TIDY = "origin,destination,passengers\nA,B,1200\nA,C,30.5\nB,C,7\nC,A,40\n"
EXPECTED = [[[0, 1200, 30.5], [0, 0, 7], [0, 0, 0]], [[0, 0, 40], [0, 0, 0], [0, 0, 0]]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The line A B C, and another that crosses it at B."""
    feed = MadeUp().stop("A", stop_code="007").stop("B", "Bärwald", location_type=1)
    feed.stop("B1", "Platform", parent_station="B").stop("Bw", "West", -3).stop("Be", "East", 3)
    feed.both_ways("A B1 C").both_ways("Bw B1 Be", route="S")
    folder = tmp_path_factory.mktemp("demand")
    return reader(feed.write(folder), folder, demand_complete=True)


SAME = {
    "tidy": TIDY,
    "tabs": TIDY.replace(",", "\t"),
    "UTF-16": TIDY.encode("utf-16"),
    "names in any case": TIDY.replace("A,", "ASH,").replace("B,", "bärwald,").encode("cp1252"),
    "names without accents": TIDY.replace("B,", " Barwald Station ,"),
    "platforms and codes": TIDY.replace("B,", "B1,").replace("A,", "007,"),
    "a code that lost its zeros": TIDY.replace("A,", "7,"),
    "decimal commas": "Von;Nach;Fahrgäste\nA;B;1.200\nA;C;30,5\nB;C;7\nC;A;40\n",
    "grouped thousands": TIDY.replace("1200", '"1,200"'),
    "spaces in thousands": TIDY.replace(",", ";").replace("1200", "1\xa0200").replace(".", ","),
    "titles and empty rows": f"Survey of trips, May\n\nSource: gates,,\n{TIDY}\n,,\nProvisional\n",
    "a total": TIDY + "Total,,1277.5\n",
    "a total with no label": TIDY + ",,1277.5\n",
    "subtotals": TIDY + "A,Total,1230.5\nB,Total,7\nGrand Total,,1277.5\n",
    "empty cells": TIDY + "B,A,\nC,B,-\n",
    "other columns and order": "km,trips,to,from\n1,1200,B,A\n2,30.5,C,A\n1,7,C,B\n2,40,A,C\n",
    "an index column": ",origin,destination,riders\n0,A,B,1200\n1,A,C,30.5\n2,B,C,7\n3,C,A,40\n",
    "a pivot's blank origins": "from,to,trips\nA,A,0\n,B,1200\n,C,30.5\nB,C,7\nC,A,40\n",
    "a matrix": "from\\to,A,B,C\nA,,1200,30.5\nB,0,x,7\nC,40,0,-\n",
    "a matrix the other way": "Exit station,A,B,C\nA,,,40\nB,1200,,\nC,30.5,7,\n",
    "a matrix with totals": (
        "Origin,C,B,A,Total\nA,30.5,1200,,1230.5\nB,7,,,7\nC,,,40,40\nTotal,37.5,1200,40,1277.5\n"
    ),
    "a matrix under axis titles": (
        "Exit stations,Entry stations->,,WEEKDAY,2026-01-01,,,,,\n,A,B,C,Bw,Be,Exits,,,\n"
        "A,,,40,0,0,40\nB,1200,,,0,0,1200\nC,30.5,7,,0,0,37.5\n"
        "Bw,0,0,0,0,0,0\nBe,0,0,0,0,0,0\nEntries,1230.5,7,40,0,0,1277.5\n"
    ),
    "a matrix explained in words": (
        "Destinations are in rows\n,A,B,C\nA,,,40\nB,1200,,\nC,30.5,7,\n"
    ),
}


@pytest.mark.parametrize("way", SAME)
def test_the_same_passengers(way, read):
    ridership = read(SAME[way])
    assert (riders(ridership), ridership.warnings) == (EXPECTED, ())
    assert ridership.account.total == 1277.5


def test_parquet_and_a_workbook_whatever_they_are_called(read, tmp_path):
    (tmp_path / "tidy.csv").write_text(TIDY)
    frame = pd.read_csv(tmp_path / "tidy.csv")
    assert riders(read(frame.to_parquet(), "export.csv")) == EXPECTED
    rows = [["Title"], [], list(frame), *frame.replace("A", 7).to_numpy().tolist()]
    assert riders(read(workbook(tmp_path, Trips=rows, Empty=[]))) == EXPECTED


def test_dataframes_long_or_square(read):
    long = pd.DataFrame({"origin": [*"AABC"], "destination": [*"BCCA"], "n": [1200, 30.5, 7, 40]})
    square = long.pivot(index="destination", columns="origin", values="n")
    assert riders(read(long)) == riders(read(square)) == EXPECTED
    assert riders(read(long.set_index(["origin", "destination"]))) == EXPECTED


def test_several_sheets_are_a_question(read, tmp_path):
    header = ["from", "to", "trips"]
    path = workbook(tmp_path, Weekday=[header, ["A", "B", 5]], Sunday=[header, ["A", "B", 1]])
    with pytest.raises(InputError, match=r'"Weekday", "Sunday"\.\nChoose one with --demand-sheet'):
        read(path)
    assert read(path, demand_sheet="sunday").account.total == 1


def test_an_unlabelled_matrix_is_not_guessed_silently(read):
    table = ",A,B,C\nA,,,40\nB,1200,,\nC,30.5,7,\n"
    assert "rows were taken as origins" in read(table).warnings[0]
    told = read(table, demand_transpose=True)
    assert (riders(told), told.warnings) == (EXPECTED, ())


PERIODS = "date,hour,from,to,trips\n" + "".join(
    f"2026-01-0{day},{hour},A,B,{day * 100 + hour}\n" for day in (5, 6, 7) for hour in (8, 9, 10)
)


@pytest.mark.parametrize(
    ("filters", "hours", "total"),
    [
        (["date=2026-01-05", "Hour=08"], 1, 508),
        (["date=2026-01-05,hour=9,10"], 2, 509.5),
        (["date=2026-01-05", "date=2026-01-07", "hour=9"], 2, 609),
        (["date=*", "hour=9..10"], 6, 609.5),
    ],
)
def test_filters_choose_the_periods(filters, hours, total, read):
    account = read(PERIODS, demand_filter=filters, demand_hours=hours).account
    assert account.total == pytest.approx(total)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (
            PERIODS,
            {},
            r"several values of date \(2026-01-05, 2026-01-06, 2026-01-07\).\n.*--demand-filter",
        ),
        (PERIODS, {"demand_filter": "hour=9"}, "several values of date"),
        (PERIODS, {"demand_filter": "huor=9"}, 'Did you mean "hour"'),
        (PERIODS, {"demand_filter": "hour=17"}, "one of: 8, 9, 10"),
        ("from,to,AM,PM\nA,B,1,2\n", {}, "several columns could hold.*\n.*--demand-column"),
        ("from;to;trips\nA;B;1.234\n", {}, "could be 1234 or 1.234.*\n.*--demand-decimal"),
        (TIDY + "B,A,-5\n", {}, 'row 6: "-5" is not a number of passengers'),
        (TIDY + "B,A,many\n", {}, 'row 6: "many" is not a number'),
        (TIDY + "B,A,1,200\n", {}, "row 6: it has more values than the header"),
        ("from,to,card id\nA,B,71\nA,B,72\n", {}, "give --demand-column none"),
        ("from,to,n\nWeekday,,\nA,B,1\nSunday,,\nA,B,2\n", {}, "row 4: another section starts"),
        ("from,to,n\nA,B,1\n\nfrom,to,n\nA,B,2\n", {}, "row 4: another section starts"),
        ("A,B,5\nB,C,6\n", {}, "no rows of ridership were found under a header"),
        ("from,to,trips\nBw,Be,5\n", {}, "none of its passengers ride R"),
        ("\n\n", {}, "it is empty"),
        (b"PK\x03\x04 not a workbook", {}, "cannot read it as a workbook"),
    ],
)
def test_what_cannot_be_read_one_way_is_refused(table, settings, message, read):
    with pytest.raises(InputError, match=message):
        read(table, **settings)


def test_the_answers_to_those_questions(read):
    assert read("from,to,AM,PM\nA,B,1,2\n", demand_column="pm").account.total == 2
    assert read("from;to;trips\nA;B;1.234\n", demand_decimal="comma").account.total == 1234


@pytest.mark.parametrize(
    "table", ["from,to,card id\nA,B,71\nA,B,72\n\nB,C,71\n", "from,to\nA,B\nB,C\nA,B\n"]
)
def test_a_row_for_each_passenger(table, read):
    ridership = read(table, demand_column="none")
    assert (riders(ridership)[0], ridership.warnings) == ([[0, 2, 0], [0, 0, 1], [0, 0, 0]], ())


@pytest.mark.parametrize(
    ("table", "why"),
    [
        ("from,to,annual_journeys\nA,B,5\n", 'it says "annual"'),
        ("from,to,passengers (000s)\nA,B,5\n", 'it says "000s"'),
        ("from,to,trips\nA,B,60000\n", "that puts 5,000 on each of today's trains"),
    ],
)
def test_a_table_that_seems_not_to_be_for_one_hour(table, why, read):
    assert why in read(table).warnings[0]
    assert read(table, demand_hours=10).warnings == ()


def test_a_title_or_added_periods_also_cast_doubt_on_the_hour(read):
    assert 'it says "07:00-10:00"' in read(f"Survey 07:00-10:00\n{TIDY}").warnings[0]
    assert read(f"Survey 07:00-08:00\n{TIDY}").warnings == ()
    periods = "period,from,to,trips\nAM,A,B,1\nPM,A,B,2\n"
    assert "values of period were added" in read(periods, demand_filter="period=*").warnings[0]


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("from\\to,A,B\nA,0,1\nB,2,0\nC,3,4\n", '"C" has a row and no column'),
        ("from\\to,A,B,Cedar\nAsh,0,1,2\nB,2,0,3\n", '"Cedar" has a column and no row'),
    ],
)
def test_a_matrix_that_was_cut_short(table, warning, read):
    (only,) = read(table).warnings
    assert warning in only


STRANGE = "kod;nazwa;siec;wsiadlo;wysiadlo\nA;Ash;Ash;9;0\nB;Barwald;Ash;0;4\nC;Cedar;Ash;0;5\n"


def test_a_table_that_is_not_understood_shows_its_headings_and_the_option(read):
    headings = '"kod", "nazwa", "siec", "wsiadlo", "wysiadlo"'
    with pytest.raises(InputError, match=f"{headings}.\n.*--demand-columns station=") as error:
        read(STRANGE)
    assert "matrix" not in str(error.value)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (STRANGE, "station=kod,boardings=wsiadlo,alightings=wysiadlo"),
        (STRANGE, {"boardings": "WSIADLO", "alightings": "wysiadlo"}),
        ("do,z,osoby,km\nB,A,4,1\nC,A,5,2\n", ["origin=z", "destination=do", "passengers=osoby"]),
        ("do,z,osoby\nB,A,4\nC,A,5\nC,B,0\n", "origin=z"),
        ('from,to,"n, all",n\nB,A,4,1\nC,A,5,1\n', "passengers=n, all,origin=to,destination=from"),
        ("o,d,n,godz\nA,B,12,7-10\nA,C,15,7-10\nA,C,99,10-13\n", "time=godz"),
    ],
)
def test_naming_the_columns(table, columns, read):
    ridership = read(table, demand_columns=columns)
    assert (riders(ridership)[0], ridership.warnings) == ([[0, 4, 5], [0, 0, 0], [0, 0, 0]], ())


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("boardings=wsiadl", 'no column "wsiadl". Did you mean "wsiadlo"'),
        ("boarding=wsiadlo", 'no role "boarding". Did you mean "boardings"'),
        ("origin=kod,boardings=wsiadlo", "mixes two layouts"),
        ("origin=kod,destination=kod", "repeats a role or a heading"),
        ("kod", "ROLE=HEADING"),
    ],
)
def test_naming_the_columns_wrongly(columns, message, read):
    with pytest.raises(InputError, match=message):
        read(STRANGE, demand_columns=columns)


def test_repeated_pairs_are_added_with_a_warning(read):
    ridership = read(TIDY + "A,B,100\n")
    assert ridership.riders[0][0, 1] == 1300
    assert "They were added together" in ridership.warnings[0]


def test_unmatched_stations_warn_below_a_twentieth_and_stop_above(read, tmp_path):
    suggestion = 'row 6: no station "Ceder" in the feed. Did you mean "Cedar" (C)?'
    assert suggestion in read(TIDY + "A,Ceder,60\n").warnings[0]
    many = TIDY + "A,Ceder,70\n"
    with pytest.raises(InputError, match=r"(?s)5\.2% of.*--station-map.*--ignore-unmatched"):
        read(many)
    assert read(many, ignore_unmatched=True).account.unmatched == 70
    (tmp_path / "map.csv").write_text("theirs,stop_id\nceder,C\n")
    assert read(many, station_map=tmp_path / "map.csv").riders[0][0, 2] == 100.5


def test_trips_that_change_lines_count_for_their_part_and_all_are_accounted_for(read):
    ridership = read("from,to,trips\nA,C,1000\nWest,C,20\nC,East,30\nWest,East,4\nB,B,5\nA,Z,6\n")
    assert riders(ridership) == [
        [[0, 0, 1000], [0, 0, 20], [0, 0, 0]],
        [[0, 30, 0], [0, 0, 0], [0, 0, 0]],
    ]
    account = ridership.account
    assert (account.on_line, account.partly, account.elsewhere) == (1000, 50, 4)
    assert (account.same_station, account.unmatched, account.total) == (5, 6, 1065)


def test_boardings_and_alightings_are_fitted_and_labelled(read):
    ridership = read("station,boardings,alightings\nA,100,120\nB,50,100\nC,50,180\n")
    out, back = ridership.riders
    pairs = out + back[::-1, ::-1]
    assert pairs.sum(axis=1) == pytest.approx([100, 50, 50])
    assert pairs.sum(axis=0) == pytest.approx([60, 50, 90])
    assert ridership.basis == "fitted"
    assert "an estimate" in ridership.notes[0] and "scaled by 0.500" in ridership.notes[0]


def test_counts_for_one_direction_give_trips_one_way(read):
    out, back = read("stop,ons,offs\nA,100,0\nB,50,30\nC,0,120\n").riders
    assert out == pytest.approx(np.array([[0, 30, 70], [0, 0, 50], [0, 0, 0]]))
    assert not back.any()


def test_without_a_file_the_demand_is_an_estimate(read):
    ridership = read(None)
    assert ridership.basis == "estimated"
    assert ridership.riders[0][0].sum() == pytest.approx(500 * 12, abs=0.01)


@pytest.mark.parametrize("typed", ["Ａ", "a."])
def test_an_id_as_people_type_it(typed, read):
    ridership = read(f"from,to,riders\n{typed},C,10\nB,C,900\n")
    assert (ridership.riders[0][0, 2], ridership.warnings) == (10, ())
