"""Each edit, through the server, on the example lines."""

import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st
from pydantic import TypeAdapter

from tests.express_local.editing import (
    MORNING,
    NETWORK,
    SUBURBAN,
    question_on,
    serving,
    unchanging_morning,
)
from transitplan_core import InputError, parse_clock
from transitplan_express_local.editor.app import AnyEdit
from transitplan_express_local.editor.editor import Editor
from transitplan_express_local.editor.history import History
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.words import clock

LOCAL, EXPRESS, SHORT = range(3)


@pytest.fixture
def client(tmp_path):
    with serving(tmp_path / "edits.json") as found:
        found.morning()
        yield found


@pytest.fixture(scope="module")
def unchanging(tmp_path_factory):
    yield from unchanging_morning(tmp_path_factory)


def runs(state, train=None, direction=0):
    """When the trips of one direction leave: all of them, or one train's in the first band."""
    return [
        clock(each["leaves"])
        for each in state["trains"]
        if each["direction"] == direction
        and (train is None or each.get("source") == [0, train, direction])
    ]


def spans(state):
    return [f"{clock(band['start'])}-{clock(band['end'])}" for band in state["bands"]]


def test_the_nearest_band_of_a_repeating_timetable_is_that_timetable(client):
    today = client.get("trains")["trains"]
    assert [(t["pattern"], t["between"], t["every"]) for t in client.trains] == [
        ("Local", ["SAL", "CEN"], 1200),
        ("Express", ["SAL", "CEN"], 1200),
        ("Local", ["TAR", "CEN"], 1200),
    ]
    assert runs(client.state) == runs({"trains": today})
    assert client.state["figures"]["saving"] == pytest.approx(0, abs=1e-3)
    assert not any(pin for train in client.trains for pin in train["pinned"])


def test_a_station_is_stopped_at_and_skipped_again(client):
    start = client.state
    state = client.edit("stop_or_skip", pattern="Express", station="UNI")
    express = next(each for each in state["trains"] if each.get("source") == [0, EXPRESS, 0])
    assert [row for row, stops in enumerate(express["stops"]) if stops] == [0, 5, 8, 10, 11]
    assert state["patterns"][1]["stops"] == express["stops"]
    assert state["label"] == "Express stops at University"
    assert state["before"] == start["figures"] != state["figures"]
    assert (
        client.edit("stop_or_skip", pattern="Express", station="UNI")["trains"] == start["trains"]
    )


def test_an_edit_moves_no_other_train_that_still_has_a_path(client):
    before = [train["leaves"] for train in client.trains]
    client.edit("remove_train", band=MORNING, train=SHORT)
    assert [train["leaves"] for train in client.trains] == before[:2]
    client.edit("add_train", band=MORNING, line=0, pattern="Local")
    assert [train["leaves"] for train in client.trains[:2]] == before[:2]
    assert len(runs(client.state, 2)) == 9


def test_a_new_interval_keeps_the_spacing_and_the_pins(client):
    client.edit("pin", band=MORNING, train=SHORT, direction=1, time="07:12:30")
    client.edit("interval", band=MORNING, line=0, every="40min")
    assert runs(client.state, EXPRESS)[:2] == ["07:13", "07:53"]
    assert runs(client.state, LOCAL)[:2] == ["07:00", "07:40"]
    assert runs(client.state, SHORT, 1)[:2] == ["07:12:30", "07:52:30"]
    client.edit("interval", band=MORNING, train=EXPRESS, every="80min")
    assert [train["every"] for train in client.trains] == [2400, 4800, 2400]


def test_a_dragged_run_pins_its_train_and_chosen_departures_make_way(client):
    local = client.trains[LOCAL]["leaves"]
    client.edit("pin", band=MORNING, train=EXPRESS, direction=0, time="08:40", is_first=False)
    assert runs(client.state, EXPRESS)[:2] == ["07:00", "07:20"]
    assert client.trains[EXPRESS]["pinned"] == [True, False]
    assert client.trains[LOCAL]["leaves"][0] != local[0]
    assert client.trains[LOCAL]["leaves"][1] == local[1]
    trains = client.state["trains"]
    client.edit("pin", band=MORNING, train=EXPRESS, direction=0, time=None)
    assert client.trains[EXPRESS]["pinned"] == [False, False]
    assert [each["depart"] for each in client.state["trains"]] == [e["depart"] for e in trains]


def test_an_edit_that_cannot_be_timed_says_why_and_loses_nothing(client):
    client.edit("pin", band=MORNING, train=LOCAL, direction=0, time="07:00")
    why = client.refused("pin", band=MORNING, train=EXPRESS, direction=0, time="07:00")
    assert "07:00 Local from Saltmere" in why
    assert "07:00 Express from Saltmere" in why
    assert "conflict at Saltmere" in why
    assert "longer interval" in client.refused("interval", band=MORNING, line=0, every="4min")


def test_a_train_turns_only_where_one_can(client):
    client.edit("turn", band=MORNING, train=EXPRESS, between=["CEN", "TAR"])
    assert client.trains[EXPRESS]["between"] == ["TAR", "CEN"]
    assert client.state["patterns"][1]["reach"] == [5, 11]
    why = client.refused("turn", band=MORNING, train=LOCAL, between=["SAL", "UNI"])
    assert why.startswith("No train can turn at University")
    assert "No train runs" in client.refused("turn", band=MORNING, train=0, between=["SAL", "SAL"])


def test_bands_split_move_and_join_without_moving_a_train(client):
    client.edit("pin", band=MORNING, train=LOCAL, direction=0, time="07:00")
    trips, later = runs(client.state), [parse_clock("08:30"), "COAST"]
    assert spans(client.edit("split_band", band=MORNING, time="08:30")) == [
        "07:00-08:30",
        "08:30-10:00",
    ]
    assert client.state["bands"][1]["trains"][LOCAL]["pinned"] == [True, False]
    client.edit("move_band", band=later, start="09:00", end="10:00")
    assert spans(client.state) == ["07:00-09:00", "09:00-10:00"]
    client.edit("move_band", band=MORNING, start="07:00", end="09:30")
    assert (spans(client.state), runs(client.state)) == (["07:00-09:30", "09:30-10:00"], trips)
    client.edit("join_bands", band=MORNING, until="10:00")
    assert (spans(client.state), runs(client.state)) == (["07:00-10:00"], trips)
    assert not any(each["pattern"] for each in client.edit("remove_band", band=MORNING)["trains"])


def test_patterns_are_added_renamed_and_removed_with_their_trains(client):
    client.edit("add_pattern", skips=["OTT"])
    client.edit("use_pattern", band=MORNING, train=LOCAL, pattern="Express 2")
    client.edit("rename_pattern", pattern="Express 2", name=" 準急 ")
    assert [train["pattern"] for train in client.trains] == ["準急", "Express", "Local"]
    assert client.state["patterns"][2]["stops"].index(False) == 2
    assert "already" in client.refused("rename_pattern", pattern="準急", name="LOCAL")
    client.edit("remove_pattern", pattern="Express")
    assert [train["pattern"] for train in client.trains] == ["準急", "Local"]


def test_retiming_helps_the_riders_and_holds_a_pin(client):
    client.edit("remove_pattern", pattern="Express")
    client.edit("pin", band=MORNING, train=1, direction=0, time="07:12")
    client.edit("pin", band=MORNING, train=1, direction=1, time="07:03")
    before = client.state["figures"]["saving"]
    assert client.edit("retime", band=MORNING)["figures"]["saving"] > before + 0.01
    assert list(map(clock, client.trains[1]["leaves"])) == ["07:12", "07:03"]
    assert "No better departures" in client.refused("retime", band=MORNING)


def test_undo_and_redo_go_through_every_step(client):
    states = [client.state, client.edit("remove_train", band=MORNING, train=SHORT)]
    assert client.change("undo")["trains"] == states[0]["trains"]
    assert client.change("undo")["bands"] == []
    assert "nothing to undo" in client.send("undo").text
    client.change("redo")
    assert client.change("redo")["trains"] == states[1]["trains"]
    client.change("undo")
    assert client.edit("add_pattern")["redo"] is None


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ("nearest_band", {"line": 0, "start": "06:00", "end": "08:00"}, "overlaps the band"),
        ("nearest_band", {"line": 0, "start": "15:00", "end": "16:00"}, "No trip of Coast"),
        ("nearest_band", {"line": 9, "start": "15:00", "end": "16:00"}, "no line 9"),
        ("move_band", {"band": MORNING, "start": "09:00", "end": "08:00"}, "a later end"),
        ("split_band", {"band": MORNING, "time": "10:00"}, "not inside the band"),
        ("remove_band", {"band": [0, "COAST"]}, "no longer in the service"),
        ("remove_train", {"band": MORNING, "train": 3}, "no longer in the band"),
        ("pin", {"band": MORNING, "train": 0, "direction": 0, "time": "11:00"}, "within its band"),
        ("use_pattern", {"band": MORNING, "train": 0, "pattern": "Owl"}, 'no pattern "Owl"'),
        ("stop_or_skip", {"pattern": "Local", "station": "UNI"}, "Add a pattern"),
        ("stop_or_skip", {"pattern": "Express", "station": "X"}, 'no station "X"'),
    ],
)
def test_an_edit_that_makes_no_sense_is_explained(unchanging, kind, fields, words):
    assert words in unchanging.refused(kind, **fields)


def test_a_start_that_cannot_be_timed_gets_longer_intervals_and_says_so(tmp_path):
    with serving(tmp_path / "edits.json", min_clearance=300) as client:
        label, (every,) = client.morning()["label"], {train["every"] for train in client.trains}
    assert every > 1200
    assert label.endswith(f"every {every // 60}min since 20min could not be timed")


def test_trips_that_do_not_repeat_become_evenly_spaced_locals(tmp_path):
    with serving(tmp_path / "edits.json") as client:
        state = client.edit("nearest_band", line=0, start="08:05", end="08:25")
    assert "do not repeat" in state["label"]
    assert [train["pattern"] for train in client.trains] == ["Local"]


def test_routes_that_share_track_are_made_together_and_give_way_by_route(tmp_path):
    with serving(tmp_path / "edits.json", NETWORK) as client:
        line = {each["name"].split(":")[0]: each["line"] for each in client.get("setup")["paths"]}
        client.edit("nearest_band", line=line["Hill"], start="08:00", end="10:00", shared=True)
        assert [train["route"] for train in client.trains] == ["Hill", "Lake"]
        client.edit(
            "interval", band=client.state["bands"][0]["key"], line=line["Lake"], every="600"
        )
        assert [train["every"] for train in client.trains] == [1200, 600]
        client.edit("nearest_band", line=line["Hill"], start="10:00", end="12:00")
        client.edit("move_band", band=[36_000, "HILL"], start="09:00", end="12:00")
        routes = [[train["route"] for train in band["trains"]] for band in client.state["bands"]]
        assert list(zip(spans(client.state), routes, strict=True)) == [
            ("08:00-09:00", ["Hill", "Lake"]),
            ("09:00-12:00", ["Hill"]),
            ("09:00-10:00", ["Lake"]),
        ]
        bands = client.edit("nearest_day", line=line["Cross"])["bands"]
        assert {t["every"] for b in bands for t in b["trains"] if t["route"] == "Cross"} == {900}


def any_edit(data, service):
    band = data.draw(st.sampled_from(service.bands)) if service.bands else None
    time = st.integers(78, 126).map(lambda n: clock(300 * n))
    name = st.sampled_from(["Local", *(each.name for each in service.patterns)])
    station = st.sampled_from(["SAL", "OTT", "TAR", "UNI", "OLD", "CEN"])
    kinds = {
        "nearest_band": {"line": st.just(0), "start": time, "end": time},
        "nearest_day": {"line": st.just(0)},
        "stop_or_skip": {"pattern": name, "station": station},
        "remove_pattern": {"pattern": name},
    }
    if band:
        of_band = {"band": st.just([band.start, "COAST"])}
        of_train = of_band | {"train": st.integers(0, len(band.trains))}
        kinds |= {
            "move_band": of_band | {"start": time, "end": time},
            "split_band": of_band | {"time": time},
            "remove_band": of_band,
            "add_train": of_band | {"line": st.just(0), "pattern": st.none() | name},
            "remove_train": of_train,
            "interval": of_train | {"every": st.sampled_from(["10min", "12:10", "2h"])},
            "turn": of_train | {"between": st.tuples(station, station)},
            "pin": of_train
            | {"direction": st.integers(0, 1), "time": time, "is_first": st.booleans()},
        }
    kind = data.draw(st.sampled_from(sorted(kinds)))
    return {"kind": kind, **data.draw(st.fixed_dictionaries(kinds[kind]))}


@pytest.mark.slow
@settings(max_examples=25)
@given(st.data(), st.sampled_from(["both", "1"]))
def test_after_any_edits_the_service_has_no_conflict_and_survives_its_files(data, direction):
    question, read = question_on(SUBURBAN, direction=direction), TypeAdapter(AnyEdit)
    with tempfile.TemporaryDirectory() as folder:
        with History(Path(folder, "edits.json")) as history:
            editor = Editor(question, SUBURBAN, history)
            editor.apply(read.validate_python({"kind": "nearest_day", "line": 0}))
            for _ in range(12):
                edit = read.validate_python(any_edit(data, editor.edited.timed))
                with suppress(InputError):
                    editor.apply(edit)
                assert "conflict" not in [each.rule for each in editor.result.blockers]
        with History(history.path) as history:
            assert Editor(question, SUBURBAN, history).edited == editor.edited
    exported = read_service(tomllib.loads(editor.result.service_text), question.railway)
    assert exported.bands == editor.edited.timed.bands
