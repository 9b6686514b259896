"""One file of a feed: read as text cells, and edited without disturbing the other rows."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs.limits import MAX_COLUMNS, MAX_ROWS, check_limit
from transitplan_core.text import BLANKS, DELIMITERS, Encoding, Record, decode, records, tidy

Row = dict[str, str]

_MOST_OVERFULL = 100

_FIELD = re.compile(r"\w+_(id|name|time|date|type)|translation")
"""Every GTFS table has a column like one of these, which tells its header from a title."""


def rows_where(frame: pd.DataFrame, mask: Any) -> pd.DataFrame:
    """`frame[mask]`, which would first copy every column whole."""
    return pd.DataFrame({name: column[mask] for name, column in frame.items()})


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", tidy(cell).strip('"').lower())


def _line_starts(data: bytes) -> NDArray[np.int64]:
    """The place after each line feed. It is found piece by piece, to need little memory."""
    text, size = np.frombuffer(data, np.uint8), 2**22
    pieces = [
        np.flatnonzero(text[start : start + size] == ord("\n")) + start + 1
        for start in range(0, len(text), size)
    ]
    return np.concatenate(pieces)


class Table:
    """A feed's file.

    Args:
        name: Where it is, for messages.
        data: Its bytes.
        encoding: How they are text.
        tolerant: Keep a row with too many values, cut short, for the reader to judge by `overfull`.
    """

    def __init__(self, name: str, data: bytes, encoding: Encoding, tolerant: bool = False) -> None:
        self._tolerant = tolerant
        self._overfull: dict[int, InputError] = {}
        self.name, self._data, self.encoding = name, data, encoding
        if encoding.mark or encoding.name != "utf-8":  # then nothing has tried the bytes yet
            decode(data, encoding, name)
        self._delimiter, self._header = self._find_header()
        self.columns = [_column_name(cell) for cell in self._header.cells]
        check_limit(name, len(self.columns), MAX_COLUMNS, "columns")
        named = [column for column in self.columns if column]
        if twice := next((column for column in named if named.count(column) > 1), None):
            raise InputError(f'{name}: there are two columns "{twice}".', "Remove one of them.")

    def _lines(self) -> Iterator[str]:
        stream = io.BytesIO(self._data)
        stream.seek(len(self.encoding.mark))
        return io.TextIOWrapper(stream, self.encoding.name, newline="")

    def _find_header(self) -> tuple[str, Record]:
        first = None
        for number, line in enumerate(islice(self._lines(), 20), start=1):
            delimiter = max(DELIMITERS, key=line.count)
            reader = csv.reader(
                [line[:100_000]], delimiter=delimiter, skipinitialspace=delimiter != "\t"
            )
            header = Record(number, next(reader, []), line)
            names = [name for name in map(_column_name, header.cells) if name]
            if len(names) > 1 and any(map(_FIELD.fullmatch, names)):
                return delimiter, header
            first = first or ((delimiter, header) if names else None)
        return first or (",", Record(0, [], ""))

    def _records(self) -> Iterator[Record]:
        """The rows after the header."""
        skipped = self._header.line
        lines = self._lines()
        padded = ("\n" if number < skipped else line for number, line in enumerate(lines))
        return islice(records(padded, self._delimiter, self.name), skipped, None)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Every cell as trimmed text, with "" for a blank. Empty rows are left out."""
        breaks = self._data.count(b"\n") or self._data.count(b"\r")
        check_limit(self.name, breaks, MAX_ROWS, "rows")
        if not any(self.columns):
            return pd.DataFrame()
        table = self._read_regular(breaks)
        table = self._trimmed(self._irregular_batches()) if table is None else table
        frame: pd.DataFrame = table.to_pandas()
        label = tidy(self._header.cells[self.columns.index(frame.columns[0])])
        suspects = rows_where(frame, frame.iloc[:, 0].isin(["", label]))  # empty, or a header
        junk = (suspects == "").all(axis=1) | (suspects.iloc[:, 0] == label)
        if not junk.any():
            return frame
        frame = frame.drop(suspects.index[junk])
        places = frame.index.get_indexer(pd.Index(list(self._overfull))).tolist()
        errors = zip(places, self._overfull.values(), strict=True)
        self._overfull = {place: error for place, error in errors if place >= 0}
        return frame.reset_index(drop=True)

    @property
    def overfull(self) -> dict[int, InputError]:
        """An error for each row of `frame` that has more values than the header has columns."""
        return dict(self._overfull) if len(self.frame) else {}

    @cached_property
    def blanks(self) -> "pd.Series[str]":
        """A column with nothing in it."""
        return pd.Series("", self.frame.index, dtype="str")

    def _read_regular(self, breaks: int) -> pa.Table | None:
        """The fast way, for a file with one full row on each line that is not empty."""
        data = self._data
        if self.encoding.name != "utf-8" or self._header.line != 1 or b' "' in data:
            return None
        names = [str(index) for index in range(len(self.columns))]
        try:
            batches = pyarrow.csv.open_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, skip_rows=1, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
            )
            table = self._trimmed(batches)
        except pa.ArrowException:
            return None
        tail = data[-64:]
        blank_end = tail[len(tail.rstrip()) :].count(b"\n")
        quotes = data.count(b'"')  # without any, no row can have swallowed another
        regular = not quotes or (table.num_rows == breaks - blank_end and quotes % 2 == 0)
        return table if regular and all(self.columns) else None

    def _trimmed(self, batches: Iterable[pa.RecordBatch]) -> pa.Table:
        """The named columns. Trimming batch by batch never holds the text twice."""
        named = {name: index for index, name in enumerate(self.columns) if name}
        schema = pa.schema([(name, pa.large_string()) for name in named])
        trimmed = (
            pa.record_batch(
                [pc.utf8_trim(batch[index], BLANKS) for index in named.values()], schema=schema
            )
            for batch in batches
        )
        return pa.Table.from_batches(trimmed, schema)

    def _irregular_batches(self) -> Iterator[pa.RecordBatch]:
        width = len(self.columns)
        named = max(index for index, name in enumerate(self.columns) if name) + 1
        schema = pa.schema([(str(index), pa.large_string()) for index in range(width)])
        rows, done = (record for record in self._records() if any(record.cells)), 0
        self._overfull = {}
        while batch := list(islice(rows, 50_000)):
            for row, record in enumerate(batch, start=done):
                if len(record.cells) > named and any(map(tidy, record.cells[named:])):
                    error = InputError(
                        f"{self.name}, line {record.line}: "
                        f"it has more values than the header's {named} columns.",
                        f'Put quotation marks round any value with a "{self._delimiter}" in it.',
                    )
                    self._overfull[row] = error
                    if not self._tolerant or len(self._overfull) > _MOST_OVERFULL:
                        raise next(iter(self._overfull.values()))
            done += len(batch)
            cells = [(record.cells + [""] * width)[:width] for record in batch]
            yield pa.record_batch(list(zip(*cells, strict=True)), schema=schema)

    def edited(
        self,
        keys: Collection[str],
        values: Collection[str],
        change: Callable[[Row], Iterable[Row]],
        added: Sequence[Row] = (),
    ) -> bytes:
        """The file with some rows changed and others added. The rest keep their very text.

        Args:
            keys: A row is changed if one of these columns holds one of the `values`.
            change: Gives the rows that take its place.
            added: Rows for the end. A column that only these fill is added to the header.
        """
        extra = list(dict.fromkeys(k for r in added for k in r if r[k] and k not in self.columns))
        if not extra and (data := self._spliced(keys, values, change, added)) is not None:
            return data
        self._make_room()
        parts = self._edited_text(keys, values, change, added, extra)
        output = io.BytesIO()
        output.write(self.encoding.mark)
        try:
            while text := "".join(islice(parts, 20_000)):
                output.write(text.encode(self.encoding.name))
        except UnicodeEncodeError:  # a new value has no place in this file's code page
            return "".join(self._edited_text(keys, values, change, added, extra)).encode()
        return output.getvalue()

    def _spliced(
        self,
        keys: Collection[str],
        values: Collection[str],
        change: Callable[[Row], Iterable[Row]],
        added: Sequence[Row],
    ) -> bytes | None:
        """The fast way, for UTF-8 with one row on each line: only the changed lines are parsed."""
        data, rows = self._data, len(self.frame)
        if self.encoding.name != "utf-8" or self._header.line != 1 or self._ending == "\r":
            return None
        if not data.endswith(b"\n"):
            data += self._ending.encode()
        wanted = pa.array(list(values), pa.large_string())
        picked = np.zeros(rows, bool)
        for key in keys:
            picked |= np.asarray(pc.is_in(pa.array(self.frame[key], pa.large_string()), wanted))
        self._make_room()
        starts = _line_starts(data)
        if len(starts) <= rows or data[starts[rows] :].strip():
            return None
        written, view = self._row_writer(self.columns), memoryview(data)
        parts: list[bytes | memoryview] = []
        done = 0
        for index in np.flatnonzero(picked).tolist():
            start, end = starts[index : index + 2].tolist()
            line = data[start:end].decode()
            (record,) = records([line], self._delimiter, self.name)
            row = dict(zip(self.columns, map(tidy, record.cells), strict=False))
            if not any(row.get(key) in values for key in keys):
                return None  # the rows and the lines do not match after all
            text = "".join(line if new == row else written(new) for new in change(row))
            parts += [view[done:start], text.encode()]
            done = end
        return b"".join([*parts, view[done:], "".join(map(written, added)).encode()])

    def _make_room(self) -> None:
        """Free a large table's cells before its text is copied. They are read again if needed."""
        if len(self._data) > 2**25:
            vars(self).pop("frame", None)
            pa.default_memory_pool().release_unused()

    @property
    def _ending(self) -> str:
        """What the file ends its lines with."""
        text = self._header.text
        return text[len(text.rstrip("\r\n")) :] or "\n"

    def _row_writer(self, columns: Sequence[str]) -> Callable[[Row], str]:
        """Turns a row into a line of this file."""
        line, ending = io.StringIO(), self._ending
        writer = csv.writer(line, delimiter=self._delimiter)

        def written(row: Row) -> str:
            line.seek(0)
            line.truncate()
            writer.writerow([row.get(column, "") for column in columns])
            return line.getvalue().removesuffix("\r\n") + ending

        return written

    def _edited_text(
        self,
        keys: Collection[str],
        values: Collection[str],
        change: Callable[[Row], Iterable[Row]],
        added: Sequence[Row],
        extra: list[str],
    ) -> Iterator[str]:
        header, delimiter = self._header, self._delimiter
        ending, columns = self._ending, [*self.columns, *extra]
        written = self._row_writer(columns)
        positions = [index for index, name in enumerate(self.columns) if name in keys]

        def kept(record: Record) -> str:
            if extra and any(record.cells):
                missing = delimiter * (len(columns) - len(record.cells))
                return record.text.rstrip("\r\n") + missing + ending
            return record.text if record.text[-1] in "\r\n" else record.text + ending

        yield from islice(self._lines(), max(0, header.line - 1))
        old_headings = [header.text.rstrip("\r\n")] if header.cells else []
        yield delimiter.join([*old_headings, *extra]) + ending
        for record in self._records():
            cells = record.cells
            for index in positions:
                if index < len(cells) and cells[index].strip(BLANKS) in values:
                    row = dict(zip(self.columns, map(tidy, cells), strict=False))
                    yield from (kept(record) if new == row else written(new) for new in change(row))
                    break
            else:
                yield kept(record)
        yield from map(written, added)
