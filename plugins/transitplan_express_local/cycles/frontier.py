"""Which rosters to try next: the neighbours of good ones, by what they are expected to score."""

from collections import Counter
from collections.abc import Iterable

from transitplan_express_local.cycles.rosters import Family, Roster

_PARENTS = 12
"""Only the neighbours of so many of the best rosters are tried."""

_BOREDOM = 0.0007
"""Each neighbour of a roster that is tried makes the next look worse, by this share."""

_WITHIN = 0.03
"""A roster is not tried if it is expected to be this much worse than the best."""

_FAILED = 1e9
"""The score of a roster for which no timetable was found."""


class Frontier:
    """The rosters that are one change from some that have been tried.

    A neighbour is expected to score as its roster did, but for the change in an even wait.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        self._tried: set[Roster] = set()
        self._scores: dict[Roster, float] = {}
        self._patterns: dict[Roster, int] = {}
        self._waiting: dict[Roster, list[tuple[float, Roster]]] = {}
        self._taken: Counter[Roster] = Counter()

    def mark(self, rosters: Iterable[Roster]) -> list[Roster]:
        """Note that some rosters are being tried, and return those that had not been yet."""
        new = [each for each in dict.fromkeys(rosters) if each not in self._tried]
        self._tried.update(new)
        return new

    def record(self, roster: Roster, score: float) -> None:
        """Note what a roster scored."""
        self._tried.add(roster)
        self._patterns[roster] = roster.patterns
        self._scores[roster] = min(score, self._scores.get(roster, score))

    def record_failure(self, roster: Roster) -> None:
        """Note that a roster has no timetable. Its neighbours are tried only if none has."""
        self.record(roster, _FAILED)

    def take(self, most_patterns: int) -> Roster | None:
        """The most promising new roster with at most so many patterns, if any is worth trying."""
        parents = [roster for roster, count in self._patterns.items() if count <= most_patterns]
        parents = sorted(parents, key=self._scores.__getitem__)[:_PARENTS]
        offers = []
        for parent in parents:
            score = self._scores[parent] * (1 + _BOREDOM * self._taken[parent])
            for change, roster in self._neighbours(parent):
                if roster not in self._tried and roster.patterns <= most_patterns:
                    offers.append((score + change, roster, parent))
                    break
        if not offers:
            return None
        expected, roster, parent = min(offers)
        if expected > self._scores[parents[0]] * (1 + _WITHIN):
            return None
        self._taken[parent] += 1
        self._tried.add(roster)
        return roster

    def _neighbours(self, roster: Roster) -> list[tuple[float, Roster]]:
        """A roster's neighbours with their change in the wait, the most promising first."""
        if roster not in self._waiting:
            family, wait = self._family, self._family.wait(roster)
            changes = [(family.wait(each) - wait, each) for each in family.neighbours(roster)]
            self._waiting[roster] = sorted(changes)
        return self._waiting[roster]
