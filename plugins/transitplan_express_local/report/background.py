"""What a result rests on, and what it does to the line as a whole, in sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence

from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.result import Price, Result
from transitplan_express_local.report.text import Fact

_MOST_MAJOR_STATIONS = 6


def fit_facts(case: Case) -> Iterator[Fact]:
    """How well the derived times match today's trips, and whether trains can overtake."""
    if replay := case.replay:
        errors = f"{replay.mean_error:.1%} on average, and {replay.worst_error:.1%} at worst"
        within = errors if replay.worst_error > 0.001 else "0.1%"
        yield "Fit", f"The model's running times match today's trips to within {within}."
    has_express_track = any(link.express_track for link in case.problem.links)
    if not has_express_track and not any(station.passing for station in case.problem.stations):
        where = "`express-local sites` finds the best places"
        yield "Passing", f"No passing tracks. Name them with --passing; {where}."


def rule_facts(case: Case) -> Iterator[Fact]:
    """The rules, which `transitplan check` needs to be given too."""
    rules = case.problem.rules
    text = (
        f"Departure gap {rules.min_departure_gap} s, headway {rules.min_headway} s, "
        f"clearance {rules.min_clearance} s, longest dwell {rules.max_local_dwell} s (local) "
        f"and {rules.max_express_dwell} s (express), step {rules.step} s"
    )
    if rules.margin:
        text += f", margin {rules.margin} s"
    if rules.transfer_penalty:
        text += f", transfer penalty {rules.transfer_penalty} s"
    if rules.wait_weight != 1:
        text += f", wait weight {rules.wait_weight:g}"
    yield "Rules", text + "."


def source_facts(case: Case) -> Iterator[Fact]:
    """Where the times came from, the major stations, and the choices made for the user."""
    problem = case.problem
    values = {
        "min_dwell": [station.min_dwell for station in problem.stations],
        "accelerate": [link.accelerate for link in problem.links],
        "brake": [link.brake for link in problem.links],
    }
    times = [f"{name} {_span(each)} ({_sources(case, name)})" for name, each in values.items()]
    yield "Times", "; ".join(times) + "."
    majors = [
        f"{each.name} ({', '.join(each.reasons)})"
        for each in case.candidates[:_MOST_MAJOR_STATIONS]
    ]
    if len(case.candidates) > len(majors):
        majors.append(f"and {len(case.candidates) - len(majors)} more")
    yield "Major stations", "; ".join(majors) + "."


def note_facts(case: Case) -> Iterator[Fact]:
    """The choices that were made for the user."""
    if case.notes:
        yield "Notes", " ".join(case.notes)


def assumptions(case: Case) -> list[Fact]:
    """All that a direction's problem rests on."""
    return [*fit_facts(case), *rule_facts(case), *source_facts(case), *note_facts(case)]


def _span(seconds: Sequence[int]) -> str:
    low, high = min(seconds), max(seconds)
    return f"{low} s" if low == high else f"{low}-{high} s"


def _sources(case: Case, name: str) -> str:
    kinds = Counter(case.sources.get(name, ["given"])).most_common()
    if len(kinds) == 1:
        return kinds[0][0]
    return ", ".join(f"{count} {kind}" for kind, count in kinds)


def demand_facts(brief: Brief) -> Iterator[Fact]:
    """Where the passengers came from, and where each went."""
    for each in brief.riderships:
        yield "Demand", " ".join([f"{each.name}: {each.account}.", *each.notes])
    if brief.is_estimated and not brief.riderships:
        yield "Demand", "The plan file's demand is an estimate."


def line_facts(result: Result[AnyDesign]) -> Iterator[Fact]:
    """The trains, what the settings cost, and the demand."""
    settings = result.brief.settings
    fleet, all_stop = result.fleet(), result.fleet(all_stop=True)
    if fleet and all_stop and any(result.decision.cycles):
        back = ", returning all-stop" if len(result.directions) == 1 else ""
        limit = f" Limit: {settings.max_fleet}." if settings.max_fleet else ""
        yield (
            "Fleet",
            f"{fleet.trains} trains if this cycle ran all day{back}, and {all_stop.trains} for "
            f"all-stop service. Turnaround: {settings.turnaround} s.{limit}",
        )
    for price in result.prices:
        yield "Price", _price(price)
    if settings.robust and result.directions[0].problem.scenarios:
        yield "Robust", "The largest regret was minimised, and not the expected time."
    yield from demand_facts(result.brief)


def _price(price: Price) -> str:
    cost = price.with_it - price.without_it
    which = "both directions" if price.directions[1:] else f"direction {price.directions[0]}"
    against = "separate patterns" if price.setting == "--same-stops" else "no margin"
    doubt = "" if price.proven else "; not proven"
    return (
        f"{price.setting} costs {cost:,.0f} passenger-seconds a period "
        f"({cost / (price.without_it or 1):.2%}) in {which}, against {against}{doubt}."
    )
