"""Replacing trips changes those trips, on their dates, and nothing else."""

import datetime
import zipfile
from dataclasses import replace

import pytest

from tests.made_up import WEEK, MadeUp, lines_of
from tests.outputs import assert_no_new_errors, assert_nothing_dangles, files_of, rows_of
from transitplan_core import (
    Change,
    InputError,
    LineSettings,
    extract_lines,
    open_network,
    read_feed,
    replace_trips,
)


def with_expresses(source, out, **settings):
    """Make every trip of the window in direction 0 skip its third station."""
    settings = LineSettings.parse({"route": "R", "direction": 0} | settings)
    network = open_network(source, settings)
    (line,) = extract_lines(network, settings)
    added = tuple(
        replace(
            trip,
            id=f"new-{n}",
            calls=tuple(replace(call, stops=k != 2) for k, call in enumerate(trip.calls)),
            headsign="Express",
            block="",
        )
        for n, trip in enumerate(line.window_trips)
    )
    replace_trips(network, [Change(line, line.window_trips, added)])[0].write(out)
    return files_of(out)


def runs(source, date, route="R"):
    lines = lines_of(source, route=route, date=date, window="00:00-24:00")
    return sorted(
        (t.start, t.is_express, line.direction) for line in lines for t in line.window_trips
    )


def expresses(source, date):
    return sum(is_express for _, is_express, _ in runs(source, date))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_other_files_and_rows_keep_their_bytes(encoding, tmp_path):
    feed = MadeUp().both_ways(trip_headsign="Süd").trips("F G H", route="S")
    feed.each("stop_times", lambda _: {"odd_column": " 007", "shape_dist_traveled": ""})
    feed.extra = {
        "pathways.txt": b"pathway_id\n",
        "LICENSE": b"\xff\xfe odd",
        "docs/a.pdf": b"%PDF",
    }
    source = feed.write(tmp_path, lambda text: text.replace("\n", "\r\n").encode(encoding))
    before, after = files_of(source), with_expresses(source, tmp_path / "out.zip")
    assert after.keys() == before.keys()
    assert {name for name in before if before[name] != after[name]} == {
        "trips.txt",
        "stop_times.txt",
    }
    for name, gone in (("trips.txt", 36), ("stop_times.txt", 36 * 6)):
        old, new = (files[name].decode(encoding).splitlines(True) for files in (before, after))
        kept = [row for row in new if "new-" not in row]
        assert kept == [row for row in old if row in set(kept)]
        assert len(old) - len(kept) == gone
        assert all(row.endswith("\r\n") for row in new)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.rstrip("\n"),
        lambda text: text + "\n\n",
        lambda text: text.replace("\nt30,", "\n\nt30,"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("two lines", '"two\nlines"'),
        lambda text: text.replace(",", "; "),
    ],
    ids=["no last break", "blank end", "blank line", "returns", "quoted break", "semicolons"],
)
def test_rows_are_found_however_the_lines_fall(save, tmp_path):
    feed = MadeUp().trips().each("stop_times", lambda _: {"note": ""})
    feed.rows["stop_times"][3]["note"] = "two lines"
    tables = []
    for manner in (str, save):
        source = feed.write(tmp_path, lambda text, manner=manner: manner(text).encode())
        with_expresses(source, tmp_path / "out.zip")
        tables.append(read_feed(tmp_path / "out.zip").table("stop_times").drop(columns="note"))
    assert len(tables[0]) == 24 * 6 + 36 * 5
    assert tables[0].equals(tables[1])


def test_new_trips_carry_over_platforms_shapes_and_accessibility(tmp_path):
    feed = MadeUp()
    for name in "ABCD":
        feed.stop(name, location_type=1).stop(f"{name}1", parent_station=name)
    feed.trips("A1 B1 C1 D1", shape_id="out", wheelchair_accessible=1, trip_short_name="x")
    feed.each("stop_times", lambda row: {"shape_dist_traveled": 1.4 * (row["stop_sequence"] - 1)})
    after = with_expresses(feed.write(tmp_path), tmp_path / "out.zip")
    trip = next(row for row in rows_of(after, "trips") if row["trip_id"] == "new-0")
    assert [trip[key] for key in ("route_id", "shape_id", "wheelchair_accessible")] == [
        "R",
        "out",
        "1",
    ]
    assert (trip["trip_headsign"], trip["trip_short_name"]) == ("Express", "")
    calls = [row for row in rows_of(after, "stop_times") if row["trip_id"] == "new-0"]
    assert [row["stop_id"] for row in calls] == ["A1", "B1", "D1"]
    assert [float(row["shape_dist_traveled"]) for row in calls] == pytest.approx([0, 1.4, 4.2])


@pytest.mark.parametrize("weekly", [True, False])
def test_new_trips_run_just_where_all_the_replaced_ones_did(weekly, tmp_path):
    feed = MadeUp().both_ways(every=600).trips(start="06:05", every=600, service_id="early")
    if weekly:
        feed.add(
            "calendar", service_id="early", **WEEK | {"thursday": 0, "friday": 0, "saturday": 1}
        )
        feed.add("calendar_dates", service_id="week", date=20260113, exception_type=2)
    else:
        feed.rows["calendar"].clear()
        for service, days in {"week": (5, 6, 8), "early": (5, 6, 10, 13)}.items():
            for day in days:
                feed.add(
                    "calendar_dates", service_id=service, date=20260100 + day, exception_type=1
                )
    source, out = feed.write(tmp_path), tmp_path / "out.zip"
    assert_nothing_dangles(with_expresses(source, out, date="2026-01-05"))
    for day in (5, 6):
        date = datetime.date(2026, 1, day)
        assert (expresses(out, date), len(runs(out, date))) == (36, len(runs(source, date)))
    for day in (8, 10, 13):
        assert runs(out, datetime.date(2026, 1, day)) == runs(source, datetime.date(2026, 1, day))
    assert_no_new_errors(source, out, "2026-01-05")


def test_a_window_across_midnight_leaves_the_first_morning_alone(tmp_path):
    feed = MadeUp().trips(start="22:00", end="24:00").trips(start="00:00", end="02:00")
    source, out = feed.write(tmp_path), tmp_path / "out.zip"
    with_expresses(source, out, date="2026-01-05", window="23:00-01:00")
    assert [expresses(out, f"2026-01-0{day}") for day in (5, 6, 9)] == [12, 24, 12]
    for day in (5, 6, 9):
        date = f"2026-01-0{day}"
        assert [run[0] for run in runs(out, date)] == [run[0] for run in runs(source, date)]


@pytest.mark.parametrize("exact", [0, 1])
def test_a_row_of_frequencies_is_split_round_the_window(exact, tmp_path):
    feed = MadeUp().trip("model", "A B C D", "06:00")
    times = {"start_time": "06:00:00", "end_time": "12:00:00", "headway_secs": 420}
    source = feed.add("frequencies", trip_id="model", **times, exact_times=exact).write(tmp_path)
    out = tmp_path / "out.zip"
    assert len(rows_of(with_expresses(source, out), "frequencies")) == 2
    assert runs(out, "2026-01-05") == [
        (start, 7 * 3600 <= start < 10 * 3600, 0) for start in range(6 * 3600, 12 * 3600, 420)
    ]
    assert_no_new_errors(source, out, "2026-01-05")


def test_nothing_refers_to_a_trip_that_is_gone(tmp_path):
    feed = MadeUp().trips()
    for trip in ("t0", "t20"):  # one stays, and one is replaced
        feed.add("transfers", from_stop_id="F", to_stop_id="F", from_trip_id=trip, transfer_type=1)
        feed.add("attributions", trip_id=trip, organization_name="Rail", is_operator=1)
        words = {"field_name": "trip_headsign", "language": "fr", "translation": "Sapin"}
        feed.add("translations", table_name="trips", record_id=trip, **words)
    feed.add("translations", table_name="stops", record_id="t20", **words)
    after = with_expresses(feed.write(tmp_path), tmp_path / "out.zip")
    assert_nothing_dangles(after)
    kept = [len(rows_of(after, name)) for name in ("transfers", "attributions", "translations")]
    assert kept == [1, 1, 2]


def test_a_calendar_without_an_end(tmp_path):
    feed = MadeUp().trips().each("calendar", lambda _: {"end_date": 99991231})
    after = with_expresses(feed.write(tmp_path), tmp_path / "out.zip")
    assert {row["service_id"] for row in rows_of(after, "trips")} == {"week"}


def test_a_new_id_never_takes_an_old_one(tmp_path):
    feed = MadeUp().trips().trip("new-0", "F E D", "12:00")
    trips = rows_of(with_expresses(feed.write(tmp_path), tmp_path / "out.zip"), "trips")
    assert len({row["trip_id"] for row in trips}) == len(trips) == 61


def test_the_same_input_gives_the_same_bytes(tmp_path):
    source = MadeUp().both_ways().write(tmp_path)
    for name in ("one.zip", "two.zip"):
        with_expresses(source, tmp_path / name)
    assert (tmp_path / "one.zip").read_bytes() == (tmp_path / "two.zip").read_bytes()
    with zipfile.ZipFile(tmp_path / "one.zip") as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}


def test_the_input_and_other_peoples_folders_are_never_written_to(tmp_path):
    feed = read_feed(MadeUp().trips().write(tmp_path))
    with pytest.raises(InputError, match="would change the input"):
        feed.write(tmp_path / "feed.zip")
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "thesis.docx").write_text("only copy")
    with pytest.raises(InputError, match=r"holds thesis\.docx"):
        feed.write(tmp_path / "work")


@pytest.mark.parametrize("name", ["out.zip", "out"])
@pytest.mark.parametrize("failure", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_output(name, failure, tmp_path, monkeypatch):
    feed = read_feed(MadeUp().trips().write(tmp_path))
    feed.write(tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(zipfile.ZipFile, "writestr", fail)
    monkeypatch.setattr(type(tmp_path), "write_bytes", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        feed.with_files({"agency.txt": b"changed"}).write(tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_folder_is_replaced_whole(tmp_path):
    feed = read_feed(MadeUp().trips().write(tmp_path))
    feed.write(tmp_path / "out")
    feed.with_files({"agency.txt": b"changed"}).write(tmp_path / "out")
    assert read_feed(tmp_path / "out").files == {**feed.files, "agency.txt": b"changed"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["feed.zip", "out"]
