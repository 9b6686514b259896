"""Diagrams and pages. Text from a feed stays text in all of them."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from matplotlib.colors import to_rgb

from tests.made_up import MadeUp, lines_of, through_demand
from tests.shared import FIXTURES
from transitplan_core import Palette
from transitplan_core.report.diagram import draw_diagram

HOSTILE = {
    "B": "<script>document.title='x'</script>",
    "C": "[bold red]$x^$[/] :smile:",
    "D": "\x1b[2J\x07Bell </svg>",
    "E": "新宿三丁目",
}
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture
def hostile(tmp_path):
    feed = MadeUp()
    for stop, name in HOSTILE.items():
        feed.stop(stop, name)
    return feed.both_ways(route="<b>&", every=240).write(tmp_path)


def test_the_terminal_shows_names_as_they_are(hostile, cli, tmp_path):
    for words in ("lines --from A", "express-local plan --details", "express-local sites"):
        ran = cli(words, hostile)
        assert "\x1b" not in ran.out + ran.err and "\x07" not in ran.out
        assert ran.says("[bold red]$x^$[/]", "新宿三丁目")


def test_the_diagram_draws_the_trips_that_are_written(hostile, cli, tmp_path):
    words = "express-local plan --passing C --overtake C --direction 0 -o out.zip --diagram d.svg"
    cli(words, hostile, "--demand", through_demand(tmp_path))
    texts = {each.text for each in ElementTree.parse(tmp_path / "d.svg").iterfind(".//{*}text")}
    assert {HOSTILE["C"], HOSTILE["E"], "Express", "Local", "Overtake"} <= texts
    (line,) = lines_of(tmp_path / "out.zip", direction=0)
    drawn = {each.get_label(): each for each in draw_diagram([line]).axes[0].collections}
    expresses = [trip for trip in line.window_trips if trip.is_express]
    assert [path[0, 0] for path in drawn["Express"].get_segments()] == [t.start for t in expresses]
    assert drawn["Express"].get_segments()[0][::2, 1].tolist() == list(line.kilometres)
    assert set(drawn["Overtake"].get_offsets()[:, 1]) == {line.kilometres[2]}


@pytest.mark.parametrize(
    ("name", "start"), [("d.png", b"\x89PNG"), ("d.pdf", b"%PDF"), ("d.svg", b"<?xml")]
)
def test_the_host_draws_any_feed_with_the_same_bytes_each_time(name, start, hostile, cli, tmp_path):
    drawings = []
    for _ in range(2):
        cli(f"lines --window 07:00-07:30 --direction 0 --diagram {name}", hostile)
        drawings.append((tmp_path / name).read_bytes())
    assert drawings[0] == drawings[1] and drawings[0].startswith(start)


def test_fifty_names_do_not_overlap_however_the_stations_bunch(tmp_path):
    feed, stops = MadeUp(), [f"A{n}" for n in range(50)]
    for n, stop in enumerate(stops):
        feed.stop(stop, f"Station {n}", east=n * 0.3 + 20 * (n > 40))
    drawing = draw_diagram(lines_of(feed.trips(" ".join(stops), every=1800).write(tmp_path)))
    drawing.draw_without_rendering()
    heights = [
        drawing.axes[0].transData.transform((0, t.xyann[1]))[1] for t in drawing.axes[0].texts
    ]
    assert len(heights) == 50
    assert min(map(float.__sub__, heights[1:], heights)) >= 8 * drawing.dpi / 72


def test_express_and_local_differ_in_greyscale():
    express, local = (
        sum(map(float.__mul__, to_rgb(colour), (0.3, 0.59, 0.11)))
        for colour in (Palette.EXPRESS, Palette.LOCAL)
    )
    assert local - express > 0.2


def test_todays_patterns_are_drawn_above_the_plans_and_differ_without_colour(tmp_path):
    before = MadeUp().trips(every=1800)
    for start, stops in (("06:10", "A C F"), ("06:20", "A D F")):
        before.trips(stops, start=start, every=1800)
    today = lines_of(before.write(tmp_path))
    after = lines_of(MadeUp().trips(every=600).write(tmp_path, name="after.zip"))
    above, below = draw_diagram(after, today=today).axes
    assert [each.get_title("left").split(".")[0] for each in (above, below)] == [
        "Today",
        "The plan",
    ]
    drawn = {each.get_label(): each for each in above.collections}
    patterns = [drawn[name] for name in ("Local", "Express 1", "Express 2")]
    assert [len(each.get_segments()) for each in patterns] == [6, 6, 6]
    assert len({str((each.get_linewidth(), each.get_linestyle())) for each in patterns}) == 3


def test_the_strip_map_has_todays_patterns_above_the_new(cli):
    words = "express-local plan --direction 0 --stop-at-candidates --config"
    rows = cli(words, FIXTURES / "suburban" / "plan.toml").out.splitlines()
    strips = [row for row in rows if "/h  " in row]
    assert [row[:11].strip() for row in strips] == ["Today"] * 3 + ["New local", "New express"]
    assert sorted(row.count("●") for row in strips[:3]) == [4, 7, 12]


def in_chromium(page, *options):
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    quiet = "gpu quic background-networking component-update sync"
    command = [CHROMIUM, "--headless", "--no-first-run", f"--user-data-dir={page.parent}/profile"]
    command += [f"--disable-{each}" for each in quiet.split()]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    run = subprocess.run([*command, *options, page.as_uri()], capture_output=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout.decode()


MEASURE = """<iframe style="width:%dpx;height:800px"></iframe><script>
const frame = document.querySelector("iframe");
frame.onload = () => { const page = frame.contentDocument;
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    active: page.querySelectorAll("script, b, link, img, iframe").length,
    drawn: [...page.querySelectorAll("figure svg")].filter(s => s.clientHeight > 50).length}); };
frame.srcdoc = %s;</script>"""


@pytest.mark.slow
def test_the_report_in_a_browser(hostile, cli, tmp_path):
    words = "express-local plan --capacity 900 --report r.html --demand"
    cli(words, through_demand(tmp_path), hostile)
    page = tmp_path / "r.html"
    assert not re.search(r"""(src|href)=["'](?!#|data:)|url\((?!#)|@import""", page.read_text())
    shown = in_chromium(page, "--dump-dom")
    assert re.findall("<h2>(.*?)</h2>", shown) == [
        "Verdict",
        "Can it run?",
        "Stops and overtakes",
        "Time-distance diagram",
        "Who gains and who loses",
        "Loads",
        "Against all-stop service",
        "Timetable",
        "What changed in the feed",
        "Assumptions",
        "To reproduce this",
    ]
    assert "&lt;script&gt;document.title='x'&lt;/script&gt;" in shown
    assert "--capacity 900" in shown and "\x1b" not in shown
    for width in (360, 1200):
        source = json.dumps(page.read_text()).replace("</", "<\\/")
        (tmp_path / "frame.html").write_text(MEASURE % (width, source))
        measured = in_chromium(tmp_path / "frame.html", "--dump-dom", "--virtual-time-budget=9000")
        assert '{"overflow":0,"active":0,"drawn":8}' in measured
    in_chromium(page, f"--print-to-pdf={tmp_path}/r.pdf")
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "r.pdf").read_bytes())) <= 12


@pytest.mark.parametrize(
    "study", ["strategies", "sites", "sites --subsets --passing B,C", "sites --count 1", "screen"]
)
def test_each_study_has_a_page_with_a_chart(study, hostile, cli, tmp_path):
    cli(f"express-local {study} --direction 0 --report r.html", hostile)
    page = (tmp_path / "r.html").read_text()
    assert page.count("<svg") == 1 and "<table" in page
    assert f"transitplan express-local {study.split()[0]} " in page
    assert "<script" not in page and "<b>" not in page


def test_the_command_in_the_report_reproduces_it(cli, tmp_path):
    words = (
        "express-local plan --method auto --min-dwell 30,S2=45 --json - --report r.html --config"
    )
    plan = cli(words, FIXTURES / "test-line" / "plan.toml").json["directions"][0]
    command = re.search(r"<pre[^>]*>transitplan (.*)</pre>", (tmp_path / "r.html").read_text())[1]
    again = cli("", *shlex.split(html.unescape(command))).json["directions"][0]
    assert (again["problem"], again["plan"]) == (plan["problem"], plan["plan"])
