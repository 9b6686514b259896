"""The summary and the report of a day's service."""

from collections.abc import Iterator, Sequence

import pandas as pd
from rich.console import RenderableType

from transitplan_core import (
    DayReport,
    Host,
    Notice,
    Section,
    blocker_summary,
    facts,
    format_minutes,
    plain,
    render_page,
)
from transitplan_express_local.planning.day_result import DayResult
from transitplan_express_local.report.sections import reproduction, tagged
from transitplan_express_local.report.service_words import band_changes, expresses_in_words
from transitplan_express_local.report.text import counted

_CHANGES_SHOWN = 6
_OTHER_RIDERS = {"by_the_clock": "by the clock", "all_informed": "if all take the fastest train"}
_SOURCES = {
    "frequency": "frequency",
    "spacing": "spacing",
    "patterns": "rides",
}


def headline(result: DayResult) -> str:
    """The advice, and its reason."""
    comparison, saving = result.comparison, result.saving
    demand, subject = comparison.baseline.demand, "service" if result.name else "plan"
    effect = f"saves {saving:.2%} of" if saving >= 0 else f"adds {-saving:.2%} to"
    estimated = ", on estimated demand" if demand and demand.basis == "estimated" else ""
    finding = f"The {subject} {effect} riders' felt time against today{estimated}."
    if result.blockers:
        rules = ", ".join(dict.fromkeys(each.rule for each in result.blockers))
        count = counted(len(result.blockers), "blocker")
        finding = f"The {subject} cannot run: it has {count} ({rules})."
        finding += f" On paper it {effect} riders' felt time{estimated}."
    elif not result.changes_anything:
        finding = (
            "The service changes no trip."
            if result.name
            else "No better service was found that can run."
        )
    if comparison.baseline.limits.is_one_way and result.changes_anything:
        finding += " The other direction must be planned too."
    if result.question.settings.train_km == "least" and result.changes_anything:
        fewer = (
            1
            - comparison.plan.resources.train_kilometres
            / comparison.today.resources.train_kilometres
        )
        opening = _opening(result, "Fewer train-kilometres are enough.")
        return f"{opening} The {subject} runs {fewer:.1%} fewer than today. {finding}"
    return f"{_opening(result)} {finding}"


def _opening(result: DayResult, if_sound: str = "") -> str:
    comparison, demand = result.comparison, result.comparison.baseline.demand
    if result.advice != "unknown":
        words = {
            "change": "Change the timetable.",
            "marginal": "Marginal.",
            "keep": "Keep today's timetable.",
        }
        return if_sound if if_sound and not result.blockers else words[result.advice]
    if any(Notice.of(each).severity == "doubt" for each in result.warnings):
        return "No advice until the doubt below is settled."
    if not result.question.railway.can_change:
        return "No advice, since no trip in the window can be changed."
    if demand and demand.basis == "estimated":
        return "No advice without ridership: give --demand."
    if comparison.riders:
        return "No advice, since it moves trains between hours and the peaks are unknown."
    return "No advice, since no riders use these routes in the window."


def day_facts(result: DayResult, in_full: bool = True) -> Iterator[tuple[str, str]]:
    """Expresses, where the saving comes from, who loses, and whether it holds."""
    comparison, holds = result.comparison, result.holds
    if result.changes_anything:
        yield "Expresses", expresses_in_words(result, in_full)
    if result.sources:
        shares = (f"{name} {_percent(result.sources[key])}" for key, name in _SOURCES.items())
        yield "Saving from", f"{', '.join(shares)} (an estimate)"
    if result.changes_anything and comparison.riders:
        yield "Who loses", _who_loses(result)
    if holds:
        shares = (f"{_percent(holds[key])} {words}" for key, words in _OTHER_RIDERS.items())
        yield "Other measures", ", ".join(shares)
    if "delayed" in holds:
        delay = format_minutes(result.question.settings.delay)
        yield (
            "Under delay",
            f"{_percent(holds['delayed'])}, with trips {delay} late on average",
        )
    if result.changes_anything and comparison.plan.pace is not None:
        yield (
            "Running times",
            f"{comparison.plan.pace:.1%} of today's, without waits to be overtaken",
        )
    if result.ending != "finished":
        cause = "the time limit" if result.ending == "time" else "Ctrl-C"
        yield "Search", f"cut short by {cause}; this is the best so far"


def _percent(share: float) -> str:
    return f"{round(share, 3) + 0:+.1%}"


def _who_loses(result: DayResult, briefly: bool = False) -> str:
    pairs = result.comparison.pairs
    losing = pairs[pairs["change"] > (60 if (pairs["change"] > 60).any() else 1)]
    if losing.empty:
        return "nobody"
    worst = losing.iloc[int((losing["change"] * losing["passengers"]).argmax())]
    ends = f"{worst['origin_name']} to {worst['destination_name']}"
    pair = f"{ends}, by {format_minutes(worst['change'])}"
    share = pairs["passengers"][pairs["change"] > 60].sum() / pairs["passengers"].sum()
    return pair if briefly else f"{share:.1%} lose over a minute. Most: {pair}"


def day_summary(result: DayResult, details: bool = False) -> Iterator[RenderableType]:
    """What fits one screen; with `details`, every band and hour too."""
    report, changes = DayReport(result.comparison), band_changes(result)
    yield plain(headline(result), "bold")
    yield plain(report.heading, "dim")
    yield from ("", report.totals())
    if changes:
        shown = (
            changes
            if details
            else sorted(sorted(changes, key=lambda each: -each.weight)[:_CHANGES_SHOWN])
        )
        more = len(changes) - len(shown)
        yield from ("", plain("What changes", "bold"))
        yield from (each.words for each in shown)
        yield from [f"{counted(more, 'smaller change')}: --details lists all."] if more else ()
    if rows := list(day_facts(result, details)):
        yield from ("", facts(rows))
    pieces = (report.hours(), report.fullest_trains(), report.gains_and_losses()) if details else ()
    for piece in (*pieces, report.blockers()):
        yield from ("", piece) if piece is not None else ()


def variants_summary(results: Sequence[DayResult]) -> Iterator[RenderableType]:
    """Several services, side by side with today."""
    first, *others = results
    report = DayReport(first.comparison, ("Today", first.name))
    yield plain(report.heading, "dim")
    yield from ("", report.totals({each.name: each.comparison for each in others}), "")
    losers = [
        (f"Who loses most, {each.name}", _who_loses(each, briefly=True))
        for each in results
        if each.comparison.riders
    ]
    yield from (facts(losers), "") if losers else ()
    for each in results:
        yield plain(f"{each.name}: {headline(each)}", "bold")
        if each.blockers:
            yield blocker_summary(each.blockers, 1)


def variants_warnings(results: Sequence[DayResult]) -> list[str]:
    """The warnings of several services. Each that is not common to all starts with its name."""
    common = [each for each in results[0].warnings if all(each in r.warnings for r in results)]
    own = [
        Notice(
            each.code, f"{result.name}: {each}", each.severity, each.trips, each.rows, each.stations
        )
        for result in results
        for each in map(Notice.of, result.warnings)
        if each not in common
    ]
    return [*common, *own]


def day_sections(result: DayResult) -> list[Section]:
    """The report's sections, besides the host's on the comparison."""
    verdict = [tagged("p", headline(result), f"verdict {result.advice}"), dict(day_facts(result))]
    verdict += [tagged("p", warning, "warning") for warning in result.warnings]
    changes = pd.DataFrame({"What changes": [each.words for each in band_changes(result)]})
    service = [changes, Section("The service file", [tagged("pre", result.service_text)])]
    found = [Section("Verdict", verdict, 10)]
    return [*found, Section("The service", service, 20)] if result.changes_anything else found


def day_page(host: Host, result: DayResult, command: str, others: Sequence[DayResult] = ()) -> str:
    """The report on a result. Any others are set beside it."""
    sections = [*host.collect("report_sections", result=result), reproduction(command)]
    if others:
        table = DayReport(result.comparison, ("Today", result.name)).totals_table(
            {e.name: e.comparison for e in others}
        )
        headlines = [f"{each.name}: {headline(each)}" for each in (result, *others)]
        sections.append(
            Section(
                "Side by side",
                [table, *headlines, f"The rest of this report is about {result.name}."],
                5,
            )
        )
    return render_page(
        "A day's service against today", DayReport(result.comparison).heading, sections
    )
