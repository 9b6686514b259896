"""The model of the riders, and of late trains, on timetables small enough to work out by hand."""

import numpy as np
import pytest

from tests.made_up import MadeUp, lines_of
from transitplan_core import Disruption, RiderModel, Separations, line_journeys
from transitplan_core.evaluation.delays import disrupted, least_dwells
from transitplan_core.evaluation.runs import Runs

pytestmark = pytest.mark.kernel

A, B, C, D, E, F = range(6)


def line_of(feed, folder):
    (line,) = lines_of(feed.write(folder))
    return line


def with_a_fast_express():
    """Each 20 minutes a local takes 720 s from A to F, and an express, 120 s behind, 220 s."""
    return MadeUp().trips(every=1200).trips("A F", start="06:02", every=1200, saves=125)


def test_only_the_informed_let_a_train_go_by(tmp_path):
    line = line_of(with_a_fast_express(), tmp_path)
    fastest, mixed = (line_journeys(line, RiderModel(each)) for each in ("fastest", "mixed"))
    informed = 600 + 220
    others = 0.9 * (540 + 720) + 0.1 * (60 + 220)
    assert fastest.seconds[A, F] == pytest.approx(informed)
    assert mixed.seconds[A, F] == pytest.approx(5 / 6 * informed + 1 / 6 * others)
    assert mixed.seconds[A, B] == fastest.seconds[A, B] == 600 + 120


@pytest.mark.parametrize("weight", [0, 0.5, 3])
def test_the_weight_on_waiting_changes_no_route(weight, tmp_path):
    line = line_of(with_a_fast_express(), tmp_path)
    plain, felt = (line_journeys(line, RiderModel("mixed", each)) for each in (1, weight))
    np.testing.assert_allclose(felt.wait, plain.wait)
    np.testing.assert_allclose(felt.seconds, plain.seconds + (weight - 1) * plain.wait, atol=1e-6)


@pytest.mark.parametrize(
    ("penalty", "ride", "changes"), [(0, 465, 1), (100, 565, 1), (255, 720, 0), (300, 720, 0)]
)
def test_a_change_is_made_only_if_it_is_worth_its_penalty(penalty, ride, changes, tmp_path):
    # The local reaches C after 270 s. The other train leaves C 60 s later, and takes 135 s.
    feed = MadeUp().trips(every=1200).trips("C F", start="06:05:30", every=1200, saves=142.5)
    found = line_journeys(line_of(feed, tmp_path), RiderModel("fastest", transfer_penalty=penalty))
    assert (found.seconds[A, F], found.changes[A, F]) == pytest.approx((600 + ride, changes))


@pytest.mark.parametrize(
    ("forbidden", "closed", "still_open"),
    [("pickup_type", (C, F), (A, C)), ("drop_off_type", (A, C), (C, F))],
)
def test_nobody_boards_or_alights_where_the_feed_forbids_it(
    forbidden, closed, still_open, tmp_path
):
    def every_other_at_c(row):
        return {forbidden: int(row["stop_id"] == "C" and int(row["trip_id"][1:]) % 2)}

    line = line_of(MadeUp().trips().each("stop_times", every_other_at_c), tmp_path)
    waits = line_journeys(line, RiderModel()).wait
    assert (waits[closed], waits[still_open]) == pytest.approx((300, 150))


def test_nobody_travels_backwards(tmp_path):
    seconds = line_journeys(line_of(MadeUp().trips(), tmp_path), RiderModel()).seconds
    assert np.isnan(seconds[np.tril_indices(6, -1)]).all()
    assert np.isfinite(seconds[np.triu_indices(6, 1)]).all()


def late(feed, folder, disruption):
    """How late each train leaves each station, on each day."""
    line = line_of(feed, folder)
    runs = Runs.of(line, line.trips)
    days = disrupted(runs, disruption, least_dwells(runs))
    return np.array([day.departure - runs.departure for day in days])


def test_trains_far_apart_are_late_by_the_mean_delay(tmp_path):
    lateness = late(MadeUp().trips(every=1800), tmp_path, Disruption(delay=60))
    assert lateness.min() == 0
    np.testing.assert_allclose(lateness[:, :, F].mean(axis=0), 60)
    assert lateness[:, :, F].std() > 45


def test_a_delay_passes_to_the_train_behind(tmp_path):
    feed = MadeUp().trip("express", "A B D E F", "07:00", saves=0).trip("x", "A B C D E F", "07:02")
    slow_skip = Disruption(per_skip=(0, 0, 100, 0, 0, 0), separations=Separations())
    ((express, local),) = late(feed, tmp_path, slow_skip)
    assert express.tolist() == [0, 0, 100, 100, 100, 100]
    # At D it was to arrive 90 s after the express left, and needs 60 s.
    assert local[D] == 70


def test_a_dwell_above_the_least_absorbs_a_delay(tmp_path):
    feed = MadeUp().trips(end="09:00", every=1800).trip("held", "A C D E F", "09:15", dwell=70)
    (day,) = late(feed, tmp_path, Disruption(per_skip=(0, 100, 0, 0, 0, 0)))
    assert day[-1].tolist() == [0, 100, 60, 20, 0, 0]
    assert not day[:-1].any()


def test_the_saving_under_delay_is_settled_to_a_tenth_of_a_point(tmp_path):
    today = line_of(MadeUp().trips(), tmp_path)
    after = line_of(MadeUp().trips(every=600).trips("A C F", start="06:06", every=600), tmp_path)

    def saving(seed):
        delay = Disruption(delay=60, seed=seed)
        old, new = (line_journeys(each, RiderModel(), today, delay) for each in (today, after))
        return 1 - new.seconds[A, F] / old.seconds[A, F]

    savings = [saving(seed) for seed in range(6)]
    assert saving(0) == savings[0]
    assert 0 < np.std(savings) < 0.001


def test_compare_takes_the_riders_options(cli, tmp_path):
    before = MadeUp().trips(every=600).write(tmp_path, name="before.zip")
    after = with_a_fast_express().write(tmp_path)
    (tmp_path / "d.csv").write_text("from,to,trips\nA,F,100\n")

    def means(options):
        found = cli(f"compare --demand d.csv --json - {options}", before, after).json
        return found["before"]["mean_seconds"], found["after"]["mean_seconds"]

    assert means("") == means("--riders fastest") == pytest.approx((1020, 820))
    assert means("--riders mixed") == pytest.approx((1020, 877))
    assert means("--wait-weight 2") == pytest.approx((1320, 1420))
    assert means("--delay 1min")[0] > 1020 + 30


def test_compare_charges_for_a_change(cli, tmp_path):
    before = MadeUp().trips().write(tmp_path, name="before.zip")
    after = MadeUp().trips("A B C").trips("C D E F").trip("night", "A B C D E F", "03:00")
    (tmp_path / "d.csv").write_text("from,to,trips\nA,F,100\n")
    words = "compare --demand d.csv --json - --transfer-penalty 2min"
    found = cli(words, before, after.write(tmp_path)).json
    assert found["after"]["mean_seconds"] - found["before"]["mean_seconds"] == pytest.approx(120)
