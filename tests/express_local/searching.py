"""Running the search for a test, and reading the cycles that it finds."""

from collections import Counter
from functools import cache

from tests.shared import CASES, FIXTURES
from transitplan_core import Host
from transitplan_express_local import Watcher
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.riders import mean_seconds
from transitplan_express_local.planning.improve import search_cycles
from transitplan_express_local.planning.improve_question import grouped
from transitplan_express_local.planning.planner import read_brief

SUBURBAN = FIXTURES / "suburban"
COAST = {"demand": SUBURBAN / "demand.csv", "window": "07:00-09:00", "trains": 3}
METRO = CASES / "metro-18.json"


def designs_for(source, **settings):
    """The search's answer for each direction. It is not fitted into the feed, which is slow."""
    brief = read_brief(Host(), source, ImproveSettings.parse(settings))
    groups, said = grouped(brief, brief.settings)
    found = [d for cases in groups for d in search_cycles(cases, brief.settings, Watcher(), said)]
    for design in found:
        assert violations(design.problem, design.cycle) == []
        assert design.search.status == "best-found"
    return found


@cache
def suburban(**settings):
    return designs_for(SUBURBAN, **COAST | settings)


@cache
def metro(**settings):
    return designs_for(METRO, **{"trains": 2} | settings)[0]


def total(designs, cycles):
    pairs = zip(designs, cycles, strict=True)
    return sum(mean_seconds(d.problem, cycle) * d.problem.riders.sum() for d, cycle in pairs)


def fleet(designs):
    return fleet_needed([d.problem for d in designs], [d.cycle for d in designs], 240).trains


def named(design, places):
    return {design.problem.stations[k].id for k in places}


def ends(design):
    ids = [station.id for station in design.problem.stations]
    return Counter((t.pattern, ids[t.first], ids[t.last]) for t in design.cycle.trains)


def expresses(design):
    return [train for train in design.cycle.trains if not train.is_local]


def notes(designs):
    return " ".join(note for design in designs for note in design.notes)
