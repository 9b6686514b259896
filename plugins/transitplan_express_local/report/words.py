"""A direction's plan in sentences, shared by the terminal and the page."""

from collections.abc import Iterator, Sequence

from transitplan_core import format_minutes
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.model.cycle import Train
from transitplan_express_local.model.names import train_names
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.riders import worst_loads
from transitplan_express_local.model.separations import slack
from transitplan_express_local.planning.cycle_design import CycleDesign, Search
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.design import Design, Proof
from transitplan_express_local.report.strips import pattern_name
from transitplan_express_local.report.text import Fact, counted, percent

_ENDINGS = {
    "gap": "Stopped at --gap",
    "time": "Stopped at the time limit",
    "memory": "Stopped at the search's memory limit",
    "interrupted": "Interrupted",
}


def labels(design: AnyDesign) -> list[str]:
    """What each of a design's trains is called."""
    if isinstance(design, Design):
        return [pattern_name(design, train.pattern) for train in design.cycle.trains]
    return train_names(design.cycle)


def finding(design: AnyDesign, brief: Brief) -> str:
    """What the solver, the search or the checker established about a direction."""
    if design.violations:
        return f"It breaks the rules, in {counted(len(design.violations), 'place')}."
    if isinstance(design, CycleDesign):
        return _searched(design.search) if design.search else "The cycle keeps every rule."
    saving, mark = design.saving(), brief.estimate_mark
    effect = f"saves {saving:.2%} of" if saving >= 0 else f"adds {-saving:.2%} to"
    effect += " passenger time against repeating all-stop service"
    if design.objective == "published":
        effect += ", by the paper's count"
    if brief.is_joint and design.pays and saving <= 0:
        effect += ", though it saves time over both directions together"
    if not design.proof:
        return f"The plan keeps every rule, and {effect}{mark}."
    if design.pays and not design.cycle.trains[1].skips:
        found = f"The best plan runs no express, but retimes the trains: that {effect}"
    elif design.pays:
        found = f"The best plan of one local and one express {effect}"
    elif design.proof.ending == "proven":
        found = f"Against all-stop service, an express does not pay{_terms(design, brief)}"
    else:
        found = "No plan found so far beats all-stop service"
    return f"{found}{mark}. {proof(design.proof)}"


def _terms(design: Design, brief: Brief) -> str:
    """The limits and pins that may be what stands in the express's way."""
    rules, inner = design.problem.rules, design.problem.stations[1:-1]
    terms = {
        "over both directions": brief.is_joint,
        f"within --max-loss {rules.max_loss or 0:g} s": rules.max_loss is not None,
        "within --capacity": rules.capacity,
        "with this --margin": rules.margin,
        "with these pins": any(each.express != "free" or each.must_overtake for each in inner),
    }
    return ",".join(f" {words}" for words, holds in terms.items() if holds)


def proof(found: Proof) -> str:
    """How far a plan is proven."""
    if found.ending == "proven":
        return f"Proven optimal in {found.seconds:.2f} s ({found.method})."
    return (
        f"{_ENDINGS[found.ending]} after {found.seconds:.1f} s ({found.method}), and not proven: "
        f"the gap is {percent(found.gap)}, to a bound of {found.bound:,.0f}."
    )


def _searched(search: Search) -> str:
    if search.ending == "proven":
        return f"Proven optimal in {search.seconds:.1f} s."
    if search.ending == "finished":
        return f"The best found in {search.seconds:.1f} s of search. A better cycle may exist."
    return f"{_ENDINGS[search.ending]} after {search.seconds:.1f} s, with the best found so far."


def cycle_facts(design: AnyDesign) -> Iterator[Fact]:
    """The period, each train's stops, and the overtakes."""
    problem, cycle, names = design.problem, design.cycle, labels(design)
    stations, times = [station.label for station in problem.stations], cycle.times(problem)
    yield "Cycle", f"{counted(len(names), 'train')} every {format_minutes(cycle.period)}."
    first_with: dict[tuple[int, ...], str] = {}
    for train, name, arrivals in zip(cycle.trains, names, times.arrival, strict=True):
        twin = first_with.setdefault(train.stops, name)
        stops = f"It stops as {twin} does." if train.skips and twin != name else None
        yield (
            name.capitalize(),
            f"Leaves {stations[train.first]} at +{format_minutes(train.offset)}, and reaches "
            f"{stations[train.last]} in {format_minutes(arrivals[train.last] - train.offset)}. "
            + (stops or _stops(train, stations)),
        )
    overtakes = [
        f"{names[each.passing]} passes {names[each.standing]} at {stations[each.station]}"
        for each in cycle.overtakes(problem)
    ]
    if isinstance(design, Design) and overtakes:
        overtakes = [f"At {', '.join(design.overtake_names)}"]
    yield "Overtakes", "; ".join(overtakes or ["None"]) + "."
    if isinstance(design, CycleDesign) and design.notes:
        yield "Search", " ".join(design.notes)


def _stops(train: Train, stations: Sequence[str]) -> str:
    """The stops or the skips, whichever are fewer."""
    stops = [stations[k] for k in train.stops[1:-1]]
    skips = [stations[k] for k in range(train.first, train.last) if k not in train.stops]
    if not skips:
        return "It stops everywhere."
    if not stops:
        return "It stops nowhere between."
    return (
        f"It skips {', '.join(skips)}."
        if len(skips) < len(stops)
        else f"It stops at {', '.join(stops)}."
    )


def operating_facts(design: AnyDesign) -> Iterator[Fact]:
    """The fullest trains, and the tightest separation."""
    problem, names = design.problem, labels(design)
    yield "Peak load", _peak_loads(problem, design, names)
    tightest = min(slack(problem, design.cycle, names), key=lambda each: each.slack)
    where = problem.stations[tightest.index].label
    yield "Least slack", f"{tightest.slack:g} s at {where}, from {tightest.between}."


def _peak_loads(problem: Problem, design: AnyDesign, names: Sequence[str]) -> str:
    peaks = ", ".join(
        f"{name} {carried.max():,.0f} leaving {problem.stations[carried.argmax()].label}"
        for name, carried in zip(names, worst_loads(problem, design.cycle), strict=True)
    )
    scenario = ", in the worst scenario" if problem.scenarios else ""
    limit = f" Capacity: {problem.rules.capacity:,g}." if problem.rules.capacity else ""
    return f"Passengers a train{scenario}: {peaks}.{limit}"
