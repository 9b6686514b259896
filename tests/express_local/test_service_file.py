"""Reading and saving the service file."""

import datetime
import tomllib
from itertools import pairwise

import pytest
from hypothesis import given, settings, strategies as st

from tests.express_local.services import band, question_on, service
from tests.made_up import MadeUp
from transitplan_core import InputError
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.saving import service_data, service_text
from transitplan_express_local.service.service import (
    LOCAL,
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
)

pytestmark = pytest.mark.kernel

HOUR = 3600


def network():
    """Main runs from A to F and turns short at C. Spur leaves it at C, for two stations."""
    feed = MadeUp().stop("B", 'St. "Birch" \\ Ünter').stop("D2", "Dale", 1).stop("E2", "Elm", 2)
    feed.both_ways(every=1800, route="Main").both_ways(
        "A B C", start="06:10", every=1800, route="Main"
    )
    return feed.both_ways("A B C D2 E2", start="06:20", every=1800, route="Spur")


@pytest.fixture(scope="module")
def railway():
    return question_on(network()).railway


def main(*trains, **more):
    return band(*trains, **{"route": "Main"} | more)


def only_train(railway, train, **patterns):
    return read_service(service(band(train), **patterns), railway).bands[0].trains[0]


@pytest.mark.parametrize(
    ("train", "routes", "between"),
    [
        ({"route": "main"}, ("Main",), ("A", "F")),
        ({"route": "SPUR"}, ("Spur",), ("A", "E2")),
        ({"between": ["fir", " ASH"]}, ("Main",), ("A", "F")),
        ({"route": "Main", "pattern": "short"}, ("Main",), ("A", "C")),
        ({"route": "Main", "pattern": "Inner"}, ("Main",), ("A", "F")),
    ],
)
def test_a_trains_route_and_ends_follow_from_what_it_states(railway, train, routes, between):
    found = only_train(railway, train, Short="A C", Inner="B D")
    assert (found.routes, found.between) == (routes, between)


@pytest.mark.parametrize(
    ("more", "leaves"),
    [
        ({"leaves": "07:05"}, (300, 300)),
        ({"leaves": datetime.time(7, 5)}, (300, 300)),
        ({"leaves": ["07:01", "07:02"]}, (60, 120)),
        ({"leaves": ["07:01", "07:02"], "between": ["F", "A"]}, (120, 60)),
        ({"leaves": {"Fir": "07:02"}}, (None, 120)),
        ({"leaves": "07:02", "direction": 1}, (None, 120)),
    ],
)
def test_departures_are_pinned_from_the_right_end(railway, more, leaves):
    found = only_train(railway, {"route": "Main", **more})
    assert tuple(time and time - 7 * HOUR for time in found.leaves) == leaves


@pytest.mark.parametrize(
    ("start", "until", "hours"),
    [
        ("23:00", "01:00", (23, 25)),
        ("00:00", "02:00", (24, 26)),
        ("24:00", "26:00", (24, 26)),
        ("03:00", "03:00", (3, 27)),
        ("00:00", "24:00", (0, 24)),
        ("02:00", "06:00", (2, 6)),
    ],
)
def test_hours_round_midnight(railway, start, until, hours):
    (found,) = read_service(service(main("Local", start=start, until=until)), railway).bands
    assert (found.start / HOUR, found.end / HOUR) == hours


def test_a_feed_whose_day_starts_at_midnight_keeps_its_own_clock():
    railway = question_on(
        MadeUp().both_ways(start="00:00", end="04:00"), window="00:00-04:00"
    ).railway
    (found,) = read_service(service(band("Local", start="01:00", until="02:00")), railway).bands
    assert (found.start, len(railway.replaced(found))) == (HOUR, 24)


SLIPS = [
    ({}, "it is empty"),
    ({"colour": 1}, 'there is no key "colour"'),
    ({"bands": {}}, "Write it as in [[bands]]"),
    (
        service(Express="A Cedr"),
        'pattern "Express", stops: there is no station "Cedr". Did you mean',
    ),
    (service(local="A F"), "Local is built in"),
    ({"patterns": {"X": {"stops": [], "skips": []}}}, "either its stops or its skips"),
    (service(main("Expres"), Express="A F"), 'no pattern "Expres". Did you mean "Express"'),
    (service(main("X"), X="D2 E2"), 'band 1, train 1: pattern "X" has no stop on its path'),
    (service(band("Local")), "Give it a route: one of Main, Spur"),
    (service(band("Local", route="Tram")), 'route "Tram" is not planned'),
    (service(band()), "To run none, name the route"),
    (
        service(main({"between": ["A", "D"]})),
        "no train can turn at Dogwood. They can at Ash, Cedar",
    ),
    (service(main({"between": ["A", "Elm"]})), '"Elm" names 2 stations. Give an id: E, E2'),
    (service(main({"between": ["F", "E2"]})), "no planned route runs between Fir and E2"),
    (service(main({"between": ["A"] * 4})), "give two different stations"),
    (service(main("Local", every=15)), 'that is 15 seconds. For minutes, write "15min"'),
    (service(main("Local", every=0)), "from a minute to a day"),
    (service(main({"direction": "up"})), "direction = up: give 0 or 1"),
    (service(main({"leaves": "09:00"})), "leaves = 09:00: give a time within its band"),
    (service(main({"leaves": {"Cedar": "07:00"}})), "it does not start at Cedar"),
    (service(main({"leaves": {"Ash": "07:00", "A": "07:01"}})), "names one station twice"),
    (service(main("Local", until="06:00")), "until = 06:00 is not after from = 07:00"),
    (service(main("Local", keep=["t0"])), 'keep: no trip "t0" of its routes leaves in the band'),
    (service(main("Local"), main("Local", start="08:00")), "band 2: 08:00-09:00 overlaps band 1"),
    (service(main(*["Local"] * 5001)), "a list has 5,001 entries"),
    (service(main(*["Local"] * 300, every="1min")), "it has 72,000 trips"),
]


@pytest.mark.parametrize(("data", "words"), SLIPS, ids=[words[:30] for _, words in SLIPS])
def test_a_slip_is_told_once_with_its_place_value_and_way_out(railway, data, words):
    with pytest.raises(InputError) as raised:
        read_service(data, railway)
    assert words in raised.value.problem and "\n" not in raised.value.problem


def test_one_slip_hides_no_other(railway):
    first = main({"pattern": "X", "between": ["A", "D"], "every": 5})
    second = main({"leaves": "12:00"}, start="08:00", every="soon")
    with pytest.raises(InputError) as raised:
        read_service(service(first, second), railway)
    expected = ('no pattern "X"', "5 seconds", "can turn", "soon", "leaves = 12:00", "overlaps")
    slips = raised.value.problem.splitlines()
    assert [words in slip for words, slip in zip(expected, slips, strict=True)] == [True] * 6


def test_bands_of_different_routes_may_overlap(railway):
    data = service(
        main("Local"), band("Local", route="Spur"), main("Local", start="09:00", until="10:00")
    )
    assert [each.routes for each in read_service(data, railway).bands] == [
        ("Main",),
        ("Spur",),
        ("Main",),
    ]


def test_a_train_may_not_leave_the_planned_stations_or_direction():
    railway = question_on(network(), route="Main", from_="A", to="C", direction=0).railway
    for train, words in (
        ({"between": ["A", "F"]}, "beyond --from"),
        ({"direction": 1}, "--direction"),
    ):
        with pytest.raises(InputError, match=words):
            only_train(railway, train)
    assert only_train(railway, "Local")[2:6] == (("A", "C"), 600, (None, None), 0)


def test_a_later_format_is_refused_before_its_keys_are(railway):
    with pytest.raises(InputError, match="its format is 2") as raised:
        read_service({"format": 2, "new": 1}, railway)
    assert "new" not in raised.value.problem


TEXT = """[patterns]
Express = { stops = ["Ash", "Cedar", "Fir"] }  # très vite
[[bands]]
from = "07:00"
until = "09:00"
every = "10min"
route = "Main"
trains = [{ pattern = "Express" }, { pattern = "Local", between = ["Ash", "Cedar"] }]
"""


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.upper().replace("EXPRESS =", "Express =").encode(),
    ],
    ids=["notepad", "utf-16", "cp1252", "capitals"],
)
def test_a_file_reads_the_same_however_it_was_saved(railway, saved, tmp_path):
    (tmp_path / "idea.toml").write_bytes(saved)
    assert read_service(tmp_path / "idea.toml", railway) == read_service(
        tomllib.loads(TEXT), railway
    )


@st.composite
def services(draw):
    names = st.text(min_size=1, max_size=8).map(lambda text: f"x{text}x")
    patterns = [
        StoppingPattern(
            name,
            frozenset({"C", *draw(st.sets(st.sampled_from([*"ABDEF", "D2", "E2"])))}),
            draw(st.booleans()),
        )
        for name in draw(st.lists(names, max_size=2, unique_by=str.casefold))
    ]
    ways = [("Main", ends) for ends in ("AF", "AC", "CF")] + [("Spur", ("A", "E2"))]
    borders = sorted(draw(st.sets(st.integers(4 * HOUR, 28 * HOUR), min_size=2, max_size=4)))
    bands = []
    for start, end in pairwise(borders):
        trains = []
        for route, ends in draw(st.lists(st.sampled_from(ways), max_size=3)):
            train = ServiceTrain(
                draw(st.sampled_from([LOCAL, *(each.name for each in patterns)])),
                (route,),
                tuple(ends),
                draw(st.sampled_from([600, 450]) | st.integers(300, 86_400)),
                direction=draw(st.sampled_from([None, 0, 1])),
            )
            for way in train.directions:
                train = train.leaving(way, draw(st.none() | st.integers(start, end - 1)))
            if train.direction is None:
                half = st.integers(0, (end - start - 1) // 2)
                late, early = (draw(st.just((0, 0)) | st.tuples(half, half)) for _ in range(2))
                train = train._replace(starts_late=late, ends_early=early)
            trains.append(train)
        idle = draw(st.sets(st.sampled_from(["Main", "Spur"]), min_size=not trains))
        routes = tuple(sorted({*idle, *(train.routes[0] for train in trains)}))
        keep = {"t4"} if "Main" in routes and start <= 8 * HOUR < end else ()
        bands.append(Band(start, end, routes, tuple(trains), frozenset(keep)))
    used = {train.pattern for each in bands for train in each.trains}
    return Service(tuple(each for each in patterns if each.name in used), tuple(bands))


@settings(max_examples=50)
@given(stated=services())
def test_a_service_survives_being_saved_and_read(railway, stated):
    text = service_text(service_data(stated, railway))
    assert read_service(tomllib.loads(text), railway) == stated


_WORDS = [
    "Local",
    "X",
    "Main",
    "Spur",
    "A",
    "Cedar",
    "F",
    "Elm",
    "07:00",
    "25:00",
    "10min",
    "t4",
    "",
]
_KEYS = st.sampled_from(
    ["format", "patterns", "bands", "stops", "skips", "from", "until", "every", "route", "trains",
     "keep", "pattern", "between", "direction", "leaves", "A", "F", "X"]
)  # fmt: skip
_VALUES = st.recursive(
    st.sampled_from(_WORDS)
    | st.text(max_size=5)
    | st.integers()
    | st.floats()
    | st.booleans()
    | st.none()
    | st.times()
    | st.datetimes(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=120)
@given(part=st.integers(0, 3), changes=st.dictionaries(_KEYS, _VALUES, min_size=1, max_size=2))
def test_any_file_gives_a_service_or_a_short_input_error(railway, part, changes):
    data = service(main({"pattern": "X", "between": ["A", "F"], "leaves": "07:00"}), X="A C F")
    (data, data["patterns"]["X"], data["bands"][0], data["bands"][0]["trains"][0])[part].update(
        changes
    )
    try:
        found = read_service(data, railway)
    except InputError as error:
        assert 0 < len(str(error)) < 4000
    else:
        assert all(each.start < each.end and each.routes for each in found.bands)
        assert all(train.every >= 60 for each in found.bands for train in each.trains)
