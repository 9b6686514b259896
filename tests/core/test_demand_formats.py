"""Workbooks, Parquet and OMX: what their libraries hide, and the limits on size."""

import datetime
import gzip
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.core.ridership import reader, riders, workbook
from tests.made_up import MadeUp
from transitplan_core import InputError
from transitplan_core.demand.formats import delimited, grids

ROWS = [["from", "to", "trips"], ["A", "B", 10], ["A", "C", 20], ["B", "C", 30]]
OUT = [[0, 10, 20], [0, 0, 30], [0, 0, 0]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    return reader(MadeUp().both_ways("A B C").write(folder), folder, demand_complete=True)


def edited(path, old, new):
    """The workbook with some of its XML changed, as another program would have written it."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members = {name: text.replace("<v></v>", "<v />") for name, text in members.items()}
    assert any(old in text for text in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text.replace(old, new))
    return path


@pytest.mark.parametrize("value", ["#N/A", "#REF!", "#DIV/0!", "=5*4"])
def test_an_error_or_a_formula_with_no_value_is_refused(value, read, tmp_path):
    matrix = [["from\\to", "A", "B"], ["A", 0, 10], ["B", 20, 0]]
    for rows, cell in ((ROWS, "C3"), (matrix, "B3")):
        with pytest.raises(InputError, match="let it calculate") as error:
            read(workbook(tmp_path, cells={cell: value}, Trips=rows))
        assert f'row 3: "{value}" is not a number' in error.value.problem


def test_a_formula_is_read_by_its_stored_value_unless_that_is_a_placeholder(read, tmp_path):
    def stored(value):
        path = workbook(tmp_path, cells={"C3": "=5*4"}, Trips=ROWS)
        return edited(path, "<v />", f"<v>{value}</v>")

    assert riders(read(stored(20)))[0] == OUT
    assert read(edited(stored(0), 'fullCalcOnLoad="1"', "")).account.total == 40
    with pytest.raises(InputError, match="let it calculate"):
        read(stored(0))


def test_faults_outside_the_counts_do_no_harm(read, tmp_path):
    rows = [*ROWS, ["Total", None, "=SUM(C2:C4)"]]
    assert riders(read(workbook(tmp_path, cells={"F2": "#REF!"}, Trips=rows)))[0] == OUT


def test_a_table_away_from_the_corner_keeps_its_row_numbers(read, tmp_path):
    rows = [[], [], *([None, None, *row] for row in ROWS)]
    with pytest.raises(InputError, match='row 5: "#N/A"'):
        read(workbook(tmp_path, cells={"E5": "#N/A"}, Trips=rows))


def test_a_merged_label_covers_its_rows_and_a_merged_count_counts_once(read, tmp_path):
    rows = [["fare", *ROWS[0]], *(["adult", *row] for row in ROWS[1:]), ["child", "A", "B", 99]]
    path = workbook(tmp_path, merge=["A2:A4", "B2:B3"], Trips=rows)
    assert riders(read(path, demand_filter="fare=adult"))[0] == OUT
    assert read(workbook(tmp_path, merge=["C2:C3"], Trips=ROWS)).account.total == 40


def test_a_merged_period_that_was_saved_as_text(read):
    table = "period,from,to,n\nAM,A,B,10\n,,C,20\n,B,C,30\nPM,A,B,1\n,,C,2\n,B,C,3\n"
    assert riders(read(table, demand_filter="period=AM"))[0] == OUT


@pytest.mark.parametrize("cell", ["XFD2000", "XFD1048576", "CQ1048576"])
def test_a_cell_far_from_the_table_is_named_unless_it_is_on_another_sheet(cell, read, tmp_path):
    with pytest.raises(InputError, match=f"cell {cell} lies far from the others"):
        read(workbook(tmp_path, cells={cell: "x"}, Trips=ROWS))
    path = workbook(tmp_path, cells={cell: "x"}, Trips=ROWS, Notes=[["a"]])
    assert riders(read(path, demand_sheet="Trips"))[0] == OUT
    with pytest.raises(InputError, match='several sheets: "Trips", "Notes"'):
        read(path)


def test_a_stray_cell_that_costs_little_is_passed_over(read, tmp_path):
    assert riders(read(workbook(tmp_path, cells={"ZZ300": "x"}, Trips=ROWS)))[0] == OUT


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name_or_if_it_is_the_only_one(state, read, tmp_path):
    def hiding(**sheets):
        book = openpyxl.load_workbook(workbook(tmp_path, **sheets))
        book["Old"].sheet_state = state
        book.save(tmp_path / "demand.xlsx")
        return tmp_path / "demand.xlsx"

    path = hiding(Trips=ROWS, Old=ROWS[:2])
    assert (read(path).account.total, read(path, demand_sheet="Old").account.total) == (60, 10)
    assert read(hiding(Trips=[], Old=ROWS[:2])).account.total == 10


def test_times_that_a_spreadsheet_stores_a_moment_early(read):
    times = [datetime.time(6, 59, 59, 999_000), datetime.time(8), datetime.time(9)]
    assert riders(read(FRAME.assign(hour=times, trips=FRAME["trips"] * 3)))[0] == OUT


def test_a_packed_text_table(read, tmp_path):
    text = FRAME.to_csv(index=False).encode()
    with zipfile.ZipFile(tmp_path / "od.zip", "w") as archive:
        archive.writestr("od/od.csv", text)
        archive.writestr("__MACOSX/._od.csv", b"x")
    assert riders(read(gzip.compress(text)))[0] == riders(read(tmp_path / "od.zip"))[0] == OUT
    with pytest.raises(InputError, match="cannot unpack it"):
        read(gzip.compress(text)[:-12])


def opendocument(folder, *rows, before=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    body = "".join(
        row if "table-row" in row else f"<table:table-row>{row}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile(folder / "demand.ods", "w") as archive:
        table = f'{before}<table:table table:name="Trips">{body}</table:table>'
        archive.writestr("content.xml", f"<office:document {spaces}>{table}</office:document>")
    return folder / "demand.ods"


def cells(*values, more=""):
    return "".join(
        f'<table:table-cell {more} office:value-type="float" office:value="{value}"/>'
        if isinstance(value, int)
        else f"<table:table-cell {more}><text:p>{value}</text:p></table:table-cell>"
        for value in values
    )


def test_opendocument_with_merged_cells_a_stray_cell_and_an_error(read, tmp_path):
    rows = [
        cells(*ROWS[0]),
        cells("A", more='table:number-rows-spanned="2"') + cells("B", 10),
        "<table:covered-table-cell/>" + cells("C", 20),
        cells("B", "C", 30),
        '<table:table-row table:number-rows-repeated="1000000"/>',
        '<table:table-cell table:number-columns-repeated="16000"/>' + cells("x"),
    ]
    assert riders(read(opendocument(tmp_path, *rows)))[0] == OUT
    rows[3] = cells("B", "C") + cells("#N/A", more='table:formula="of:=NA()" office:value="0"')
    with pytest.raises(InputError, match='row 4: "#N/A" is not a number'):
        read(opendocument(tmp_path, *rows))


def typed(kind, **values):
    attributes = " ".join(f'office:{k.replace("_", "-")}="{v}"' for k, v in values.items())
    return f'<table:table-cell office:value-type="{kind}" {attributes}/>'


def test_opendocument_values_go_by_their_type(read, tmp_path):
    def text(value):
        return typed("string", value=value, string_value=value)

    rows = ["".join(map(text, [*ROWS[0], "hour"]))]
    for (*ends, count), time in zip(ROWS[1:], ["PT06H59M59.999S", "PT8H", "P0DT9H0M"], strict=True):
        rows += [
            "".join(map(text, ends)) + cells(3 * count) + typed("time", value=0.3, time_value=time)
        ]
    assert riders(read(opendocument(tmp_path, *rows)))[0] == OUT


def test_a_hidden_opendocument_sheet(read, tmp_path):
    hidden = (
        '<style:style style:name="ta2"><style:table-properties table:display="false"/>'
        '</style:style><table:table table:name="Lists" table:style-name="ta2">'
        f"<table:table-row>{cells('x')}</table:table-row></table:table>"
    )
    assert riders(read(opendocument(tmp_path, *(cells(*r) for r in ROWS), before=hidden)))[0] == OUT


def omx(folder, matrices, **lookups):
    with h5py.File(folder / "demand.omx", "w") as file:
        for name, matrix in matrices.items():
            file.create_dataset(f"data/{name}", data=np.array(matrix, "f4"), compression="gzip")
        for name, zones in lookups.items():
            file[f"lookup/{name}"] = zones
    return folder / "demand.omx"


STOPS = np.array([b"A", b"B", b"C"])


def test_omx(read, tmp_path):
    ridership = read(omx(tmp_path, {"am": OUT}, stop=STOPS))
    assert (riders(ridership)[0], ridership.warnings, ridership.basis) == (OUT, (), "counted")
    path = omx(tmp_path, {"am": OUT, "pm": np.ones((3, 3))}, stop=STOPS, zone=[7, 8, 9])
    with pytest.raises(InputError, match='"am by stop", "am by zone", "pm by stop"'):
        read(path)
    assert riders(read(path, demand_sheet="am by stop"))[0] == OUT


def marked(path, **attributes):
    """Keys are the names of nodes, with `_` for `/`."""
    with h5py.File(path, "a") as file:
        for node, values in attributes.items():
            file[node.replace("_", "/")].attrs.update(values)
    return path


@pytest.mark.parametrize(
    ("value", "marks"),
    [
        (-1, {"data_am": {"NA": [-1.0]}}),
        (99999, {"data_am": {"NA": np.bytes_("99999")}}),
        (9.9e20, {"data_am": {"NA": 9.9e20}}),
        (-9, {"_": {"NA": -9}}),
        (np.nan, {}),
    ],
)
def test_omx_cells_with_no_data(value, marks, read, tmp_path):
    matrix = np.where(np.array(OUT) == 0, value, OUT)
    ridership = read(marked(omx(tmp_path, {"am": matrix}, stop=STOPS), **marks))
    assert (riders(ridership)[0], ridership.account.total, ridership.warnings) == (OUT, 60, ())


@pytest.mark.parametrize(("row", "column"), [("row", np.bytes_("col")), (0, 1)])
@pytest.mark.parametrize("columns", [[2, 0, 1], [2, 1]], ids=["square", "oblong"])
def test_omx_with_a_lookup_for_each_side(row, column, columns, read, tmp_path):
    path = omx(tmp_path, {"am": np.array(OUT)[:, columns]}, y=STOPS, x=STOPS[columns])
    assert riders(read(marked(path, lookup_y={"DIM": row}, lookup_x={"DIM": column})))[0] == OUT


def test_omx_tells_a_zone_with_no_trips_from_one_with_no_data(read, tmp_path):
    for value, unmentioned in ((0, set()), (np.nan, {"B"})):
        path = omx(tmp_path, {"am": [[0, value, 5], [value] * 3, [5, value, 0]]}, stop=STOPS)
        assert read(path, demand_complete=False).unmentioned == unmentioned


@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary(), pa.binary(1)])
def test_parquet_text_that_is_stored_as_bytes(kind, read, tmp_path):
    ends = {end: pa.array(FRAME[end].str.encode("utf-8"), kind) for end in ("from", "to")}
    pq.write_table(pa.table(ends | {"trips": FRAME["trips"]}), tmp_path / "od.parquet")
    assert riders(read(tmp_path / "od.parquet"))[0] == OUT


def test_omx_zones_without_names_are_numbered_for_a_station_map(read, tmp_path):
    path = omx(tmp_path, {"am": [[0, 5, 10, 20], [0, 0, 0, 0], [0, 0, 0, 30], [0, 0, 0, 0]]})
    with pytest.raises(InputError, match="--station-map"):
        read(path)
    (tmp_path / "zones.csv").write_text("zone,stop_id\n1,A\n2,A\n3,B\n4,C\n")
    ridership = read(path, station_map=tmp_path / "zones.csv")
    assert (riders(ridership)[0], ridership.account.same_station) == (OUT, 5)
    assert "numbered 1 to 4" in ridership.warnings[0]


def test_omx_that_cannot_be_read(read, tmp_path, monkeypatch):
    path = omx(tmp_path, {"am": OUT}, stop=STOPS)
    with pytest.raises(InputError, match="cannot read it as OMX"):
        read(path.read_bytes()[:900])
    with h5py.File(tmp_path / "huge.omx", "w") as file:
        file.create_dataset("data/am", (50_000, 50_000), "f8", chunks=(1, 50_000))
    with pytest.raises(InputError, match="20,000,000,000 bytes unpacked is over the limit"):
        read(tmp_path / "huge.omx")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"pip install 'transitplan\[omx\]'"):
        read(path)


@pytest.mark.parametrize(
    "options",
    [{}, {"use_dictionary": False, "column_encoding": {"from": "DELTA_BYTE_ARRAY"}}],
    ids=["dictionary", "delta"],
)
def test_parquet_however_it_is_stored(options, read):
    assert riders(read(FRAME.assign(tags=[[1], [], [2]]).to_parquet(**options)))[0] == OUT
    assert riders(read(FRAME.set_index(["from", "to"]).to_parquet(**options)))[0] == OUT


def test_parquet_that_unpacks_to_gigabytes_is_refused_without_unpacking(read, tmp_path):
    note = pa.DictionaryArray.from_arrays(np.zeros(50_000, "i4"), ["x" * 100_000])
    pq.write_table(pa.table({"note": note}), tmp_path / "big.parquet", store_schema=False)
    with pytest.raises(InputError, match="5,000,000,000 bytes unpacked is over the limit"):
        read(tmp_path / "big.parquet")


@pytest.mark.parametrize("unit", ["bytes", "rows", "cells"])
def test_each_limit_on_text(unit, read, monkeypatch):
    monkeypatch.setitem(grids.LIMITS, unit, 3)
    with pytest.raises(InputError, match=f"{unit} is over the limit of 3"):
        read(FRAME.to_csv(index=False))


@pytest.mark.parametrize("unit", ["columns", "bytes in a row", "station names"])
def test_a_table_too_wide_or_of_too_many_stations(unit, read, monkeypatch):
    monkeypatch.setitem(grids.LIMITS, unit, 1)
    with pytest.raises(InputError, match=f"{unit} is over the limit of 1"):
        read(FRAME.to_csv(index=False))


@pytest.mark.parametrize("start", ["", "\ufeff", "Title;;;\n", "Title\n"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_the_fast_way_for_many_rows_reads_the_same(start, ending, read, monkeypatch):
    monkeypatch.setattr(delimited, "_MANY_LINES", 1)
    table = f"{start}from;;to;trips\nA;;B;10\n;;;\n\nA;; C;20\nB;;C;30\n".replace("\n", ending)
    assert riders(read(table))[0] == OUT
    with pytest.raises(InputError, match=f'row {table.count(ending)}: "x"'):
        read(table.replace("30", "x"))


def test_text_that_is_read_in_several_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_CELLS_IN_A_BLOCK", 4)
    table = 'Title\n\nfrom;;to;trips;note\nA;;B;10\nA;;C;20;"two\nlines"\n\nB;;C;30\n'
    assert riders(read(table))[0] == OUT
    with pytest.raises(InputError, match='row 8: "x"'):
        read(table.replace("30", "x"))
