"""New trips tell riders the truth: their signs, translations, fares, access and links."""

from collections import Counter

import pytest

from tests.core.rewriting import EXPRESS, LOCAL, in_turn, rewritten
from tests.core.test_blocks import SATURDAY, TUESDAY, shuttles
from tests.core.test_new_trips import an_overtake, platforms_at_d, with_platforms
from tests.made_up import WEEK, MadeUp
from transitplan_core import open_network


def codes(out):
    return [warning.code for warning in out.account.warnings]


def number(row):
    return int(row["trip_id"][1:])


@pytest.mark.parametrize(
    "sign",
    [
        lambda n: str(860101 + 2 * n),
        lambda n: f"IC {500 + n} to Fir",
        lambda n: f"Fir {6 + n // 12}:{n % 12 * 5:02}",
        lambda n: f"Run {n % 6} Fir",
        lambda n: f"The {chr(65 + n // 26)}{chr(97 + n % 26)} Flyer",
    ],
    ids=["number", "number and place", "time", "run number", "name"],
)
def test_no_new_trip_shows_one_old_trains_own_sign(sign, tmp_path):
    feed = MadeUp().trips().each("trips", lambda row: {"trip_headsign": sign(number(row))})
    assert set(rewritten(feed, tmp_path).column("trip_headsign")) == {"Fir", "Fir (Express)"}

    feed = MadeUp().trips().each("stop_times", lambda row: {"stop_headsign": sign(number(row))})
    out = rewritten(feed, tmp_path)
    assert {*out.along(0, "stop_headsign"), *out.along(1, "stop_headsign")} == {""}


@pytest.mark.parametrize(
    ("sign", "express"),
    [
        ("Terminal 5", "Terminal 5"),
        ("Fir via Dogwood", "Fir via Dogwood"),
        ("Fir via Cedar", "Fir"),
    ],
)
def test_a_sign_is_kept_while_it_is_true(sign, express, tmp_path):
    feed = MadeUp().trips(trip_headsign=sign).each("stop_times", lambda _: {"stop_headsign": sign})
    out = rewritten(feed, tmp_path)
    assert out.column("trip_headsign")[:2] == [sign, f"{express} (Express)"]
    assert out.along(1, "stop_headsign")[0] == (f"{sign} (Express)" if express == sign else "")


def test_of_many_places_beyond_the_feed_none_is_promised(tmp_path):
    places = ["Oak", "Oak", "Pine", "Yew"]
    feed = MadeUp().trips().each("trips", lambda row: {"trip_headsign": places[number(row) % 4]})
    assert set(rewritten(feed, tmp_path).column("trip_headsign")) == {"Fir", "Fir (Express)"}


def test_a_train_that_ends_on_the_line_is_not_signed_for_beyond_it(tmp_path):
    feed = MadeUp().trips("A B C D E F G", trip_headsign="Gum")
    out = rewritten(feed, tmp_path, in_turn(LOCAL), from_="A", to="F")
    assert set(out.column("trip_headsign")) == {"Fir"}


@pytest.mark.parametrize(("own_rows", "shown"), [(60, "Gare"), (1, "Ville")], ids=["all", "one"])
def test_a_translation_by_id_comes_before_one_by_text_if_most_trips_have_it(
    own_rows, shown, tmp_path
):
    feed = MadeUp().trips(trip_headsign="Fir")
    cells = {"table_name": "trips", "field_name": "trip_headsign", "language": "fr"}
    feed.add("translations", **cells, translation="Ville", field_value="Fir")
    for n in range(own_rows):
        feed.add("translations", **cells, translation="Gare", record_id=f"t{(n + 12) % 60}")
    out = rewritten(feed, tmp_path)
    french = {
        r["record_id"] or r["field_value"]: r["translation"] for r in out.rows("translations")
    }
    signs = {french.get(row["trip_id"]) or french[row["trip_headsign"]] for row in out.new}
    assert signs == {shown, f"{shown} (Express)"}


def spare_platforms(lack, both):
    """D3 and D4 are unused. D3 lacks something that D1 has, and with `both` so does D4."""
    feed = with_platforms(platform_code="3").stop("D4", parent_station="D", platform_code="4")
    for stop in ("D1", "D3", "D4"):
        has = stop == "D1" or (stop == "D4" and not both)
        row = next(row for row in feed.rows["stops"] if row["stop_id"] == stop)
        if lack == "fare zone":
            row["zone_id"] = "outer" if has else ""
        elif lack == "wheelchair access":
            feed.each("stops", lambda row: row["stop_id"] == "D" and {"wheelchair_boarding": 1})
            row["wheelchair_boarding"] = 0 if has else 2
        elif lack == "fare area":
            feed.add("stop_areas", area_id="outer" if has else "other", stop_id=stop)
        elif has:
            table = "pathways" if lack == "pathways" else "transfers"
            feed.add(table, from_stop_id="D2", to_stop_id=stop)
    return feed


@pytest.mark.parametrize(
    "lack", ["fare zone", "fare area", "wheelchair access", "pathways", "transfer rules"]
)
def test_an_overtake_takes_the_platform_most_like_the_usual_one_or_says_what_is_lost(
    lack, tmp_path
):
    out = rewritten(spare_platforms(lack, both=False), tmp_path, an_overtake)
    assert (platforms_at_d(out), codes(out)) == (["D1", "D4"], ["unused-platform"])
    out = rewritten(spare_platforms(lack, both=True), tmp_path, an_overtake)
    assert codes(out) == ["unused-platform", "platform-differs"]
    assert f"D3, where riders lose what the usual platform has: {lack}." in out.warnings


def test_an_overtake_never_takes_a_bus_stop(tmp_path):
    out = rewritten(with_platforms(platform_code="Bus"), tmp_path, an_overtake)
    assert platforms_at_d(out) == ["D1", "D1"]
    feed = with_platforms(platform_code="").trips("A1 D3 F1", "15:00", "16:00", trip_route_type=3)
    assert platforms_at_d(rewritten(feed, tmp_path, an_overtake)) == ["D1", "D1"]


@pytest.mark.parametrize(("stops", "expected"), [(EXPRESS, []), ("A C F", ["rides-without-fare"])])
def test_a_ride_that_its_new_route_has_no_fare_for_is_named(stops, expected, tmp_path):
    feed = MadeUp().trips(every=600).trips(EXPRESS, start="06:05", every=600, route="X")
    feed.each("stops", lambda row: {"zone_id": row["stop_id"]})
    feed.add("fare_rules", fare_id="flat", route_id="R")
    for origin, destination in ("AD", "AF", "DF"):
        feed.add(
            "fare_rules", fare_id="x", route_id="X", origin_id=origin, destination_id=destination
        )
    assert codes(rewritten(feed, tmp_path, in_turn(LOCAL, stops), route="R,X")) == expected


def linked_shuttles(kind):
    """Each trip is linked to its block's next. Those of 07:00-08:00 run on weekdays alone."""
    feed = shuttles(service_id="daily")
    leaves = {r["trip_id"]: r["departure_time"] for r in feed.rows["stop_times"][::6]}
    feed.each("trips", lambda r: leaves[r["trip_id"]].startswith("07") and {"service_id": "week"})
    for first, second in zip(feed.rows["trips"], feed.rows["trips"][1:], strict=False):
        if first["block_id"] == second["block_id"]:
            trips = {"from_trip_id": first["trip_id"], "to_trip_id": second["trip_id"]}
            feed.add("transfers", **trips, transfer_type=kind)
    return feed


def both_ways(line):
    stops = " ".join(station.id for station in line.stations)
    return in_turn(stops, every=420)(line)


@pytest.mark.parametrize("kind", [1, 4, 5])
def test_only_trips_that_run_on_one_day_are_linked(kind, tmp_path):
    out = rewritten(linked_shuttles(kind), tmp_path, both_ways, direction="both")
    assert "moved to another block" in out.facts["Blocks"]
    trips, calendar = (
        {row["trip_id"]: row for row in out.rows("trips")},
        open_network(out.path).calendar,
    )
    links = [(trips[r["from_trip_id"]], trips[r["to_trip_id"]]) for r in out.rows("transfers")]
    for first, second in links:
        days = (set(calendar.days(trip["service_id"])) for trip in (first, second))
        assert set.intersection(*days) and first["block_id"] == second["block_id"]
    for date in (TUESDAY, SATURDAY):
        active = calendar.active(date)
        running = [a["trip_id"] for a, b in links if {a["service_id"], b["service_id"]} <= active]
        assert max(Counter(running).values()) == 1
        if kind == 5 and date == TUESDAY:  # riders alight after every trip but a block's last
            today = [row for row in trips.values() if row["service_id"] in active]
            assert len(running) == len(today) - len({row["block_id"] for row in today})
            assert "re-boarding" not in out.warnings


def test_a_link_to_the_next_service_day_follows_its_trips(tmp_path):
    feed = MadeUp().add("calendar", service_id="fri-sat", **dict.fromkeys(WEEK, 0))
    dates = {"start_date": "20260105", "end_date": "20260130"}
    feed.rows["calendar"][-1] |= dates | {"friday": 1, "saturday": 1}
    feed.add(
        "calendar",
        service_id="sat-sun",
        **dict.fromkeys(WEEK, 0) | dates | {"saturday": 1, "sunday": 1},
    )
    feed.trips(start="23:00", end="23:30", every=600).trip(
        "late", LOCAL, "23:50", service_id="fri-sat"
    )
    feed.trip("early", "F E D", "00:10", service_id="sat-sun")
    feed.add("transfers", from_trip_id="late", to_trip_id="early", transfer_type=1)
    out = rewritten(feed, tmp_path, in_turn(LOCAL), window="23:00-24:00", date="2026-01-09")
    assert [row["from_trip_id"] for row in out.rows("transfers")] == ["late"]
