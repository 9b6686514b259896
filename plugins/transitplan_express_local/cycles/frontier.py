"""Which rosters to try next: the neighbours of good ones, by what they are expected to score."""

from collections.abc import Sequence

from transitplan_express_local.cycles.rosters import Family, Roster

_BOREDOM = 0.0007
"""Each neighbour of a roster that is tried makes the next look worse, by this share."""


class Frontier:
    """The rosters that are one change from some that have been tried.

    A neighbour is expected to score as its roster did, but for the change in an even wait.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        self._tried: set[Roster] = set()
        self._scores: dict[Roster, float] = {}
        self._neighbours: dict[Roster, list[tuple[float, Roster]]] = {}
        self._taken: dict[Roster, int] = {}

    def mark(self, rosters: Sequence[Roster]) -> list[Roster]:
        """Note that some rosters are being tried, and return those that have not been yet."""
        new = [each for each in dict.fromkeys(rosters) if each not in self._tried]
        self._tried.update(new)
        return new

    def record(self, roster: Roster, score: float) -> None:
        """Note what a roster scored."""
        self._tried.add(roster)
        self._scores[roster] = min(score, self._scores.get(roster, score))

    def take(self, most_patterns: int, within: float) -> Roster | None:
        """The most promising new roster, if it may come within a share of the best of its kind."""
        ranked = sorted(
            (score, roster)
            for roster, score in self._scores.items()
            if roster.patterns <= most_patterns
        )
        if not ranked:
            return None
        best, found = ranked[0][0] * (1 + within), None
        for score, roster in ranked[:_PARENTS]:
            handicap = score * (1 + _BOREDOM * self._taken.get(roster, 0))
            for change, neighbour in self._untried(roster):
                if neighbour not in self._tried and neighbour.patterns <= most_patterns:
                    if handicap + change < best:
                        best, found = handicap + change, (roster, neighbour)
                    break
        if not found:
            return None
        parent, neighbour = found
        self._taken[parent] = self._taken.get(parent, 0) + 1
        self._tried.add(neighbour)
        return neighbour

    def _untried(self, roster: Roster) -> list[tuple[float, Roster]]:
        """A roster's neighbours with their change in the wait, the most promising first."""
        if roster not in self._neighbours:
            family, wait = self._family, self._family.wait(roster)
            changes = [(family.wait(each) - wait, each) for each in family.neighbours(roster)]
            self._neighbours[roster] = sorted(changes)
        return self._neighbours[roster]


_PARENTS = 12
"""Only the neighbours of so many of the best rosters are tried."""
