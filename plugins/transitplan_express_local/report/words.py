"""A result in sentences, shared by the terminal and the page."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from transitplan_core import format_minutes
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.paper.passengers import loads
from transitplan_express_local.paper.plan import express_times, local_times
from transitplan_express_local.paper.rules import slack
from transitplan_express_local.planning.design import Design, Proof
from transitplan_express_local.planning.result import Result

Fact = tuple[str, str]

_ENDINGS = {
    "gap": "Stopped at --gap",
    "time": "Stopped at the time limit",
    "memory": "Stopped at the search's memory limit",
    "interrupted": "Interrupted",
}


def estimate_mark(brief: Brief) -> str:
    """What follows any figure that rests on estimated demand."""
    return " (on estimated demand)" * brief.is_estimated


def verdict(design: Design, brief: Brief) -> str:
    """The decision, in one sentence."""
    saving, mark = design.saving(), estimate_mark(brief)
    effect = f"saves {saving:.2%} of" if saving >= 0 else f"adds {-saving:.2%} to"
    if design.violations:
        count = len(design.violations)
        return f"The plan breaks the rules, in {count} place{'s' * (count > 1)}."
    if not design.proof:
        return f"The plan keeps every rule, and {effect} passenger time{mark}."
    together = ", and pays over both directions" * (brief.is_joint and saving <= 0)
    if design.pays and all(design.plan.stops):
        return (
            f"Run no express, but retime the trains: that {effect} passenger time{together}{mark}."
        )
    if design.pays:
        return f"Run express/local service: it {effect} passenger time{together}{mark}."
    if design.proof.ending != "proven":
        return f"Keep all-stop service: no plan found so far beats it{mark}."
    return f"Keep all-stop service: express service does not pay{_terms(design, brief)}{mark}."


def _terms(design: Design, brief: Brief) -> str:
    """The limits and pins that may be what stands in the express's way."""
    rules, stations = design.problem.rules, design.problem.stations
    terms = {
        "over both directions": brief.is_joint,
        f"within --max-loss {rules.max_loss or 0:g} s": rules.max_loss is not None,
        "within --capacity": rules.capacity,
        "with this --margin": rules.margin,
        "with these pins": any(
            each.express != "free" or each.must_overtake for each in stations[1:-1]
        ),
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


def percent(share: float) -> str:
    """A gap, which must not round to nothing."""
    return f"{share:.2%}" if share >= 5e-5 or not share else "under 0.01%"


def plan_facts(design: Design) -> Iterator[Fact]:
    """The timetable, the loads, the slack, and who gains and loses."""
    problem, plan, rules = design.problem, design.plan, design.problem.rules
    names = [station.label for station in problem.stations]
    local, express = (times(problem, plan).end_to_end for times in (local_times, express_times))
    overtakes = ", ".join(design.overtake_names)
    yield (
        "Pattern",
        (
            f"A local every {format_minutes(rules.period)}, "
            f"and an express {plan.offset:g} s after it that "
            f"stops at {sum(plan.stops)} of {problem.size} stations and overtakes "
            f"{f'at {overtakes}' if overtakes else 'nowhere'}. "
            f"End to end: express {format_minutes(express)}, local {format_minutes(local)}."
        ),
    )
    yield from _winners(design, names)

    worst = np.max(
        [loads(problem, design.countable, riders) for riders in problem.possible_riders], axis=0
    )
    peaks = ", ".join(
        f"{train} {carried.max():,.0f} leaving {names[carried.argmax()]}"
        for train, carried in zip(("local", "express"), worst, strict=True)
    )
    limit = f" Capacity: {rules.capacity:,g}." if rules.capacity else ""
    yield (
        "Peak load",
        f"Passengers a train{', in the worst scenario' * bool(problem.scenarios)}: {peaks}.{limit}",
    )
    tightest = min(slack(problem, plan), key=lambda each: each.slack)
    yield (
        "Tightest",
        f"{tightest.slack:g} s of slack at {names[tightest.index]}, from {tightest.between}.",
    )


def _winners(design: Design, names: list[str]) -> Iterator[Fact]:
    riders = design.problem.riders
    for label, sign in (("Gain", -1), ("Lose", 1)):
        change = np.where(riders > 0, sign * design.changes, 0)
        those = change > 0.5
        if not those.any():
            yield label, "Nobody."
            continue
        origin, destination = np.unravel_index(change.argmax(), change.shape)
        cap = design.problem.rules.max_loss
        yield (
            label,
            (
                f"{riders[those].sum() / riders.sum():.0%} of passengers, "
                f"{format_minutes(np.average(change[those], weights=riders[those]))} on average. "
                "Most: "
                f"{names[origin]} to {names[destination]}, {format_minutes(change.max())}."
            )
            + (f" Limit: {format_minutes(cap)}." if sign > 0 and cap is not None else ""),
        )


def _span(values: Iterable[int]) -> str:
    low, *_, high = sorted([*values] * 2)
    return f"{low} s" if low == high else f"{low}-{high} s"


def assumptions(case: Case) -> Iterator[Fact]:
    """The values that a direction's problem rests on."""
    problem, rules = case.problem, case.problem.rules
    values = {
        "min_dwell": [station.min_dwell for station in problem.stations],
        "accelerate": [link.accelerate for link in problem.links],
        "brake": [link.brake for link in problem.links],
    }
    times = []
    for name, seconds in values.items():
        kinds = Counter(case.sources.get(name, ["given"]))
        origin = ", ".join(
            f"{count} {kind}" if len(kinds) > 1 else kind for kind, count in kinds.most_common()
        )
        times.append(f"{name} {_span(seconds)} ({origin})")
    yield "Times", "; ".join(times) + "."
    extras = {"margin": rules.margin, "transfer penalty": rules.transfer_penalty}
    yield (
        "Rules",
        (
            f"Departure gap {rules.min_departure_gap} s, headway {rules.min_headway} s, clearance "
            f"{rules.min_clearance} s, longest dwell {rules.max_local_dwell} s (local) and "
            f"{rules.max_express_dwell} s (express), step {rules.step} s"
        )
        + "".join(f", {name} {seconds} s" for name, seconds in extras.items() if seconds)
        + ".",
    )
    if not any(station.passing for station in problem.stations):
        yield (
            "Passing",
            "No passing tracks. Name them with --passing; `express-local sites` finds the best.",
        )
    yield (
        "Majors",
        "; ".join(f"{each.name} ({', '.join(each.reasons)})" for each in case.candidates[:6])
        + (f"; and {len(case.candidates) - 6} more." if len(case.candidates) > 6 else "."),
    )
    if case.notes:
        yield "Notes", " ".join(case.notes)


def demand_facts(brief: Brief) -> Iterator[Fact]:
    """Where the passengers came from, and where each went."""
    for each in brief.riderships:
        yield "Demand", " ".join([f"{each.name}: {each.account}.", *each.notes])
    if brief.is_estimated and not brief.riderships:
        yield "Demand", "The plan file's demand is an estimate."


def service_facts(result: Result) -> Iterator[Fact]:
    """The trips, the trains and what the settings cost."""
    settings, service = result.brief.settings, result.service
    if service:
        for each, change in zip(service.to_json()["directions"], service.changes, strict=True):
            old, new = (
                f"{each[w]['trips']} trips and {each[w]['train_kilometres']:,.0f} train-km"
                for w in ("before", "after")
            )
            expresses = sum(trip.is_express for trip in change.added)
            text = (
                f"{old} today; {new} after, with {expresses} expresses."
                if change.added
                else f"{old}, unchanged."
            )
            yield f"Direction {each['direction']}", text
        today = [
            (trip, change.line) for change in service.changes for trip in change.line.running_trips
        ]
        if any(trip.is_express or len(trip.calls) < len(line.stations) for trip, line in today):
            yield (
                "Today",
                (
                    "The feed has short turns or expresses, "
                    "so the all-stop service above is not today's. "
                    "`transitplan compare` measures the written feed against today's."
                ),
            )
    trains = []
    if (fleet := result.fleet()) and (all_stop := result.fleet(all_stop=True)):
        back = ", returning all-stop" * (len(result.directions) == 1)
        trains.append(
            f"{fleet.trains} for this service{back}, "
            f"and {all_stop.trains} for all-stop service at the same period."
        )
    if service and service.trains_before:
        trains.append(
            f"The window's trips take {service.trains_before} today and {service.trains_after} "
            "after."
        )
    if trains:
        limit = f" Limit: {settings.max_fleet}." if settings.max_fleet else ""
        yield "Trains", f"{' '.join(trains)} Turnaround: {settings.turnaround} s.{limit}"
    for price in result.prices:
        cost = price.with_it - price.without_it
        which = "both directions" if price.directions[1:] else f"direction {price.directions[0]}"
        against = "separate patterns" if price.setting == "--same-stops" else "no margin"
        yield (
            "Price",
            (
                f"{price.setting} costs {cost:,.0f} passenger-seconds a period "
                f"({cost / (price.without_it or 1):.2%}) "
                f"in {which}, against {against}{'' if price.proven else '; not proven'}."
            ),
        )
    if settings.robust and result.directions[0].scenarios:
        yield "Robust", "The largest regret was minimised, and not the expected time."
    yield from demand_facts(result.brief)
