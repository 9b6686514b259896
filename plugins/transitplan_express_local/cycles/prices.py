"""What a complication of the timetable must save, to be worth having."""

from collections.abc import Sequence
from dataclasses import dataclass

from transitplan_express_local.model.problem import Problem

_USUAL_SIZE = 25


@dataclass(frozen=True)
class ComplexityPrices:
    """Each is a share of the riders' time.

    Attributes:
        pattern: For each pattern.
        twin: For each pattern that, in one of two directions, stops just as another does.
        train: For each train of the cycle.
        short_turn: For each train that does not run from end to end.
        no_through_local: For a cycle in which no local runs from end to end.
        hold: For each dwell above the least, of a train that is not overtaken there.
    """

    pattern: float = 0.002
    twin: float = 0.002
    train: float = 0.0005
    short_turn: float = 0.0005
    no_through_local: float = 0.005
    hold: float = 0.0002

    def of_trains(self, trains: Sequence[tuple[bool, int, int]], size: int) -> float:
        """The price of some trains on a line with `size` stations.

        Args:
            trains: For each, whether it is a local, its first station and its last.
        """
        short_turns = sum(last - first < size - 1 for _, first, last in trains)
        price = self.train * len(trains) + self.short_turn * short_turns
        if (True, 0, size - 1) not in trains:
            price += self.no_through_local
        return price

    def hold_on(self, problem: Problem) -> float:
        """The price of a hold. Beyond 25 stations it falls, as one station matters less."""
        return self.hold * min(1, _USUAL_SIZE / problem.size)
