"""The proven plan of one local and one express, as a seed for the search."""

from dataclasses import replace

from transitplan_core import InputError
from transitplan_express_local.cycles.mixes import LOCAL_PATTERN, AllowedMixes, TrainSpec
from transitplan_express_local.cycles.pool import WorkerPool
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rescaling import demand_for_period
from transitplan_express_local.paper.side_rules.base import SideRule
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.max_fleet import MaxFleet
from transitplan_express_local.paper.side_rules.max_loss import MaxLoss
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task

_SHARE_OF_TIME = 0.15
"""The most of the time left that goes to the proof."""


def two_train_seed(question: Question, allowed: AllowedMixes, pool: WorkerPool) -> Cycles | None:
    """What `plan` finds, if the question allows its mix and it finds anything.

    Its period is the problem's where that is allowed, and otherwise the shortest that is. If the
    proof runs out of time, the pool's ending says so, since another run might get further.
    """
    last = allowed.turns[-1]
    specs = [TrainSpec(LOCAL_PATTERN, 0, last), TrainSpec(LOCAL_PATTERN + 1, 0, last)]
    shortest = allowed.mix(specs)
    if shortest is None or pool.must_stop():
        return None
    period = min(problem.rules.period for problem in question.problems)
    if period < shortest.period or not question.allows_period(period):
        period = shortest.period
    problems = tuple(_at_period(problem, period) for problem in question.problems)
    fleet = (MaxFleet(question.max_fleet, question.turnaround),) if question.max_fleet else ()
    task = Task(
        problems,
        side_rules=tuple(_side_rules(question, problem) for problem in problems),
        joint_rules=fleet,
        same_stops=question.same_stops and len(problems) > 1,
    )
    seconds = _SHARE_OF_TIME * pool.seconds_left / len(problems)
    effort = replace(Effort(), time_limit=seconds, threads=pool.threads)
    try:
        solution = solve(task, effort, Watcher(pool.watcher.interrupted))
    except InputError:  # no such plan keeps the rules, or the line is too big to prove
        return None
    except KeyboardInterrupt:
        if pool.must_stop():
            return None
        raise
    if solution.ending == "time":
        pool.ending = "time"
    return tuple(
        plan.cycle(problem) for plan, problem in zip(solution.plans, problems, strict=True)
    )


def _side_rules(question: Question, problem: Problem) -> tuple[SideRule, ...]:
    """`plan` counts a loss against all-stop service, so it cannot keep one against today."""
    rules: list[SideRule] = []
    if problem.rules.capacity is not None:
        rules.append(Capacity(problem.rules.capacity))
    if problem.rules.max_loss is not None and question.today is None:
        rules.append(MaxLoss(problem.rules.max_loss))
    return tuple(rules)


def _at_period(problem: Problem, period: int) -> Problem:
    """The same riders an hour, at another period."""
    rules = problem.rules.replace(period=period)
    return problem.replace(rules=rules, **demand_for_period(problem, period))
