"""Tiny lines, and the best cycle on one by trying them all."""

import math
import random
from functools import cache
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from transitplan_express_local.cycles.pool import WorkerPool
from transitplan_express_local.cycles.prices import ComplexityPrices
from transitplan_express_local.cycles.search import CycleSearch
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.problem import Link, Problem, Rules, StationRules
from transitplan_express_local.paper.solvers.run import Watcher

FREE = ComplexityPrices(pattern=0, twin=0, train=0, short_turn=0, no_through_local=0, hold=0)
"""With these, the search minimises the riders' time and nothing else."""

_NEED_THE_WHOLE_CYCLE = {"unserved", "max_express_dwell", "overtake"}


def searched(question, threads=None):
    """What the search finds with no seed."""
    with WorkerPool(Watcher(), threads) as pool:
        search = CycleSearch(question, pool)
        search.sketch()
        return search.finish()


def tiny_line(seed, size=4, turnback=None, **rules):
    """A line on a step of a minute, on which skips and overtakes often pay."""
    draw = random.Random(seed)
    riders = np.triu([[draw.choice([0, 5, 20, 60]) for _ in range(size)] for _ in range(size)], 1)
    riders[0, -1] += draw.randrange(100, 400)
    riders[draw.randrange(2), -draw.randrange(1, 3)] += 200
    usual = {"period": 420, "step": 60, "min_departure_gap": 60}
    usual |= {"max_local_dwell": 180, "max_express_dwell": 60}
    stations = [
        StationRules(id=f"S{k}", min_dwell=60, passing=draw.random() < 0.6, turnback=k == turnback)
        for k in range(size)
    ]
    links = [
        Link(
            run=draw.randrange(50, 200), accelerate=draw.choice([0, 60]), brake=draw.choice([0, 60])
        )
        for _ in range(size - 1)
    ]
    return Problem(
        stations=stations, links=links, demand=riders.tolist(), rules=Rules(**usual | rules)
    )


def every_train(problem, pattern, period):
    """Each stretch, set of stops, dwell and offset. A longer dwell at its ends is no use to a
    train, unless it is overtaken there."""
    rules, reached = problem.rules, np.cumsum([0, *(link.run for link in problem.links)])
    for first, last in combinations(filter(problem.can_turn, range(problem.size)), 2):
        choices = []
        for k in range(first, last + 1):
            least, is_end = problem.stations[k].min_dwell, k in (first, last)
            may_wait = problem.stations[k].passing and 0 < k < problem.size - 1
            may_wait |= pattern == "A" and not is_end
            longest = least if is_end else rules.max_express_dwell
            dwells = range(least, (rules.max_local_dwell if may_wait else longest) + 1, rules.step)
            choices.append([*dwells] if is_end or pattern == "A" else [None, *dwells])
        for dwells, offset in product(product(*choices), range(0, period, rules.step)):
            stops = tuple(k for k, dwell in enumerate(dwells, first) if dwell is not None)
            kept = tuple(dwell for dwell in dwells if dwell is not None)
            yield Train(pattern, float(offset + reached[first]) % period, stops, kept)


def every_cycle(question):
    """Each cycle of the question's period and budget in which no two trains conflict."""
    (problem,), period = question.problems, question.period
    budget = problem.rules.train_kilometres or math.inf
    unlimited = problem.with_rules(train_kilometres=None)

    @cache
    def can_both_run(one, other):
        found = violations(unlimited, Cycle(period, (one, other)))
        return all(each.rule in _NEED_THE_WHOLE_CYCLE for each in found)

    names = "ABCD"[: question.patterns + question.skip_stop]
    options = {name: list(every_train(problem, name, period)) for name in names}

    def completed(trains, choices):
        if not choices:
            yield Cycle(period, trains)
            return
        for train in choices[0]:
            is_anchored = bool(trains) or train.offset < problem.rules.step
            is_within = Cycle(period, (*trains, train)).kilometres_an_hour(problem) <= budget
            if is_anchored and is_within and all(can_both_run(each, train) for each in trains):
                yield from completed((*trains, train), choices[1:])

    for count in range(1, question.trains + 1):
        for patterns in combinations_with_replacement(names, count):
            others = "".join(sorted(set(patterns) - {"A"}))
            has_local = "A" in patterns or question.skip_stop
            if "BCD".startswith(others) and has_local and len(set(patterns)) <= question.patterns:
                yield from completed((), [options[name] for name in patterns])


def _may_be_chosen(question, cycle):
    """The stretches lie within one another, and some train stops wherever the locals do not run."""
    size = question.problems[0].size
    stretches = [set(range(train.first, train.last + 1)) for train in cycle.trains]
    if not all(one <= other or other <= one for one, other in combinations(stretches, 2)):
        return False
    local = {k for t in cycle.trains if t.is_local for k in range(t.first, t.last)}
    beyond = {k + end for k in set(range(size - 1)) - local for end in (0, 1)}
    return question.skip_stop or any(beyond <= set(train.stops) for train in cycle.trains)


def least_seconds(question):
    """The best mean journey of any cycle that keeps the rules, and that the search may choose."""
    least = math.inf
    for cycle in every_cycle(question):
        if _may_be_chosen(question, cycle):
            seconds = question.mean_seconds([cycle])
            if seconds < least and not question.violations([cycle]):
                least = seconds
    return least
