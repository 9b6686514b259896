"""OpenDocument spreadsheets.

They are not left to calamine, which hides their errors and merged cells, and unpacks every sheet.
"""

import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from transitplan_core.demand.formats.cells import Cells, Merge
from transitplan_core.demand.formats.grids import check_size

CONTENT = "content.xml"

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


def sheet_names(archive: zipfile.ZipFile) -> list[str]:
    """The names of the sheets that have rows."""
    return list(dict.fromkeys(name for name, _ in _rows(archive)))


def read_cells(path: Path, archive: zipfile.ZipFile, sheet: str) -> Cells:
    """One sheet's filled cells. An error, or a formula with no stored value, is given as text."""
    cells = Cells()
    top = filled = 0
    for name, row in _rows(archive):
        if name != sheet:
            continue
        height = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        left = 0
        for cell in row:
            width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            value = _value(cell) if cell.tag == f"{_TABLE}table-cell" else ""
            if value != "":
                filled += width * height
                # A repeated cell is stored once. It counts as what it would take in an .xlsx.
                check_size(path, 32 * filled, "bytes unpacked", at_least=True)
                for column in range(left, left + width):
                    cells.columns[column].update(dict.fromkeys(range(top, top + height), value))
                if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    cells.merges.append(Merge(left, top, top + span - 1))
            left += width
        top += height
    return cells


def _rows(archive: zipfile.ZipFile) -> Iterator[tuple[str, Element]]:
    """Every row, with the name of its sheet."""
    name = ""
    with archive.open(CONTENT) as stream:
        for event, element in iterparse(stream, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                name = element.get(f"{_TABLE}name", "")
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                yield name, element
                element.clear()


def _value(cell: Element) -> Any:
    shown = " ".join(_text(paragraph) for paragraph in cell.iterfind(f"{_TEXT}p"))
    kind = cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula", "")
    if formula and shown.startswith(("#", "Err:")):
        return shown
    if formula and kind is None and cell.find(f"{_TEXT}p") is None:
        return "=" + formula.partition("=")[2]
    if number := cell.get(f"{_OFFICE}value"):
        return float(number)
    if date := cell.get(f"{_OFFICE}date-value"):
        return datetime.datetime.fromisoformat(date)
    if time := re.match(r"PT(\d+)H(\d+)M(\d+)", cell.get(f"{_OFFICE}time-value", "")):
        hours, minutes, seconds = map(int, time.groups())
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return cell.get(f"{_OFFICE}string-value") or shown


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
