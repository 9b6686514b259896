"""Faults in a feed that stop only the work that they touch."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from transitplan_core.errors import InputError

_MOST_SHOWN = 5


@dataclass(frozen=True)
class Fault:
    """Something wrong in a feed. It is an error where the window needs it, and else a warning.

    Attributes:
        error: What is wrong, and the way out.
        outcome: What was done about it, as a sentence for the warning.
        trips: The ids of the trips that it puts in doubt. With none, it is never an error.
        weekdays: For a fault in a calendar, the days on which those trips may run after all.
            Monday is 0. It touches no other day.
    """

    error: InputError
    outcome: str
    trips: Collection[str] = ()
    weekdays: Collection[int] = ()

    @property
    def warning(self) -> str:
        """What is wrong, and what was done."""
        return f"{self.error.problem} {self.outcome}"


def as_warnings(faults: Iterable[Fault]) -> list[str]:
    """A warning for each of the first few faults, and one that counts the rest."""
    warnings = list(dict.fromkeys(fault.warning for fault in faults))
    if len(warnings) <= _MOST_SHOWN + 1:
        return warnings
    more = len(warnings) - _MOST_SHOWN
    return [*warnings[:_MOST_SHOWN], f"The feed has {more:,} more such faults."]
