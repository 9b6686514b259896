"""`plan`, `improve` and `apply` answer for the whole written day, as it reads back."""

import json

import numpy as np
import pytest

from tests.made_up import MadeUp, demand_text, lines_of, through_demand
from tests.outputs import files_of
from tests.shared import FIXTURES
from transitplan_core import (
    Host,
    RiderModel,
    Runs,
    chain_blocks,
    line_journeys,
    route_riders,
)
from transitplan_express_local import Cycle, CycleDesign, Train, apply, improve, plan
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.fleet import trains_without_room
from transitplan_express_local.planning.cycle_design import Finalist, Search
from transitplan_express_local.planning.improve import best_written
from transitplan_express_local.planning.planner import read_brief
from transitplan_express_local.planning.window_fit import WindowFitter
from transitplan_express_local.report.advice import headlines

STOPS = "A B C D E F G H"
SUBURBAN = {"demand": FIXTURES / "suburban" / "demand.csv", "window": "07:00-09:00", "trains": 2}

pytestmark = pytest.mark.usefixtures("brief_search")


def rules(result):
    return {each.rule for each in result.verdicts[0].blockers}


def headline(result):
    return next(headlines(result))[1]


def written(result, folder, **settings):
    result.feed.write(folder / "out.zip")
    return lines_of(folder / "out.zip", window=result.service.network.window, **settings)


def days_fleet(lines):
    return len(chain_blocks([t for line in lines for t in line.trips if t.day == 0], 240))


@pytest.fixture
def line(tmp_path):
    """A feed with a train every five minutes each way, and riders from end to end."""
    return MadeUp().both_ways(STOPS).write(tmp_path), {"demand": through_demand(tmp_path, last="H")}


def test_the_fleet_shown_is_the_days_and_no_more_than_todays(tmp_path):
    result = improve(FIXTURES / "suburban", **SUBURBAN)
    assert result.verdicts[0].advice == "change" and not rules(result)
    today = days_fleet(change.line for change in result.service.changes)
    assert result.service.trains_before == today == 11
    assert result.service.trains_after == days_fleet(written(result, tmp_path)) <= today
    data = result.to_json()
    assert data["service"]["resources"]["plan"]["fleet"] == result.service.trains_after
    assert data["directions"][0]["against_today"]["blockers"] == []


@pytest.mark.slow
def test_apply_gives_the_trips_that_improve_wrote(tmp_path):
    result = improve(FIXTURES / "suburban", **SUBURBAN)
    (tmp_path / "plan.json").write_text(json.dumps(result.to_json()))
    assert apply(tmp_path / "plan.json", FIXTURES / "suburban").feed.files == result.feed.files


def test_a_plan_with_a_blocker_is_written_but_not_advised(line):
    source, settings = line
    result = plan(source, **settings, longest_interval="6min")
    assert rules(result) == {"longest_interval"} and result.verdict(0).saving > 0.05
    assert [each.advice for each in result.verdicts] == ["keep", "keep"]
    assert "but cannot run" in headline(result) and "has no train towards" in headline(result)
    assert result.feed.files != files_of(source)
    assert plan(source, **settings).verdict(0).advice == "change"


def test_a_skip_that_no_train_makes_today_is_not_too_quick_by_its_rounding(tmp_path):
    source = MadeUp().trips(every=420).write(tmp_path)
    result = plan(source, demand=through_demand(tmp_path))
    assert result.directions[0].plan.stops == (True, False, False, False, False, True)
    assert not rules(result)


def test_improve_writes_nothing_with_a_blocker_but_gives_its_cycle(line):
    source, settings = line
    result = improve(source, **settings, trains=2, skip="D", longest_interval="2min", period=600)
    assert result.verdicts[0].advice == "keep"
    assert result.feed.files == files_of(source) and not result.runs(result.directions[0])
    assert result.to_json()["directions"][0]["cycle"]["trains"]


@pytest.mark.slow
def test_improve_finds_a_cycle_that_comes_often_enough(line):
    source, settings = line
    free = improve(source, **settings, trains=3).directions[0]
    assert free.cycle.longest_interval(free.problem).max() > 480
    result = improve(source, **settings, trains=3, longest_interval="8min")
    (design, _) = result.directions
    assert design.cycle.longest_interval(design.problem)[:-1].max() <= 480
    assert result.verdicts[0].advice == "change"


@pytest.mark.slow
def test_directions_planned_apart_strand_no_trains(tmp_path):
    feed = MadeUp().trips("A B C D E F G", start="06:05", every=600)
    feed.trips("G F E D C B A", every=600).trips(STOPS, start="06:02", every=1800)
    (demand := tmp_path / "demand.csv").write_text(demand_text("A,H,900\nA,G,50\nG,A,50\n"))
    result = improve(feed.write(tmp_path), demand=demand, trains=2)
    today = days_fleet(change.line for change in result.service.changes)
    assert days_fleet(written(result, tmp_path)) <= today
    assert not any("--max-fleet" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_written_trips_keep_the_capacity(tmp_path):
    def fullest(**limit):
        result = improve(FIXTURES / "suburban", **SUBURBAN, clockface=True, **limit)
        assert result.lines_today
        loads = []
        for design, after in zip(result.directions, written(result, tmp_path), strict=True):
            today, problem = design.case.line, design.problem
            starts, span = today.window.start + np.array(today.lead_times), today.window.seconds
            riders = problem.riders * span / problem.rules.period
            found = route_riders(Runs.of(after, after.trips), starts, span, RiderModel(), riders)
            old = {trip.id for trip in today.trips}
            loads.append(found.loads[[trip.id not in old for trip in after.trips]].max())
        return max(loads)

    assert fullest(capacity=290) <= 290 < fullest()


@pytest.mark.slow
def test_the_written_trips_keep_the_limit_on_losses(tmp_path):
    result = improve(FIXTURES / "suburban", **SUBURBAN | {"trains": 4}, max_loss=60)
    assert result.verdicts[0].advice == "change"
    for change, after in zip(result.service.changes, written(result, tmp_path), strict=True):
        old, new = (line_journeys(each, RiderModel(), change.line) for each in (change.line, after))
        assert np.nanmax(new.seconds - old.seconds) <= 60 + 1e-6


def test_every_pair_keeps_its_first_train(line, tmp_path):
    source, settings = line
    result = improve(source, **settings, trains=2, window="06:00-08:00", passing="all")
    assert result.verdicts[0].advice == "change"
    for after in written(result, tmp_path):
        assert after.trips[0].start == 6 * 3600 and not after.trips[0].is_express


def test_no_trains_meet_on_single_track(tmp_path):
    feed = MadeUp().trips(STOPS, every=600).trips(STOPS[::-1], start="06:02:30", every=600)
    source, demand = feed.write(tmp_path), through_demand(tmp_path, last="H")

    def meetings(**track):
        out, back = written(plan(source, demand=demand, **track), tmp_path)
        on_link = [
            [
                (t.calls[k].departure, t.calls[k + 1].arrival)
                for t in each.trips
                if len(t.calls) == 8
            ]
            for each, k in ((out, 0), (back, 6))
        ]
        assert any(trip.is_express for trip in out.trips)
        return sum(max(a[0], b[0]) < min(a[1], b[1]) for a in on_link[0] for b in on_link[1])

    assert meetings(single_track="A..B") == 0


def test_where_no_trip_could_be_changed_there_is_no_advice(line):
    source, _ = line
    result = improve(source, demand=through_demand(source.parent), trains=2, to="F")
    assert [each.advice for each in result.verdicts] == ["unknown"]
    assert "no trip could be changed" in headline(result)
    short = plan(
        source, demand=through_demand(source.parent, last="H"), window="07:00-07:01", period=600
    )
    assert short.verdict(0).advice == "unknown" and not short.runs(short.directions[0])


def test_with_one_direction_the_headline_asks_for_the_other(line):
    source, settings = line
    result = plan(source, **settings, direction=0, period=540)
    assert result.verdict(0).advice == "change"
    assert headline(result).endswith("The other direction must be planned too.")
    assert {"stock"} <= {each.code for each in result.warnings}


@pytest.mark.slow
def test_a_saved_service_can_be_tried(line, cli, tmp_path):
    source, settings = line
    given = source, "--demand", settings["demand"], "--window", "07:00-09:00"
    cli("express-local plan --save-service plan.toml", *given)
    assert 'every = "10min"' in (tmp_path / "plan.toml").read_text()
    cli("express-local try", given[0], "plan.toml", *given[1:], "-o", "tried.zip")
    assert any(trip.is_express for trip in lines_of(tmp_path / "tried.zip")[0].window_trips)
    cli("express-local plan --json plan.json", *given)
    assert cli("express-local plan plan.json --save-service x.toml", status=2).says("no feed")


@pytest.fixture
def brief(tmp_path):
    feed = MadeUp().trips(every=420).write(tmp_path)
    settings = {"demand": through_demand(tmp_path), "window": "07:00-09:00", "brake": 30}
    return read_brief(Host(), feed, ImproveSettings.parse(settings))


def with_express(brief, stops):
    problem = brief.cases[0].problem
    local = Train.calling_at(problem, "A", 0, range(6))
    return Cycle(840, (local, Train.calling_at(problem, "B", 510, stops)))


@pytest.mark.parametrize(("ending", "takes_it"), [("finished", True), ("interrupted", False)])
def test_a_runner_up_is_written_if_it_fits_better(ending, takes_it, brief):
    slow, quick = with_express(brief, [0, 1, 2, 3, 5]), with_express(brief, [0, 5])
    search = Search(ending, 0, saving=0.6, runners_up=(Finalist(quick, 0.5, ("A note.",)),))
    (design,) = best_written(brief, [CycleDesign(brief.cases[0], slow, search)]).directions
    assert (design.cycle, design.notes) == ((quick, ("A note.",)) if takes_it else (slow, ()))


def test_the_searchs_riders_agree_with_the_hosts(brief):
    fitter, (case,) = WindowFitter(brief, brief.cases, is_two_trains=False), brief.cases
    trial = fitter.search([with_express(brief, [0, 2, 5])]).with_the_window()
    (direction,), today = trial.directions, case.line
    starts, span = today.window.start + np.array(today.lead_times) - 1200, 7200 + 2400
    found = route_riders(Runs.of(today, direction.change.trips_after), starts, span, RiderModel())
    riders = case.problem.riders * span / case.problem.rules.period
    assert direction.riders.seconds == pytest.approx(np.nansum(riders * found.seconds), rel=1e-4)


@pytest.mark.parametrize(("turnaround", "tracks", "over"), [(180, 1, 0), (330, 1, 2), (330, 2, 0)])
def test_trains_that_turn_for_longer_than_their_interval_need_two_tracks(
    turnaround, tracks, over, line
):
    source, settings = line
    problems = [
        c.problem for c in read_brief(Host(), source, ImproveSettings.parse(settings)).cases
    ]
    cycles = [Cycle.all_stop(each, 300, 1) for each in problems]
    found = trains_without_room(problems, cycles, turnaround, {"A": tracks, "H": tracks})
    assert found == over
