"""Weekdays that are public holidays in many places, though a feed's calendars may not say so."""

import datetime

import pandas as pd

_YEAR_END, _NEW_YEAR = (12, 24), (1, 3)

_FIXED = frozenset(
    {(1, 26), (4, 25), (5, 1), (6, 19), (7, 1), (7, 4), (7, 14), (8, 15)}
    | {(10, 2), (10, 3), (11, 1), (11, 11), (12, 8)}
)
"""As month and day."""

_AFTER_EASTER = (-2, 1, 39, 50)
"""Good Friday, Easter Monday, Ascension Day and Whit Monday."""

_MONDAY, _THURSDAY = 0, 3
_BY_WEEKDAY = (
    *((5, _MONDAY, 1), (5, _MONDAY, 25), (8, _MONDAY, 25)),
    *((9, _MONDAY, 1), (11, _THURSDAY, 22)),
)
"""The month, the weekday and the earliest day: bank holidays, Labor Day and Thanksgiving."""


def may_be_holiday(date: datetime.date) -> bool:
    """Whether a date is widely a holiday.

    The country does not matter: to pass over an ordinary day for the next one costs nothing.
    """
    day = date.month, date.day
    if day >= _YEAR_END or day <= _NEW_YEAR or day in _FIXED:
        return True
    if any(
        (date.month, date.weekday()) == (month, weekday) and first <= date.day < first + 7
        for month, weekday, first in _BY_WEEKDAY
    ):
        return True
    if not 3 <= date.month <= 6:
        return False
    easter = pd.offsets.Easter() + datetime.datetime(date.year, 1, 1)
    return (date - easter.date()).days in _AFTER_EASTER
