"""Times of day, and bands of them, as ridership tables write them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from transitplan_core.times import DAY

DAY_BEGINS = 3 * 3600
"""Earlier times of day are the end of the service day before."""

_TIME = re.compile(
    r"(?:(?P<hour>\d{1,2})(?:\s?[:.h時]\s?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d+)?)?)?"
    r"|(?P<packed>\d{1,2}[0-5]\d))"
    r"\s?(?:h|hrs?|uhr|時|시|分)?\s?(?:(?P<half>[ap])\.?m?\.?)?"
)
_BETWEEN = re.compile(r"\s*(?:[-–—~〜_]|\b(?:to|until|bis)\b|(?<= )[aà](?= ))\s*")
_A_TIME = r"(?:\d{1,2}[:h]\d\d(?::\d\d)?(?:\s?[ap]m\b)?|\d{1,2}\s?[ap]m\b)"
_TO = r"\s*(?:[-–—~〜_]|to)\s*"
_BAND_IN_TEXT = re.compile(
    rf"(?<![\d:])(?:{_A_TIME}{_TO}{_A_TIME}|\d\d?{_TO}\d\d?(?::\d\d)?\s?[ap]m\b)", re.I
)
_PACKED_BAND = re.compile(rf"[0-2]\d[0-5][05]{_TO}[0-2]\d[0-5]\d")
_YEARS = re.compile(rf"(19|20)\d\d{_TO}(19|20|21)\d\d")
_BEFORE = re.compile(
    r"(?:before|pre|until|up to|vor|avant|antes de|[<~-])[ -]?(.+)|(.+?) ?(?:이전|以前)"
)
_AFTER = re.compile(r"(?:after|post|nach|ab|après|>=?)[ -]?(.+)|(.+?) ?(?:\+|onwards|이후|以降)")
_DATE_FIRST = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
    r"|\d\d?[ -][a-z]{3,9}[ -]\d{4}|[a-z]{3,9} \d\d?, \d{4})(?:,? |t|$)"
)
_SERIAL_DATE = re.compile(r"([3-5]\d{4})(\.\d{3,}|\.[257]5?)")
"""A spreadsheet's days since 1900, with the time of day as a fraction."""
_OFFSET = re.compile(
    r"(?:(?<=\d) ?(?:z|utc|gmt)"
    r"|(?:(?<=\d:\d\d) ?(?:utc|gmt)?(?=\+)|(?<=\d) ?(?:utc|gmt)|(?P<bare> ?))"
    r"(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>00|30|45))?)$",
    re.I,
)
_FULL_TIMESTAMP = re.compile(r"\d{4}.*(?:t\d\d:\d\d|\d:\d\d:\d\d(?:\.\d+)?)$", re.I)


class TimeBand(NamedTuple):
    """From `start` up to `end`, in seconds.

    Attributes:
        day: The date in its label, if there is one.
        is_open: Whether its label gives one end only, as "before 07:00" does.
    """

    start: float
    end: float
    day: str = ""
    is_open: bool = False


def read_time(text: str) -> int | None:
    """Read 07:30, 7h30, 0730, 7:30 pm or 7 as seconds from midnight."""
    if not (found := _TIME.fullmatch(text.strip().lower())):
        return None
    if found["packed"]:
        hour, minute = divmod(int(found["packed"]), 100)
    else:
        hour, minute = int(found["hour"]), int(found["minute"] or 0)
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    return hour * 3600 + minute * 60 + int(found["second"] or 0) if hour <= 36 else None


def read_band(label: str) -> TimeBand | None:
    """Read a label such as "07:00-07:15". One time alone gives a band of no length."""
    label = split_offset(label)[0]
    text = band_in(label) or label
    text = unicodedata.normalize("NFKC", text).lower().strip("[]() ")
    if band := _open_band(text):
        return band
    if serial := _SERIAL_DATE.fullmatch(text):
        seconds = round(float(serial[2]) * DAY)
        return TimeBand(seconds, seconds, serial[1])
    day, text = "", re.sub(r"^(\d\d?)\.0$", r"\1", text)
    if dated := _DATE_FIRST.match(text):
        day = dated[1]
        text = text[dated.end() :] or "0:00"
    ends = _BETWEEN.split(text)
    start, end = read_time(ends[0]), read_time(ends[-1])
    if start is None or end is None or len(ends) > 2:
        return None
    if len(ends) == 1:
        return TimeBand(start, start, day)
    if "p" in ends[1] and not re.search("[ap]", ends[0]) and start + DAY // 2 < end:
        start += DAY // 2  # "4-6 pm"
    if "p" in ends[0] and not re.search("[ap]", ends[1]) and end <= start < end + DAY // 2 < DAY:
        end += DAY // 2  # "4 pm-6"
    return TimeBand(start, _exclusive(end if end > start else end + DAY), day)


def split_offset(label: str) -> tuple[str, int | None]:
    """A time without its offset from UTC, and the offset in seconds if it has one.

    A minus sign may instead start the end of a band, so it counts only after a full timestamp.
    """
    found = _OFFSET.search(label, max(0, len(label) - 12))
    if not found or (
        found["bare"] is not None and not _FULL_TIMESTAMP.match(label[: found.start()])
    ):
        return label, None
    seconds = 3600 * int(found["hours"] or 0) + 60 * int(found["minutes"] or 0)
    return label[: found.start()], -seconds if found["sign"] == "-" else seconds


def _open_band(text: str) -> TimeBand | None:
    """The band that begins or ends a day, as far as midnight."""
    for pattern in (_BEFORE, _AFTER):
        found = pattern.fullmatch(text)
        if found and (time := read_time(found[1] or found[2])):
            start, end = (0, time) if pattern is _BEFORE else (time, max(DAY, time + 1))
            return TimeBand(start, end, is_open=True)
    return None


def _exclusive(end: int) -> int:
    """A band written to 07:14 or 07:14:59 lasts until 07:15."""
    if end % 60 == 59:
        return end + 1
    return end + 60 if end % 300 == 240 else end


def band_in(text: str) -> str:
    """The band of clock times within a heading or a title, or "" if it has none."""
    if _DATE_FIRST.match(text.lower()):
        return ""
    found = _BAND_IN_TEXT.search(text)
    return found[0] if found else ""


def bands_in(headings: Sequence[str]) -> list[str]:
    """The band that each of a table's headings gives, or "".

    A heading such as "07:00" or "0700-0715" counts if there are several, and they are not years.
    """

    def is_time(text: str) -> bool:
        has_form = is_clock_time(text) or _PACKED_BAND.fullmatch(text)
        return bool(has_form and read_band(text))

    times = [text for text in headings if is_time(text)]
    if len(times) < 2 or all(map(_YEARS.fullmatch, times)):
        times = []
    return [band_in(text) or (text if text in times else "") for text in headings]


def is_clock_time(label: str) -> bool:
    """Whether a label could be nothing but a time, as "7:30" and "7 am" can, but not "7"."""
    return bool(re.search(r"\d[:h]\d\d|\d\s?([ap]\.?m\b|h\b|時|시)", label, re.I))


def format_hours(hours: float) -> str:
    """A length of time for a message, such as "15 min" or "2.5 hours"."""
    if hours < 1:
        return f"{hours * 60:.3g} min"
    return "1 hour" if hours == 1 else f"{hours:.4g} hours"
