"""Errors in a feed that stop only the work that they touch."""

from collections.abc import Collection
from dataclasses import dataclass

from transitplan_core.errors import InputError
from transitplan_core.notices import Notice, Severity


@dataclass(frozen=True)
class FeedIssue:
    """Something wrong in a feed. It is an error where the window needs it, and else a warning.

    Attributes:
        code: That of its warning.
        error: What is wrong, and the way out.
        outcome: What was done about it, as a sentence for the warning.
        trips: The ids of the trips concerned.
        rows: The rows concerned, by their positions in the table.
        stations: The ids of the stations concerned.
        weekdays: For an issue in a calendar, the days on which the trips may run after all.
            Monday is 0. It touches no other day.
        is_readable: Whether the trips can be used all the same, so that it is never an error.
        severity: That of its warning, where it touches the chosen routes and the window.
    """

    code: str
    error: InputError
    outcome: str
    trips: Collection[str] = ()
    rows: Collection[int] = ()
    stations: Collection[str] = ()
    weekdays: Collection[int] = ()
    is_readable: bool = False
    severity: Severity = "note"

    def notice(self, severity: Severity = "note") -> Notice:
        """What is wrong, and what was done. Rows are numbered as a spreadsheet shows them."""
        message, rows = f"{self.error.problem} {self.outcome}", [row + 2 for row in self.rows]
        return Notice(self.code, message, severity, self.trips, rows, self.stations)
