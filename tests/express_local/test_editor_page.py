"""The editor's real page, in Chromium."""

import io
import os
import re
import shutil
import tomllib
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from benchmarks.bench import Bench
from benchmarks.editing import CHROMIUM, chromium, editing
from tests.express_local.editing import MORNING, NETWORK, SUBURBAN, serving
from transitplan_core import parse_clock
from transitplan_express_local.editor import improving

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no Chromium"),
]
expect.set_options(timeout=20_000)

RED = (0x8C, 0x15, 0x15)


@pytest.fixture(scope="class")
def browser():
    with chromium() as found:
        yield found


@contextmanager
def opened(browser, client):
    """The page, which must raise no error and ask for nothing but its own server's."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda each: each.url.startswith(client.address) or faults.append(each.url))
    page.on("console", lambda each: "status of 4" in each.text or faults.append(each.text))
    page.goto(client.address)
    page.locator("canvas").wait_for()
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def client(tmp_path):
    with serving(tmp_path / "edits.json") as found:
        found.morning()
        yield found


@pytest.fixture
def page(browser, client):
    with opened(browser, client) as found:
        yield found


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def figure(page, name):
    return page.get_by_role("group", name=name, exact=True)


def did(page, words):
    expect(page.locator(".last-edit")).to_contain_text(words)


def type_in(field, text):
    field.fill(text)
    field.press("Enter")


def in_view(page):
    text = page.get_by_role("slider").get_attribute("aria-valuetext")
    return [parse_clock(each) for each in text.split("–")]


def point(page, time, station):
    """Where a time and a station are on the screen."""
    (start, end), box = in_view(page), page.locator("canvas").bounding_box()
    name = page.locator(".names").get_by_text(station, exact=True).bounding_box()
    x = box["x"] + box["width"] * (parse_clock(time) - start) / (end - start)
    return x, name["y"] + name["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def picture(page):
    page.evaluate("new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))")
    return 255 * imread(io.BytesIO(page.locator("canvas").screenshot()))[..., :3]


def pixels(page, colour):
    return int((np.abs(picture(page) - colour).max(axis=2) < 6).sum())


class TestThePage:
    """The class gives the browser a scope that ends before the benchmark starts its own."""

    def test_from_today_to_an_edit_its_figures_undo_and_a_reload(self, browser, tmp_path):
        with serving(tmp_path / "edits.json") as client, opened(browser, client) as page:
            expect(figure(page, "Train-km")).to_contain_text("1,902")
            assert pixels(page, RED) == 0
            button(page, "Make a band").click()
            did(page, "Made a band of today's trips, 07:00-10:00")
            assert pixels(page, RED) > 1000
            figure(page, "Train 3").get_by_label("Remove the train").click()
            did(page, "Removed a train")
            state = client.get("state")["figures"]
            kilometres, saving = state["train_kilometres"], -100 * state["saving"]
            expected = re.compile(rf"{kilometres:,.0f}\s*−{1902 - kilometres:.0f}\s*today 1,902")
            expect(figure(page, "Train-km")).to_contain_text(expected)
            expect(figure(page, "Saving against today")).to_contain_text(f"−{saving:.2f}%")
            page.keyboard.press("Control+z")
            expect(page.locator(".train")).to_have_count(3)
            page.get_by_role("tab", name="Timetable").click()
            page.reload()
            expect(page.get_by_role("tabpanel")).to_contain_text("Towards Central")
            page.get_by_role("button", name="Redo").click()
            expect(page.locator(".train")).to_have_count(2)

    def test_the_strip_map_stops_and_skips_by_pointer_and_by_key(self, page, client):
        stop = page.get_by_role("checkbox", name="Express stops at University")
        stop.click()
        expect(stop).to_be_checked()
        page.keyboard.press("ArrowUp")
        page.keyboard.press("Space")
        did(page, "Express stops at Millrace")
        page.get_by_role("checkbox", name="Local stops at Otterwick").click()
        did(page, "Express 2, which skips Otterwick")
        stops = client.get("state")["patterns"][1]["stops"]
        assert [row for row, each in enumerate(stops) if each] == [0, 5, 7, 8, 10, 11]

    def test_a_train_is_pointed_at_dragged_and_moved_by_key(self, page, client):
        page.mouse.move(*point(page, "08:10", "Tarn Junction"))
        facts = re.compile(r"Local\s*Tarn Junction 08:10 → Central .*At most \d+ riders")
        expect(page.locator(".caption")).to_contain_text(facts)
        drag(page, point(page, "08:10", "Tarn Junction"), point(page, "08:08", "Tarn Junction"))
        did(page, "Pinned Local from Tarn Junction at 08:08")
        train = figure(page, "Train 3")
        expect(train.get_by_label("First departure from Tarn")).to_have_value("07:08")
        expect(page.locator(".caption")).to_contain_text("Tarn Junction 08:08")
        page.keyboard.press("Shift+ArrowRight")
        did(page, "at 08:09")
        page.keyboard.press("ArrowDown")
        expect(page.locator(".caption")).to_contain_text("Central 08:12:30")
        train.get_by_role("button", name="Pin the departure from Tarn", pressed=True).click()
        did(page, "Unpinned Local")

    def test_a_refused_edit_says_why_and_keeps_what_was_typed(self, page, client):
        field = page.get_by_label("Interval of all the trains")
        type_in(field, "4")
        expect(page.get_by_role("alert")).to_contain_text("cannot be timed")
        expect(field).to_have_attribute("aria-invalid", "true")
        assert (field.input_value(), client.get("state")) == ("4", client.state)
        type_in(field, "30")
        did(page, "every 30min")
        expect(page.get_by_role("alert")).to_have_count(0)
        page.get_by_role("button", name="Undo").click()
        expect(field).to_have_value("20")

    def test_trains_and_bands_are_changed_in_the_panel_and_on_the_ruler(self, page):
        figure(page, "Train 2").get_by_label("First end").select_option(label="Tarn Junction")
        did(page, "Express runs between Tarn Junction and Central")
        button(page, "Add a train…").click()
        button(page, "With a new pattern").click()
        did(page, "Added Express 2")
        button(page, "Split at").click()
        did(page, "Split the band 07:00-10:00 at 08:30")
        grip = page.locator(".period .grip.end").first.bounding_box()
        later = point(page, "09:00", "Central")[0] - point(page, "08:30", "Central")[0]
        drag(page, (grip["x"] + 3, grip["y"] + 9), (grip["x"] + 3 + later, grip["y"] + 9))
        expect(page.locator(".period")).to_contain_text(["07:00–09:00", "09:00–10:00"])
        button(page, "later").click()
        expect(page.locator(".period")).to_contain_text(["07:00–10:00"])
        type_in(page.get_by_label("Until"), "9:00")
        expect(page.locator(".period").last).to_contain_text("09:00–10:00  Today's trips")

    def test_the_diagram_pans_zooms_and_has_other_trains_behind(self, browser, tmp_path):
        with serving(tmp_path / "edits.json", NETWORK) as client, opened(browser, client) as page:
            routes = page.get_by_label("Route", exact=True)
            routes.select_option(label=routes.get_by_text("Hill").inner_text())
            expect(page.locator(".caption")).to_contain_text("Other routes")
            start, end = in_view(page)
            page.locator("canvas").press("ArrowRight")
            picture(page)
            assert in_view(page) == [start + 1800, end + 1800]
            page.mouse.move(600, 400)
            page.mouse.wheel(0, -400)
            page.mouse.move(0, 0)
            plain = picture(page)
            assert np.diff(in_view(page)) < (end - start) / 2
            button(page, "Load").click()
            expect(page.locator(".caption")).to_contain_text("over 700 riders")
            assert (picture(page) != plain).any()
            button(page, "Pattern").click()
            with page.expect_response("**/api/trains*"):
                page.get_by_label("Trains behind").select_option(label="Today")
            expect(page.locator(".caption")).to_contain_text("Today")
            page.wait_for_load_state("networkidle")
            assert (picture(page) != plain).any()
            button(page, "Whole day").click()
            picture(page)
            assert in_view(page) == list(client.get("setup")["day"].values())

    def test_a_blocker_leads_to_its_route_and_time(self, browser, tmp_path):
        with serving(tmp_path / "edits.json", NETWORK) as client:
            paths = client.get("setup")["paths"]
            client.edit("nearest_band", line=paths[-1]["line"], start="13:00", end="15:00")
            state = client.edit("remove_train", band=client.state["bands"][0]["key"], train=0)
            blocker = next(e for e in state["blockers"] if e["paths"] == [len(paths) - 1])
            with opened(browser, client) as page:
                expect(figure(page, "Blockers")).to_contain_text("cannot run")
                page.get_by_role("tab", name="Loads").click()
                page.locator("li button", has_text=blocker["problem"]).click()
                expect(page.locator("main")).to_have_attribute("data-path", str(len(paths) - 1))
                assert np.mean(in_view(page)) == blocker["time"]
                assert pixels(page, (0xB3, 0x26, 0x1E)) > 50

    def test_the_views_and_the_variants(self, page, client):
        page.get_by_role("tab", name="Variants").click()
        type_in(page.get_by_label("Variant's name"), "As today")
        figure(page, "Train 3").get_by_label("Remove the train").click()
        did(page, "Removed a train")
        state = client.get("variants")["page"]
        cells = ["1,902", f"{state['train_kilometres']:,.0f}", "1,902"]
        expect(page.locator("[data-figure=train_kilometres] td")).to_have_text(cells)
        rows = page.locator("[data-figure]").all()
        assert len({row.locator("td").last.bounding_box()["x"] for row in rows}) == 1
        page.get_by_role("tab", name="Variants").press("ArrowLeft")
        first = page.locator(".times tbody tr").first
        expect(first).to_contain_text("07:0007:0607:2007:26")
        page.keyboard.press("ArrowLeft")
        expect(page.locator(".gains")).to_contain_text(state["loser"]["journey"])
        page.keyboard.press("ArrowLeft")
        expect(page.get_by_role("tabpanel")).to_contain_text(f"{state['peak_load']:,.0f}")
        page.get_by_role("tab", name="Variants").click()
        button(page, "Open As today").click()
        expect(page.locator(".train")).to_have_count(3)

    def test_the_search_shows_progress_stops_and_is_undone(self, page, client, monkeypatch):
        better = client.editor.edited.timed
        client.edit("remove_train", band=MORNING, train=2)

        def search(question, watcher, start, timed):
            watcher.begin("Searching the day")
            watcher.track(lambda: 0.4)
            watcher.improve_day(0.0123)
            watcher.interrupted.wait()
            return SimpleNamespace(service=better)

        monkeypatch.setattr(improving, "search_service", search)
        page.reload()
        button(page, "Improve from here").click()
        expect(page.get_by_role("status")).to_contain_text("Searching the day, best 1.23%")
        expect(page.get_by_role("progressbar")).to_have_attribute("value", "0.4")
        expect(button(page, "Retime")).to_be_disabled()
        page.reload()
        button(page, "Stop").click()
        did(page, "Improved by the search, until it was stopped")
        expect(page.locator(".train")).to_have_count(3)
        page.keyboard.press("Control+z")
        expect(page.locator(".train")).to_have_count(2)

    def test_a_slow_answer_never_overwrites_a_newer_one(self, page):
        held = []
        page.route("**/api/state*", lambda route: held.append((route, route.fetch())), times=1)
        page.evaluate("dispatchEvent(new Event('focus'))")
        while not held:
            page.wait_for_timeout(20)
        figure(page, "Train 3").get_by_label("Remove the train").click()
        did(page, "Removed a train")
        with page.expect_request_finished():
            held[0][0].fulfill(response=held[0][1])
        page.wait_for_timeout(300)
        assert page.locator(".train").count() == 2

    def test_edits_made_while_one_is_on_its_way_are_all_made(self, page, client):
        with client.editor.lock:
            for station in ("University", "Millrace", "Larkmead"):
                page.get_by_role("checkbox", name=f"Express stops at {station}").click()
        did(page, "Larkmead")
        assert sum(client.get("state")["patterns"][1]["stops"]) == 7

    def test_an_edit_from_a_tab_that_has_fallen_behind_is_not_made(self, page, client):
        client.edit("remove_train", band=MORNING, train=0)
        figure(page, "Train 1").get_by_label("Remove the train").click()
        expect(page.get_by_role("alert")).to_contain_text("another tab")
        expect(page.locator(".train")).to_have_count(2)

    def test_the_service_is_downloaded_and_an_input_replaced_only_if_confirmed(
        self, browser, tmp_path
    ):
        (idea := tmp_path / "idea.toml").write_text("format = 1\n")
        with serving(tmp_path / "e.json", service=idea) as client, opened(browser, client) as page:
            button(page, "Make a band").click()
            did(page, "Made a band")
            button(page, "Export…").click()
            with page.expect_download() as download:
                page.get_by_role("button", name="Service file").click()
            text = download.value.path().read_text("utf-8")
            assert len(tomllib.loads(text)["bands"][0]["trains"]) == 3
            button(page, "Export…").click()
            page.get_by_role("button", name="Overwrite the input").click()
            assert client.get("state") and idea.read_text() == "format = 1\n"
            page.on("dialog", lambda dialog: dialog.accept())
            button(page, "Export…").click()
            page.get_by_role("button", name="Overwrite the input").click()
            expect(page.get_by_role("status")).to_contain_text("Wrote")
            assert idea.read_text("utf-8") == text

    def test_a_feeds_text_stays_text_and_the_page_fits_a_laptop(self, browser, tmp_path):
        folder, markup = shutil.copytree(SUBURBAN, tmp_path / "feed"), "<img src=x onerror=f()>"
        for file in (folder / name for name in ("stops.txt", "demand.csv", "routes.txt")):
            text = file.read_text("utf-8").replace("Saltmere", markup).replace("Coast", markup)
            file.write_text(text.replace("Tarn Junction", "武蔵小杉"), "utf-8")
        with serving(tmp_path / "edits.json", folder) as client:
            client.morning()
            client.edit("rename_pattern", pattern="Express", name=markup)
            client.change("keep_variant", name=markup)
            with opened(browser, client) as page:
                expect(page.locator(".names .turns")).to_have_text([markup, "武蔵小杉", "Central"])
                for tab in page.get_by_role("tab").all():
                    tab.click()
                    expect(tab).to_have_attribute("aria-selected", "true")
                    expect(page.get_by_role("tabpanel")).to_contain_text(markup)
                    assert page.locator("img").count() == 0
                    size = "[document.body.scrollWidth, document.body.scrollHeight]"
                    assert page.evaluate(size) == [1366, 768]


def test_the_benchmark_times_each_kind_of_edit(tmp_path):
    rows = list(editing(Bench(SUBURBAN / "plan.toml", tmp_path, 60, 1, 1, (), (), None, ())))
    assert len(rows) == 7
    assert all(row["median s"] > 0 for row in rows)
    assert [row["refused"] for row in rows if row["edit"] == "remove a train"] == ["0 of 1"]
