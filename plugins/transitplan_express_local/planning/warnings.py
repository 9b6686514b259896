"""What a planner should know before trusting a result."""

from collections import Counter
from collections.abc import Iterator, Sequence

from transitplan_core import Change, Notice, format_clock
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.paper.solvers.feasibility import express_can_skip
from transitplan_express_local.paper.solvers.size import coarsened
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.placement import AnyDesign
from transitplan_express_local.planning.verdict import Verdict
from transitplan_express_local.service.placed_direction import LONGEST_WAIT
from transitplan_express_local.service.window_riders import RidersTime

_MORE_KILOMETRES = 0.02
_LOSS = 5e-5
"""The least loss that shows as a percentage with two decimals."""


def directions_text(directions: Sequence[int]) -> str:
    """`Direction 0`, or `Both directions`."""
    return "Both directions" if len(directions) > 1 else f"Direction {directions[0]}"


def design_warnings(design: AnyDesign) -> Iterator[str]:
    """Doubts about one direction's plan."""
    name, rules = f"Direction {design.case.direction}", design.problem.rules
    if design.violations:
        yield Notice(
            "plan-breaks-rules",
            f"{name}: the plan breaks {design.violations[0].rule}, so it cannot be run.",
            "caution",
        )
    is_published = isinstance(design, Design) and design.objective == "published"
    if isinstance(design, Design) and is_published and design.saving() > 0 > design.saving("exact"):
        yield Notice(
            "published-count-misleads",
            f"{name}: the published count claims a saving of {design.saving():.2%}, "
            f"but under the exact count this plan is {-design.saving('exact'):.2%} worse "
            "than all-stop service. Use --objective exact.",
            "caution",
        )
    if not design.problem.riders.any():
        yield Notice(
            "direction-without-riders",
            f"{name} has no passengers in the demand. "
            "If the table runs the other way, give --demand-transpose.",
            "caution",
        )
    elif isinstance(design, Design) and _has_no_room(design):
        yield Notice(
            "no-room-for-express",
            f"{name}: the headway is too short for any express. "
            f"With a period of {rules.period} s and min_clearance {rules.clearance} s, "
            "skipping any station catches the local ahead. "
            "Raise --period, lower --min-clearance, or add --passing stations.",
            "caution",
        )


def _has_no_room(design: Design) -> bool:
    """Whether the rules, and not the pins or the passengers, kept the express stopping."""
    problem = design.problem
    if not design.proof or not all(design.plan.stops):
        return False
    is_free = any(len(problem.stop_choices(k)) > 1 for k in range(problem.size))
    return is_free and not express_can_skip(coarsened(problem))


def verdict_warnings(brief: Brief, verdict: Verdict) -> Iterator[str]:
    """Reasons to doubt a saving against today."""
    if not (verdict.is_against_today and verdict.changes_anything):
        return
    name = directions_text(verdict.directions)
    if verdict.saving < -_LOSS:
        yield Notice(
            "worse-than-today",
            f"{name}: the new timetable, which -o writes, costs riders {-verdict.saving:.2%} "
            f"more time than today's{brief.estimate_mark}. Do not publish it.",
            "caution",
        )
    if verdict.more_kilometres > _MORE_KILOMETRES:
        yield Notice(
            "more-train-kilometres",
            f"{name}: the plan runs {verdict.more_kilometres:.1%} more train-kilometres than "
            "today, so some of what riders get is bought with more service.",
            "caution",
        )
    if (left_out := sum(side.left_out for side in verdict.sides)) >= 0.5:
        yield Notice(
            "riders-unserved-today",
            f"{name}: {left_out:,.0f} passengers an hour have no train today, or hardly any. "
            "The saving leaves them out, whatever the plan does for them.",
            "caution",
        )
    if (stranded := sum(side.stranded for side in verdict.sides)) >= 0.5:
        yield Notice(
            "riders-lose-service",
            f"{name}: {stranded:,.0f} passengers an hour have a train today and none after the "
            "change. The saving leaves them out.",
            "caution",
        )
    replays = [case.replay for case in brief.cases if case.direction in verdict.directions]
    error = max((replay.mean_error for replay in replays if replay), default=0)
    if 0 < verdict.saving < error:
        yield Notice(
            "saving-within-error",
            f"{name}: the derived times miss today's trips by {error:.1%} on average, which is "
            f"more than the saving of {verdict.saving:.1%}. Check the times with --details, "
            "and give your own with --min-dwell, --accelerate and --brake.",
            "caution",
        )


def setting_warnings(brief: Brief, trains_needed: int) -> Iterator[str]:
    """Settings that had no effect, and a limit on the fleet that the service exceeds."""
    settings = brief.settings
    if settings.same_stops and len(brief.cases) < 2:
        yield Notice("setting-unused", "--same-stops has no effect on one direction.", "caution")
    if settings.robust and not brief.cases[0].problem.scenarios:
        yield Notice(
            "setting-unused", "--robust has no effect without several --demand files.", "caution"
        )
    if settings.max_fleet and trains_needed > settings.max_fleet:
        yield Notice(
            "over-max-fleet",
            f"The window's service needs {trains_needed} trains, "
            f"and --max-fleet is {settings.max_fleet}.",
            "caution",
        )


def trains_lost(design: AnyDesign, change: Change) -> Iterator[str]:
    """A warning if fewer trains would stop at a station that the ridership leaves out."""
    before, after = (
        Counter(call.station for trip in trips for call in trip.calls if call.stops)
        for trips in (change.removed, change.added)
    )
    if not (lost := sorted(design.case.unmentioned.intersection(before - after))):
        return
    yield Notice(
        "plan-takes-trains-from-uncounted-stations",
        f"Direction {design.case.direction}: the best plan is not written, since fewer trains "
        f"would stop at {', '.join(lost)}, whose riders are unknown. "
        "Add them to the ridership, or give --demand-complete if they have none.",
        "caution",
        stations=lost,
    )


def change_warnings(change: Change) -> Iterator[str]:
    """A warning if a direction had no room for its plan, or has trips that no plan can replace."""
    line = change.line
    if not change.added:
        why = "no express fits between the trips that stay. Choose a longer --window."
        if not line.window_trips:
            why = (
                "all its trips go beyond the planned stations, run on as others or divide. "
                "If they go beyond, give --from and --to at their ends."
            )
        message = f"Direction {line.direction} is left as it is in the feed: {why}"
        yield Notice("direction-unchanged", message, "caution")
    elif staying := len(line.running_trips) - len(line.window_trips):
        yield Notice(
            "trips-unchanged",
            f"Direction {line.direction}: {staying} of the window's {len(line.running_trips)} "
            "trips stay as they are, since they go beyond the line. "
            "The cycle was planned without them, but the saving against today counts them.",
            "caution",
        )


def long_wait(change: Change, riders: RidersTime) -> Iterator[str]:
    """A warning that names the station with the worst wait that the search could not shorten."""
    if not (change.added and riders.waits_over):
        return
    line, station = change.line, change.line.stations[riders.station]
    time = format_clock(round(riders.start + line.lead_times[riders.station]))
    yield Notice(
        "long-wait",
        f"Direction {line.direction}: around {time}, {station.name} waits longer than both "
        f"{LONGEST_WAIT} periods and today's longest interval there. Try another --window.",
        "caution",
        stations=[station.id],
    )
