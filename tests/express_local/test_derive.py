"""From a feed to a problem."""

import pytest

from tests.express_local.reference import case
from tests.made_up import MadeUp
from tests.outputs import seconds
from tests.shared import FIXTURES
from transitplan_core import Host, InputError, format_clock
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.plan import Plan, local_times
from transitplan_express_local.planning.planner import read_brief


def derive(feed, folder, **settings):
    return read_brief(Host(), feed.write(folder), PlanSettings.parse(settings)).cases[0]


def end_to_end(problem):
    return local_times(problem, Plan.all_stop(problem)).end_to_end


def skip_savings(problem):
    return [
        before.brake + station.min_dwell + after.accelerate
        for before, station, after in zip(
            problem.links, problem.stations[1:], problem.links[1:], strict=False
        )
    ]


@pytest.mark.parametrize(("fixture", "name"), [("test-line", "test-line-5"), ("metro-18",) * 2])
def test_a_fixture_derives_to_its_case(fixture, name, cli):
    ran = cli(
        "express-local plan --method auto --json - --config", FIXTURES / fixture / "plan.toml"
    )
    derived, expected = Problem(**ran.json["directions"][0]["problem"]), case(name)
    assert derived.riders == pytest.approx(expected.riders)
    assert derived.replace(demand=expected.demand) == expected


def test_dwells_are_measured_and_losses_assumed(tmp_path):
    found = derive(MadeUp().trips(run=113, dwell=43), tmp_path)
    assert found.problem.min_dwells[1:-1] == (45,) * 4
    assert found.sources["min_dwell"][1:-1] == ("measured",) * 4
    assert set(found.sources["brake"]) == {"assumed"}
    assert end_to_end(found.problem) == 5 * 113 + 4 * 43
    assert skip_savings(found.problem) == [60] * 4  # 43 s, and 13.5 m/s at 1 m/s²


def test_a_feed_without_dwells_has_one_taken_out_of_each_link(tmp_path):
    found = derive(MadeUp().trips(dwell=0), tmp_path)
    assert (set(found.sources["min_dwell"]), found.problem.min_dwells[1]) == ({"assumed"}, 30)
    assert end_to_end(found.problem) == 600


def test_runs_rounded_to_nothing_are_smoothed_by_distance(tmp_path):
    def earlier(row):
        time = format_clock(seconds(row["arrival_time"]) - 120 * (row["stop_id"] == "C"))
        return {"arrival_time": time, "departure_time": time}

    found = derive(MadeUp().trips(dwell=0).each("stop_times", earlier), tmp_path)
    assert min(link.run + link.accelerate + link.brake for link in found.problem.links) > 50
    assert end_to_end(found.problem) == 600
    assert "smoothed by distance" in " ".join(found.notes)


def test_what_a_skip_saves_is_measured_from_todays_expresses(tmp_path):
    feed = MadeUp().trips(every=600).trips("A C F", start="06:08", every=600, saves=92)
    found = derive(feed, tmp_path)
    assert skip_savings(found.problem) == [90] * 4
    assert found.sources["brake"][0] == "measured"
    assert [each.station for each in found.candidates if "express" in each.reasons[-1]].count("C")


@pytest.mark.parametrize("saves", [50, 68, 88, 100])
def test_rounding_never_makes_an_express_quicker_than_todays(saves, tmp_path):
    feed = MadeUp().trips(every=600).trips("A C F", start="06:08", every=600, saves=saves)
    at_b, _, at_d, at_e = skip_savings(derive(feed, tmp_path).problem)
    assert 3 * saves - 30 < at_b + at_d + at_e <= 3 * saves  # each of its two runs is rounded
    assert saves != 88 or (at_b <= saves and at_d + at_e <= 2 * saves)


def test_a_measured_saving_never_leaves_an_impossible_speed(tmp_path):
    feed = MadeUp().trips(every=600).trips("A C F", start="06:08", every=600, saves=140)
    assert min(link.run for link in derive(feed, tmp_path).problem.links) == 45  # 1,334 m at 30 m/s


def test_a_short_cut_or_a_single_skip_says_nothing_of_the_other_stations(tmp_path):
    for saves, expected in ((260, [60] * 4), (92, [90, 60, 60, 60])):
        feed = MadeUp().trips(run=113, dwell=43, every=600)
        feed.trips("A C D E F", start="06:08", every=600, run=113, dwell=43, saves=saves)
        assert skip_savings(derive(feed, tmp_path).problem) == expected


def test_a_mistyped_time_does_not_slow_the_line(tmp_path):
    feed = MadeUp().trips()
    feed.rows["stop_times"][20 * 6 + 5] |= {
        "arrival_time": "19:52:00",
        "departure_time": "19:52:00",
    }
    assert end_to_end(derive(feed, tmp_path).problem) == 720


@pytest.mark.parametrize(
    ("feed", "options", "warning"),
    [
        (MadeUp().trips().trips(), "", "trips are listed twice, with the same stops and times"),
        (MadeUp().trips().each("stops", lambda _: {"stop_lat": 110}), "", "no usable position"),
        (MadeUp().trips(), "--window 10:00-07:00", "Is --window reversed?"),
        (MadeUp().trips(), "--max-loss 2", "does not pay within --max-loss 2 s"),
    ],
)
def test_a_likely_mistake_is_pointed_out(feed, options, warning, cli, tmp_path):
    assert cli(f"express-local plan {options}", feed.write(tmp_path)).says(warning)


@pytest.mark.parametrize("latitude", [-10, "north", ""])
def test_a_misplaced_station_gets_one_warning_with_the_way_out(latitude, cli, tmp_path):
    feed = MadeUp().both_ways()
    feed.rows["stops"][2].update(stop_lat=latitude)
    said = cli("express-local plan", feed.write(tmp_path)).err
    assert said.count("distances are guessed") == said.count("give --accelerate and --brake") == 1


def test_a_hold_is_not_a_dwell(tmp_path):
    feed = MadeUp().trips().trip("held", "A B C D E F", "07:02", dwell=200)
    assert derive(feed, tmp_path).problem.min_dwells[1:-1] == (30,) * 4


@pytest.mark.parametrize(
    "dwell", [{"default": 15, "Cedar": "1min"}, "15,C=60", ["15", "cedar=1:00"]]
)
def test_values_for_single_stations(dwell, tmp_path):
    found = derive(MadeUp().trips(), tmp_path, min_dwell=dwell, brake={"B": 45})
    assert found.problem.min_dwells == (0, 15, 60, 15, 15, 15)
    assert (found.problem.links[0].brake, found.sources["brake"][:2]) == (45, ("given", "assumed"))
    assert end_to_end(found.problem) == 720


@pytest.mark.parametrize("setting", ["min_dwell", "period", "min_headway", "margin", "brake"])
def test_a_value_off_the_step_is_never_rounded(setting, tmp_path):
    with pytest.raises(InputError, match=r"(?is)off the 15 s step.*use (30 or 45|600 or 615)"):
        derive(MadeUp().trips(), tmp_path, **{setting: 610 if setting == "period" else 40})


def test_the_default_period_keeps_the_train_kilometres(tmp_path):
    feed = MadeUp().trips("A B C D E", every=600).trips("A B C", start="06:05", every=600)
    assert derive(feed, tmp_path).problem.rules.period == 810  # two in 800 s, on twice the step


def test_default_separations_give_way_to_todays_headway_with_a_note(tmp_path):
    found = derive(MadeUp().trips(every=75), tmp_path)
    rules = found.problem.rules
    assert (rules.period, rules.min_departure_gap, rules.min_clearance) == (150, 75, 45)
    assert "min_clearance was lowered to 45 s" in " ".join(found.notes)


def test_candidates_have_reasons_and_bind_only_when_asked(tmp_path):
    feed = MadeUp().stop("Cw", "West", -3).trips().trips("Cw C", route="S")
    (tmp_path / "d.csv").write_text("from,to,trips\nA,F,100\nA,E,400\n")
    settings = {"route": "R", "demand": tmp_path / "d.csv", "demand_complete": True}
    found = derive(feed, tmp_path, **settings)
    assert {each.station: each.reasons for each in found.candidates} == {
        "A": ("terminal", "50% of ons and offs"),
        "E": ("40% of ons and offs",),
        "F": ("terminal",),
        "C": ("interchange with S",),
    }
    assert {station.express for station in found.problem.stations} == {"free"}
    bound = derive(feed, tmp_path, **settings, stop_at_candidates=True).problem
    assert [s.id for s in bound.stations if s.express == "stop"] == [*"ACEF"]


def test_passing_tracks_can_differ_by_direction(tmp_path):
    settings = PlanSettings.parse({"passing": "B", "passing_1": "D,Elm"})
    cases = read_brief(Host(), MadeUp().both_ways().write(tmp_path), settings).cases
    tracks = [[s.id for s in each.problem.stations if s.passing] for each in cases]
    assert tracks == [["B"], ["E", "D", "B"]]
