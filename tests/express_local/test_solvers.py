"""The three methods, against known optima and against brute force."""

import json

import pytest

from tests.express_local.reference import (
    assert_every_method_equals_brute_force,
    case,
    random_problem,
)
from tests.shared import CASES, SHARED, real_data
from transitplan_express_local.paper.passengers import all_stop_score, score
from transitplan_express_local.paper.rules import violations
from transitplan_express_local.paper.solvers.decomposition import search as decomposition
from transitplan_express_local.paper.solvers.feasibility import Infeasible
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task

pytestmark = pytest.mark.kernel

OPTIMA = json.loads((CASES / "optima.json").read_text())
OBJECTIVES = ["exact", "published"]
METHODS = ["auto", "guided", "direct"]


def known(name, objective):
    return OPTIMA[name][objective]["passenger_seconds"]


def assert_proves(problem, objective, optimum, **effort):
    solution = solve(Task((problem,), objective), Effort(time_limit=600, **effort))
    assert solution.status == "optimal"
    assert not violations(problem, *solution.plans)
    assert score(problem, *solution.plans, objective).total == pytest.approx(optimum, abs=1)
    assert solution.value == pytest.approx(optimum, abs=1)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", OPTIMA)
def test_auto_proves_every_known_optimum(name, objective):
    assert all_stop_score(case(name)).total == pytest.approx(OPTIMA[name]["all_stop"], abs=1)
    assert_proves(case(name), objective, known(name, objective))


@real_data
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["bart-yellow-28", "bengaluru-green-29", "bengaluru-purple-37"])
def test_auto_proves_the_real_lines(name, objective):
    optimum = json.loads((SHARED / "cases" / "optima.json").read_text())[name][objective]
    assert_proves(case(name, SHARED / "cases"), objective, optimum["passenger_seconds"])


@pytest.mark.parametrize("method", ["guided", "direct"])
@pytest.mark.parametrize(
    ("name", "objective"),
    [
        *(
            pytest.param(name, "published", marks=pytest.mark.slow)
            for name in ("metro-18", "uneven-12", "uneven-9")
        ),
        *((name, "published") for name in ("uneven-7", "test-line-5")),
        *((name, "exact") for name in ("uneven-7", "test-line-5")),
    ],
)
def test_the_milp_proves_the_shorter_cases(name, objective, method):
    assert_proves(case(name), objective, known(name, objective), method=method)


@pytest.mark.parametrize(
    "effort", [{"order": "breadth"}, {"solver": "scip"}, {"solver": "scip", "method": "direct"}]
)
def test_the_other_ways_to_run_the_milp(effort):
    assert_proves(
        case("uneven-7"),
        "published",
        known("uneven-7", "published"),
        **{"method": "guided"} | effort,
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(20))
def test_every_method_equals_brute_force(seed, objective):
    problem = random_problem(seed, transfer_penalty=30 * (seed % 3))
    if seed % 4 == 0:
        problem = problem.with_stations(express=["free", "skip", "stop", "free", "free"])
    assert_every_method_equals_brute_force(Task((problem,), objective))


class RecordsBounds(Watcher):
    """Keeps each bound as it is proven, before `solve` caps it at the value."""

    def __init__(self):
        super().__init__()
        self.bounds = []

    def improve(self, plans, value, gap):
        self.bounds.append(value * (1 - gap))


@pytest.mark.parametrize("name", ["uneven-12", "metro-18-all-passing", "synthetic-60"])
def test_the_bound_rises_to_the_optimum_and_never_passes_it(name):
    watcher, optimum = RecordsBounds(), known(name, "exact")
    solve(Task((case(name),)), watcher=watcher)
    assert watcher.bounds[0] < optimum - 1
    assert max(watcher.bounds) == pytest.approx(optimum, abs=1)


def test_a_search_that_outgrows_its_memory_ends_with_a_plan_and_a_true_bound(monkeypatch):
    monkeypatch.setattr(decomposition, "MOST_CELLS", 60)  # a beam of one plan
    task = Task((case("synthetic-60"),))
    solution = solve(task, Effort(time_limit=600))
    assert (solution.ending, solution.status) == ("memory", "time-limit")
    assert not task.violations(solution.plans)
    assert solution.bound < known("synthetic-60", "exact") <= solution.value + 1


def test_the_plan_is_the_same_on_any_number_of_threads():
    task = Task((case("synthetic-60"),))
    assert len({solve(task, Effort(threads=threads)).plans for threads in (1, 2, 5)}) == 1


class StopsAfter(Watcher):
    """Interrupts at a count of improvements, and not at a time, so that the test is repeatable."""

    def __init__(self, count):
        super().__init__()
        self.left = count

    def improve(self, plans, value, gap):
        self.left -= 1
        if self.left <= 0:
            self.interrupted.set()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.slow
def test_an_interrupt_gives_a_valid_plan_and_a_true_bound(method, count):
    task, optimum = (
        Task((case("metro-18-all-passing"),), "published"),
        known("metro-18-all-passing", "published"),
    )
    solution = solve(task, Effort(method), StopsAfter(count))
    assert solution.status == "interrupted"
    assert not task.violations(solution.plans)
    assert solution.bound <= optimum + 1 <= solution.value + 2
    assert solution.gap == pytest.approx(1 - solution.bound / solution.value)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_still_gives_a_plan(method):
    solution = solve(Task((case("synthetic-60"),)), Effort(method, time_limit=1e-6))
    assert solution.status == "time-limit"
    assert solution.bound < known("synthetic-60", "exact") < solution.value


def test_a_gap_is_not_called_optimal():
    solution = solve(Task((case("synthetic-60"),)), Effort(gap=0.2))
    assert solution.status != "optimal"
    assert 0 < solution.gap <= 0.2 + 1e-9
    assert solution.bound <= known("synthetic-60", "exact")


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"min_departure_gap": 165}, "min_departure_gap is 165 s"),
        ({"max_local_dwell": 15}, "max_local_dwell is 15 s"),
        ({"min_clearance": 135}, "min_clearance 135 s need 330 s"),
    ],
)
def test_rules_that_cannot_be_met_are_named_with_their_values(rules, named):
    with pytest.raises(Infeasible, match=named):
        solve(Task((case("test-line-5").with_rules(**rules),)))
