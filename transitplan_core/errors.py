"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The command prints it and exits with status 2.

    Args:
        problem: What is wrong, with the file, the value and the rule.
        way_out: What the user can do about it.
    """

    def __init__(self, problem: str, way_out: str = "") -> None:
        super().__init__(problem, way_out)
        self.problem = problem
        self.way_out = way_out

    def __str__(self) -> str:
        return f"{self.problem}\n{self.way_out}" if self.way_out else self.problem


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to put at the end of an error.

    Args:
        word: What the user typed.
        known: What they could have typed.

    Returns:
        ' Did you mean "x"?', with its leading space, or "" if no known word is near.
    """
    spelling = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(word.casefold(), spelling, n=1)
    return f' Did you mean "{spelling[nearest[0]]}"?' if nearest else ""
