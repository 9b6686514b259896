"""The station-by-train table that `--timetable` writes."""

import csv

import openpyxl
import pytest

from tests.made_up import MadeUp, lines_of
from transitplan_core import write_timetable


@pytest.fixture
def lines(tmp_path):
    feed = MadeUp().stop("B", "=1+1").stop("C", "新宿").stop("D", "007")
    feed.trip("local", "A B C D", "07:00").trip("express", "A C D", "07:10")
    feed.trip("short", "B C D", "07:20").trip("back", "D C B A", "07:30")
    return lines_of(feed.trip("late", "A B C D", "12:00").write(tmp_path))


def test_csv_has_the_windows_trains_and_no_formula(lines, tmp_path):
    write_timetable(lines, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith("\ufeff".encode())
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    assert rows[:7] == [
        ["Station, direction 0", "local", "express", "short"],
        ["Ash", "07:00:00", "07:10:00", ""],
        ["'=1+1", "07:02:30", "|", "07:20:00"],
        ["新宿", "07:05:00", "07:14:15", "07:22:30"],
        ["007", "07:07:00", "07:16:15", "07:24:30"],
        [],
        ["Station, direction 1", "back"],
    ]


def test_in_a_workbook_a_feeds_text_stays_text(lines, tmp_path):
    write_timetable(lines, tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    names = [(cell.value, cell.data_type) for cell in book["Direction 0"]["A"][1:]]
    assert names == [("Ash", "s"), ("=1+1", "s"), ("新宿", "s"), ("007", "s")]
    assert book["Direction 0"]["B3"].value == "07:02:30"
    assert book["Direction 0, arrivals"]["B3"].value == "07:02:00"
    assert book["Direction 1"]["B1"].value == "back"
