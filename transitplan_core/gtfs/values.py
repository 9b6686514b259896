"""Turning a column of text into values. A cell that is neither blank nor valid is an error."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.times import parse_date


def _clock(text: str) -> float:
    match = re.fullmatch(
        r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d|60)(?:\.0*)?)?\s*([ap]m)?", text.lower()
    )
    if not match:
        raise ValueError("a time such as 07:30:00")
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        hours = hours % 12 + (12 if match[4] == "pm" else 0)
    return hours * 3600 + minutes * 60 + seconds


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


def _convert(
    feed: Feed, table: str, column: "pd.Series[str]", parse: Callable[[str], float]
) -> _Values:
    codes, distinct = pd.factorize(column)
    values = np.full(len(distinct), np.nan)
    for index, text in enumerate(distinct.tolist()):
        try:
            values[index] = parse(text) if text else np.nan
        except ValueError as error:
            row = int(column.index[codes == index][0]) + 2
            raise InputError(
                f'{feed.source(table).name}, row {row}: {column.name} is "{text[:60]}", '
                f"which is not {error}.",
                "Correct the value, or export the feed again.",
            ) from None
    return values[codes]


def clocks(feed: Feed, table: str, column: "pd.Series[str]") -> _Values:
    """Seconds from the start of the service day, NaN where blank."""
    return _convert(feed, table, column, _clock)


def numbers(feed: Feed, table: str, column: "pd.Series[str]") -> _Values:
    """Numbers, with either decimal mark, NaN where blank."""
    return _convert(feed, table, column, _number)


def wholes(feed: Feed, table: str, column: "pd.Series[str]") -> _Values:
    """Whole numbers, NaN where blank."""
    return _convert(feed, table, column, _whole)


def days(feed: Feed, table: str, column: "pd.Series[str]") -> _Values:
    """Days since `EPOCH`, NaN where blank."""
    return _convert(feed, table, column, _day)


def filled(feed: Feed, table: str, frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The frame, once sure that these columns have no blanks."""
    for column in columns:
        blank = frame.index[frame[column] == ""]
        if len(blank):
            raise InputError(
                f"{feed.source(table).name}, row {blank[0] + 2}: {column} is blank.",
                "GTFS requires it: fill it in, or remove the row.",
            )
    return frame


def keyed(feed: Feed, table: str, frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """The frame without repeated rows, once sure that no two others share a key."""
    frame = filled(feed, table, frame, key)
    if frame[key].is_unique:
        return frame
    frame = frame.drop_duplicates()
    again = frame[key][frame[key].duplicated()]
    if len(again):
        raise InputError(
            f"{feed.source(table).name}, row {again.index[0] + 2}: "
            f'{key} "{again.iloc[0]}" is used twice, for rows that differ.',
            "Remove one of them, or give it its own id.",
        )
    return frame
