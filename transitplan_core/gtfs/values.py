"""Turning a column of text into values.

A cell that is neither blank nor valid is an error. A caller that can do without the row passes
`bad`, in which the error is then kept under the row's label.
"""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.times import parse_date

_CLOCK = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d|60)(?:\.0*)?)?\s*([ap]m)?")


def _clock(text: str) -> float:
    match = _CLOCK.fullmatch(text.lower())
    if not match:
        raise ValueError("a time such as 07:30:00")
    hours, minutes, seconds = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[4]:
        hours = hours % 12 + (12 if match[4] == "pm" else 0)
    return hours * 3600 + minutes * 60 + seconds


def _standard_clocks(texts: "pd.Index[str]") -> NDArray[np.float64]:
    """All at once, the times that are written `HH:MM:SS`. The others are NaN."""
    standard = np.asarray(texts.str.fullmatch("[0-9][0-9]:[0-5][0-9]:[0-5][0-9]"), bool)
    characters = np.frombuffer("".join(texts[standard].tolist()).encode(), np.uint8)
    digits = characters.reshape(-1, 8).astype(np.int64) - ord("0")
    seconds = np.full(len(texts), np.nan)
    seconds[standard] = (digits * [36000, 3600, 0, 600, 60, 0, 10, 1]).sum(axis=1)
    return seconds


def _number(text: str) -> float:
    if not re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text):
        raise ValueError("a number")
    return float(text.replace(",", ".").replace("−", "-"))


def _whole(text: str) -> float:
    if not re.fullmatch(r"\+?\d{1,15}([.,]0{1,2})?", text):
        raise ValueError("a whole number")
    return _number(text)


def _day(text: str) -> float:
    try:
        return (parse_date(text.removesuffix(".0")) - EPOCH).days
    except ValueError:
        raise ValueError("a date such as 20260105") from None


EPOCH = datetime.date(1970, 1, 1)

_Values = NDArray[np.float64]


BadRows = dict[int, InputError]

_MOST_BAD_ROWS = 10_000
"""With more than this, the fault is in how the file was made, and not in some of its rows."""


def reject(bad: BadRows | None, row: int, error: InputError) -> None:
    """Keep a row's first error in `bad`, or raise it if there is nowhere to keep it."""
    if bad is None:
        raise error
    bad.setdefault(row, error)
    if len(bad) > _MOST_BAD_ROWS:
        raise next(iter(bad.values()))


def _convert(
    feed: Feed,
    table: str,
    column: "pd.Series[str]",
    parse: Callable[[str], float],
    bad: BadRows | None,
    at_once: Callable[["pd.Index[str]"], _Values] | None = None,
) -> _Values:
    """A column's values. `at_once` reads the usual form quickly, and leaves the rest to `parse`."""
    codes, distinct = pd.factorize(column)
    values = at_once(distinct) if at_once else np.full(len(distinct), np.nan)
    left = np.flatnonzero(np.isnan(values))
    problems: dict[int, str] = {}
    for code, text in zip(left.tolist(), distinct[left].tolist(), strict=True):
        try:
            values[code] = parse(text) if text else np.nan
        except ValueError as error:
            problems[code] = f'{column.name} is "{text[:60]}", which is not {error}'
    if problems:
        wrong = np.isin(codes, list(problems))
        for row, code in zip(column.index[wrong], codes[wrong], strict=True):
            problem = f"{feed.source(table).name}, row {row + 2}: {problems[code]}."
            reject(bad, row, InputError(problem, "Correct the value, or export the feed again."))
    return values[codes]


def clocks(feed: Feed, table: str, column: "pd.Series[str]", bad: BadRows | None = None) -> _Values:
    """Seconds from the start of the service day, NaN where blank."""
    return _convert(feed, table, column, _clock, bad, _standard_clocks)


def numbers(
    feed: Feed, table: str, column: "pd.Series[str]", bad: BadRows | None = None
) -> _Values:
    """Numbers, with either decimal mark, NaN where blank."""
    return _convert(feed, table, column, _number, bad)


def wholes(feed: Feed, table: str, column: "pd.Series[str]", bad: BadRows | None = None) -> _Values:
    """Whole numbers, NaN where blank."""
    return _convert(feed, table, column, _whole, bad)


def days(feed: Feed, table: str, column: "pd.Series[str]", bad: BadRows | None = None) -> _Values:
    """Days since `EPOCH`, NaN where blank."""
    return _convert(feed, table, column, _day, bad)


def require(feed: Feed, table: str, column: "pd.Series[str]", bad: BadRows) -> None:
    """Reject the rows that are blank in a column."""
    for row in column.index[column == ""]:
        problem = f"{feed.source(table).name}, row {row + 2}: {column.name} is blank."
        reject(bad, row, InputError(problem, "GTFS requires it: fill it in, or remove the row."))


def keyed(feed: Feed, table: str, frame: pd.DataFrame, key: str, bad: BadRows) -> pd.DataFrame:
    """The first row for each key. A later row that differs is rejected, and one with no key."""
    require(feed, table, frame[key], bad)
    if frame[key].is_unique and not bad:
        return frame
    frame = frame[frame[key] != ""].drop_duplicates()
    again = frame[key].duplicated()
    for row, value in zip(frame.index[again], frame[key][again], strict=True):
        problem = (
            f"{feed.source(table).name}, row {row + 2}: "
            f'{key} "{value}" is used twice, for rows that differ.'
        )
        reject(bad, row, InputError(problem, "Remove one of them, or give it its own id."))
    return frame[~again]
