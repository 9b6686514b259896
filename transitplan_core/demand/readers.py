"""The built-in demand readers: delimited text, workbooks and Parquet."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from transitplan_core.errors import InputError
from transitplan_core.files import read_bytes
from transitplan_core.gtfs.limits import MAX_DEMAND_BYTES, MAX_ROWS
from transitplan_core.hookspecs import DemandReader
from transitplan_core.text import DELIMITERS, decode, detect_encoding, records

if TYPE_CHECKING:
    import pandas as pd

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def _check_size(path: Path, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise InputError(
            f"{path}: {count:,} {unit} is over the limit of {limit:,}.",
            "Add it up to one row for each pair of stations and period.",
        )


def _read_text(path: Path) -> dict[str, pd.DataFrame]:
    import pandas as pd

    _check_size(path, path.stat().st_size, MAX_DEMAND_BYTES, "bytes")
    data = read_bytes(path, "it")
    encoding = detect_encoding(data)
    text = decode(data, encoding, path.name).replace("\0", "")
    delimiter = _delimiter(text[:100_000])
    rows = list(records(io.StringIO(text, newline=""), delimiter, path.name))
    width = max((len(row.cells) for row in rows), default=0)
    _check_size(path, len(rows) * width, 5 * MAX_ROWS, "cells")
    cells = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    grid = pd.DataFrame(cells, [row.line - 1 for row in rows], dtype=object)
    grid.attrs = {"delimiter": delimiter, "code_page": encoding.name if encoding.guessed else ""}
    return {"": grid}


def _delimiter(head: str) -> str:
    """The mark that parts the most lines into equally many cells. Commas lose a near tie."""
    if declared := re.match(r'"?sep=(.)', head, re.I):
        return declared[1]
    lines = re.sub(r'"[^"\r\n]*"', "", head).splitlines()[:200]

    def regularity(mark: str) -> float:
        counts = Counter(line.count(mark) for line in lines if mark in line)
        return max(counts.values(), default=0) * (0.9 if mark == "," else 1)

    return max(DELIMITERS, key=regularity)


def _read_workbook(path: Path) -> dict[str, pd.DataFrame]:
    import pandas as pd
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            _check_size(path, unpacked, MAX_DEMAND_BYTES, "bytes unpacked")
        book = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path, "it")))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        return {
            name: pd.DataFrame(sheet.to_python(skip_empty_area=False), dtype=object)
            for name, sheet in sheets.items()
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: cannot read it as a workbook ({error}).",
            "Save it again as .xlsx or CSV, without a password. If it is a zip, unpack it.",
        ) from None


def _read_parquet(path: Path) -> dict[str, pd.DataFrame]:
    import pyarrow as pa
    import pyarrow.parquet

    try:
        with path.open("rb") as stream:
            file = pyarrow.parquet.ParquetFile(stream)
            _check_size(path, file.metadata.num_rows, MAX_ROWS, "rows")
            return {"": file.read().to_pandas()}
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: cannot read it as Parquet ({error}).", "Export or download it again."
        ) from None


READERS = (
    DemandReader("workbook", lambda _, head: head.startswith((_ZIP, _OLD_EXCEL)), _read_workbook),
    DemandReader("parquet", lambda _, head: head.startswith(_PARQUET), _read_parquet),
    DemandReader("text", lambda _path, _head: True, _read_text),
)
"""Chosen by a file's first bytes and not by its name, which is often wrong."""
