"""A feed is read the same however it was saved, and refused clearly where it cannot be."""

import re
import zipfile

import pytest

from tests.made_up import MadeUp, ids, lines_of
from transitplan_core import InputError, read_feed
from transitplan_core.gtfs import archive, table


def accented():
    return MadeUp().stop("B", "Bærum Süd").stop("C", 'Café, "Centre"').both_ways()


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


def outside_quotes(line, mark):
    return re.sub(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', mark, line)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line break": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n").encode(),
    "spaces after commas": each_line(lambda line: outside_quotes(line, ", ")),
    "trailing commas": each_line(lambda line: line + ","),
    "trailing commas but for the header": lambda text: (
        text.replace("\n", ",\n").replace(",\n", "\n", 1).encode()
    ),
    "semicolons": each_line(lambda line: outside_quotes(line, ";")),
    "capital headings": lambda text: re.sub(r"^.*", lambda m: m[0].upper(), text).encode(),
    "hours without a zero": lambda text: re.sub(r",0(\d:)", r",\1", text).encode(),
    "rows in another order": lambda text: "\n".join(
        [text.splitlines()[0], *text.splitlines()[:0:-1]]
    ).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved(way, tmp_path):
    expected = lines_of(accented().write(tmp_path, name="plain.zip"))
    assert [s.name for s in expected[0].stations[1:3]] == ["Bærum Süd", 'Café, "Centre"']
    assert lines_of(accented().write(tmp_path, SAVED[way])) == expected


@pytest.mark.parametrize(
    ("name", "page", "language"),
    [
        ("Площадь Революции", "cp1251", "ru"),
        ("Губа Зонусу", "cp1251", ""),
        ("新宿三丁目", "cp932", "ja"),
        ("Łódź", "cp1250", "pl"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning_or_can_be_named(name, page, language, tmp_path, cli):
    feed = MadeUp().stop("A", name).trips().each("agency", lambda _: {"agency_lang": language})
    path = feed.write(tmp_path, lambda text: text.encode(page))
    assert cli("lines --route R", path).says(name, "is not Unicode", "--encoding")
    assert cli(f"lines --route R --encoding {page}", path).err == ""


def test_trips_that_no_calendar_knows_are_warned_of(tmp_path, cli):
    feed = MadeUp().trips().trip("stray", "A B C", "07:02", service_id="Week")
    assert cli("lines", feed.write(tmp_path)).says("1 of its trips never run", '"Week"')


def test_ids_stay_text(tmp_path):
    renamed = {"A": "NA", "B": "007", "C": "7", "D": "None", "E": "1e3", "F": "nan"}
    feed = MadeUp().trips(route="01").trips(route="1", start="06:02")
    for name in ("stops", "stop_times"):
        feed.each(name, lambda row: {"stop_id": renamed[row["stop_id"]]})
    (line,) = lines_of(feed.write(tmp_path), route="01")
    assert (ids(line), line.routes, len(line.window_trips)) == (
        "NA 007 7 None 1e3 nan",
        ("01",),
        36,
    )


def test_ids_stay_text_in_gtfs_kit(tmp_path):
    feed = MadeUp().trips(route="NA").each("stops", lambda row: {"stop_code": "null"})
    kit = read_feed(feed.write(tmp_path)).to_gtfs_kit()
    assert (set(kit.trips["route_id"]), set(kit.stops["stop_code"])) == ({"NA"}, {"null"})
    assert lines_of(kit)[0].routes == ("NA",)


def test_a_folder_inside_the_zip_and_mac_litter(tmp_path):
    path = MadeUp().trips().write(tmp_path, inside="export/gtfs/")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/export/gtfs/._stop_times.txt", b"\0\5\26\7")
    assert ids(lines_of(path)[0]) == "A B C D E F"


def test_member_names_never_reach_the_file_system(tmp_path):
    feed = MadeUp().trips()
    feed.extra = {"../../escaped.txt": b"x", "/absolute.txt": b"x", "sub/dir.txt": b"x"}
    out = tmp_path / "deep" / "er" / "out"
    warnings = read_feed(feed.write(tmp_path)).write(out)
    made = {path.relative_to(tmp_path).parent.as_posix() for path in tmp_path.rglob("*.txt")}
    assert made == {"deep/er/out"}
    assert not (out / "escaped.txt").exists()
    assert "sub/dir.txt cannot go in a folder" in warnings[0]


def test_a_folder_that_holds_a_zip_gets_one_message(tmp_path):
    MadeUp().trips().write(tmp_path)
    with pytest.raises(InputError, match=r"^[^(]*other zips \(feed.zip\).*\nGive the zip[^\n]*$"):
        read_feed(tmp_path)


def test_a_zip_of_zips_names_them(tmp_path):
    inner = MadeUp().trips().write(tmp_path, name="google_rail.zip")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(inner, inner.name)
    with pytest.raises(InputError, match=r"other zips \(google_rail.zip\).*\nUnpack"):
        read_feed(tmp_path / "all.zip")


@pytest.mark.parametrize("source", ["https://example.org/gtfs.zip", "missing.zip"])
def test_nothing_is_downloaded(source, cli):
    assert cli("lines", source, status=2).says("no such file", "nothing is downloaded")


def test_a_damaged_zip(tmp_path, cli):
    path = MadeUp().trips().write(tmp_path)
    path.write_bytes(path.read_bytes()[:5000])
    assert cli("lines", path, status=2).says("cannot read it as a zip")


def two_times(text):
    return lambda feed: [feed.rows["stop_times"][n].update(arrival_time=text) for n in (74, 76)]


def broken(table, row, **values):
    return lambda feed: feed.rows[table][row].update(values)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (two_times("7h30"), 'row 76: arrival_time is "7h30"'),
        (broken("stop_times", 75, stop_id="Z"), '"Z", which is not in stops.txt'),
        (broken("stop_times", 75, stop_sequence=3), "stop_sequence is the same"),
        (two_times("06:00:00"), "its times run backwards"),
        (broken("calendar", 0, start_date="05/01/2026"), "a date such as 20260105"),
        (lambda feed: feed.rows["stops"].append({"stop_id": "A"}), '"A" is used twice'),
        (broken("routes", 0, route_type=3), "no rail trips"),
        (lambda feed: feed.rows["trips"].clear(), "trips.txt is missing"),
        (lambda feed: feed.rows["calendar"].clear(), "neither calendar.txt"),
        (
            lambda feed: [row.pop("stop_id") for row in feed.rows["stop_times"]],
            'no column "stop_id"',
        ),
    ],
)
def test_a_fault_in_the_window_is_refused_with_its_place(damage, message, tmp_path, cli):
    feed = MadeUp().trips()
    damage(feed)
    assert cli("lines", feed.write(tmp_path), status=2).says(message)


def test_an_unquoted_comma_does_not_shift_the_columns(tmp_path):
    path = MadeUp().trips().write(tmp_path, lambda text: text.replace("Elm", "Elm, East").encode())
    with pytest.raises(InputError, match="line 6: it has more values than the header"):
        lines_of(path)


@pytest.mark.parametrize(
    ("module", "limit", "unit"),
    [
        (archive, "MAX_BYTES", "bytes unpacked"),
        (archive, "MAX_FILES", "files"),
        (table, "MAX_ROWS", "rows"),
        (table, "MAX_COLUMNS", "columns"),
    ],
)
def test_a_feed_past_a_limit_is_refused(module, limit, unit, tmp_path, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match=f"{unit} is over the limit of 3"):
        read_feed(MadeUp().trips().write(tmp_path))


def test_a_zip_bomb_is_refused_by_its_declared_size(tmp_path):
    path = MadeUp().trips().write(tmp_path)
    with zipfile.ZipFile(path, "a") as bomb:
        bomb.writestr("shapes.txt", b"0")
        bomb.filelist[-1].file_size = 3 * 2**30
    with pytest.raises(InputError, match="bytes unpacked is over the limit"):
        read_feed(path)


def test_a_line_of_too_many_stations_is_refused(tmp_path):
    feed = MadeUp()
    stops = [f"A{n}" for n in range(501)]
    for stop in stops:
        feed.stop(stop, stop)
    with pytest.raises(InputError, match="501 stations on one line is over the limit of 500"):
        lines_of(feed.trip("long", " ".join(stops), "07:30").write(tmp_path))


def test_more_trains_than_any_line_runs_are_refused(tmp_path):
    feed = MadeUp().trip("t", "A B C", "07:00")
    for second in range(10):
        times = {"start_time": f"07:00:0{second}", "end_time": "10:00:00"}
        feed.add("frequencies", trip_id="t", **times, headway_secs=60)
    with pytest.raises(InputError, match="600 trains an hour on one line is over the limit of 500"):
        lines_of(feed.write(tmp_path))
