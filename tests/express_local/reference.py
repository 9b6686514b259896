"""Slow, plain versions of what the product does quickly, for the tests to compare it with."""

import json
import random
from itertools import product

import numpy as np
import pytest

from tests.shared import CASES
from transitplan_express_local.model.problem import (
    Link,
    Problem,
    Rules,
    Scenario,
    StationRules,
    mean_demand,
)
from transitplan_express_local.paper.plan import Plan, PlanIntervals
from transitplan_express_local.paper.solvers.decomposition import search as decomposition
from transitplan_express_local.paper.solvers.feasibility import Infeasible, plans_of
from transitplan_express_local.paper.solvers.run import Run, Watcher
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort

METHODS = ("auto", "guided", "direct")


def case(name, folder=CASES):
    data = json.loads((folder / f"{name}.json").read_text())
    return Problem(**data["directions"][0]["problem"])


def as_file(problem, folder):
    data = {"format": 1, "directions": [{"problem": problem.model_dump()}]}
    (folder / "problem.json").write_text(json.dumps(data))
    return folder / "problem.json"


def plan_of(problem, offset, stops, overtakes=(), local=None, express=None):
    """A plan from station numbers, counted from 1, with the least dwells by default."""
    numbers, least = range(1, problem.size + 1), problem.min_dwells
    return Plan(
        offset,
        tuple(n in stops for n in numbers),
        tuple(n in overtakes for n in numbers),
        tuple((local or {}).get(n, least[n - 1]) for n in numbers),
        tuple((express or {}).get(n, least[n - 1] if n in stops else 0) for n in numbers),
    )


def random_problem(seed, size=None, scenarios=0, **rules):
    """A short line on a coarse step, on which expresses and overtakes often pay."""
    draw = random.Random(seed)
    size = size or draw.choice([4, 5])

    def demand():
        riders = np.triu(
            [[draw.choice([0, 5, 20, 60]) for _ in range(size)] for _ in range(size)], 1
        )
        riders[0, -1], riders[draw.randrange(2), -draw.randrange(1, 3)] = draw.randrange(900), 200
        return riders.tolist()

    possible = tuple(Scenario(name=str(n), weight=n + 1, demand=demand()) for n in range(scenarios))
    usual = {
        "period": draw.choice([240, 300]),
        "step": 30,
        "min_departure_gap": draw.choice([60, 90]),
        "min_headway": draw.choice([30, 30, 60]),
        "min_clearance": draw.choice([30, 30, 60]),
        "max_local_dwell": 120,
        "max_express_dwell": 60,
    }
    return Problem(
        stations=[
            StationRules(id=f"S{k}", min_dwell=30, passing=draw.random() < 0.6) for k in range(size)
        ],
        links=[
            Link(
                run=draw.randrange(50, 200),
                accelerate=draw.choice([0, 30]),
                brake=draw.choice([0, 30, 60]),
            )
            for _ in range(size - 1)
        ],
        demand=mean_demand(possible).tolist() if possible else demand(),
        rules=Rules(**usual | rules),
        scenarios=possible,
    )


def way_back(problem, seed):
    """Another direction over the same stations."""
    other = random_problem(seed + 1000, problem.size, len(problem.scenarios))
    ids = [station.id for station in problem.stations][::-1]
    return other.replace(rules=problem.rules).with_stations(id=ids)


def every_plan(problem):
    """Every plan on the step that keeps equations 1 to 15, from the two trains' clocks."""
    rules, h = problem.rules, problem.rules.period

    def extend(plan, local, express):
        k = len(plan.stops)
        if k == problem.size:
            yield plan
            return
        link, least, last = problem.links[k - 1], problem.min_dwells[k], k == problem.size - 1
        local_dwells = range(least, min(rules.max_local_dwell, h - rules.clearance) + 1, rules.step)
        for stops, overtakes in product(problem.stop_choices(k), problem.overtake_choices(k)):
            local_in = local + link.accelerate + link.brake
            express_in = express + link.accelerate * plan.stops[-1] + link.brake * stops
            express_dwells = range(least, rules.max_express_dwell + 1, rules.step) if stops else [0]
            # Longer dwells at the last station change no journey, and can only break a rule.
            for held, dwell in product(
                local_dwells[: 1 if last else None], express_dwells[: 1 if last else None]
            ):
                local_out, express_out = local_in + held, express_in + dwell
                if overtakes:
                    shown = local_in if stops else local_in + problem.stations[k].unlisted_dwell
                    keeps = min(express_in - shown, local_out - express_out) >= rules.headway
                else:
                    keeps = (
                        min(express_in - local_out, local_in + h - express_out) >= rules.clearance
                    )
                if keeps:
                    parts = (plan.stops, plan.overtakes, plan.local_dwell, plan.express_dwell)
                    grown = [
                        (*part, new)
                        for part, new in zip(parts, (stops, overtakes, held, dwell), strict=True)
                    ]
                    yield from extend(
                        Plan(plan.offset, *grown), local_out, express_out + h * overtakes
                    )

    for offset in range(rules.departure_gap, h - rules.departure_gap + 1, rules.step):
        yield from extend(Plan(offset, (True,), (False,), (0,), (0,)), 0, offset)


def clocks(problem, plan):
    """Equations 3 to 8: the first local's and the first express's arrivals and departures."""
    trains = []
    for start, stops, dwells in (
        (0, [True] * problem.size, plan.local_dwell),
        (plan.offset, plan.stops, plan.express_dwell),
    ):
        arrivals, departures = [start], [start]
        for k, link in enumerate(problem.links, start=1):
            arrivals.append(
                departures[-1] + link.run + link.accelerate * stops[k - 1] + link.brake * stops[k]
            )
            departures.append(arrivals[-1] + dwells[k])
        trains += [arrivals, departures]
    return trains


def printed_equations(problem, plan):
    """Equations 16 to 27, as the paper prints them."""
    al, dl, ax, dx = clocks(problem, plan)
    h, x, o, total = problem.rules.period, plan.stops, plan.overtakes, 0
    for i, j in zip(*np.nonzero(problem.riders), strict=True):
        w, local = (j - i) / problem.size, al[j] - dl[i]
        t24, t25 = h / 2 + local, h / 4 + (ax[j] - dx[i]) / 2 + local / 2
        majors = [k for k in range(i + 1, j + 1) if x[k]]
        if not majors:
            time = t24
        elif not x[i]:
            before, upto = h * sum(o[: majors[0]]), h * sum(o[: majors[-1] + 1])
            keen = ax[j] - dl[i] + before if x[j] else local + h + before - upto  # 19, 16
            if x[j] and not o[j] and majors[0] == j:
                keen = local
            time = min(h / 2 + w * keen + (1 - w) * local, t24)
        elif x[j]:
            time = min(
                w * (h / 2 + ax[j] - dx[i]) + (1 - w) * (t24 if o[i] else t25), t25
            )  # 21, 20
        else:
            ride = al[j] - dx[i] + h - h * sum(o[: majors[-1] + 1])
            others = t24 if o[i] else h / 4 + ride / 2 + local / 2  # 23, 22
            time = min(w * (h / 2 + ride) + (1 - w) * others, t24)
        total += problem.riders[i, j] * time
    return total


def simulate(problem, plan, informed=None):
    """Send one passenger a second over the trains. Returns each pair's felt time, and the loads.

    The informed share takes the earliest arrival. The rest take the first train to leave if it is
    an express that gets them there sooner, and otherwise the local.
    """
    al, dl, ax, dx = clocks(problem, plan)
    h, size = problem.rules.period, problem.size
    times, express_load = np.zeros((size, size)), np.zeros(size - 1)

    def next_train(departures, k, time):
        return h * np.ceil((time - departures[k]) / h)

    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        comes = np.arange(h) + 0.5 + dl[i]
        by_local = next_train(dl, i, comes) + al[j]
        majors = [k for k in range(i, j + 1) if plan.stops[k]]
        by_express = by_local
        if len(majors) > 1:
            first, last = majors[0], majors[-1]
            ready = comes if first == i else next_train(dl, i, comes) + al[first]
            by_express = next_train(dx, first, ready) + ax[last]
            if last < j:
                by_express = next_train(dl, last, by_express) + al[j]
            by_express = by_express + problem.rules.transfer_penalty * ((first > i) + (last < j))
        meets = plan.stops[i] & (
            next_train(dx, i, comes) + dx[i] < next_train(dl, i, comes) + dl[i]
        )
        share = (by_express < by_local) * np.where(
            meets, 1, (j - i) / size if informed is None else informed
        )
        local_leaves = next_train(dl, i, comes) + dl[i]
        express_leaves = next_train(dx, i, comes) + dx[i] if plan.stops[i] else local_leaves
        wait = share * express_leaves + (1 - share) * local_leaves - comes
        journey = share * by_express + (1 - share) * by_local - comes
        times[i, j] = np.mean(journey + (problem.rules.wait_weight - 1) * wait)
        if len(majors) > 1:
            express_load[majors[0] : majors[-1]] += problem.riders[i, j] * share.mean()
    return times, express_load


def terminal_times(problem, plan):
    """When the express leaves and when both trains arrive: all that the fleet depends on."""
    local_arrivals, _, express_arrivals, _ = clocks(problem, plan)
    return plan.offset, local_arrivals[-1], express_arrivals[-1]


def least_value(task, seen_by_rules=lambda problem, plan: plan):
    """The optimum by trying every plan, or None if none keeps the rules.

    Plans that look the same through `seen_by_rules` are put to the rules once.
    """
    sides = []
    for problem in task.problems:
        plans = list(every_plan(problem))
        if not plans:
            return None
        gaps = PlanIntervals._make(
            map(np.array, zip(*(PlanIntervals.of(problem, plan) for plan in plans), strict=True))
        )
        alone = type(task)(
            (problem,), task.objective, scenario_bests=(0,) * len(task.scenario_bests)
        )
        sides.append((plans, alone.costs([gaps]), [seen_by_rules(problem, p) for p in plans]))
    costs = sides[0][1] if len(sides) == 1 else sides[0][1][:, :, None] + sides[1][1][:, None, :]
    values = (costs.T - np.array(task.scenario_bests or 0)).T.max(axis=0)
    refused = set()
    for flat in np.argsort(values, axis=None):
        places = np.unravel_index(flat, values.shape)
        plans = [each[0][place] for each, place in zip(sides, places, strict=True)]
        if task.same_stops and plans[0].stops != plans[1].stops[::-1]:
            continue
        seen = tuple(each[2][place] for each, place in zip(sides, places, strict=True))
        if seen not in refused and not task.violations(plans):
            return values[places]
        refused.add(seen)
    return None


def assert_every_method_equals_brute_force(task, feasible=True, methods=METHODS, **search):
    """The caller says whether the task has a plan, so that a test cannot pass for lack of one."""
    best = least_value(task, **search)
    assert (best is not None) == feasible
    if best is None:
        for method in methods:
            with pytest.raises(Infeasible):
                solve(task, Effort(method))
        return
    for method in methods:
        solution = solve(task, Effort(method))
        assert solution.status == "optimal", method
        assert solution.value == pytest.approx(best, abs=1e-3), method
    # `auto` may hand a short line to the MILP, so try its own search too.
    run = Run(task, Effort(), Watcher())
    graphs = [plans_of(problem, task.rules_of(side)) for side, problem in enumerate(task.problems)]
    decomposition.search(run, graphs)
    assert run.finished
    assert run.value == pytest.approx(best, abs=1e-3)
