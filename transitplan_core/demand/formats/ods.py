"""OpenDocument spreadsheets.

They are not left to calamine, which hides their errors and merged cells, and unpacks every sheet.
"""

import datetime
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from transitplan_core.demand.formats.cells import Cells, Merge
from transitplan_core.demand.formats.grids import check_size

CONTENT = "content.xml"

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def sheets(archive: zipfile.ZipFile) -> dict[str, bool]:
    """Whether each sheet is shown, by name. Its style, or its own attribute, may hide it."""
    found, hiding, style = {}, set(), ""
    with archive.open(CONTENT) as stream:
        for event, element in iterparse(stream, ("start", "end")):
            is_hidden = element.get(f"{_TABLE}display") == "false"
            if event == "end":
                element.clear()
            elif element.tag == f"{_STYLE}style":
                style = element.get(f"{_STYLE}name", "")
            elif element.tag == f"{_STYLE}table-properties" and is_hidden:
                hiding.add(style)
            elif element.tag == f"{_TABLE}table":
                is_hidden |= element.get(f"{_TABLE}style-name") in hiding
                found[element.get(f"{_TABLE}name", "")] = not is_hidden
    return found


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
    with suppress(ValueError, OverflowError):  # a writer may fill attributes of another type
        if kind in ("float", "percentage", "currency", None):
            return float(cell.get(f"{_OFFICE}value", ""))
        if kind == "date":
            return datetime.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
        if kind == "time" and (time := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
            days, hours, minutes, seconds = (float(part or 0) for part in time.groups())
            return datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
    return cell.get(f"{_OFFICE}string-value") or shown or cell.get(f"{_OFFICE}value", "")


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
