"""Fine steps and many passing tracks: the short cuts that solve them, and the limit on memory."""

import re
from dataclasses import replace

import pytest

from tests.express_local.reference import case, least_value, random_problem, way_back
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.tracks import TrackBudget
from transitplan_express_local.paper.solvers import size, solve as solving
from transitplan_express_local.paper.solvers.decomposition import search
from transitplan_express_local.paper.solvers.decomposition.refine import rounding_cost
from transitplan_express_local.paper.solvers.feasibility import plans_of
from transitplan_express_local.paper.solvers.run import Run, Watcher
from transitplan_express_local.paper.solvers.size import TooBig, coarsened
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task


@pytest.fixture
def short_cuts(monkeypatch):
    """Treat every problem as large."""
    monkeypatch.setattr(solving, "_QUICK_BYTES", 0)
    monkeypatch.setattr(solving, "_MANY_TRACKS", 1)


def fine_task(seed, step, stations):
    weight, penalty = [1, 3, 0.5][seed % 3], 30 * (seed % 2)
    problem = random_problem(
        seed, size=stations, step=step, wait_weight=weight, transfer_penalty=penalty
    )
    if seed % 5 == 3:
        return Task((problem, way_back(problem, seed)), same_stops=True)
    if seed % 5 == 4:
        return Task((problem,), tracks=TrackBudget(frozenset(s.id for s in problem.stations), 1))
    return Task((problem,))


def searched_in_full(task):
    run = Run(task, Effort(), Watcher())
    search.search(run, [plans_of(problem) for problem in task.problems])
    assert run.finished
    return run.value


def test_a_fine_step_by_way_of_a_coarse_one_equals_the_full_search(short_cuts):
    shares = []
    for seed in range(20):
        task = fine_task(seed, step=5, stations=7)
        coarse = replace(task, problems=tuple(map(coarsened, task.problems)))
        best, solution = searched_in_full(task), solve(task)
        assert (solution.status, solution.value) == ("optimal", pytest.approx(best, abs=0.01)), seed
        shares.append((searched_in_full(coarse) - best) / rounding_cost(coarse.problems))
    assert 0.1 < max(shares) <= 1  # some fine plans do better, and none by more than is allowed


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_a_fine_step_equals_brute_force(seed, short_cuts):
    task = fine_task(seed, step=15, stations=4)
    assert solve(task).value == pytest.approx(least_value(task))


def test_the_rough_search_proves_nothing(short_cuts):
    problem = case("metro-18-all-passing")
    run = Run(Task((problem,)), Effort(), Watcher())
    first_bound = run.bound
    search.search_roughly(run, [plans_of(problem)])
    assert run.bound == first_bound
    assert run.value < 1.02 * solve(run.task).value


def test_a_step_of_a_second_is_proven_in_little_memory(monkeypatch):
    monkeypatch.setattr(size, "MEMORY_LIMIT", 2**27)
    usual, fine = (solve(Task((case("metro-18").with_rules(step=step),))) for step in (15, 1))
    assert fine.status == "optimal"
    assert usual.value - rounding_cost([case("metro-18")]) <= fine.value <= usual.value


def test_if_the_fine_step_does_not_fit_the_coarse_plan_stands_with_a_true_bound(monkeypatch):
    task = Task((case("metro-18").with_rules(step=1),))
    best = solve(task).value

    def too_big(*_):
        raise TooBig("", "")

    monkeypatch.setattr(search, "search", too_big)
    solution = solve(task)
    assert solution.ending == "memory"
    assert solution.bound < best <= solution.value
    assert solution.gap < 0.001


def advised_step(task):
    with pytest.raises(TooBig) as refusal:
        solve(task)
    return int(re.match(r"Use --step (\d+)", refusal.value.way_out)[1]), refusal.value.way_out


@pytest.mark.parametrize("megabytes", [150, 400, 1000])
@pytest.mark.parametrize("name", ["metro-18-all-passing", "synthetic-60"])
def test_the_advised_step_is_accepted_under_a_containers_limit(name, megabytes, monkeypatch):
    monkeypatch.setattr(size, "available_memory", lambda: megabytes * 2**20)

    def task(step):
        return Task((case(name).with_rules(step=step),), side_rules=((Capacity(1e9),),))

    step, way_out = advised_step(task(1))
    assert "round" not in way_out
    assert solve(task(step), Effort(gap=0.2)).plans


def test_a_step_that_the_durations_are_off_is_advised_with_the_first_of_them():
    problem = case("synthetic-150").with_rules(step=1, min_headway=47)
    _, way_out = advised_step(Task((problem,)))
    assert "round to it" in way_out and "min_headway is 47 s" in way_out


def test_running_out_of_memory_keeps_the_plan_so_far(monkeypatch):
    def fails(*_):
        raise MemoryError

    solve(Task((case("test-line-5"),)))  # loads the kernels
    monkeypatch.setattr(search.Sweeper, "sweep", fails)
    task = Task((case("metro-18"),))
    solution = solve(task)
    assert solution.ending == "memory"
    assert not task.violations(solution.plans)
