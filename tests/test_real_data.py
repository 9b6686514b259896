"""Real agencies' feeds and ridership, where they are beside the checkout."""

import tomllib

import numpy as np
import pytest

from tests.made_up import lines_of
from tests.outputs import (
    assert_blocks_can_be_worked,
    assert_no_new_errors,
    assert_nothing_dangles,
    assert_waits_are_bounded,
    files_of,
    rows_of,
)
from tests.shared import DEMAND, FEEDS, SHARED, real_data
from transitplan_core import (
    DemandSettings,
    Host,
    LineSettings,
    chain_blocks,
    extract_lines,
    open_network,
)

pytestmark = [real_data, pytest.mark.slow]

DATES = {
    "bengaluru-2024": "2024-03-13",
    "hyderabad": "2026-03-04",
    "wmata-2026": "2026-05-13",
    "bart-2018": "2018-05-30",
    "caltrain-2018": "2017-10-04",
    "nyc-subway-2018": "2018-06-27",
    "tokyo-toei": "2025-12-17",
    "delhi": "2019-01-02",
    "mexico-city-2018": "2018-01-03",
    "septa-rail": "2018-08-22",
}
PURPLE = "--route PURPLE --date 2024-03-13 --window 08:00-11:00 --passing VJN,MAGR,BYPH,KDNH"
BENGALURU = FEEDS / "bengaluru-2024.zip"
LINES = SHARED / "lines"


def advice_of(ran):
    return [each["against_today"]["advice"] for each in ran.json["directions"]]


@pytest.mark.parametrize("command", ["plan", "improve"])
@pytest.mark.parametrize("config", sorted(LINES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_saving_is_what_compare_finds_in_the_written_feed(config, command, cli):
    found = cli(f"express-local {command} -o out.zip --json - --config", config).json["directions"]
    source = LINES / tomllib.loads(config.read_text("utf-8"))["source"]
    for each in found:
        words = f"compare --riders mixed --json - --direction {each['direction']} --config"
        compared, shown = cli(words, config, source, "out.zip").json, each["against_today"]
        assert shown["today"] == pytest.approx(compared["before"]["mean_seconds"])
        assert shown["plan"] == pytest.approx(compared["after"]["mean_seconds"])
        assert shown["advice"] != "change" or shown["saving"] >= 0.01
        assert command == "plan" or shown["saving"] >= 0


def test_caltrain_northbound_is_not_told_to_change_for_the_worse(cli):
    ran = cli("express-local plan --json - --config", LINES / "caltrain-north.toml")
    (direction,) = ran.json["directions"]
    assert direction["verdict"] == "express-local" and direction["against_today"]["saving"] < 0
    assert advice_of(ran) == ["keep"]


def test_metro_north_without_ridership_is_not_told_to_change(cli):
    ran = cli("express-local plan --route 3 --json -", FEEDS / "metro-north.zip")
    assert advice_of(ran) == ["unknown", "unknown"] and ran.says("No advice")


@pytest.mark.parametrize("options", ["", "--period 570 --same-stops --capacity 2000"])
def test_the_purple_line_from_feed_to_feed(options, cli, tmp_path):
    # Left to itself, the plan takes today's clearance of 45 s, and `check` the usual 60 s.
    words = f"express-local plan {PURPLE} {options} --min-clearance 60 --json - -o out.zip --demand"
    found = cli(words, DEMAND / "bengaluru-am-peak.csv", BENGALURU).json
    for each in found["directions"]:
        assert (each["verdict"], each["solve"]["status"]) == ("express-local", "optimal")
        assert len(each["problem"]["stations"]) == 37
    if options:
        out, back = found["directions"]
        assert out["plan"]["express_stops"] == back["plan"]["express_stops"][::-1]
        assert max(max(back["loads"]["local"]), max(back["loads"]["express"])) <= 2000
    cli(f"check out.zip {PURPLE}")
    assert_no_new_errors(BENGALURU, tmp_path / "out.zip", "2024-03-13")
    lines = lines_of(tmp_path / "out.zip", route="PURPLE", date="2024-03-13", window="08:00-11:00")
    old = {row["trip_id"] for row in rows_of(files_of(BENGALURU), "trips")}
    new = [trip for line in lines for trip in line.window_trips if trip.id not in old]
    blocks = assert_blocks_can_be_worked(new, 240)
    assert blocks == len(chain_blocks(new, 240))
    # The edges can need more trains than the cycle as it repeats, and the whole day counts them.
    assert found["fleet"]["plan"] <= blocks <= found["service"]["trains"]["after"]


@pytest.mark.parametrize(
    ("feed", "route", "stations"),
    [
        ("bengaluru-2024", "GREEN", 29),
        ("hyderabad", "RED", 27),
        ("wmata-2026", "RED", 27),
        ("bart-2018", "01", 28),
        ("caltrain-2018", "Lo-130,Li-130,Bu-130", 29),
        ("nyc-subway-2018", "7,7X", 22),
        ("tokyo-toei", "3", 21),
        ("delhi", "12,30", 25),
        ("mexico-city-2018", "ROUTE_14243", 20),
        ("septa-rail", "PAO", 26),
    ],
)
def test_a_line_of_each_feed_is_planned_and_written(feed, route, stations, tmp_path):
    source, out = FEEDS / f"{feed}.zip", tmp_path / "out.zip"
    settings = {"route": route, "date": DATES[feed]}
    before = lines_of(source, **settings)
    assert max(len(line.stations) for line in before) == stations
    # Riders from end to end make sure that there is an express to write.
    rows = [f"{line.stations[0].id},{line.stations[-1].id},5000\n" for line in before]
    (tmp_path / "d.csv").write_text("origin,destination,passengers\n" + "".join(rows))
    demand = {"demand": tmp_path / "d.csv", "demand_complete": True}
    result = Host().plan("express-local", source, **demand, **settings)
    result.feed.write(out)
    # SEPTA's outbound trains all come from other lines, so none of them may be replaced.
    # On BART's shared trunk, no non-stop express has a path between the other routes' trains.
    changed = [bool(change.added) for change in result.service.changes]
    partly = {"septa-rail": [True, False], "bart-2018": [False, False]}
    assert changed == partly.get(feed, [True] * len(before))
    # Caltrain's 212 leaves Santa Clara for San Jose by College Park, which is not on the line.
    files = files_of(source) if feed == "caltrain-2018" else None
    for design, old, new in zip(result.directions, before, result.lines, strict=True):
        assert_waits_are_bounded(old, new, design.problem.rules.period, files)
    assert not any("waits longer" in each for each in result.warnings)
    assert_nothing_dangles(files_of(out))
    assert_no_new_errors(source, out, DATES[feed])


@pytest.mark.parametrize(
    ("feed", "route", "tidy", "published", "options"),
    [
        (
            "bengaluru-2024",
            "PURPLE",
            "bengaluru-am-peak.csv",
            "bengaluru-stationpair-hourly.parquet",
            {"demand_filter": ["Date=2025-08-04..2025-08-07", "Hour=9,10"], "demand_hours": 8},
        ),
        (
            "wmata-2026",
            "RED",
            "wmata-am-peak.csv",
            "wmata-May-2012-OD.xlsx",
            {
                "demand_sheet": "Weekday",
                "demand_filter": "Ent Time Period=AM Peak",
                "demand_hours": 4.5,
                "station_map": DEMAND / "wmata-station-map.csv",
            },
        ),
        (
            "bart-2018",
            "01",
            "bart-weekday.csv",
            "bart-Ridership_201810.xlsx",
            {"demand_sheet": "Avg Weekday OD", "station_map": DEMAND / "bart-station-map.csv"},
        ),
    ],
)
def test_ridership_as_published_equals_its_tidy_copy(
    feed, route, tidy, published, options, tmp_path
):
    settings = LineSettings.parse({"route": route, "date": DATES[feed]})
    network = open_network(FEEDS / f"{feed}.zip", settings)
    lines = extract_lines(network, settings)
    (tmp_path / "map.csv").write_text("name,stop_id\nPantharapalya - Nayandahalli,NYHM\n")
    raw = {"demand": DEMAND / published, "station_map": tmp_path / "map.csv"} | options
    (one,), (other,) = (
        Host().read_demand(network, lines, DemandSettings.parse(each))
        for each in ({"demand": DEMAND / tidy}, raw)
    )
    for ours, theirs in zip(one.riders, other.riders, strict=True):
        assert ours.sum() > 10_000
        np.testing.assert_allclose(ours, theirs, atol=0.15)  # the tidy copies are rounded


def test_the_loop_in_tokyo_says_what_to_give(cli):
    source = FEEDS / "tokyo-toei.zip"
    advice = cli("lines --route 4", source, status=2).err.rpartition("as in ")[2].strip(".\n")
    assert len(cli(f"lines --route 4 --json - {advice}", source).json["lines"]) == 2
