"""Whatever a person types or saves gives a value or our own error, with bounded work and memory."""

import contextlib
import datetime
import json
import math
import tracemalloc
from itertools import product

import pytest
from hypothesis import example, given, settings, strategies as st

from tests.made_up import MadeUp
from transitplan_core import InputError, Window, format_clock, parse_duration, read_toml
from transitplan_core.cli.config import read_config
from transitplan_core.times import parse_clock, parse_date
from transitplan_express_local import apply, evaluate, improve, plan
from transitplan_express_local.cli.plan import ImproveCommandSettings
from transitplan_express_local.cycles import search

MOST_BYTES = 2**28

PIECES = [*"0179:.-–/, T%=+e٣²\0", "00", "24", "59", "60", "2026", "9" * 400, "min", "h", "to"]
typed = st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=12)
NUMBERS = [0, 1, -1, 15, 0.5, 1e-300, 86_400, 86_401, 2**31, 10**400, 1e308, math.inf, math.nan]
scalars = st.sampled_from([*NUMBERS, True, False, "", "all", "today", "A", "B"]) | typed
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(typed, inner, max_size=2)
)


@contextlib.contextmanager
def value_or_our_error():
    tracemalloc.start()
    try:
        with contextlib.suppress(InputError):
            yield
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@settings(max_examples=300)
@given(typed)
@example("9" * 400)
@example("9" * 400 + ":00")
def test_a_duration_a_time_a_window_or_a_date_is_in_range_or_refused(text):
    checks = {
        parse_duration: lambda seconds: 0 <= float(seconds) < math.inf,
        parse_clock: lambda seconds: parse_clock(format_clock(seconds)) == seconds,
        Window.parse: lambda window: 0 < window.seconds <= 86_400,
        parse_date: lambda date: parse_date(str(date)) == date,
    }
    for parse, is_right in checks.items():
        try:
            value = parse(text)
        except ValueError:
            continue
        assert is_right(value)


@given(st.integers(0, 86_400), st.integers(1, 86_400), st.dates(datetime.date(1900, 1, 1)))
def test_what_we_print_is_read_back(start, seconds, date):
    window = Window(start, start + seconds)
    assert Window.parse(str(window)) == window
    assert parse_duration(format_clock(seconds)) == parse_duration(f"{seconds} s") == seconds
    assert parse_date(f"{date:%Y%m%d}") == parse_date(f"{date:%Y/%m/%d}") == date


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(each)}" for k, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


KEYS = ImproveCommandSettings.keys()


def read_settings(folder, text):
    (folder / "fuzz.toml").write_text(text, "utf-8")
    with value_or_our_error():
        found = read_config(folder / "fuzz.toml", ImproveCommandSettings, KEYS)
        ImproveCommandSettings.parse({"source": "feed.zip"} | found).command_line()


def test_any_setting_takes_any_odd_value(folder):
    odd = [*map(toml, NUMBERS), "true", '""', '"\\u0000"', '"~/x"', "[]", "[[]]", "{}", "{a=[]}"]
    odd += [
        "2026-01-05",
        "07:00:00",
        "2026-01-05T07:00:00Z",
        f'"{"x" * 5000}"',
        f'"{"9" * 400}:00"',
    ]
    for value in odd:
        read_settings(folder, "\n".join(f"{key} = {value}" for key in KEYS))
        read_settings(folder, f"format = {value}")


@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(sorted(KEYS)), values, max_size=4))
def test_a_settings_file_of_any_values(folder, written):
    read_settings(folder, "\n".join(f"{key} = {toml(value)}" for key, value in written.items()))


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*"[]{}=.,#\n\"' \\", '"""', "a", "step", "1", "\u2028"])))
def test_a_settings_file_of_any_text(folder, pieces):
    read_settings(folder, "".join(pieces))


@pytest.mark.parametrize(
    "text",
    [
        "a." * 20_000 + "a = 1",
        '"=".' + "a." * 20_000 + "a = 1",
        '"#".' + "a." * 20_000 + "a = 1",
        'x = {y = """ " """, ' + "a." * 20_000 + "a = 1}",
        "x = " + '\\"""' * 20_000,
        "x = {" + "a." * 20_000 + "a = 1}",
        "[" + "a." * 20_000 + "a]",
        "x = " + "[" * 20_000,
        "x = " + "9" * 20_000,
        "x = 1\n" * 2**18,
    ],
    ids=range(10),
)
def test_toml_that_is_costly_to_parse_is_refused_first(folder, text):
    (folder / "costly.toml").write_text(text)
    with value_or_our_error(), pytest.raises(InputError, match="costly"):
        read_toml(folder / "costly.toml", "the file")


def test_toml_keeps_what_is_inside_its_strings(folder):
    name = "St. A\u2028B\x85C" + ". " * 300
    (folder / "kept.toml").write_text(f'x\xa0= [\r\n"{name}",\r"a.b"]', "utf-8", newline="")
    assert read_toml(folder / "kept.toml", "the file") == {"x": [name, "a.b"]}


def test_the_format_may_be_written_as_text(folder):
    (folder / "text.toml").write_text('format = "1"\ntrains = 2')
    assert read_config(folder / "text.toml", ImproveCommandSettings, KEYS) == {"trains": 2}


def plan_file(has_cycle):
    stations = [{"id": each, "min_dwell": 30, "passing": True, "turnback": True} for each in "ABCD"]
    link = {"run": 75, "accelerate": 15, "brake": 30, "kilometres": 1.3}
    rules = {"period": 600, "step": 15, "margin": 0, "capacity": 5000, "max_loss": 600}
    rules |= {"wait_weight": 1, "transfer_penalty": 0, "max_local_dwell": 240, "min_headway": 60}
    problem = {
        "stations": [each | {"unlisted_dwell": 0} for each in stations],
        "links": [link] * 3,
        "demand": [[0, 5, 5, 900], [0, 0, 5, 5], [0, 0, 0, 5], [0, 0, 0, 0]],
        "rules": rules | {"train_kilometres": 50},
    }
    local = {"pattern": "A", "offset": 0, "stops": [*"ABCD"], "dwells": [30] * 4}
    express = {"pattern": "B", "offset": 300, "stops": [*"AD"]}
    two_trains = {"offset": 300, "express_stops": [*"AD"], "overtakes": []}
    two_trains |= {"local_dwell": [0, 30, 30, 30], "express_dwell": [0, 0, 0, 30]}
    cycle = {"period": 600, "trains": [local, express]}
    direction = {"direction": 0, "problem": problem}
    direction |= {"cycle": cycle} if has_cycle else {"plan": two_trains}
    header = {"format": 1, "routes": ["R"], "date": "2026-01-05", "window": ["07:00", "08:00"]}
    whole_line = {"trains": 2, "max_fleet": 9, "turnaround": 240}
    return json.loads(json.dumps(header | {"settings": whole_line, "directions": [direction]}))


def places(data):
    """Every container in some JSON, with each of its keys."""
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@pytest.fixture(scope="module")
def uses(folder):
    feed = MadeUp().trips("A B C D", end="09:00").write(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "EXPLORING", 1e6)
        patch.setattr(search, "ROUNDS", ((1e6, 1, 1e6),))
        found = {
            "evaluate": evaluate,
            "apply": lambda file: apply(file, feed),
            "plan": lambda file: plan(file, time_limit=5),
            "improve": lambda file: improve(file, time_limit=5),
        }
        for has_cycle, use in product((False, True), found.values()):
            (folder / "plan.json").write_text(json.dumps(plan_file(has_cycle)))
            assert not use(folder / "plan.json").directions[0].violations
        yield found


REMOVED = object()
EDITS = (
    st.sampled_from([*NUMBERS, 30, 45, 300, 900, -600, None, REMOVED, "A", "C", [], {}]) | values
)


def use_edited(folder, use, has_cycle, edits):
    data = plan_file(has_cycle)
    for number, value in edits:
        every = list(places(data))
        holder, key = every[number % len(every)]
        if value is REMOVED:
            del holder[key]
        else:
            holder[key] = json.loads(json.dumps(value))
    (folder / "plan.json").write_text(json.dumps(data))
    with value_or_our_error():
        json.dumps(use(folder / "plan.json").to_json(), allow_nan=False)


@pytest.mark.kernel
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["evaluate", "apply", "plan", "improve"])
@settings(max_examples=25)
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 999), EDITS), min_size=1, max_size=2))
def test_an_edited_plan_file(folder, uses, name, has_cycle, edits):
    use_edited(folder, uses[name], has_cycle, edits)


@pytest.mark.kernel
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("key", "value"),
    [("max_fleet", 10**400), ("max_loss", 1e308), ("express_stops", ["A"])],
    ids=range(3),
)
def test_edits_at_the_edge_of_what_the_solvers_can_hold(folder, uses, key, value):
    number = [name for _, name in places(plan_file(False))].index(key)
    for use in uses.values():
        use_edited(folder, use, False, [(number, value)])
