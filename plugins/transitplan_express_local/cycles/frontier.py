"""Which mixes to try next: the neighbours of good ones, by what they are expected to score."""

from collections import Counter
from collections.abc import Iterable

from transitplan_express_local.cycles.mixes import AllowedMixes, ServiceMix

_PARENTS = 12
"""Only the neighbours of so many of the best mixes are tried."""

_RETRY_PENALTY = 0.0007
"""Each neighbour of a mix that is tried makes the next look worse, by this share."""

_WITHIN = 0.03
"""A mix is not tried if it is expected to be this much worse than the best."""

_FAILED = 1e9
"""The score of a mix for which no timetable was found."""


class Frontier:
    """The mixes that are one change from some that have been tried.

    A neighbour is expected to score as its mix did, but for the change in an even wait.
    """

    def __init__(self, allowed: AllowedMixes) -> None:
        self._allowed = allowed
        self._tried: set[ServiceMix] = set()
        self._scores: dict[ServiceMix, float] = {}
        self._patterns: dict[ServiceMix, int] = {}
        self._waiting: dict[ServiceMix, list[tuple[float, ServiceMix]]] = {}
        self._taken: Counter[ServiceMix] = Counter()

    def mark(self, mixes: Iterable[ServiceMix]) -> list[ServiceMix]:
        """Note that some mixes are being tried, and return those that had not been yet."""
        new = [each for each in dict.fromkeys(mixes) if each not in self._tried]
        self._tried.update(new)
        return new

    def record(self, mix: ServiceMix, score: float) -> None:
        """Note what a mix scored."""
        self._tried.add(mix)
        self._patterns[mix] = mix.patterns
        self._scores[mix] = min(score, self._scores.get(mix, score))

    def record_failure(self, mix: ServiceMix) -> None:
        """Note that a mix has no timetable. Its neighbours are tried only if none has."""
        self.record(mix, _FAILED)

    def take(self, most_patterns: int) -> ServiceMix | None:
        """The most promising new mix with at most so many patterns, if any is worth trying."""
        parents = [mix for mix, count in self._patterns.items() if count <= most_patterns]
        parents = sorted(parents, key=self._scores.__getitem__)[:_PARENTS]
        offers = []
        for parent in parents:
            score = self._scores[parent] * (1 + _RETRY_PENALTY * self._taken[parent])
            for change, mix in self._neighbours(parent):
                if mix not in self._tried and mix.patterns <= most_patterns:
                    offers.append((score + change, mix, parent))
                    break
        if not offers:
            return None
        expected, mix, parent = min(offers)
        if expected > self._scores[parents[0]] * (1 + _WITHIN):
            return None
        self._taken[parent] += 1
        self._tried.add(mix)
        return mix

    def _neighbours(self, mix: ServiceMix) -> list[tuple[float, ServiceMix]]:
        """A mix's neighbours with their change in the wait, the most promising first."""
        if mix not in self._waiting:
            allowed, wait = self._allowed, self._allowed.wait(mix)
            changes = [(allowed.wait(each) - wait, each) for each in allowed.neighbours(mix)]
            self._waiting[mix] = sorted(changes)
        return self._waiting[mix]
