"""How long `edit` takes from an edit to the redrawn page, in Chromium."""

import shutil
import signal
import statistics
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.bench import Bench, Row
from benchmarks.measure import THIS_PROGRAM

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

_EXAMPLE = Path(__file__).parent.parent / "fixtures" / "network" / "plan.toml"
_OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
_STOPWATCH = """() => {
  const main = document.querySelector("main");
  const revision = main.dataset.revision;
  let started = null;
  for (const name of ["click", "change", "pointerup", "keydown"]) {
    addEventListener(name, (event) => (started = event.timeStamp), { capture: true, once: true });
  }
  window.stopwatch = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      const isRefused = Boolean(document.querySelector("[role=alert]"));
      if (main.ariaBusy === "true" || (main.dataset.revision === revision && !isRefused)) return;
      observer.disconnect();
      // The page is drawn in a frame's callback, so the next task comes after that frame's paint.
      setTimeout(() => resolve([(performance.now() - started) / 1000, isRefused]));
    });
    observer.observe(main, { attributes: true, childList: true });
  });
}"""


@contextmanager
def chromium() -> Iterator[Browser]:
    """The Chromium that is installed, with no window."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)


@contextmanager
def editor_process(*arguments: object) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """`edit` and its address, until Ctrl-C at the end of the block."""
    command = [*THIS_PROGRAM, "express-local", "edit", "--no-browser", *map(str, arguments)]
    # A shell's background job ignores Ctrl-C, and its children would too.
    heeds_ctrl_c = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=heeds_ctrl_c
    ) as process:
        try:
            lines = (line.strip() for line in process.stdout or ())
            if not (address := next((each for each in lines if each.startswith("http")), "")):
                raise RuntimeError(f"{' '.join(command)} printed no address.")
            yield process, address
        finally:
            process.send_signal(signal.SIGINT)


def editing(bench: Bench) -> Iterator[Row]:
    """For each settings file in the folder, or the example network: the time for each kind of edit.

    Every route's whole day is made into bands first, and each edit is to the band of the busiest
    hour. The time is from the browser's event to the frame that shows the answer.
    """
    configs = [bench.folder] if bench.folder.is_file() else sorted(bench.folder.glob("*.toml"))
    with chromium() as browser:
        for number, config in enumerate(configs or [_EXAMPLE]):
            edits = bench.scratch / f"edits-{number}.json"
            with editor_process("--config", config, "--edits", edits) as (_, address):
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(120_000)
                page.goto(address)
                name = config.parent.name if config.stem == "plan" else config.stem
                yield from ({"day": name, **row} for row in _rows(page, bench.repeat))
                page.close()


def _rows(page: Page, repeat: int) -> Iterator[Row]:
    _make_bands(page)
    runs: dict[str, list[tuple[float, bool]]] = {}
    for number in range(repeat):
        for name, prepare in _EDITS.items():
            page.keyboard.press("Escape")
            act = prepare(page, number)
            runs.setdefault(name, []).append(_timed(page, act))
            if not runs[name][-1][1]:
                undo = page.get_by_role("button", name="Undo:")
                runs.setdefault("undo", []).append(_timed(page, undo.click))
    for name, found in runs.items():
        seconds = [each for each, _ in found]
        yield {
            "edit": name,
            "median s": round(statistics.median(seconds), 3),
            "longest s": round(max(seconds), 3),
            "refused": f"{sum(is_refused for _, is_refused in found)} of {len(found)}",
        }


def _timed(page: Page, act: Callable[[], object]) -> tuple[float, bool]:
    """The seconds until the page shows the answer, and whether that is a refusal."""
    page.locator("[role=alert]").wait_for(state="detached")
    page.evaluate(_STOPWATCH)
    act()
    seconds, is_refused = page.evaluate("stopwatch")
    return seconds, is_refused


def _make_bands(page: Page) -> None:
    """End on the first route, with a pattern that the first train of the chosen band has."""
    routes = page.get_by_label("Route", exact=True)
    whole_day = page.get_by_role("button", name="Make bands for the whole day")
    routes.wait_for()
    for number in reversed(range(routes.locator("option").count())):
        routes.select_option(index=number)
        page.locator(f'main[data-path="{number}"]').wait_for()
        if whole_day.count():
            _timed(page, whole_day.click)
            page.keyboard.press("Escape")
    if (one_band := page.get_by_role("button", name="Make a band", exact=True)).count():
        _timed(page, one_band.click)
    _timed(page, page.get_by_label("Add a pattern").click)
    pattern = page.get_by_label("Pattern", exact=True).first
    _timed(page, partial(pattern.select_option, index=pattern.locator("option").count() - 1))


def _skip(page: Page, number: int) -> Callable[[], object]:
    stops = page.locator(".column").last.get_by_role("checkbox")
    return stops.nth((2 + number) % stops.count()).click


def _interval(page: Page, number: int) -> Callable[[], object]:
    field = page.get_by_label("Interval", exact=True).first
    field.fill(f"{float(field.input_value()) + 1 + number:g}")
    return partial(field.press, "Enter")


def _move(page: Page, number: int) -> Callable[[], object]:
    field = page.get_by_label("First departure").first
    hour, minute, *_ = map(int, field.input_value().split(":"))
    field.fill("{:02}:{:02}".format(*divmod(60 * hour + minute + 1 + number, 60)))
    return partial(field.press, "Enter")


def _add_train(page: Page, _: int) -> Callable[[], object]:
    page.get_by_role("button", name="Add a train").click()
    return page.locator("#new-train button").first.click


_EDITS: dict[str, Callable[[Page, int], Callable[[], object]]] = {
    "skip a station": _skip,
    "change an interval": _interval,
    "pin a departure": _move,
    "add a train": _add_train,
    "remove a train": lambda page, _: page.get_by_label("Remove the train").first.click,
    "split a band": lambda page, _: page.get_by_role("button", name="Split at").click,
}
