"""What a cycle's patterns and trains are called."""

from string import ascii_uppercase

from transitplan_express_local.model.cycle import Cycle


def pattern_letter(number: int) -> str:
    """A pattern's name in a plan file: A for the local, which is number 0, and then B, C..."""
    return ascii_uppercase[number]


def pattern_title(cycle: Cycle, pattern: str) -> str:
    """A pattern's name for riders: `Local`, `Express`, or `Express B` if the cycle has several."""
    skipping = {train.pattern for train in cycle.trains if train.skips}
    if pattern not in skipping:
        return "Local"
    return "Express" if len(skipping) == 1 else f"Express {pattern}"


def train_names(cycle: Cycle) -> list[str]:
    """Each train's pattern, with a number where several trains share it: A1, B, A2."""
    patterns = [train.pattern for train in cycle.trains]
    return [
        f"{pattern}{patterns[: place + 1].count(pattern)}"
        if patterns.count(pattern) > 1
        else pattern
        for place, pattern in enumerate(patterns)
    ]
