"""The advice against today's timetable, which must be what riders get from the written feed."""

from itertools import combinations

import pytest

from tests.made_up import MadeUp, lines_of, through_demand
from tests.shared import CASES, FIXTURES
from transitplan_express_local import plan

SUBURBAN = FIXTURES / "suburban" / "plan.toml"
METRO = FIXTURES / "metro-18" / "plan.toml"


def against_today(ran):
    (direction,) = ran.json["directions"]
    return direction["against_today"]


def saving_of(compared):
    return 1 - compared["after"]["mean_seconds"] / compared["before"]["mean_seconds"]


@pytest.fixture
def all_stop(tmp_path):
    through_demand(tmp_path)
    return MadeUp().trips(every=600).write(tmp_path)


@pytest.fixture
def already_fast(tmp_path):
    """Two trains in three run from end to end without a stop, which is what the riders want."""
    through_demand(tmp_path)
    feed = MadeUp().trips(every=1800)
    for start in ("06:10", "06:20"):
        feed.trips("A F", start=start, every=1800, saves=75)
    return feed.write(tmp_path)


@pytest.mark.parametrize(
    "riders", ["--wait-weight 1.5 --transfer-penalty 90", pytest.param("", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("command", "config"),
    [("plan", METRO), ("plan --passing today", SUBURBAN), ("improve --trains 3", SUBURBAN)],
)
def test_the_saving_is_what_compare_finds_in_the_written_feed(command, config, riders, cli):
    options = f"--direction 0 --json - {riders} --config"
    shown = against_today(cli(f"express-local {command} -o out.zip {options}", config))
    found = cli(
        "compare", config.parent, "out.zip", "--riders=mixed", *options.split(), config
    ).json
    assert shown["today"] == pytest.approx(found["before"]["mean_seconds"])
    assert shown["plan"] == pytest.approx(found["after"]["mean_seconds"])
    assert shown["saving"] == pytest.approx(saving_of(found), abs=1e-9)
    assert shown["saving"] != 0


def test_a_saving_is_a_change_or_marginal_by_the_threshold(all_stop, cli):
    words = "express-local plan --demand demand.csv --longest-interval 20min --json -"
    ran = cli(words, all_stop)
    found = against_today(ran)
    assert found["advice"] == "change" and ran.says("Change the timetable.")
    assert found["today"] == found["all_stop"] == 300 + 720
    hours = 3 * 9000 * (found["today"] - found["plan"]) / 3600
    assert found["passenger_hours_saved"] == pytest.approx(hours)
    assert ran.says(f"{hours:,.0f} passenger-hours in the window")

    ran = cli(words, all_stop, "--min-saving", f"{100 * found['saving'] + 0.1:.1f}%")
    assert against_today(ran)["advice"] == "marginal" and ran.says("Marginal.", "--min-saving")


def test_a_plan_that_beats_all_stop_service_but_not_today_is_advised_against(already_fast, cli):
    ran = cli("express-local plan --demand demand.csv --json - -o out.zip", already_fast)
    found = against_today(ran)
    assert found["today"] < found["plan"] < found["all_stop"]
    assert found["advice"] == "keep" and ran.says("Keep today's timetable.", "Do not publish it.")
    assert ran.json["directions"][0]["verdict"] == "express-local"
    assert lines_of("out.zip")[0].window_trips != lines_of(already_fast)[0].window_trips


def test_improve_writes_nothing_that_is_worse_than_today(already_fast, cli):
    ran = cli(
        "express-local improve --demand demand.csv --trains 2 --json - -o out.zip", already_fast
    )
    found = against_today(ran)
    assert (found["advice"], found["saving"], found["plan"]) == ("keep", 0, found["today"])
    assert ran.says("The best cycle found adds", "The feed's timetable is unchanged.")
    assert lines_of("out.zip")[0].trips == lines_of(already_fast)[0].trips


def test_estimated_demand_gets_no_advice_however_much_is_saved(cli, tmp_path):
    in_pairs = MadeUp().trips(every=1200).trips(start="06:03", every=1200).write(tmp_path)
    ran = cli("express-local improve --trains 2 --json -", in_pairs)
    assert against_today(ran)["saving"] > 0.01
    assert against_today(ran)["advice"] == "unknown"
    assert ran.says("No advice", "--demand") and "Change the timetable" not in ran.err


def test_a_plan_file_is_judged_against_all_stop_service_and_says_so(cli):
    ran = cli("express-local plan --json -", CASES / "test-line-5.json")
    (direction,) = ran.json["directions"]
    totals = direction["passenger_seconds"]
    assert "against_today" not in direction and ran.says("Without a feed")
    saving = direction["against_all_stop"]["saving"]
    assert saving == pytest.approx(1 - totals["exact"] / totals["all_stop"])


def test_more_train_kilometres_are_warned_of(all_stop, cli):
    words = "express-local plan --demand demand.csv --period"
    assert "train-kilometres than" not in cli(words, 1200, all_stop).err
    assert cli(words, 900, all_stop).says("% more train-kilometres than today")


def test_the_trials_are_what_compare_finds_under_each_assumption(cli):
    options = ["--direction", 0, "--json", "-", "--config", SUBURBAN]
    shown = against_today(cli("express-local plan --passing today -o out.zip", *options))

    def saving(assumption):
        words = f"compare --riders mixed {assumption}"
        return saving_of(cli(words, SUBURBAN.parent, "out.zip", *options).json)

    holds = shown["holds"]
    assert holds["wait_doubled"] == pytest.approx(saving("--wait-weight 2"))
    assert holds["all_informed"] == pytest.approx(saving("--riders fastest"))
    assert holds["change_penalised"] == pytest.approx(saving("--transfer-penalty 120"))
    # A feed lists no time where a train runs through, so `compare` spreads delay on estimated ones.
    assert holds["delayed"] == pytest.approx(saving("--delay 60"), abs=1e-4)
    assert len({shown["saving"], *holds.values()}) == 7


def test_the_saving_vanishes_at_the_weight_that_is_given_for_it(cli):
    options = ["--direction", 0, "--json", "-", "--config", METRO]
    shown = against_today(cli("express-local plan -o out.zip", *options))
    weight = shown["holds"]["vanishes_at_wait_weight"]
    words = f"compare --riders mixed --wait-weight {weight}"
    compared = cli(words, METRO.parent, "out.zip", *options).json
    assert shown["saving"] > 0.05 and abs(saving_of(compared)) < 1e-8


def test_a_skip_that_saves_a_quarter_less_takes_a_quarter_of_the_gain(all_stop, tmp_path):
    options = {"demand": tmp_path / "demand.csv", "accelerate": 0, "brake": 30, "delay": 0}
    verdict = plan(all_stop, skip="B", stop="C,D,E", **options).verdict(0)
    assert verdict.trials.delayed is None
    assert verdict.trials.skips_save_less == pytest.approx(0.75 * verdict.saving, rel=0.05)


@pytest.mark.parametrize("run", [113, 180])
def test_a_feed_without_dwells_gains_no_free_seconds(run, cli, tmp_path):
    source = MadeUp().trips(run=run, dwell=0).write(tmp_path)
    through_demand(tmp_path)
    cli("express-local plan --demand demand.csv --stop B,C,D,E --json p.json", source)
    ran = cli("express-local apply p.json feed.zip -o out.zip --json -")
    (before,), (after,) = lines_of(source), lines_of(tmp_path / "out.zip")
    assert not {trip.id for trip in before.window_trips} & {trip.id for trip in after.window_trips}
    for trip in after.window_trips:
        for (i, here), (j, there) in combinations(enumerate(trip.calls), 2):
            assert there.arrival - here.departure == (j - i) * run
    assert against_today(ran)["saving"] == pytest.approx(0, abs=1e-9)


def test_the_local_of_an_express_plan_is_no_quicker_than_todays(cli, tmp_path):
    source = MadeUp().trips(run=180, dwell=0, every=600).write(tmp_path)
    cli("express-local plan -o out.zip --demand", through_demand(tmp_path), source)
    trips = lines_of(tmp_path / "out.zip")[0].window_trips
    assert any(trip.is_express for trip in trips)
    for trip in (each for each in trips if not each.is_express):
        for (i, here), (j, there) in combinations(enumerate(trip.calls), 2):
            assert there.arrival - here.departure >= (j - i) * 180


@pytest.mark.parametrize("leaves", ["07:05", "09:55"])
def test_no_saving_comes_from_riders_who_would_wait_hours_today(leaves, cli, tmp_path):
    feed = MadeUp().trips("A B D E F", every=600, saves=30)
    feed.trip("rare", "A B C D E F", leaves).trip("next", "A B C D E F", "15:00")
    source, savings = feed.write(tmp_path), []
    for from_cedar in (0, 500):
        (tmp_path / "d.csv").write_text(f"from,to,trips\nA,F,9000\nB,D,900\nC,F,{from_cedar}\n")
        ran = cli("express-local plan --demand d.csv --skip D --stop B,C,E --json p.json", source)
        ran = cli("express-local apply p.json feed.zip -o out.zip --json -")
        savings.append(against_today(ran)["saving"])
    assert savings[0] == pytest.approx(savings[1]) != 0
    assert ran.says("500 passengers an hour", "The saving leaves them out")
    compared = cli("compare feed.zip out.zip --demand d.csv --riders mixed --json -")
    assert saving_of(compared.json) == pytest.approx(savings[1])
    assert compared.says("500 passengers an hour have no train, or hardly any")


def test_a_later_last_train_saves_nobody_the_night_but_an_earlier_one_costs_it(cli, tmp_path):
    def until(end):
        feed = MadeUp().trips(start="04:00", end=end, every=600)
        return feed.write(tmp_path, name=f"{end[:2]}{end[3:]}.zip")

    words = "compare --riders mixed --window 22:00-25:00 --json - --demand"
    today, demand = until("23:30"), through_demand(tmp_path)
    later, earlier = (cli(words, demand, today, until(end)).json for end in ("24:00", "23:00"))
    assert later["before"]["mean_seconds"] == later["after"]["mean_seconds"] == 300 + 720
    assert earlier["after"]["mean_seconds"] > 3600


def test_riders_who_lose_the_last_train_are_warned_of(cli, tmp_path):
    source = MadeUp().trips(start="06:00", end="10:00", every=300).write(tmp_path)
    cli("express-local plan --json p.json --period 2400 --demand", through_demand(tmp_path), source)
    ran = cli("express-local apply p.json feed.zip -o out.zip --waive first_last")
    today, after = (lines_of(each)[0].window_trips[-1].start for each in (source, "out.zip"))
    assert after < today
    lost = 9000 * (today - after) / (3 * 3600)
    assert ran.says(f"{lost:,.0f} passengers an hour have a train today and none after")


def test_a_line_whose_trains_are_all_hours_apart_is_still_judged(cli, tmp_path):
    source = MadeUp().trips(start="05:00", end="23:00", every=9000).write(tmp_path)
    ran = cli("compare --riders mixed --window 07:30-12:30 --json -", source, source)
    assert ran.json["before"]["unserved_passengers"] == 0
    assert ran.json["before"]["mean_seconds"] > 4500


def test_riders_can_use_an_express_route_that_was_not_named(cli, tmp_path):
    feed = MadeUp().trips(every=1200).trips("A F", start="06:10", every=1200, route="X")
    words = f"express-local plan --json - --demand {through_demand(tmp_path).name} --route"
    alone, both = (cli(words, routes, feed.write(tmp_path)) for routes in ("R", "R,X"))
    assert against_today(alone)["today"] == pytest.approx(against_today(both)["today"], rel=0.01)
    assert alone.says("Route X runs expresses along this line", "give --route R,X.")
    assert "runs expresses along" not in both.err


def test_a_window_across_the_end_of_a_peak_is_warned_of(cli, tmp_path):
    feed = MadeUp().trips(end="08:30", every=300).trips(start="08:30", every=600).write(tmp_path)
    assert cli("express-local plan", feed).says("18 trains in the first half of the window and 9")
    assert "first half" not in cli("express-local plan --window 06:30-08:30", feed).err


def test_the_decision_comes_first_and_the_papers_table_is_a_detail(cli):
    words = "express-local plan --direction 0 --config"
    short = cli(words, METRO).out
    assert short.splitlines()[1].startswith("Change the timetable.")
    assert "Does it hold?" in "".join(short.splitlines()[:16])
    assert "Passenger-seconds" not in short and "Major stations" not in short
    assert cli(words, METRO, "--details").says("Passenger-seconds a period", "Major stations")
    assert cli(words, METRO, "--objective", "published").says("Passenger-seconds a period")


def test_the_report_and_the_notebook_carry_the_verdict(already_fast, cli, tmp_path):
    cli("express-local plan --demand demand.csv --report r.html", already_fast)
    result = plan(already_fast, demand=tmp_path / "demand.csv")
    assert result.summary.loc[0, "advice"] == "keep"
    for page in ((tmp_path / "r.html").read_text(), result._repr_html_()):
        for words in ("s timetable. The plan adds", "Even all-stop", "Does it hold?"):
            assert words in page
