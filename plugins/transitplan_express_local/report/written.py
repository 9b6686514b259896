"""What changed in the feed, in sentences, and how to check it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from transitplan_core import Change, Separations, ShellCommand
from transitplan_express_local.inputs.settings import flag
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.result import Result
from transitplan_express_local.report.text import Fact, counted


def feed_facts(result: Result[AnyDesign]) -> Iterator[Fact]:
    """What changed in the feed; nothing if it stays as it is."""
    service = result.service
    if service and any(change.added for change in service.changes):
        yield from service.rewritten.changed
        yield from _edge_facts(service.changes)
        yield "Dates", " ".join(service.date_notes)


def _edge_facts(changes: Sequence[Change]) -> Iterator[Fact]:
    changed = [each for each in changes if each.added]
    kept = sum(len(each.line.running_trips) - len(each.removed) for each in changed)
    odd = sum(trip.is_express and not trip.pattern for each in changed for trip in each.added)
    if kept:
        yield "Unchanged", f"{kept} of today's trips."
    if odd:
        yield "Extra stops", f"{counted(odd, 'new express')} near the window's start or end."


def check_command(result: Result[AnyDesign], feed: Path) -> ShellCommand | None:
    """The command that checks the new trips in a written feed, if there are any."""
    service = result.service
    if not (service and any(change.added for change in service.changes)):
        return None
    lines, settings = service.lines, result.brief.settings
    words = [word for route in lines[0].routes for word in ("--route", route)]
    words += ["--date", str(service.network.date), "--window", str(lines[0].window)]
    if len(lines) == 1:
        words += ["--direction", str(lines[0].direction)]
    ends = [(line.stations[0].id, line.stations[-1].id) for line in lines]
    first, last = ends[0] if set(ends[0]) == set(ends[-1]) else (settings.from_, settings.to)
    for option, value in (("--from", first), ("--to", last), ("--encoding", settings.encoding)):
        words += [option, value] if value else []
    name = f"./{feed}" if str(feed).startswith("-") else feed
    return ShellCommand("transitplan", "check", name, *words, *_rule_options(result))


def _rule_options(result: Result[AnyDesign]) -> list[str]:
    """The options under which `check` applies the plan's own rules and tracks."""
    problems = {design.case.direction: design.problem for design in result.directions}
    words = []
    for rule in ("min_departure_gap", "min_headway", "min_clearance"):
        seconds = min(getattr(problem.rules, rule) for problem in problems.values())
        if seconds != getattr(Separations, rule):
            words += [flag(rule), str(seconds)]
    for option, listed in (("--passing", _passing_ids), ("--express-track", _express_sections)):
        values = {f"{option}-{way}": listed(problem) for way, problem in problems.items()}
        if len({frozenset(each) for each in values.values()}) == 1:
            values = {option: next(iter(values.values()))}
        for name, each in values.items():
            if each:
                words += [name, ",".join(each)]
    return words


def _passing_ids(problem: Problem) -> list[str]:
    return [station.id for station in problem.stations[1:-1] if station.passing]


def _express_sections(problem: Problem) -> list[str]:
    sections, start = [], 0
    for has_track, links in groupby(link.express_track for link in problem.links):
        end = start + len(list(links))
        if has_track:
            sections.append(f"{problem.stations[start].id}..{problem.stations[end].id}")
        start = end
    return sections
