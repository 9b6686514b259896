"""CSV and its kin. Each distinct value is kept once, so that millions of rows take little room."""

import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from transitplan_core.demand.formats.grids import LIMITS, check_size
from transitplan_core.errors import InputError
from transitplan_core.files import read_bytes
from transitplan_core.text import DELIMITERS, Record, decode, detect_encoding, records

_CELLS_IN_A_BLOCK = 200_000
_MANY_LINES = 10_000
_GZIP = b"\x1f\x8b"


def read_delimited(path: Path) -> dict[str, pd.DataFrame]:
    """A text table, which may be gzipped."""
    check_size(path, path.stat().st_size, "bytes")
    data = read_bytes(path, "it")
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LIMITS["bytes unpacked"] + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: cannot unpack it ({error}).", "Download it again.") from None
        check_size(path, len(data), "bytes unpacked", at_least=True)
    return read_text_table(path, data)


def read_text_table(path: Path, data: bytes) -> dict[str, pd.DataFrame]:
    """A file's one grid, indexed by line from 0. Columns with nothing in them are left out."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    check_size(path, lines, "rows")
    _check_row_lengths(path, data)
    encoding = detect_encoding(data)
    stream = io.BytesIO(data)
    stream.seek(len(encoding.mark))
    text = io.TextIOWrapper(stream, encoding.name, newline="")
    head = data[len(encoding.mark) : 100_000].decode(encoding.name, "ignore")
    delimiter = _delimiter(head.replace("\0", ""))
    grid = _plain_grid(data, delimiter, lines) if encoding.name == "utf-8" else None
    try:
        if grid is None:
            rows = records((line.replace("\0", "") for line in text), delimiter, path.name)
            grid = _grid(path, rows, lines)
    except UnicodeDecodeError:
        decode(data, encoding, path.name)  # raises the error that gives the byte's place
        raise
    code_page = encoding.name if encoding.guessed else ""
    grid.attrs = {"delimiter": delimiter, "code_page": code_page, "numbered": True}
    return {"": grid}


def _check_row_lengths(path: Path, data: bytes) -> None:
    """Refuse a file of which a long piece has no line break, before that is split into cells."""
    size = LIMITS["bytes in a row"] + 1
    for start in range(0, len(data) - size + 1, size):
        if all(data.find(mark, start, start + size) < 0 for mark in (b"\n", b"\r")):
            check_size(path, size, "bytes in a row", at_least=True)


def _plain_grid(data: bytes, delimiter: str, lines: int) -> pd.DataFrame | None:
    """The fast way, for a large file with no quotation marks and equally many cells in each row."""
    if lines < _MANY_LINES or b'"' in data or b"\0" in data or not delimiter.isascii():
        return None
    width = data[:100_000].splitlines()[0].count(delimiter.encode()) + 1
    if width > LIMITS["columns"] or lines * width > LIMITS["cells"]:
        return None  # many of those may be empty, which the slow way does not count
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid:
        return None
    grid: pd.DataFrame = table.to_pandas(self_destruct=True, use_threads=False)
    is_filled = grid != ""
    grid = grid.loc[is_filled.any(axis=1), is_filled.any(axis=0)]
    return grid.set_axis(pd.RangeIndex(grid.shape[1]), axis=1)


def _delimiter(head: str) -> str:
    """The mark that parts the most lines into equally many cells. Commas lose a near tie."""
    if declared := re.match(r'"?sep=(.)', head, re.I):
        return declared[1]
    lines = re.sub(r'"[^"\r\n]*"', "", head).splitlines()[:200]

    def regularity(mark: str) -> float:
        counts = Counter(line.count(mark) for line in lines if mark in line)
        return max(counts.values(), default=0) * (0.9 if mark == "," else 1)

    return max(DELIMITERS, key=regularity)


def _grid(path: Path, rows: Iterator[Record], lines: int) -> pd.DataFrame:
    line_numbers = []
    blocks: list[dict[int, pa.DictionaryArray]] = []
    filled: set[int] = set()
    for numbers, block in _blocks(rows):
        check_size(path, max(map(len, block)), "columns")
        line_numbers.append(np.array(numbers, np.int32) - 1)
        columns = {
            position: pa.array(cells, pa.string()).dictionary_encode()
            for position, cells in enumerate(zip_longest(*block, fillvalue=""))
            if any(cells)
        }
        blocks.append(columns)
        filled.update(columns)
        check_size(path, lines * len(filled), "cells", at_least=True)
    if not filled:
        return pd.DataFrame()

    joined = {}
    for position in sorted(filled):
        parts = [
            block.pop(position) if position in block else _blanks(len(numbers))
            for block, numbers in zip(blocks, line_numbers, strict=True)
        ]
        joined[position] = pa.chunked_array(parts).to_pandas().array
    grid = pd.DataFrame(joined, np.concatenate(line_numbers), copy=False)
    return grid.set_axis(pd.RangeIndex(len(joined)), axis=1)


def _blocks(rows: Iterator[Record]) -> Iterator[tuple[list[int], list[list[str]]]]:
    """The rows that have anything in them, and their line numbers, a few thousand at a time."""
    numbers: list[int] = []
    block: list[list[str]] = []
    width = 0
    for number, cells, _ in rows:
        if not any(cells):
            continue
        numbers.append(number)
        block.append(cells)
        if len(cells) > width:
            width = len(cells)
        if len(block) * width > _CELLS_IN_A_BLOCK:
            yield numbers, block
            numbers, block, width = [], [], 0
    if block:
        yield numbers, block


def _blanks(count: int) -> pa.DictionaryArray:
    return pa.repeat("", count).dictionary_encode()
