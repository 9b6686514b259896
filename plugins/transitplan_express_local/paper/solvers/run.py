"""The state of one solve, shared by the methods: the best plans, the bound and the clock."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.passengers import least_total, local_only_total, most_total
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.task import Effort, Ending, Task, relative_gap

PRECISION = 1e-9
"""Values closer than this share of the passengers' total time count as equal."""


class Halted(Exception):
    """The solve must stop now, with what it has."""

    def __init__(self, ending: Ending) -> None:
        super().__init__(ending)
        self.ending = ending


@dataclass
class Watcher:
    """Lets a caller follow solves and stop them. Override the methods to display progress.

    Attributes:
        interrupted: Set it, from any thread, to stop with the best found so far.
    """

    interrupted: threading.Event = field(default_factory=threading.Event)

    def begin(self, activity: str, steps: int | None = None) -> None:
        """A new piece of work starts, made of `steps` independent solves if that is given."""

    def step(self) -> None:
        """One of those solves has ended."""

    def track(self, progress: Callable[[], float]) -> None:
        """The work that has begun can be asked, from any thread, what share of it is done."""

    def improve(self, plans: Sequence[Plan], value: float, gap: float) -> None:
        """The best plans or their gap have changed."""

    def improve_cycles(
        self, problems: Sequence[Problem], cycles: Sequence[Cycle], mean_seconds: float
    ) -> None:
        """The search for cycles has a new best: one for each problem, and a rider's journey."""

    def improve_day(self, saving: float) -> None:
        """The search of a day has a new best, which saves this share of the riders' time."""

    def compiling(self, active: bool) -> None:
        """The solver's loops start or finish being compiled, which happens once an install."""


class Run:
    """Accepts only plans that pass the checker, and scores them itself."""

    def __init__(self, task: Task, effort: Effort, watcher: Watcher) -> None:
        self.task, self.effort, self._watcher = task, effort, watcher
        self.started = time.perf_counter()
        self.plans: tuple[Plan, ...] = ()
        self.value = math.inf
        self.bound = 0.0 if task.scenario_bests else sum(map(least_total, task.problems))
        self.scale = 1 + sum(local_only_total(each, each.riders) for each in task.problems)
        self.tolerance = PRECISION * self.scale
        self._worst = 1 + sum(max(most_total(p, d) for d in task.demands(p)) for p in task.problems)
        self._elsewhere = math.inf
        self.rounding_cost = 0.0

    @property
    def cutoff(self) -> float:
        """Only plans whose value may be below this are worth searching for."""
        return min(self.value - self.tolerance, self.value * (1 - self.effort.gap), self._worst)

    @property
    def finished(self) -> bool:
        """Whether the bound has met the cutoff."""
        return self.bound >= self.cutoff

    @property
    def seconds_left(self) -> float:
        """Until the time limit."""
        limit = self.effort.time_limit * len(self.task.problems)
        return self.started + limit - time.perf_counter()

    @property
    def is_interrupted(self) -> bool:
        """Whether the caller has asked to stop."""
        return self._watcher.interrupted.is_set()

    @property
    def unwatched(self) -> Watcher:
        """For a solve within this one: it shows nothing, and stops when this one must."""
        return Watcher(self._watcher.interrupted)

    def check_clock(self) -> None:
        """Raise `Halted` if it is time to stop."""
        if self.is_interrupted:
            raise Halted("interrupted")
        if self.seconds_left <= 0:
            raise Halted("time")

    def offer(self, plans: Sequence[Plan]) -> bool:
        """Keep the plans if they are the best so far. Returns whether they keep every rule."""
        if self.task.violations(plans):
            return False
        value = self.task.value(plans)
        if value < self.value - self.tolerance / 2:
            self.plans, self.value = tuple(plans), value
            self._report()
        return True

    def prove(self, bound: float) -> None:
        """Record that no valid plan below the cutoff has a value under `bound`."""
        bound = min(bound, self.cutoff)
        if bound > self.bound:
            self.bound = bound
            self._report()

    @contextmanager
    def among(self, bound: float, elsewhere: float) -> Iterator[None]:
        """Within the block, `bound`, `finished` and `prove` are about just some of the plans.

        Args:
            bound: What is known of those plans.
            elsewhere: A bound on all the others.
        """
        self.bound, self._elsewhere = bound, elsewhere
        try:
            yield
        finally:
            self.bound, self._elsewhere = min(self.bound, elsewhere), math.inf

    @contextmanager
    def on_coarse_step(self, rounding_cost: float) -> Iterator[None]:
        """Within the block, `bound`, `finished` and `prove` are about plans on a coarser step.

        Args:
            rounding_cost: The most by which a plan on the task's own step can beat those.
        """
        known, self.rounding_cost = self.bound, rounding_cost
        try:
            yield
        finally:
            self.bound, self.rounding_cost = max(known, self.bound - rounding_cost), 0.0

    def _report(self) -> None:
        if self.plans:
            bound = min(self.bound, self._elsewhere) - self.rounding_cost
            gap = relative_gap(self.value, bound)
            self._watcher.improve(self.plans, self.value, gap)
