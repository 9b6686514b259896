"""Times that a table gives in another time zone, put on the agency's clock."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.bands import read_labels
from transitplan_core.demand.clock import TimeBand, split_offset
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings
from transitplan_core.times import DAY, format_clock, parse_date

_NAMED_ZONE = re.compile(
    r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([+-])([01]?\d)(?::?([0-5]\d))?)?", re.I
)


def agency_zone(network: Network) -> ZoneInfo | None:
    """The feed's `agency_timezone`, if it has a valid one."""
    for name in network.feed.optional_table("agency", "agency_timezone")["agency_timezone"]:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(name)
    return None


def in_local_time(
    sheet: Sheet, rows: TableRows, network: Network, settings: DemandSettings
) -> TableRows:
    """The rows with their times of day as the feed would write them.

    A time's zone is that of `--demand-zone`, or else its own offset, or else the one that its
    heading or the table's title names. Its date is its own, or its row's, or else the network's.
    """
    if settings.demand_zone == "local":
        return rows
    for column in map(str, rows.others.columns):
        labels = rows.values(column)
        zone = ZoneInfo(settings.demand_zone) if settings.demand_zone else None
        named = _named_zone(f"{column} {sheet.titles}")
        has_zone = zone or named or any(split_offset(each)[1] is not None for each in labels[:100])
        if not has_zone or vocabulary.is_duration(column):
            continue
        if not (bands := read_labels(column, labels, column == rows.roles.get("time"))):
            continue
        if all(band.day and not band.start for band in bands.values()):
            continue  # dates alone
        if (local := agency_zone(network)) is None:
            sheet.warn(
                "no-agency-timezone",
                f"its {column} has a time zone, and agency.txt has no valid agency_timezone. "
                "Correct that, or give --demand-zone local to take the times as written.",
                "doubt",
            )
            continue
        zones = {label: zone or _own_zone(label) or named or local for label in bands}
        rows = _converted(sheet, rows, column, bands, zones, local, network.date)
    return rows


def _named_zone(text: str) -> datetime.tzinfo | None:
    if not (found := _NAMED_ZONE.search(text)):
        return None
    offset = datetime.timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
    return datetime.timezone(-offset if found[1] == "-" else offset)


def _own_zone(label: str) -> datetime.tzinfo | None:
    seconds = split_offset(label)[1]
    return None if seconds is None else datetime.timezone(datetime.timedelta(seconds=seconds))


def _converted(
    sheet: Sheet,
    rows: TableRows,
    column: str,
    bands: dict[str, TimeBand],
    zones: dict[str, datetime.tzinfo],
    local: ZoneInfo,
    today: datetime.date,
) -> TableRows:
    dates = [each for each in map(str, rows.others) if each != column and vocabulary.is_date(each)]
    keys = rows.others[[column, *dates[:1]]]
    numbers = keys.groupby(list(keys), observed=True, sort=False).ngroup().to_numpy()
    texts, is_moved = [], False
    for label, *row_date in keys.drop_duplicates().itertuples(index=False, name=None):
        if (band := bands.get(label)) is None:
            texts.append(label)
            continue
        date = _date(band.day) or _date("".join(row_date)) or today
        written = datetime.datetime.combine(date, datetime.time(), zones[label])
        written += datetime.timedelta(seconds=band.start)
        here = written.astimezone(local)
        shift = (here.replace(tzinfo=None) - written.replace(tzinfo=None)).total_seconds()
        day = str(here.date()) if _date(band.day) else band.day
        texts.append(_label(label, band, shift, day) if shift else label)
        is_moved |= bool(shift)
    if not is_moved:
        return rows
    sheet.time_zone = str(next(iter(zones.values())))
    sheet.notes.append(f"Its {column} was converted from {sheet.time_zone} to {local}.")
    if "UTC" in str(local) and sheet.time_zone != "UTC":
        sheet.warn(
            "agency-timezone-is-utc",
            f"its times were converted to the feed's agency_timezone, {local}. "
            "If that is only a placeholder, give --demand-zone local.",
        )
    converted = pd.Categorical(texts)[np.asarray(numbers)]
    return replace(rows, others=rows.others.assign(**{column: converted}))


def _date(text: str) -> datetime.date | None:
    with suppress(ValueError):
        date = parse_date(text[:10])
        return date if 1901 <= date.year <= 2999 else None
    return None


def _label(old: str, band: TimeBand, shift: float, day: str) -> str:
    """A band's label, so many seconds later."""
    start = (band.start + shift) % DAY
    if old.isdigit() and len(old) < 3 and not start % 3600:
        return str(int(start // 3600))
    first, last = (
        format_clock(time).removesuffix(":00") for time in (start, (band.end + shift) % DAY)
    )
    if band.is_open:
        return f"after {first}" if band.start else f"before {last}"
    return f"{day} {first}{f'-{last}' if band.end > band.start else ''}".strip()
