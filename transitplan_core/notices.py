"""Warnings as data."""

from collections.abc import Iterable
from typing import Any, Literal, Self

Severity = Literal["note", "caution", "doubt"]


class Notice(str):
    """A warning. It is its own message, so it serves wherever warnings are plain strings.

    Args:
        code: A stable name for its kind, such as `stations-without-riders`.
        message: What is wrong, and the way out.
        severity: A `note` cannot change the advice, and a `caution` could. While there is a
            `doubt` about the input, no advice is given.
        trips: The `trip_id`s concerned.
        rows: The numbers of the rows concerned, in the file that the message names.
        stations: The ids of the stations concerned.
    """

    code: str
    severity: Severity
    trips: tuple[str, ...]
    rows: tuple[int, ...]
    stations: tuple[str, ...]

    def __new__(
        cls,
        code: str,
        message: str,
        severity: Severity = "note",
        trips: Iterable[str] = (),
        rows: Iterable[int] = (),
        stations: Iterable[str] = (),
    ) -> Self:
        notice = super().__new__(cls, message)
        notice.code, notice.severity = code, severity
        notice.trips, notice.rows = tuple(trips), tuple(map(int, rows))
        notice.stations = tuple(stations)
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    @classmethod
    def of(cls, warning: str) -> "Notice":
        """Any warning as a notice. A plain string is a caution, with the code `other`."""
        return warning if isinstance(warning, Notice) else cls("other", warning, "caution")

    @classmethod
    def listed(cls, warnings: Iterable[str]) -> list[dict[str, Any]]:
        """Some warnings as a result's JSON lists them under `notices`, each once."""
        return [cls.of(each).to_json() for each in dict.fromkeys(warnings)]

    def reworded(self, message: str) -> "Notice":
        """The same warning with another message."""
        return Notice(self.code, message, self.severity, self.trips, self.rows, self.stations)

    def to_json(self) -> dict[str, Any]:
        """The warning as `--json` writes it."""
        return {
            "code": self.code,
            "message": str(self),
            "severity": self.severity,
            "trips": list(self.trips),
            "rows": list(self.rows),
            "stations": list(self.stations),
        }
