"""A look through an .xlsx sheet's XML, for what calamine does not tell.

calamine gives an empty string for an error and for a formula with no stored value. It also takes
memory for every cell up to the farthest one, so that one must be found first.
"""

import posixpath
import re
import zipfile
from functools import cache
from xml.etree import ElementTree
from xml.parsers import expat

from transitplan_core.demand.formats.cells import cell_name, check_extent

WORKBOOK = "xl/workbook.xml"


def hidden_faults(archive: zipfile.ZipFile, sheet: str, place: str) -> dict[tuple[int, int], str]:
    """The text of each error and of each formula that was never calculated, by row and column.

    Raises:
        InputError: If a stray cell makes the sheet too large to read.
    """
    book = ElementTree.fromstring(archive.read(WORKBOOK))
    scanner = _SheetScanner()
    with archive.open(_part(archive, book, sheet)) as stream:
        scanner.parser.ParseFile(stream)
    spanned = (scanner.lowest[0] + 1) * (scanner.rightmost[1] + 1)
    check_extent(place, spanned, scanner.filled, cell_name(*scanner.farthest()))

    # Some libraries store 0 for every formula, and ask the spreadsheet to calculate on opening.
    calculation = book.find("{*}calcPr")
    asks = calculation is not None and calculation.get("fullCalcOnLoad") in ("1", "true")
    if asks and not scanner.has_results:
        return scanner.faults | scanner.zeros
    return scanner.faults


def _part(archive: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    """The member of the archive that holds a sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    for element in book.iterfind(".//{*}sheet"):
        for key, link in element.items():
            if element.get("name") == sheet and key.endswith("}id"):
                path = posixpath.normpath(posixpath.join("/xl", targets[link])).lower()
                return members.get(path[1:]) or members[path.removeprefix("/xl/")]
    raise KeyError(sheet)


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class _SheetScanner:
    """Handlers for the XML parser. It sees every cell, so text is gathered only where needed.

    Attributes:
        lowest: The row and column of the filled cell in the last row.
        rightmost: Those of the filled cell in the last column.
        faults: Errors, and formulas with no stored value.
        zeros: Formulas whose stored value is 0.
        has_results: Whether any formula has another stored value.
    """

    def __init__(self) -> None:
        self.filled = 0
        self.lowest = self.rightmost = (0, 0)
        self.faults: dict[tuple[int, int], str] = {}
        self.zeros: dict[tuple[int, int], str] = {}
        self.has_results = False
        self._row = self._column = -1
        self._rows_filled = 0
        self._kind = self._tag = ""
        self._texts: dict[str, str] = {}
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def farthest(self) -> tuple[int, int]:
        """The stray cell: the lowest if most rows above it are empty, or else the rightmost."""
        return self.lowest if self.lowest[0] > 4 * self._rows_filled + 10_000 else self.rightmost

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            self._kind = attributes.get("t", "")
            if name := re.match(r"([A-Za-z]+)(\d+)", attributes.get("r", "")):
                self._row, self._column = int(name[2]) - 1, _column_number(name[1])
            else:
                self._column += 1
            if self._kind == "e":
                self._gather_text()
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
        elif tag in ("v", "is"):
            self._count()
        elif tag == "f" and self._column >= 0:
            self._texts["f"] = ""
            self._gather_text()
        elif tag == "extLst":  # its formulas belong to no cell
            self._column = -1

    def _count(self) -> None:
        self.filled += 1
        if self._row > self.lowest[0]:
            self.lowest = (self._row, self._column)
            self._rows_filled += 1
        if self._column > self.rightmost[1]:
            self.rightmost = (self._row, self._column)

    def _gather_text(self) -> None:
        self.parser.CharacterDataHandler = self._text
        self.parser.EndElementHandler = self._end

    def _text(self, text: str) -> None:
        self._texts[self._tag] = self._texts.get(self._tag, "") + text

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        at = (self._row, self._column)
        value = self._texts.get("v", "").strip()
        formula = "=" + (self._texts.get("f", "").strip() or "(a formula)")
        if self._kind == "e":
            self.faults[at] = value or "#N/A"
        elif not value and self._kind not in ("str", "inlineStr"):  # a text may be empty
            self.faults[at] = formula
        elif value == "0":
            self.zeros[at] = formula
        else:
            self.has_results = True
        self._texts = {}
        self.parser.CharacterDataHandler = None
        self.parser.EndElementHandler = None
