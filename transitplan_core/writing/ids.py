"""Ids that a feed does not have yet."""

from collections.abc import Iterable


class FreshIds:
    """Turns each proposed id into an unused one. The same proposal always gets the same id."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._given: dict[str, str] = {}

    def __call__(self, proposal: str) -> str:
        """The proposal, with `-2`, `-3` or the like added if it is taken."""
        if proposal not in self._given:
            self._given[proposal] = self.another(proposal)
        return self._given[proposal]

    def another(self, proposal: str) -> str:
        """An unused id, even if the same one has been proposed before."""
        name, number = proposal, 1
        while name in self._taken:
            number += 1
            name = f"{proposal}-{number}"
        self._taken.add(name)
        return name
