"""`screen`'s ranking as tables of text, for the terminal and the page."""

from collections.abc import Iterator

from transitplan_express_local.report.text import Fact, TextTable, counted
from transitplan_express_local.studies.ranking import Entry, Ranking

_MOST_COLUMNS = 2
"""With more tracks than this, only 0, 1 and the most have a column."""

_ADVICE = {"change": "change", "marginal": "marginal", "keep": "keep today's", "unknown": "none"}


def entry_label(entry: Entry, ranking: Ranking) -> str:
    """As much of the feed, the line, the direction and the window as tells an entry apart."""
    entries, parts = ranking.entries, []
    if not entry.name or len({each.feed for each in entries}) > 1:
        parts.append(entry.feed.removesuffix(".zip"))
    alike = {each.routes for each in entries if (each.feed, each.name) == (entry.feed, entry.name)}
    parts.append(f"{entry.name} ({','.join(entry.routes)})" if len(alike) > 1 else entry.name)
    if entry.direction is not None:
        parts.append(f"dir {entry.direction}")
    if len({each.window for each in entries}) > 1:
        parts.append(entry.window)
    return " ".join(filter(None, parts))


def ranking_sheets(ranking: Ranking) -> Iterator[TextTable]:
    """The lines that were planned, and those that were not."""
    if ranking.by_day and any(entry.day for entry in ranking.entries):
        yield _by_day(ranking)
    elif any(entry.is_planned for entry in ranking.entries):
        yield from [_by_improving(ranking)] if ranking.improved else _by_tracks(ranking)
    failed = [[entry_label(each, ranking), each.reason] for each in ranking.entries if each.reason]
    if failed and (ranking.improved or ranking.by_day):
        yield TextTable(["Network" if ranking.by_day else "Line", "Reason"], failed, "Not planned")
    elif failed:
        title = "Not planned, or not with every number of tracks"
        yield TextTable(["Line", "Reason"], failed, title)


def _marked_label(entry: Entry, ranking: Ranking) -> str:
    label = entry_label(entry, ranking)
    return label if entry.demand_basis == "counted" else f"{label} *"


def _by_tracks(ranking: Ranking) -> Iterator[TextTable]:
    """The savings and the sites stand apart, so that each table fits 80 columns."""
    most, rows, sites = ranking.most_tracks, [], []
    counts = range(most + 1) if most <= _MOST_COLUMNS else (0, 1, most)
    for entry in (each for each in ranking.entries if each.options):
        savings = {
            each.tracks: f"{each.saving:.2%}{' ' if each.status == 'optimal' else '+'}"
            for each in entry.options
        }
        today = f"{entry.against_today.saving:.2%}" if entry.against_today else ""
        label = _marked_label(entry, ranking)
        rows.append([label, entry.stations, *(savings.get(n, "") for n in counts), today])
        for each in entry.options:
            if each.sites:
                sites.append([label, each.tracks, savings[each.tracks], ", ".join(each.sites)])
                label = ""
    tracks = [f">{counted(count, 'track')}" for count in counts]
    title = "Passenger time saved by express service"
    yield TextTable(["Line", ">Stns", *tracks, ">vs today"], rows, title)
    if sites:
        yield TextTable(["Line", ">Tracks", ">Saving", "Best sites"], sites)


def _by_improving(ranking: Ranking) -> TextTable:
    rows = []
    for entry in ranking.entries:
        if (cycle := entry.cycle) and (judged := entry.against_today):
            cut_short = "+" if cycle.ending in ("time", "interrupted") else " "
            times = [f"{judged.today / 60:.1f}", f"{judged.plan / 60:.1f}"]
            rows.append(
                [
                    _marked_label(entry, ranking),
                    entry.stations,
                    *times,
                    f"{judged.saving:.2%}{cut_short}",
                    *((cycle.trains, cycle.patterns) if judged.saving > 0 else ("", "")),
                    _ADVICE[judged.advice],
                ]
            )
    columns = ["Line", ">Stns", ">Today", ">Plan", ">Saving", ">Trains", ">Patterns", "Advice"]
    return TextTable(columns, rows, "Passenger time saved against today, by the best cycle found")


def _by_day(ranking: Ranking) -> TextTable:
    rows = []
    for entry in ranking.entries:
        if day := entry.day:
            rows.append(
                [
                    _marked_label(entry, ranking),
                    entry.stations,
                    f"{day.today / 60:.1f}",
                    f"{day.plan / 60:.1f}",
                    f"{day.saving:.2%}{' ' if day.ending == 'finished' else '+'}",
                    f"{day.fleet}/{day.fleet_today}",
                    _ADVICE[day.advice],
                ]
            )
    columns = ["Network", ">Stns", ">Today", ">Plan", ">Saving", ">Fleet", "Advice"]
    return TextTable(columns, rows, "Felt time saved against today, by the best day found")


def ranking_notes(ranking: Ranking) -> Iterator[Fact]:
    """What the columns and the marks mean."""
    planned = [entry for entry in ranking.entries if entry.is_planned]
    if planned and ranking.by_day:
        yield "Columns", "Today and Plan are felt minutes a rider. Fleet is the plan's/today's."
    elif planned and ranking.improved:
        meaning = (
            "Today and Plan are minutes a rider. Trains and Patterns are those of one cycle. "
            "Directions that change together show their joint saving."
        )
        yield "Columns", meaning
    elif planned:
        meaning = (
            "The columns by number of tracks are savings against all-stop service. "
            "\"vs today\" sets the last of them against today's timetable; below 0, today's wins."
        )
        yield "Columns", meaning
    if any(each.demand_basis != "counted" for each in planned):
        yield "*", "On estimated demand. Use it to choose which lines to study with real ridership."
    if any(option.status != "optimal" for each in planned for option in each.options):
        yield "+", "At least this much: the search stopped without a proof."
    searches = filter(None, (each.cycle or each.day for each in planned))
    if any(search.ending in ("time", "interrupted") for search in searches):
        yield "+", "The search was cut short, and a longer one may find more."
    if ranking.resumed:
        yield "Resumed", f"{ranking.resumed} solves were taken from an earlier run."
