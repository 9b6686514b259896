"""`screen --day`."""

import json

import pytest

from tests.core.days import riders
from tests.express_local.services import question_on
from tests.express_local.test_studies import local_cluster
from tests.made_up import MadeUp
from transitplan_core import InputError
from transitplan_express_local import screen, try_service
from transitplan_express_local.studies import days
from transitplan_express_local.studies.networks import networks_of

pytestmark = pytest.mark.kernel

HOURS = {"start": "07:00", "end": "09:00"}


def routes():
    """Main and Spur share track, Cross meets them at C, and Far is on its own."""
    feed = MadeUp().stop("D2", "Dale", 1).stop("C3", "West", -1).stop("C4", "East", 1)
    feed.stop("A5", "Far Ash", 30).stop("B5", "Far Birch", 30)
    feed.both_ways("A B C D", route="Main", every=1200, **HOURS)
    feed.both_ways("A B C D2", route="Spur", every=1200, start="07:03", end="09:00")
    return feed.both_ways("C3 C C4", route="Cross", **HOURS).both_ways(
        "A5 B5", route="Far", **HOURS
    )


@pytest.mark.parametrize(
    ("pairs", "networks"),
    [
        (["A D 9", "C3 C 9", "A A5 9", "A C4 0"], ["Main Spur", "Cross", "Far"]),
        (["A C4 1"], ["Main Spur Cross", "Far"]),
    ],
)
def test_a_network_is_the_routes_that_share_track_or_riders(pairs, networks):
    today = question_on(routes()).railway.today
    found = networks_of(today, riders(*pairs), ("Main", "Spur", "Cross", "Far"))
    assert list(map(" ".join, found)) == networks


@pytest.fixture
def two_networks(tmp_path):
    """Bunched's trains come in pairs, and Even's are evenly spaced."""
    feed = (
        MadeUp().stop("A5", "Far Ash", 30).stop("B5", "Far Birch", 30).stop("C5", "Far Cedar", 30)
    )
    feed.both_ways("A5 B5 C5", route="Even", every=600, **HOURS)
    for start in ("07:00", "07:03"):
        feed.both_ways("A B C", route="Bunched", every=720, start=start, end="09:00")
    pairs = ("A,C", "C,A", "B,C", "A5,C5", "C5,A5", "B5,C5")
    (tmp_path / "riders.csv").write_text(
        "origin,destination,passengers\n" + "".join(f"{pair},500\n" for pair in pairs)
    )
    return feed.write(tmp_path), {"demand": tmp_path / "riders.csv", "window": "07:00-09:00"}


@pytest.mark.slow
def test_networks_are_ranked_by_what_day_saves_and_a_rerun_resumes(
    two_networks, tmp_path, monkeypatch
):
    feed, given = two_networks
    settings = {"day": True, "effort": 0.1, "resume": tmp_path / "kept", **given}
    first = screen(feed, **settings)
    assert [entry.name for entry in first.entries] == ["Bunched", "Even"]
    best = first.entries[0].day
    assert best.saving > 0.02 and best.advice == "change"
    assert try_service(feed, best.service, route="Bunched", **given).saving == pytest.approx(
        best.saving
    )

    searched, plan_day = [], days.plan_day
    monkeypatch.setattr(days, "plan_day", lambda *given: searched.append(1) or plan_day(*given))
    again = screen(feed, **settings)
    assert (again.entries, again.resumed, searched) == (first.entries, 2, [])
    for file in (tmp_path / "kept").iterdir():
        if (saved := json.loads(file.read_text()))["saving"] < best.saving:
            file.write_text(json.dumps(saved | {"saving": 0.9}))
    assert screen(feed, **settings).entries == first.entries and len(searched) == 1
    assert screen(feed, route="Even", **settings | {"effort": 0.01}).resumed == 0


def test_the_table_fits_80_columns(two_networks, cli, tmp_path):
    feed, given = two_networks
    options = ["--demand", given["demand"], "--effort", 0.01, "--count", 1, "--csv", "ranks.csv"]
    ran = cli("express-local screen --day", feed, *options)
    ran.says("Network Stns Today Plan Saving Fleet Advice", "With --day, --count had no effect")
    assert max(map(len, ran.out.splitlines())) <= 80
    header, *rows = (tmp_path / "ranks.csv").read_text().splitlines()
    assert "saving_against_today" in header and [row.split(",")[1] for row in rows] == ["day"] * 2


@pytest.mark.parametrize(
    ("more", "words"), [({"improve": True}, "two ways of ranking"), ({"period": 600}, "--period")]
)
def test_what_a_day_cannot_honour_is_refused(two_networks, more, words):
    with pytest.raises(InputError, match=words):
        screen(two_networks[0], day=True, **more)


@pytest.mark.slow
def test_a_cluster_ranks_days_as_this_machine_does(two_networks):
    feed, given = two_networks
    with local_cluster(workers=1) as cluster:
        remote = screen(feed, day=True, effort=0.1, scheduler=cluster.scheduler_address, **given)
    assert remote.entries == screen(feed, day=True, effort=0.1, **given).entries
    assert remote.entries[0].day.saving > 0
