"""The decision, for the first screen: the advice, the three timetables, and whether it holds."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from transitplan_core import Blocker, format_minutes
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.model.riders import mean_seconds
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.result import Result
from transitplan_express_local.planning.timetables import Measurable
from transitplan_express_local.planning.verdict import NO_SAVING, Alternatives, Trials, Verdict
from transitplan_express_local.planning.warnings import directions_text
from transitplan_express_local.report.text import Fact, TextTable, counted

_NOTICEABLE = 0.5
"""Seconds by which a journey must change for its riders to gain or lose."""


def baseline_name(verdict: Verdict) -> str:
    """What a saving is measured against."""
    return "today" if verdict.is_against_today else "all-stop service"


def headlines(result: Result[AnyDesign]) -> Iterator[tuple[str, str]]:
    """Each verdict's advice (or `broken`), and its sentence."""
    for verdict in result.verdicts:
        designs = [each for each in result.directions if each.case.direction in verdict.directions]
        where = f"{directions_text(verdict.directions)}. " if len(result.directions) > 1 else ""
        if broken := sum(len(each.violations) for each in designs):
            yield "broken", f"{where}The plan breaks the rules, in {counted(broken, 'place')}."
        else:
            yield verdict.advice, where + _advice(verdict, result.brief) + _one_way(result)


def blockers_of(result: Result[AnyDesign]) -> tuple[Blocker, ...]:
    """Whatever stops the whole day from running. Each verdict that could change has them all."""
    return max((each.blockers for each in result.verdicts), key=len)


def _one_way(result: Result[AnyDesign]) -> str:
    if len(result.directions) > 1 or not result.lines_today:
        return ""
    return " The other direction must be planned too."


def _advice(verdict: Verdict, brief: Brief) -> str:
    effect = _effect(verdict) + brief.estimate_mark
    if verdict.blockers:
        return f"Keep today's timetable. {_blocked(verdict, brief)}"
    if verdict.doubts:
        more = " The warnings give the other doubts." if len(verdict.doubts) > 1 else ""
        return f"No advice until a doubt about the input is settled. {verdict.doubts[0]}{more}"
    if not verdict.has_room:
        return "No advice, because no trip could be changed. The warnings say why."
    if verdict.advice == "unknown":
        return f"No advice, because there is no ridership: give it with --demand. {effect}."
    if verdict.advice == "keep":
        keep = "today's timetable" if verdict.is_against_today else "all-stop service"
        return f"Keep {keep}. {effect}."
    if verdict.advice == "marginal":
        least = f"{100 * verdict.min_saving:g}%"
        return f"Marginal. {effect}, which is under the {least} of --min-saving."
    if verdict.is_against_today:
        return f"Change the timetable. {effect}."
    return f"It beats all-stop service. {effect}."


def _blocked(verdict: Verdict, brief: Brief) -> str:
    """Why the plan cannot run, and what it would have done for riders."""
    saving = verdict.saving if verdict.rejected is None else verdict.rejected
    subject = "The plan" if verdict.rejected is None else "The best cycle found"
    why = verdict.blockers[0].problem
    if len(verdict.blockers) > 1:
        why += f" That is one of {len(verdict.blockers)} blockers."
    if abs(saving) < 5e-5:
        return f"{subject} cannot run. {why}"
    effect = f"save {saving:.2%} of" if saving > 0 else f"add {-saving:.2%} to"
    joint = "but" if saving > 0 else "and"
    return f"{subject} would {effect} riders' time{brief.estimate_mark}, {joint} cannot run. {why}"


def _effect(verdict: Verdict) -> str:
    against = f"against {baseline_name(verdict)}"
    if verdict.rejected is not None and verdict.rejected < -5e-5:
        return f"The best cycle found adds {-verdict.rejected:.2%} to riders' time {against}"
    if verdict.rejected is not None and verdict.rejected > NO_SAVING:
        return "The best plan found is not written"
    if not verdict.changes_anything or abs(verdict.saving) < 5e-5:
        return f"The plan saves nothing {against}"
    if verdict.saving < 0:
        return f"The plan adds {-verdict.saving:.2%} to riders' time {against}"
    hours = f"{verdict.hours_saved:,.{0 if verdict.hours_saved >= 10 else 1}f} passenger-hours"
    when = "in the window" if verdict.is_against_today else "an hour"
    return f"The plan saves {verdict.saving:.2%} of riders' time {against}, or {hours} {when}"


def basis(result: Result[AnyDesign]) -> str:
    """What the figures of `alternatives` are."""
    rules = result.directions[0].problem.rules
    felt = ""
    if rules.wait_weight != 1 or rules.transfer_penalty:
        felt = (
            f" Minutes are as felt: waiting counts {rules.wait_weight:g} times, "
            f"and a change {rules.transfer_penalty} s."
        )
    if result.service:
        return (
            f"Minutes are modelled over the window's trips, and include waiting.{felt} "
            "The fleet is the whole day's."
        )
    text = f"Without a feed, the plan is compared with all-stop service, over one hour.{felt}"
    if "date" in result.brief.header:
        text += " Today's timetable may still be better: `apply` the file to the feed to see."
    return text


def _sides(result: Result[AnyDesign]) -> list[Alternatives]:
    return [side for verdict in result.verdicts for side in verdict.sides]


def alternatives(result: Result[AnyDesign]) -> TextTable:
    """Today, evenly spaced all-stop service and the plan, with both directions' trips together."""
    sides, service = _sides(result), result.service

    def row(name: str, timetables: Sequence[Measurable], trains: int | None) -> list[str]:
        minutes = [
            f"{side.mean_seconds(each) / 60:.2f}"
            for side, each in zip(sides, timetables, strict=True)
        ]
        kilometres = sum(each.train_kilometres or 0 for each in timetables)
        trips = f"{round(sum(each.trips for each in timetables), 1):g}"
        return [
            name,
            *minutes,
            trips,
            f"{kilometres:,.0f}" if kilometres else "",
            str(trains or ""),
        ]

    rows = []
    plan: int | None
    if service:
        rows.append(row("Today", [side.baseline for side in sides], service.today.resources.fleet))
        all_stop, plan = result.decision.all_stop_fleet, service.day.resources.fleet
    else:
        all_stop, plan = (
            each.trains if each else None for each in map(result.fleet, (True, False))
        )
    rows.append(row("Even all-stop", [side.all_stop for side in sides], all_stop))
    is_changed = any(verdict.changes_anything for verdict in result.verdicts)
    name = "The plan" if is_changed else "The plan (no change)"
    rows.append(row(name, [side.plan for side in sides], plan))
    minutes = [">Minutes a rider"]
    if len(sides) > 1:
        minutes = [f">Minutes a rider, dir {sides[0].direction}", f">dir {sides[1].direction}"]
    return TextTable(["", *minutes, ">Trips", ">Train-km", ">Fleet"], rows)


def trials(result: Result[AnyDesign]) -> TextTable:
    """The saving under other assumptions. It has no rows where nothing changes."""
    tried = [(verdict, verdict.trials) for verdict in result.verdicts if verdict.trials]

    def row(name: str, saving: Callable[[Trials], float | None]) -> list[str]:
        return [name, *(f"{saving(each):.1%}" for _, each in tried)]

    rows = [
        row("If waiting counts double", lambda each: each.wait_doubled),
        row("If a change costs two minutes", lambda each: each.change_penalised),
        row("If all take the fastest train", lambda each: each.all_informed),
        row("If a skip saves a quarter less", lambda each: each.skips_save_less),
    ]
    if delay := result.brief.settings.delay:
        rows.append(row(f"With delays of {delay:g} s a trip", lambda each: each.delayed))
    rows.append(["Break-even waiting weight", *(_vanishing(*each) for each in tried)])
    headings = [">Saving"]
    if len(result.verdicts) > 1:
        headings = [f">Saving, dir {verdict.directions[0]}" for verdict, _ in tried]
    return TextTable(["Does it hold?", *headings], rows if tried else [])


def _vanishing(verdict: Verdict, trials: Trials) -> str:
    if verdict.saving <= 0:
        return "no saving"
    weight = trials.vanishes_at
    if weight is None or not (trials.shrinks_with_weight or round(weight, 2)):
        return "none"  # no weight is under 0
    digits = 1 if weight >= 0.1 else 2
    return f"{'over' if trials.shrinks_with_weight else 'under'} {weight:.{digits}f}"


def complexity(result: Result[AnyDesign]) -> TextTable:
    """What the best cycle with one pattern, two and so on saves. It has no rows without a search.

    Only the chosen cycle is fitted into the window. Each other is taken to differ from it there
    by as much as it does when both repeat.
    """
    designs = {d.case.direction: d for d in result.directions if isinstance(d, CycleDesign)}
    columns = [_savings_by_patterns(verdict, designs) for verdict in result.verdicts if designs]
    rows = [
        [f"Up to {count} patterns" if count > 1 else "1 pattern", *cells]
        for count, cells in enumerate(zip(*columns, strict=True), start=1)
    ]
    headings = [">Saving"]
    if len(result.verdicts) > 1:
        headings = [f">Saving, dir {verdict.directions[0]}" for verdict in result.verdicts]
    title = "Saving by number of stopping patterns" + (" (estimated)" if result.service else "")
    return TextTable([title, *headings], rows)


def _savings_by_patterns(verdict: Verdict, designs: dict[int, CycleDesign]) -> list[str]:
    chosen = [designs[direction] for direction in verdict.directions]
    before = sum(side.total(side.baseline.as_planned.seconds) for side in verdict.sides)
    saving = verdict.saving if verdict.rejected is None else verdict.rejected
    cells = []
    for cycles in zip(
        *(each.search.by_patterns if each.search else () for each in chosen), strict=True
    ):
        if not before or not all(cycles):
            cells.append("none")
            continue
        more = sum(
            float(side.riders.sum()) * (mean_seconds(design.problem, cycle) - design.mean_seconds)
            for side, design, cycle in zip(verdict.sides, chosen, cycles, strict=True)
            if cycle
        )
        cells.append(f"{round(saving - more / before, 3) + 0:.1%}")
    return cells


def side_of(result: Result[AnyDesign], design: AnyDesign) -> Alternatives:
    """The timetables that one direction's verdict compares."""
    return next(side for side in _sides(result) if side.direction == design.case.direction)


def winners(side: Alternatives) -> Iterator[Fact]:
    """Who gains and who loses against the baseline."""
    riders, names = side.riders, [station.label for station in side.problem.stations]
    for label, sign in (("Gain", -1), ("Lose", 1)):
        change = np.where(riders > 0, sign * side.changes, 0)
        those = change > _NOTICEABLE
        if not those.any():
            yield label, "Nobody."
            continue
        origin, destination = np.unravel_index(change.argmax(), change.shape)
        mean = np.average(change[those], weights=riders[those])
        text = (
            f"{riders[those].sum() / riders.sum():.0%} of riders, "
            f"{format_minutes(mean)} on average. "
            f"Most: {names[origin]} to {names[destination]}, {format_minutes(change.max())}."
        )
        if label == "Lose" and (limit := side.problem.rules.max_loss) is not None:
            text += f" Limit: {format_minutes(limit)}."
        yield label, text
