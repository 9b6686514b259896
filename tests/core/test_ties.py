"""What tied the old trips to the rest of the feed is kept, repaired or reported."""

import datetime
import json
import pickle

import pytest

from tests.core.rewriting import EXPRESS, LOCAL, in_turn, rewritten
from tests.made_up import WEEK, MadeUp, lines_of
from tests.outputs import assert_no_new_errors, assert_nothing_dangles, seconds, trips_on
from transitplan_core import Change, open_network, rewrite_feed
from transitplan_core.gtfs.table import Table

DAILY = WEEK | {"saturday": 1, "sunday": 1}
WINDOW = [f"t{number}" for number in range(2, 14)]


def plain(**more):
    return MadeUp().trips(start="06:50", end="08:10", **more)


def numbered(name):
    return plain().each("trips", lambda row: {"trip_short_name": name(int(row["trip_id"][1:]))})


def test_train_numbers_are_handed_on_in_order_and_their_series_continued(tmp_path):
    feed = numbered(lambda number: f"K{101 + 2 * number:04}M")
    out = rewritten(feed, tmp_path, in_turn(LOCAL, every=240))
    handed_on = [f"K{number:04}M" for number in range(105, 129, 2)]
    assert out.column("trip_short_name") == [*handed_on, "K0133M", "K0135M", "K0137M"]
    assert out.facts["Train numbers"] == "12 handed on, and 3 new"


def test_a_number_that_another_trip_still_has_is_not_handed_on(tmp_path):
    feed = numbered(lambda number: 100 + number).trip("late", LOCAL, "12:00", trip_short_name=105)
    out = rewritten(feed, tmp_path)
    numbers = [row["trip_short_name"] for row in out.rows("trips")]
    assert len(set(numbers)) == len(numbers)
    assert "" not in numbers


def test_a_name_that_all_the_trips_share_is_kept(tmp_path):
    assert set(rewritten(numbered(lambda _: "S1"), tmp_path).column("trip_short_name")) == {"S1"}


def test_names_that_run_out_are_counted(tmp_path):
    feed = numbered(lambda number: "Flyer " + "ABCDEFGHIJKLMNOP"[number])
    out = rewritten(feed, tmp_path, in_turn(LOCAL, every=240))
    assert out.column("trip_short_name").count("") == 3
    assert "trip_short_name is blank for 3 new trips" in out.warnings


def translate(feed, table, field, translation, **which):
    words = {"table_name": table, "field_name": field, "language": "fr"}
    return feed.add("translations", **words, translation=translation, **which)


def french(out, table, field, trip, text, sequence=""):
    """What a journey planner would show."""
    found = [
        row["translation"]
        for row in out.rows("translations")
        if (row["table_name"], row["field_name"]) == (table, field)
        and (
            row.get("field_value") == text
            or (row.get("record_id"), row.get("record_sub_id", "")) == (trip, sequence)
        )
    ]
    assert len(found) <= 1
    return found[0] if found else None


@pytest.mark.parametrize("by_id", [False, True])
def test_new_signs_are_translated_as_the_old_were(by_id, tmp_path):
    feed = plain(trip_headsign="Fir").each("stop_times", lambda _: {"stop_headsign": "Port"})
    feed.add("feed_info", feed_publisher_name="R", feed_publisher_url="https://example.org")
    feed.rows["feed_info"][0]["feed_lang"] = "en"
    translate(feed, "stops", "stop_name", "Cèdre", record_id="C")
    if by_id:
        for trip in feed.rows["trips"]:
            translate(feed, "trips", "trip_headsign", "Sapin", record_id=trip["trip_id"])
        for row in feed.rows["stop_times"]:
            which = {"record_id": row["trip_id"], "record_sub_id": row["stop_sequence"]}
            translate(feed, "stop_times", "stop_headsign", "Havre", **which)
    else:
        translate(feed, "trips", "trip_headsign", "Sapin", field_value="Fir")
        translate(feed, "stop_times", "stop_headsign", "Havre", field_value="Port")
    out = rewritten(feed, tmp_path, in_turn(LOCAL, EXPRESS, "A B C", "A B"))
    signs = [
        french(out, "trips", "trip_headsign", row["trip_id"], row["trip_headsign"])
        for row in out.new[:4]
    ]
    assert signs == ["Sapin", "Sapin (Express)", "Cèdre", None]
    express = out.new[1]["trip_id"]
    sign = french(out, "stop_times", "stop_headsign", express, "Port (Express)", "2")
    assert sign == "Havre (Express)"
    assert 'nothing for 1 new headsign, such as "Birch"' in out.warnings
    assert_nothing_dangles(out.files)
    assert_no_new_errors(out.source, out.path, "2026-01-06")


def test_the_older_form_of_translations_gets_the_new_signs_too(tmp_path):
    feed = plain(trip_headsign="Fir")
    out = rewritten(
        feed.add("translations", trans_id="Fir", lang="fr", translation="Sapin"), tmp_path
    )
    assert out.rows("translations")[1:] == [
        {"trans_id": "Fir (Express)", "lang": "fr", "translation": "Sapin (Express)"}
    ]


def test_an_attribution_is_handed_on_if_most_trips_had_it_and_else_goes(tmp_path):
    feed = plain()
    for trip in WINDOW:
        name = "Night Co" if trip == "t2" else "Day Co"
        feed.add("attributions", attribution_id=f"a-{trip}", trip_id=trip, organization_name=name)
        translate(feed, "attributions", "organization_name", f"Cie {name}", record_id=f"a-{trip}")
    out = rewritten(feed, tmp_path)
    rows = out.rows("attributions")
    assert [(row["trip_id"], row["organization_name"]) for row in rows] == [
        (trip, "Day Co") for trip in out.column("trip_id")
    ]
    translated = {row["record_id"]: row["translation"] for row in out.rows("translations")}
    assert translated == {row["attribution_id"]: "Cie Day Co" for row in rows}
    assert len(translated) == 12
    assert (
        "attributions.txt with the replaced trips, on the dates that change: 1 row" in out.warnings
    )


def test_the_copy_that_keeps_the_weekend_has_every_row_of_its_trip(tmp_path):
    feed = MadeUp().add("calendar", service_id="daily", **DAILY)
    feed.trip("often", LOCAL, "06:00", service_id="daily").trip("weekday", LOCAL, "07:02")
    feed.trip("back", "F E D C B A", "09:00", service_id="daily")
    hours = {"start_time": "06:00:00", "end_time": "09:00:00", "headway_secs": 600}
    feed.add("frequencies", trip_id="often", **hours)
    feed.add("transfers", from_stop_id="F", to_stop_id="F", transfer_type=3)
    feed.rows["transfers"][0] |= {"from_trip_id": "often", "to_trip_id": "back"}
    feed.add("attributions", attribution_id="op", trip_id="often", organization_name="Co")
    translate(feed, "trips", "trip_headsign", "Sapin", record_id="often")
    translate(feed, "attributions", "organization_name", "Cie", record_id="op")
    out = rewritten(feed, tmp_path)
    saturday = {row["trip_id"] for row in trips_on(out.files, datetime.date(2026, 1, 10))}
    heirs = saturday - {"back"}
    assert len(heirs) == 2
    assert {row["from_trip_id"] for row in out.rows("transfers")} == heirs
    credits = {row["attribution_id"] for row in out.rows("attributions") if row["trip_id"] in heirs}
    assert len(credits) == 2
    assert {row["record_id"] for row in out.rows("translations")} >= heirs | credits


def test_transfers_between_trips_go_and_are_counted_by_kind(tmp_path):
    feed = plain().trips("D G H", "07:00", "08:00", route="Q")
    for trip, kind in (("t3", 1), ("t4", 1), ("t5", 3), ("t0", 1)):
        stops = {"from_stop_id": "D", "to_stop_id": "D", "transfer_type": kind}
        feed.add("transfers", **stops, from_trip_id=trip, to_trip_id="t20")
    out = rewritten(feed, tmp_path)
    assert [row["from_trip_id"] for row in out.rows("transfers")] == ["t0"]
    assert "2 timed transfers and 1 forbidden transfer, involving route Q" in out.warnings


def test_a_transfer_that_every_trip_had_goes_to_the_new_ones_that_stop_there(tmp_path):
    feed = plain().trips("C G H", "07:00", "08:00", route="Q")
    for trip in WINDOW:
        stops = {"from_stop_id": "C", "to_stop_id": "C", "transfer_type": 2}
        feed.add("transfers", **stops, from_trip_id=trip, to_route_id="Q", min_transfer_time=90)
    out = rewritten(feed, tmp_path)
    assert [row["from_trip_id"] for row in out.rows("transfers")] == out.column("trip_id")[::2]
    assert out.warnings == ""


@pytest.mark.parametrize("column", ["representative_trip_id", "shown_trip"])
@pytest.mark.parametrize(("start", "end"), [("06:50", "08:10"), ("07:00", "08:00")])
def test_a_pattern_gets_another_example_and_only_its_own_trips(column, start, end, tmp_path):
    feed = MadeUp().trips(start=start, end=end, service_kind_id="all")
    feed.add("kinds", service_kind_id="all", name="All stations", **{column: "t5"})
    out = rewritten(feed, tmp_path)
    (row,) = out.rows("kinds")
    assert [call["stop_id"] for call in out.calls[row[column]]] == LOCAL.split()
    assert out.column("service_kind_id") == ["all", ""] * 6


def test_a_pattern_that_no_trip_has_any_more_is_kept_without_an_example(tmp_path):
    feed = plain(pattern_id="all").trip("odd", "A B F", "07:32", pattern_id="odd")
    out = rewritten(feed.add("patterns", pattern_id="odd", example_trip_id="odd"), tmp_path)
    assert out.rows("patterns") == [{"pattern_id": "odd", "example_trip_id": ""}]
    assert "patterns.txt: the example trip is now blank in 1 row" in out.warnings


def test_an_agencys_own_rows_and_cells_never_name_a_trip_that_is_gone(tmp_path):
    feed = plain().each("trips", lambda row: {"next_trip_id": f"t{int(row['trip_id'][1:]) + 1}"})
    for trip in ("t0", "t5", "t6"):
        feed.add("duties", duty=f"D{trip}", trip_id=trip)
    feed.extra = {"readme.txt": b'About trip_id, "and more\n', "odd.txt": b"trip_id,x\n1,2,3\n"}
    out = rewritten(feed, tmp_path)
    assert out.rows("duties") == [{"duty": "Dt0", "trip_id": "t0"}]
    assert [row["next_trip_id"] for row in out.rows("trips")][:3] == ["t1", "", "t15"]
    assert set(out.column("next_trip_id")) == {""}
    for words in ("duties.txt", "2 rows", "in 1 cell", "odd.txt cannot be read"):
        assert words in out.warnings
    assert all(out.files[name] == data for name, data in feed.extra.items())


def test_translations_that_cannot_be_read_are_left_with_a_warning(tmp_path):
    feed = plain()
    feed.extra = {"translations.txt": b"table_name,language,language\ntrips,fr,de\n"}
    out = rewritten(feed, tmp_path)
    assert out.files["translations.txt"] == feed.extra["translations.txt"]
    assert "translations.txt cannot be read" in out.warnings


def test_the_version_shows_each_change(tmp_path):
    feed = plain().add("feed_info", feed_publisher_name="Rail", feed_version="2026-A")
    versions = []
    for pattern in (EXPRESS, EXPRESS, "A C F"):
        out = rewritten(feed, tmp_path, in_turn(LOCAL, pattern))
        versions.append(out.rows("feed_info")[0]["feed_version"])
        assert versions[-1] == out.facts["Version"]
    assert versions[0].startswith("2026-A+")
    assert versions[0] == versions[1] != versions[2]


def test_new_trips_keep_the_service_day_of_those_that_they_replace(tmp_path):
    feed = MadeUp().trips(start="23:00", end="26:00")
    out = rewritten(feed, tmp_path, window="00:00-01:00")
    starts = [seconds(out.along(number, "departure_time")[0]) for number in range(12)]
    assert starts == list(range(24 * 3600, 25 * 3600, 300))
    assert set(out.column("service_id")) == {"week"}
    assert out.files["calendar.txt"] == out.before["calendar.txt"]


def test_each_side_of_midnight_keeps_its_own_service_day(tmp_path):
    feed = MadeUp().trips(start="23:00", end="24:10").trips(start="00:10", end="02:00")
    out = rewritten(feed, tmp_path, window="23:50-00:20")
    starts = [out.along(number, "departure_time")[0][:5] for number in range(6)]
    assert starts == ["23:50", "23:55", "24:00", "24:05", "00:10", "00:15"]


def test_the_account_needs_no_file_to_be_written(tmp_path, monkeypatch):
    network = open_network(plain().write(tmp_path))
    (line,) = lines_of(network.feed)
    with monkeypatch.context() as patch:
        patch.delattr(Table, "edited")
        result = rewrite_feed(network, [Change(line, line.window_trips[:2], ())])
        account = json.loads(json.dumps(result.to_json()))
    assert account["changed"] == {"Trips": "2 replaced by 0, on 20 dates"}
    assert len(pickle.loads(pickle.dumps(result)).feed.table("trips")) == 14
    assert result.feed is result.feed


def test_without_a_change_the_feed_is_the_same(tmp_path):
    network = open_network(plain().write(tmp_path))
    result = rewrite_feed(network, [Change(lines_of(network.feed)[0], (), ())])
    assert result.feed is network.feed
    assert result.to_json() == {"date_notes": [], "changed": {}, "warnings": []}


def test_trips_are_followed_under_another_name_and_a_csv_that_names_them_is_reported(tmp_path):
    feed = plain().add("crews", journey_id="t0", crew="x").add("crews", journey_id="t5", crew="y")
    feed.extra["notes.csv"] = "trip_id,note\nt5,busy\n"
    out = rewritten(feed, tmp_path)
    assert [row["journey_id"] for row in out.rows("crews")] == ["t0"]
    assert "Removed from crews.txt" in out.warnings and "notes.csv" in out.warnings


def test_a_new_service_is_described_as_the_one_that_it_was_cut_from(tmp_path):
    feed = plain().trip("extra", LOCAL, "07:02", service_id="fair")
    feed.add("calendar_dates", service_id="fair", date="20260106", exception_type=1)
    for service, text in (("week", "Weekday"), ("fair", "Fair day")):
        feed.add("calendar_attributes", service_id=service, service_description=text)
    out = rewritten(feed, tmp_path)
    described = dict(row.values() for row in out.rows("calendar_attributes"))
    (left,) = (row["service_id"] for row in out.rows("trips") if row["trip_id"] == "t5")
    assert left != "week" and described[left] == "Weekday"
    assert set(out.column("service_id")) <= set(described)
