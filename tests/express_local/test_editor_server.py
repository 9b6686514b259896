"""The editor's server: who may use it, what it keeps, its search, its views and its outputs."""

import io
import json
import shutil
import signal
import zipfile

import httpx
import pytest

from benchmarks.editing import editor_process
from tests.express_local.editing import (
    MORNING,
    NETWORK,
    SUBURBAN,
    Client,
    serving,
    unchanging_morning,
)
from tests.shared import ROOT
from transitplan_core import InputError
from transitplan_express_local.editor import improving
from transitplan_express_local.editor.guard import MOST_BYTES
from transitplan_express_local.editor.server import listen

IDEA = """[patterns]
Rapid = { skips = ["Wrenhollow", "Otterwick"] }

[[bands]]
from = "07:00"
until = "10:00"
every = "20min"
trains = [{ pattern = "Local", leaves = "07:00" }, { pattern = "Rapid" }]
"""


@pytest.fixture
def edits(tmp_path):
    return tmp_path / "edits.json"


@pytest.fixture(scope="module")
def unchanging(tmp_path_factory):
    yield from unchanging_morning(tmp_path_factory)


def test_it_listens_on_the_loopback_address_with_a_new_token_each_time(unchanging, edits):
    with serving(edits) as other:
        first, second = (httpx.URL(each.address) for each in (unchanging, other))
    assert first.host == "127.0.0.1"
    assert first.path != second.path
    assert len(first.path) > 32
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("name", ["", "main.js", "api/state", "api/undo", "api/export/feed.zip"])
def test_every_request_needs_the_token(unchanging, name):
    address = httpx.URL(unchanging.address)
    token, method = address.path.strip("/"), "POST" if name == "api/undo" else "GET"
    for start in ("/", f"/{token[:-1]}/", f"/{token}x/", "/é/", f"/x/{token}/"):
        answer = unchanging.http.request(method, address.copy_with(path=start + name))
        assert answer.status_code == 403
        assert "token" in answer.json()["problem"]
        assert token not in answer.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "planner.example:{port}"},
        {"Host": "127.0.0.1"},
        {"Host": "planner.example:{port}", "Origin": "http://planner.example:{port}"},
        {"Origin": "https://planner.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_another_host_or_origin_is_refused_even_with_the_token(unchanging, headers):
    port = httpx.URL(unchanging.address).port
    headers = {name: value.format(port=port) for name, value in headers.items()}
    body = {"revision": unchanging.state["revision"]}
    assert unchanging.http.post("api/undo", json=body, headers=headers).status_code == 403
    assert unchanging.http.get("api/state", headers=headers).status_code == 403


def test_its_own_page_is_let_in_by_either_name_and_may_load_nothing_from_elsewhere(unchanging):
    for name in ("127.0.0.1", "localhost"):
        host = f"{name}:{httpx.URL(unchanging.address).port}"
        answer = unchanging.http.get("", headers={"Host": host, "Origin": f"http://{host}"})
        assert "main.js" in answer.text
        assert "default-src 'none'; script-src 'self'" in answer.headers["Content-Security-Policy"]
    assert "main.js" in unchanging.http.get(unchanging.address[:-1], follow_redirects=True).text


@pytest.mark.parametrize(
    "name",
    ["%2e%2e/app.py", "..%2fapp.py", "vendor/", "api/export/..%2fedits.json", "api/export/x.zip"],
)
def test_no_request_names_a_file(unchanging, name):
    answer = unchanging.http.get(name)
    assert answer.status_code in (404, 422)
    assert answer.json()["way_out"]


def test_a_large_request_is_refused_whether_it_gives_its_length_or_not(unchanging):
    large = b" " * MOST_BYTES + json.dumps({"revision": unchanging.state["revision"]}).encode()
    for content in (large, iter([large[:9], large[9:]])):
        answer = unchanging.http.post("api/undo", content=content)
        assert answer.status_code == 413
        assert "65,536 bytes" in answer.text


@pytest.mark.parametrize(
    ("name", "body", "words"),
    [
        ("edit", b"{", "Invalid JSON"),
        ("edit", b"\xff", "Invalid JSON"),
        ("edit", b"[" * 5000, "Invalid JSON"),
        ("edit", b"[]", "The request"),
        ("edit", {}, "edit: Field required"),
        ("edit", {"edit": {"kind": "fly"}}, "'fly'"),
        ("edit", {"edit": {"kind": "remove_train", "band": MORNING, "train": -1}}, "train: "),
        ("edit", {"edit": {"kind": "split_band", "band": MORNING, "time": "8.30"}}, '"8.30": wr'),
        ("edit", {"edit": {"kind": "interval", "band": MORNING, "every": "0min"}}, "a minute"),
        ("overwrite", {"path": "elsewhere.toml"}, "path: Extra inputs"),
        ("keep_variant", {"name": " "}, "at least 1 character"),
        ("keep_variant", {"name": "a\x00b"}, "control characters"),
        ("undo?path=x", {}, "path: "),
        ("undo?path=7", {}, "no path 7"),
        ("open_variant", {"name": "B"}, 'no variant "B"'),
        ("overwrite", {}, "No --service file"),
        ("write", {}, "names no output"),
    ],
)
def test_a_bad_request_gets_a_clear_error(unchanging, name, body, words):
    if isinstance(body, dict):
        body = json.dumps({"revision": unchanging.state["revision"], **body})
    answer = unchanging.http.post(f"api/{name}", content=body)
    assert answer.status_code in (400, 422)
    assert words in answer.json()["problem"]


def test_a_change_made_on_an_older_page_is_refused(unchanging):
    answer = unchanging.send("undo", revision=unchanging.state["revision"] - 1)
    assert answer.status_code == 409
    assert "another tab" in answer.text


def test_the_views_add_up_to_the_verdict(edits):
    with serving(edits) as client:
        client.morning()
        state, today = client.edit("remove_train", band=MORNING, train=2), client.get("setup")
        loads, gains, variants = map(client.get, ("loads", "gains", "variants"))
    eight = loads["hours"].index(8)
    trains = loads["directions"][0]["trains"]
    assert [trains[which][-1][eight] for which in ("today", "plan")] == [9, 6]
    fullest = max(max(row) for each in loads["directions"] for row in each["loads"]["plan"])
    assert fullest == round(state["figures"]["peak_load"])
    assert fullest == max(max(train["load"]) for train in state["trains"])
    stations, longer = gains["stations"], state["figures"]["felt"] - today["today"]["felt"]
    lost = 3600 * sum(each["lost"] - each["gained"] for each in stations)
    assert lost / sum(each["riders"] for each in stations) == pytest.approx(longer, abs=0.01)
    assert longer > 10
    assert gains["losing"][0] == variants["page"]["loser"]


def test_another_routes_trains_are_on_a_path_only_where_they_share_it(edits):
    with serving(edits, NETWORK) as client:
        paths = client.get("setup")["paths"]
        (hill,) = (n for n, each in enumerate(paths) if each["name"].startswith("Hill"))
        trains = client.get("state", path=hill)["trains"]
    ids = [station["id"] for station in paths[hill]["stations"]]
    found = {(t["route"], t["is_ours"], ids[t["row"]], len(t["depart"])) for t in trains}
    assert found == {
        *(("HILL", True, start, 10) for start in ("HIG", "CEN")),
        *(("LAKE", False, start, 5) for start in ("MIL", "CEN")),
    }


def test_a_restart_keeps_the_edits_the_pins_the_undone_steps_and_the_variants(edits):
    with serving(edits) as client:
        client.morning()
        client.change("keep_variant", name="今の案")
        client.edit("add_pattern", skips=["OTT"])
        client.edit("pin", band=MORNING, train=1, direction=1, time="07:07")
        undone = client.edit("remove_train", band=MORNING, train=2)
        state, variants = client.change("undo"), client.get("variants")
    with serving(edits) as client:
        for key in ("bands", "patterns", "trains", "figures", "undo", "redo", "variants"):
            assert client.state[key] == state[key]
        assert client.get("variants") == variants
        assert client.change("redo")["trains"] == undone["trains"]
        client.change("open_variant", name="今の案")
        assert variants["variants"] == [{"name": "今の案", **client.get("variants")["page"]}]
        assert client.change("remove_variant", name="今の案")["variants"] == []


def test_a_released_file_of_edits_opens_whole(edits):
    shutil.copy(ROOT / "tests" / "released" / "edits-1.json", edits)
    with serving(edits) as client:
        assert [train["pinned"] for train in client.trains][-1] == [True, False]
        assert [each["fleet"] for each in client.get("variants")["variants"]] == [11]
        assert client.change("undo")["undo"] == "Improved by the search"


def test_edits_that_no_longer_suit_the_feed_are_kept_for_when_they_do(edits):
    with serving(edits) as client:
        bands = client.morning()["bands"]
    with serving(edits, NETWORK) as client:
        assert "does not suit this feed" in client.get("setup")["notice"]
        assert client.state["bands"] == []
    with serving(edits) as client:
        assert client.state["bands"] == bands


def test_a_file_of_edits_is_for_one_editor_and_another_file_is_left_alone(edits):
    with serving(edits), pytest.raises(InputError, match="has the edits in"), serving(edits):
        pass
    edits.write_text('{"format": 2}')
    with pytest.raises(InputError, match="not a file of edits"), serving(edits):
        pass
    assert edits.read_text() == '{"format": 2}'


def test_an_edit_that_cannot_be_saved_is_still_made_and_says_so(edits):
    with serving(edits) as client:
        edits.mkdir()
        assert "cannot write it" in client.morning()["save_fault"]
        edits.rmdir()
        assert client.edit("add_pattern")["save_fault"] is None
    assert len(json.loads(edits.read_text())["steps"]) == 3


def test_a_service_file_is_a_start_and_is_overwritten_only_when_asked(edits, tmp_path):
    (idea := tmp_path / "idea.toml").write_text(IDEA)
    with serving(edits, service=idea, effort=0) as client:
        assert [train["pinned"] for train in client.trains] == [[True, True], [False, False]]
        edited = client.edit("rename_pattern", pattern="Rapid", name="Semi")["bands"]
    assert idea.read_text() == IDEA
    with serving(edits, service=idea, effort=0) as client:
        assert client.state["bands"] == edited
    idea.write_text(IDEA.replace("20min", "30min"))
    with serving(edits, service=idea, effort=0) as client:
        assert client.trains[0]["every"] == 1800
        assert client.change("undo")["bands"] == edited
        assert client.send("overwrite").json() == {"message": f"Wrote {idea}."}
    assert "Semi" in idea.read_text()
    with serving(edits, service=idea, effort=0) as client:
        assert client.state["bands"] == edited


@pytest.mark.slow
def test_the_search_starts_from_the_page_holds_its_pins_and_can_be_undone(edits):
    with serving(edits, effort=0.3) as client:
        client.morning()
        client.edit("pin", band=MORNING, train=0, direction=1, time="07:09")
        client.edit("unpin_all")
        before = client.edit("pin", band=MORNING, train=1, direction=0, time="07:07")
        assert client.change("improve")["search"]
        after = client.wait_for_search()
        assert client.get("search") == {"search": None, "outcome": None}
        assert after["label"] == "Improved by the search"
        assert after["figures"]["saving"] > before["figures"]["saving"]
        assert after["blockers"] == []
        pins = [(t["pattern"], t["leaves"][0]) for t in client.trains if any(t["pinned"])]
        assert pins == [("Express", 7 * 3600 + 420)]
        assert client.change("undo")["trains"] == before["trains"]


def test_a_search_takes_no_edits_and_a_stopped_or_failed_one_loses_nothing(edits, monkeypatch):
    def search(question, watcher, start, timed):
        watcher.track(lambda: 0.25)
        watcher.interrupted.wait()
        raise RuntimeError("no more")

    monkeypatch.setattr(improving, "search_service", search)
    with serving(edits) as client:
        bands = client.morning()["bands"]
        client.change("improve")
        for action in ("undo", "improve"):
            assert "The search is running" in client.send(action).text
        client.send("stop")
        state = client.wait_for_search()
        assert (state["bands"], state["search"]) == (bands, None)
        assert "no more" in client.get("search")["outcome"]["problem"]


def tables(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.slow
def test_the_exports_are_what_try_writes(edits, cli, tmp_path):
    with serving(edits) as client:
        client.morning()
        client.edit("stop_or_skip", pattern="Express", station="UNI")
        names = ("service.toml", "feed.zip", "timetable.csv", "day.json", "report.html")
        ours = {name: client.http.get(f"api/export/{name}").content for name in names}
        workbook = client.http.get("api/export/timetable.xlsx").content
    (tmp_path / "service.toml").write_bytes(ours["service.toml"])
    outputs = "-o feed.zip --timetable timetable.csv --json day.json --report report.html"
    config = ["--config", SUBURBAN / "plan.toml"]
    cli("express-local try", SUBURBAN, "service.toml", *config, *outputs.split())
    theirs = {name: (tmp_path / name).read_bytes() for name in names}
    assert tables(ours["feed.zip"]) == tables(theirs["feed.zip"])
    assert ours["timetable.csv"] == theirs["timetable.csv"]
    for key in ("against_today", "resources", "service", "hours"):
        assert json.loads(ours["day.json"])[key] == json.loads(theirs["day.json"])[key]
    but_the_command = [each["report.html"].rpartition(b"<h2")[0] for each in (ours, theirs)]
    assert but_the_command[0] == but_the_command[1] != b""
    assert b"University" in tables(workbook)["xl/sharedStrings.xml"]


def test_a_port_in_use_gets_the_way_out(cli):
    with listen(0) as listener:
        port = listener.getsockname()[1]
        ran = cli("express-local edit", SUBURBAN, "--port", port, "--no-browser", status=2)
    assert ran.says(f"--port {port}: it is in use", "leave --port out")


def test_an_output_may_not_be_an_input(cli, tmp_path):
    (tmp_path / "idea.toml").write_text(IDEA)
    options = ["--service", "idea.toml", "--save-service", "idea.toml", "--no-browser"]
    assert cli("express-local edit", SUBURBAN, *options, status=2).says("would change the input")


@pytest.mark.slow
def test_the_command_writes_when_asked_stops_at_ctrl_c_and_goes_on_after_a_kill(
    tmp_path, monkeypatch, capfd
):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    config, out = shutil.copytree(SUBURBAN, tmp_path / "coast") / "plan.toml", tmp_path / "out.zip"
    with (
        editor_process("--config", config, "-o", out) as (process, address),
        httpx.Client(base_url=address, trust_env=False, timeout=120) as http,
    ):
        bands = Client(None, address, http).morning()["bands"]
        process.kill()
        process.wait()
    with (
        editor_process("--config", config, "-o", out) as (process, address),
        httpx.Client(base_url=address, trust_env=False, timeout=120) as http,
    ):
        client = Client(None, address, http)
        assert (client.state["bands"], out.exists()) == (bands, False)
        assert f"Wrote {out}." in client.send("write").json()["message"]
        client.change("improve")
        process.send_signal(signal.SIGINT)
        assert "Your edits are kept in" in process.communicate()[0]
    assert process.returncode == 0
    assert "Traceback" not in capfd.readouterr().err
    assert "stop_times.txt" in tables(out.read_bytes())
    assert [each.suffix for each in (tmp_path / "state").rglob("coast-*")] == [".json"]
