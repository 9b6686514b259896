"""What the checkers report: a broken rule, and the time between two trains."""

from dataclasses import dataclass

ROUNDING = 1e-6
"""A rule is kept if it is missed by no more than this."""


@dataclass(frozen=True)
class Violation:
    """A broken rule.

    Attributes:
        rule: The name of the setting that states it.
        station: The id of the station where it is broken, if there is one.
        missing: By how much, in the rule's own unit; 0 where it has none.
    """

    rule: str
    station: str | None
    message: str
    missing: float = 0


@dataclass(frozen=True)
class Separation:
    """The time between two trains at a station, beside the least that the rules allow."""

    rule: str
    index: int
    between: str
    actual: float
    required: float

    @property
    def slack(self) -> float:
        """How late the train ahead can be before it delays the one behind."""
        return self.actual - self.required
