"""Which of the search's best cycles is written."""

import pytest

from tests.made_up import MadeUp, through_demand
from transitplan_core import Host
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.planning import finalists
from transitplan_express_local.planning.cycle_design import CycleDesign, Finalist, Search
from transitplan_express_local.planning.planner import read_brief


@pytest.fixture
def brief(tmp_path):
    feed = MadeUp().trips(every=600).write(tmp_path)
    settings = {"demand": through_demand(tmp_path), "window": "07:00-09:00", "brake": 30}
    return read_brief(Host(), feed, ImproveSettings.parse(settings))


def with_express(brief, stops):
    problem = brief.cases[0].problem
    local = Train.calling_at(problem, "A", 0, range(6))
    return Cycle(1200, (local, Train.calling_at(problem, "B", 660, stops)))


def design(brief, cycle, saving, *runners_up, ending="finished"):
    search = Search(ending, 0, saving=saving, runners_up=runners_up)
    return CycleDesign(brief.cases[0], cycle, search)


def test_a_runner_up_is_written_if_the_choice_saves_less_than_it_promised(brief):
    slow, quick = with_express(brief, [0, 1, 2, 3, 5]), with_express(brief, [0, 5])
    runner_up = Finalist(quick, 0.5, ("A note.",))

    def written(promise, **more):
        found = design(brief, slow, promise, runner_up, **more)
        return finalists.best_written(brief, [found])

    kept = written(0.01)
    assert kept.directions[0].cycle == slow and kept.verdict(0).saving > 0.01
    changed = written(0.6)
    assert (changed.directions[0].cycle, changed.directions[0].notes) == (quick, ("A note.",))
    assert changed.verdict(0).saving > kept.verdict(0).saving
    assert written(0.6, ending="interrupted").directions[0].cycle == slow


@pytest.mark.parametrize(("saving", "wins"), [(0.05, True), (0.04, False)])
def test_todays_trains_are_worth_a_quarter_of_the_saving(saving, wins, brief, monkeypatch):
    first, second = with_express(brief, [0, 5]), with_express(brief, [0, 1, 5])

    def fitted(_, designs):
        cycle = designs[0].cycle
        return finalists._Fitted(
            designs, None, *((0.06, True) if cycle == first else (saving, False))
        )

    monkeypatch.setattr(finalists, "_fitted", fitted)
    found = design(brief, first, 0.06, Finalist(second, 0.058))
    assert finalists._choose(brief, [found])[0][0].cycle == (second if wins else first)
