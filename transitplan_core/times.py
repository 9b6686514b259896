"""Durations, clock times and windows. All are seconds; clock times count from the service day."""

import datetime
import re
from dataclasses import dataclass
from typing import Self

DAY = 86_400

_UNITS = {"": 1, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_UNITS |= {"h": 3600, "hr": 3600, "hour": 3600}


def parse_duration(text: str) -> float:
    """Read `240`, `240s`, `4min`, `4:00` or `0:04:00`.

    Args:
        text: A duration, in any letter case.

    Returns:
        Seconds.

    Raises:
        ValueError: If it is not a duration.
    """
    text = text.strip().lower()
    if match := re.fullmatch(r"(?:(\d{1,15}):)?(\d{1,15}):([0-5]\d)", text):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return hours * 3600 + minutes * 60 + seconds
    if match := re.fullmatch(r"(\d{1,15}(?:\.\d*)?|\.\d+)\s*([a-z]*)", text):
        unit = match[2].removesuffix("s") if len(match[2]) > 2 else match[2]
        if unit in _UNITS:
            return round(float(match[1]) * _UNITS[unit], 6)
    raise ValueError("write a duration as seconds (240), or as 4min or 4:00")


def parse_clock(text: str) -> int:
    """Read `7`, `07:00` or `25:30:00`.

    Args:
        text: A time on the 24-hour clock, which may run on past 24.

    Returns:
        Seconds from the start of the service day.

    Raises:
        ValueError: If it is not a time.
    """
    match = re.fullmatch(r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d))?)?", text.strip())
    if not match or int(match[1]) > 48:
        raise ValueError("write a time as 07:00 or 07:00:30, on the 24-hour clock")
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return hours * 3600 + minutes * 60 + seconds


def parse_date(text: str) -> datetime.date:
    """Read a date that has the year first. Other orders are ambiguous, and so refused."""
    pattern = r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))(?:[ T]00:00(?::00)?)?"
    if not (match := re.fullmatch(pattern, text.strip())):
        raise ValueError("write a date year first, as 2026-01-05")
    return datetime.date(*(int(part) for part in match.groups() if part))


def format_clock(seconds: float) -> str:
    """Write a time as GTFS does: `HH:MM:SS`, with hours past 24 after midnight.

    Args:
        seconds: From the start of the service day.

    Returns:
        The time, to the nearest second.
    """
    whole = round(seconds)
    sign = "-" if whole < 0 else ""
    whole = abs(whole)
    return f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def format_minutes(seconds: float, signed: bool = False) -> str:
    """Write a duration as minutes and seconds.

    Args:
        seconds: The duration.
        signed: Whether to put `+` before one that is above zero.

    Returns:
        Text such as `4:05`, to the nearest second.
    """
    whole = round(seconds)
    sign = ""
    if whole < 0:
        sign = "-"
    elif whole > 0 and signed:
        sign = "+"
    return f"{sign}{abs(whole) // 60}:{abs(whole) % 60:02}"


@dataclass(frozen=True, order=True)
class Window:
    """The part of a service day from `start` up to, but not including, `end`, in seconds.

    Attributes:
        start: From the start of the service day, as is `end`. Either may be past 24 hours.

    Raises:
        ValueError: If it does not end after it starts, or lasts over 24 hours.
    """

    start: int
    end: int

    def __post_init__(self) -> None:
        if not self.start < self.end <= self.start + DAY:
            raise ValueError("a window must end after it starts, and last at most 24 hours")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `07:00-10:00`. An end before the start, as in `23:00-01:00`, is on the next day.

        Args:
            text: Two clock times, with a dash or "to" between them, or `day`.

        Returns:
            The window.

        Raises:
            ValueError: If it is not two times, or they are equal or over 24 hours apart.
        """
        if text.strip().lower() == "day":
            return cls(WHOLE_DAY.start, WHOLE_DAY.end)
        ends = re.split(r"\s*(?:-|–|—|\bto\b)\s*", text.strip())
        if len(ends) != 2:
            raise ValueError("write a window as 07:00-10:00, or as day")
        start, end = map(parse_clock, ends)
        return cls(start, end + DAY if end < start else end)

    @property
    def seconds(self) -> int:
        """The window's length."""
        return self.end - self.start

    def __contains__(self, time: float) -> bool:
        return self.start <= time < self.end

    def __str__(self) -> str:
        if self == WHOLE_DAY:
            return "day"
        return "-".join(format_clock(time).removesuffix(":00") for time in (self.start, self.end))


WHOLE_DAY = Window(3 * 3600, DAY + 3 * 3600)
"""The window `day`. The hours before three in the morning are the end of a service day."""
