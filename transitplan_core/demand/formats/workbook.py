"""Excel and OpenDocument workbooks, and a zip of one text table."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from transitplan_core.demand.formats import ods, xlsx
from transitplan_core.demand.formats.cells import Cells, Merge
from transitplan_core.demand.formats.delimited import read_text_table
from transitplan_core.demand.formats.grids import LazyGrids, check_size
from transitplan_core.errors import InputError
from transitplan_core.files import read_bytes

_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    ExpatError,
    EOFError,
    KeyError,
    OverflowError,
    RuntimeError,
    ValueError,
)
"""What the libraries raise for a file that is cut short, locked or not a workbook at all."""


def read_workbook(path: Path) -> LazyGrids:
    """The workbook's sheets. An error, or a formula with no stored value, is given as its text."""
    check_size(path, path.stat().st_size, "bytes")
    data = read_bytes(path, "it")
    with _reporting_damage(path):
        if not data.startswith(b"PK"):
            return _excel_sheets(path, data, None)
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(path, sum(each.file_size for each in archive.infolist()), "bytes unpacked")
        if len(files := _plain_files(archive)) == 1:
            grids = read_text_table(path, archive.read(files[0]))
            return LazyGrids(grids, grids.__getitem__)
        if ods.CONTENT in archive.namelist():
            return _opendocument_sheets(path, archive)
        return _excel_sheets(path, data, archive if xlsx.WORKBOOK in archive.namelist() else None)


def _plain_files(archive: zipfile.ZipFile) -> list[str]:
    """The members of a zip that holds nothing but text tables, or none if it holds more."""
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    files = [name for name in names if not name.endswith("/")]
    return files if all(name.lower().endswith((".csv", ".tsv", ".txt")) for name in files) else []


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot read it as a workbook ({error}).",
            "Save it again as .xlsx or CSV, without a password. If it is a zip, unpack it.",
        ) from None


def _opendocument_sheets(path: Path, archive: zipfile.ZipFile) -> LazyGrids:
    def read(name: str) -> pd.DataFrame:
        with _reporting_damage(path):
            return ods.read_cells(path, archive, name).grid(f'{path}, sheet "{name}"')

    is_shown = ods.sheets(archive)
    return LazyGrids(is_shown, read, [name for name in is_shown if not is_shown[name]])


def _excel_sheets(path: Path, data: bytes, archive: zipfile.ZipFile | None) -> LazyGrids:
    """`archive` is None for the binary forms, .xls and .xlsb, whose errors cannot be seen."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> pd.DataFrame:
        place = f'{path}, sheet "{name}"'
        with _reporting_damage(path):
            faults = xlsx.hidden_faults(archive, name, place) if archive else {}
            cells = _filled_cells(book.get_sheet_by_name(name))
        for (row, column), text in faults.items():
            cells.columns[column][row] = text
        grid = cells.grid(place)
        grid.attrs["hides_errors"] = archive is None
        return grid

    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    hidden = [each.name for each in sheets if each.visible != SheetVisibleEnum.Visible]
    return LazyGrids([each.name for each in sheets], read, hidden)


def _filled_cells(sheet: CalamineSheet) -> Cells:
    cells = Cells()
    if sheet.start is None or sheet.end is None:
        return cells
    for row, values in enumerate(sheet.iter_rows()):  # from row 1, but from the first used column
        if values.count("") == len(values):
            continue
        for column, value in enumerate(values, start=sheet.end[1] + 1 - len(values)):
            if value != "":
                cells.columns[column][row] = value
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        cells.merges.append(Merge(left, top, bottom))
    return cells
