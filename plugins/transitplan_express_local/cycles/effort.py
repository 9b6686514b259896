"""How the search divides its work. Amounts are in `Timetabler.work`'s unit, times `work_factor`."""

from transitplan_express_local.cycles.question import Question
from transitplan_express_local.cycles.timing import SearchEffort

EXPLORING = 1.0e9
"""For the first mixes, and again for their neighbours."""

ROUNDS = (
    (EXPLORING, 24, 0.5e9),
    (0.3e9, 12, 0.5e9),
    (0.2e9, 8, 0.5e9),
    (0.0, 4, 0.5e9),
    (0.0, 3, 0.5e9),
)
"""For each round: the work for new mixes, how many of the best are timed again, and the work."""

STOP_CHANGES = 1.0e9
"""Under `same_stops`, for changing the best cycle's stops one at a time."""

BATCH = 8
"""How many mixes are chosen at a time. It is not the number of threads, which must not matter."""

MOST_BATCHES = 24
"""In one round. On a short line, this is reached before the work is spent."""

RUNNERS_UP = 3
"""How many cycles are returned beside the choice, and beside one with a train to spare."""

POLISHING = 500
"""The changes that are tried on a seed, for each station."""

_SECOND_DIRECTION = 0.4
_USUAL_TRAINS = 4
_USUAL_SIZE = 40
_MOST_SCALE = 40
_EVERY_HOLD = tuple(range(1, 17))
_SOME_HOLDS: tuple[tuple[int, ...], ...] = ((3,), (2,), (4,), (2, 5))


def work_factor(question: Question) -> float:
    """A second direction gets less than the first, and cycles of many trains get more."""
    directions = 1 + _SECOND_DIRECTION * (len(question.problems) - 1)
    return directions * max(1, question.trains / _USUAL_TRAINS) ** 2


def rough_effort(question: Question) -> SearchEffort:
    """For a first look at a mix. On a long line it is rougher still."""
    shrink = min(1.0, _USUAL_SIZE / question.problems[0].size)
    return SearchEffort(
        max(12, round(50 * shrink)), _SOME_HOLDS[0], 1, max(5, round(60 * shrink**2))
    )


def closer_effort(rough: SearchEffort, scale: float, trial: int, trains: int) -> SearchEffort:
    """For a later look, with about `scale` times the work of the first.

    Trying every length of hold costs several times more than a few lengths, and helps less than
    width does. So it is only for odd trials with work to spare, as on a short line.
    """
    holds, most_held = _SOME_HOLDS[trial % len(_SOME_HOLDS)], 1
    moves = round(rough.moves * min(max(scale, 1), _MOST_SCALE))
    if trial % 2 and scale >= (10 if trains <= 2 else _MOST_SCALE):
        holds, most_held, scale = _EVERY_HOLD, 2 if trains <= 2 else 1, scale / 4
    width = round(rough.width * min(max(scale, 1), _MOST_SCALE))
    return SearchEffort(width, holds, most_held, moves, trial)
