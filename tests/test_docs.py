"""The manual's examples. A `console` block is run, and must print what it shows; so is `python`.

Each page starts in a folder that holds `demo` and `fixtures`. In shown output, `...` stands for
anything.
"""

import re
import shlex

import pytest

from tests.shared import FIXTURES, ROOT
from transitplan_core import Host
from transitplan_core.cli.main import build_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK_PAGES = ("plan-file.md", "plugins.md", "python.md", "settings.md", "today.md")
BLOCK = re.compile(r"^```(console|python|csv|toml|json)(?: (\S+))?\n(.*?)^```", re.M | re.S)
MAKE_RUN = re.search(r"\$\(BIN\)/(transitplan .*?)\n\n", (ROOT / "Makefile").read_text(), re.S)[1]


def assert_shows(printed, shown):
    parts = (re.escape(" ".join(part.split())) for part in shown.split("..."))
    assert re.search(".*?".join(parts), " ".join(printed.split())), f"{shown}\nis not in\n{printed}"


def with_examples():
    for page in PAGES:
        if BLOCK.search(page.read_text("utf-8")):
            marks = [] if page.name in QUICK_PAGES else [pytest.mark.slow]
            yield pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples(page, cli, tmp_path):
    (tmp_path / "fixtures").symlink_to(FIXTURES)
    cli("express-local example demo")
    namespace = {}
    for kind, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            (tmp_path / file).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, namespace)
        for example in re.split(r"^\$ ", text, flags=re.M)[1:] if kind == "console" else ():
            command, _, shown = (
                example.replace("make run", MAKE_RUN).replace("\\\n", "").partition("\n")
            )
            program, *arguments = shlex.split(command, comments=True)
            status = re.search(r"# exit status (\d)", command)
            ran = cli("", *arguments, status=int(status[1]) if status else 0)
            assert program == "transitplan"
            assert_shows(ran.out + ran.err, shown)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_the_manual_names_every_option():
    manual, cli = "".join(page.read_text("utf-8") for page in PAGES), build_cli(Host())
    commands = [*cli.commands.values(), *cli.commands["express-local"].commands.values()]
    options = {each.opts[-1] for c in commands for each in c.params if each.opts[-1][:2] == "--"}
    assert [each for each in sorted(options) if not re.search(rf"{each}(?![\w-])", manual)] == []
