"""Tables by time band: which rows lie in the window, and how many hours they cover."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import TimeBand, band_in, is_clock_time, read_band
from transitplan_core.demand.filters import natural_order
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet
from transitplan_core.network.station_index import without_zeros
from transitplan_core.times import DAY, Window, format_clock

_HOUR = 3600
SHORTEST_BAND = 300
"""Times that lie closer together than this are moments, and not the starts of bands."""


@dataclass(frozen=True)
class Bands:
    """A column of times of day.

    Attributes:
        by_label: The band that each label means.
        longest_empty: The longest stretch without a row that is taken as counted, and empty.
        reading: How a label of one time was understood, for a note.
    """

    column: str
    by_label: Mapping[str, TimeBand]
    longest_empty: float = 0
    reading: str = ""

    def with_one_spelling(self, rows: TableRows) -> TableRows:
        """The rows with one label for each band, where they write both "7:00" and "07:00"."""
        first: dict[TimeBand, str] = {}
        spelling = {
            label: first.setdefault(self.by_label[label], label)
            for label in rows.values(self.column)
            if label in self.by_label and band_in(label) in ("", label)  # no words beside it
        }
        if len(first) == len(spelling):
            return rows
        labels = rows.others[self.column].map(lambda label: spelling.get(label, label))
        return replace(rows, others=rows.others.assign(**{self.column: labels.astype("category")}))

    def has_open(self, labels: Iterable[str]) -> bool:
        """Whether any of some labels lasts an unknown time, as "before 07:00" does."""
        return any(self.by_label[label].is_open for label in labels)

    def overlap(self, labels: Iterable[str]) -> bool:
        """Whether two of some labels share any time, so that passengers may be in both."""
        bands = sorted((self.by_label[label] for label in labels), key=lambda b: (b.day, b.start))
        return any(a.day == b.day and b.start < a.end for a, b in pairwise(bands))

    def are_one_day(self, labels: Collection[str]) -> bool:
        """Whether some labels part one day among them, with no time in two."""
        bands = [self.by_label[label] for label in labels]
        days = sorted({band.day for band in bands}, key=natural_order)
        if len(days) == 2:  # one day's counts may run on past midnight
            before, after = ([band.start for band in bands if band.day == day] for day in days)
            return max(after) < min(before) and not self.overlap(labels)
        return len(days) == 1 and not self.overlap(labels)

    def dates(self, labels: Iterable[str]) -> int:
        """How many days' counts some labels hold: the most dates that any one hour has."""
        bands = (self.by_label[label] for label in labels)
        return max(Counter(hour for _, hour in {(b.day, b.start // _HOUR) for b in bands}).values())

    @property
    def time_of(self) -> Literal["entry", "exit"]:
        """Which end of a trip the heading says that the times are for."""
        return "exit" if vocabulary.is_exit_time(self.column) else "entry"

    def explain(self, sheet: Sheet, labels: Collection[str]) -> None:
        """Note how some labels were read, and warn if they overlap."""
        if self.overlap(labels):
            sheet.warn(
                "overlapping-bands",
                f"the values of {self.column} that were kept overlap, "
                "so some passengers may be counted twice.",
            )
        if self.reading:
            sheet.notes.append(self.reading)

    def shares(self, labels: Iterable[str], window: Window) -> dict[str, float]:
        """For each label that reaches into the window, the share of its band that is inside."""
        found = {}
        for label in labels:
            band = self.by_label[label]
            if inside := _seconds_inside(band, window):
                found[label] = inside / (band.end - band.start)
        return found

    def hours(self, labels: Iterable[str], window: Window | None = None) -> float:
        """How long some labels last together, within the window if one is given."""
        stretches = self._stretches(labels)
        if window is None:
            return sum(each.end - each.start for each in stretches) / _HOUR
        return sum(_seconds_inside(each, window) for each in stretches) / _HOUR

    def span(self, labels: Collection[str]) -> str:
        """From the first start to the last end, as text."""
        start = min(self.by_label[label].start for label in labels)
        end = max(self.by_label[label].end for label in labels)
        return "-".join(format_clock(time).removesuffix(":00") for time in (start, end))

    def _stretches(self, labels: Iterable[str]) -> list[TimeBand]:
        """The bands, with those that touch joined."""
        by_day: dict[str, list[TimeBand]] = defaultdict(list)
        for band in sorted(self.by_label[label] for label in labels):
            day = by_day[band.day]
            if day and band.start <= day[-1].end + self.longest_empty:
                day[-1] = day[-1]._replace(end=max(day[-1].end, band.end))
            else:
                day.append(band)
        return [band for day in by_day.values() for band in day]


def _seconds_inside(band: TimeBand, window: Window) -> float:
    """A window past midnight is written 24:30, where a table writes 00:30, or the reverse."""
    return sum(
        max(0, min(band.end + shift, window.end) - max(band.start + shift, window.start))
        for shift in (-DAY, 0, DAY)
    )


def find_bands(rows: TableRows, row_per_rider: bool) -> list[Bands]:
    """The columns that hold times of day, the finest first.

    Args:
        rows: The table.
        row_per_rider: Whether each row is one passenger.
    """
    named = rows.roles.get("time")
    found, has_starts = [], False
    for column in [named] if named else map(str, rows.others.columns):
        if not named and (vocabulary.is_duration(column) or vocabulary.is_trip(column)):
            continue
        read = read_labels(column, rows.values(column), bool(named))
        has_starts |= len(read) > 1 and not _is_end(column)
        ranges = {label: band for label, band in read.items() if band.end > band.start}
        if not all(band.is_open for band in ranges.values()):
            found.append(Bands(column, ranges))
        elif (
            read and not ranges and (bands := _from_single_times(rows, column, read, row_per_rider))
        ):
            found.append(bands)
    if has_starts or any(not _is_end(each.column) for each in found):
        found = [each for each in found if not _is_end(each.column)]
    return sorted(found, key=lambda each: -len(each.by_label))


def _is_end(heading: str) -> bool:
    return not {"end", "ending", "until", "to"}.isdisjoint(vocabulary.words(heading))


def read_labels(heading: str, labels: list[str], is_named: bool) -> dict[str, TimeBand]:
    """The labels that are times. Bare numbers are, only under a heading that says so."""
    top = [label for label in labels[:100] if label]
    if not (is_named or vocabulary.is_clock(heading) or any(map(is_clock_time, top))):
        return {}
    if 2 * sum(read_band(label) is not None for label in top) < len(top):
        return {}
    read = {label: band for label in labels if (band := read_band(label))}
    is_bare = all(label.replace(".", "").isdigit() and not read[label].day for label in read)
    is_packed = all(len(label) in (3, 4) and label.isdigit() for label in read)
    is_hours = vocabulary.is_hour(heading) and all(map(without_zeros, read))
    return read if is_named or not is_bare or is_packed or is_hours else {}


def _from_single_times(
    rows: TableRows, column: str, read: Mapping[str, TimeBand], row_per_rider: bool
) -> Bands | None:
    """Bands from labels that give one time each, if it is clear how long each lasts."""
    if (length := _length_from_ends(rows, column)) is not None:
        ends = {
            label: band._replace(end=band.start + length[label]) for label, band in read.items()
        }
        return Bands(column, ends)
    times = sorted({band.start for band in read.values()})
    steps = {later - earlier for earlier, later in pairwise(times)}
    is_hourly = vocabulary.is_hour(column) and not any(time % _HOUR for time in times)
    if is_hourly and (len(steps) != 1 or len(times) < 4):
        step: float = _HOUR
    elif not steps or (min(steps) > _HOUR and (len(steps) > 1 or len(times) < 3)):
        return None
    else:
        step = min(steps)
    is_time = is_hourly or column == rows.roles.get("time") or vocabulary.is_time_of_travel(column)
    if not (is_hourly or (is_time and row_per_rider) or _repeats_stations(rows)):
        return None  # one value for each pair describes the pair, as a travel time does
    if step >= SHORTEST_BAND and not row_per_rider and _has_own_ends(rows, column):
        return None

    back = step if _is_end(column) else 0
    by_label = {
        label: band._replace(start=band.start - back, end=band.start - back + step)
        for label, band in read.items()
    }
    reading = ""
    if step >= SHORTEST_BAND:
        reading = f"Each time was taken as the {'end' if back else 'start'} of {step / 60:g} min."
    return Bands(column, by_label, max(0, _HOUR - step), reading)


def _repeats_stations(rows: TableRows) -> bool:
    return bool(rows.keys().duplicated().any())


def _end_columns(rows: TableRows, column: str) -> list[str]:
    """The other columns that say when a band ends."""
    others = [each for each in map(str, rows.others.columns) if each != column and _is_end(each)]
    return [each for each in others if is_clock_time(rows.values(each)[0])]


def _has_own_ends(rows: TableRows, column: str) -> bool:
    """Whether bands that start together end at different times for different stations."""
    return bool(_end_columns(rows, column)) and not rows.keys([column]).duplicated().any()


def _length_from_ends(rows: TableRows, column: str) -> dict[str, float] | None:
    """Each band's length, where another column gives the one end that goes with each start."""
    for other in _end_columns(rows, column):
        pairs = rows.others[[column, other]].drop_duplicates()
        if len(pairs) > pairs[column].nunique():
            continue
        starts, ends = (pairs[name].tolist() for name in (column, other))
        lengths = {}
        for start, end in zip(starts, ends, strict=True):
            first, last = read_band(start), read_band(end)
            if first and last:
                whole = read_band(f"{format_clock(first.start)}-{format_clock(last.start)}")
                lengths[start] = whole.end - whole.start if whole else 0
        if len(lengths) == sum(read_band(start) is not None for start in starts):
            return lengths
    return None
