"""A day beside today's, for the terminal and for a report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType
from rich.table import Table

from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.files import replacing
from transitplan_core.report import day_tables
from transitplan_core.report.blockers import blocker_section, blocker_summary
from transitplan_core.report.page import Section
from transitplan_core.report.terminal import plain, table
from transitplan_core.times import WHOLE_DAY, Window

_HOURS_ACROSS = 10
_MOST_PATHS = 24
_PATHS_IN_A_DIAGRAM = 4


@dataclass(frozen=True)
class DayReport:
    """Shows a `DayComparison`. Each piece for the terminal fits 80 columns.

    A piece with nothing to show, as without demand, is None.

    Attributes:
        names: What the two timetables are called.
    """

    comparison: DayComparison
    names: tuple[str, str] = ("Today", "Plan")

    def totals(self, others: Mapping[str, DayComparison] | None = None) -> RenderableType:
        """Felt and clock minutes, what is used, and the number of blockers.

        Args:
            others: More plans on the same baseline, by name, to set beside this one.
        """
        return _table(self.totals_table(others), 1)

    def totals_table(self, others: Mapping[str, DayComparison] | None = None) -> pd.DataFrame:
        """The same, for a report."""
        return day_tables.totals(self.names[0], {self.names[1]: self.comparison, **(others or {})})

    @property
    def heading(self) -> str:
        """The routes, the date and the window."""
        return day_heading(self.comparison.baseline)

    def hours(self) -> RenderableType | None:
        """By hour: the riders, the plan's trips, their change from today's, and the saving."""
        hours = day_tables.hours_shown(self.comparison)
        parts: list[RenderableType] = []
        if hours.empty:
            return None
        for some in np.array_split(range(len(hours)), -(-len(hours) // _HOURS_ACROSS)):
            part = hours.iloc[some]
            more = part["plan_trips"] - part["today_trips"]
            rows = [
                ["Riders", *map(_in_few_digits, part["riders"])],
                ["Trips", *map(str, part["plan_trips"])],
                ["Change", *(f"{count:+}" if count else "" for count in more)],
                ["Saving", *map(day_tables.percent, part["saving"])],
            ]
            if not self.comparison.riders:
                rows = rows[1:3]
            parts += [table(["Hour", *(f">{hour:02}:00" for hour in part["hour"])], rows), ""]
        return Group(*parts[:-1])

    def fullest_trains(self, count: int = 3) -> RenderableType | None:
        """Where and when today's `count` fullest trains are fullest, and the plan's."""
        rows = day_tables.fullest_trains(self.comparison, self.names, count)
        return None if rows.empty else _table(rows, 3, "The fullest trains")

    def gains_and_losses(self, count: int = 3) -> RenderableType | None:
        """The shares of riders who gain and lose, and the `count` pairs that do each most."""
        if not self.comparison.riders:
            return None
        words, rows = plain(day_tables.shares_in_words(self.comparison)), self._extremes(count)
        return words if rows.empty else Group(words, _table(rows, 1))

    def blockers(self, examples: int | None = None) -> RenderableType | None:
        """The first one or two, or `examples`, of each rule's blockers, with the way out."""
        if not (blockers := self.comparison.plan.blockers):
            return None
        return Group(plain("What stops it running", "bold"), blocker_summary(blockers, examples))

    def summary(self) -> list[RenderableType]:
        """All five pieces, with a blank line before each, for `show`."""
        pieces = (self.totals, self.hours, self.fullest_trains, self.gains_and_losses)
        shown = [piece() for piece in (*pieces, self.blockers)]
        return [part for piece in shown if piece is not None for part in ("", piece)]

    def sections(self) -> list[Section]:
        """The same for `render_page`, with the drawings. Their orders are from 12 to 60."""
        comparison, names = self.comparison, self.names
        found = [
            Section("Riders' time, and what is used", [self.totals_table()], order=12),
            blocker_section(comparison.plan.blockers),
            Section("By hour", [day_tables.by_hour(comparison, names)], order=25),
            *self._drawings(),
        ]
        if comparison.riders:
            fullest = day_tables.fullest_trains(comparison, names, 5)
            extremes = self._extremes(10)
            pairs = [day_tables.shares_in_words(comparison), *[extremes][: len(extremes)]]
            found.append(Section("The fullest trains", [fullest], order=35))
            found.append(Section("Who gains and who loses", pairs, order=40))
        return found

    def write_diagram(self, path: Path, span: Window | None = None) -> list[str]:
        """Draw the trains along the planned routes' four longest paths, today above the plan.

        Args:
            path: Its ending chooses SVG, PNG or PDF.
            span: The times to show. Default: the window, or its busiest four hours.

        Returns:
            A warning if some name has no font.

        Raises:
            InputError: If the file cannot be written.
        """
        from transitplan_core.report.day_drawings import draw_trains, planned_paths
        from transitplan_core.report.figures import render

        paths = planned_paths(self.comparison)[:_PATHS_IN_A_DIAGRAM]
        drawing = draw_trains(self.comparison, paths, span or self._busiest(4), self.names)
        data, warnings = render(drawing, path.suffix[1:].lower())
        with replacing(path) as temporary:
            temporary.write_bytes(data)
        return warnings

    def _extremes(self, count: int) -> pd.DataFrame:
        found = [day_tables.extremes(self.comparison, gaining, count) for gaining in (True, False)]
        return day_tables.pair_rows(pd.concat(found), self.names)

    def _busiest(self, length: float) -> Window:
        """So many hours of the window, from the start of those with most riders, or else trips."""
        window, hours = self.comparison.baseline.window, self.comparison.hours.set_index("hour")
        seconds = round(length * 3600)
        if window.seconds <= seconds:
            return window
        counts = hours["riders" if self.comparison.riders else "plan_trips"]
        start = max(
            range(window.start, window.end - seconds + 1, 3600),
            key=lambda time: counts.loc[time // 3600 : (time + seconds - 1) // 3600].sum(),
        )
        return Window(start, start + seconds)

    def _drawings(self) -> list[Section]:
        from transitplan_core.report import day_drawings as draw

        comparison, names, span = self.comparison, self.names, self._busiest(1.5)
        paths = draw.planned_paths(comparison)
        by_hour: list[Any] = [
            "Each row is the track between two stations, in the order that the trains run, and "
            "each column is an hour. The trains of every route count."
        ]
        diagrams: list[Any] = [
            f"Each line is a train, and a flat stretch is a dwell. This is {span}, at the busiest "
            "time. Trains that share only part of the path, or are not planned, are grey."
        ]
        for n, path in enumerate(paths[:_MOST_PATHS]):
            title = draw.path_name(comparison.today.timetable, path)
            hours = draw.draw_hours(comparison, path, names)
            by_hour.append(hours if n < 2 else Section(title, [hours]))
            if n < _PATHS_IN_A_DIAGRAM:
                trains = draw.draw_trains(comparison, [path], span, names, width=9.5)
                diagrams.append(trains if n < 1 else Section(title, [trains]))
        if len(paths) > _MOST_PATHS:
            by_hour.append(f"To see the other {len(paths) - _MOST_PATHS} paths, name fewer routes.")
        return [
            Section("Trains and loads by link and hour", by_hour, order=30),
            Section("Time-distance diagram", diagrams, order=60),
        ]


def day_heading(baseline: Baseline) -> str:
    """The routes, the date and the window."""
    routes, date = baseline.routes, baseline.today.timetable.date
    names = ", ".join(routes) if len(routes) <= 8 else f"{len(routes)} routes"
    window = "the whole day" if baseline.window == WHOLE_DAY else baseline.window
    return f"{names}, {date:%A} {date}, {window}"


def _table(rows: pd.DataFrame, texts: int, title: str = "") -> Table:
    """A table whose first few columns are words, and whose others are figures."""
    headings = [name if n < texts else f">{name}" for n, name in enumerate(rows.columns)]
    return table(headings, rows.itertuples(index=False), title)


def _in_few_digits(riders: float) -> str:
    return f"{riders:,.0f}" if riders < 99_999.5 else f"{riders / 1000:.0f}k"
