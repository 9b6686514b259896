"""The manual's examples. A `console` block is run, and must print what it shows; so is `python`.

Each page starts in a folder that holds `demo` and `fixtures`. In shown output, `...` stands for
anything. The commands of an `sh` block name the user's own files, so they are only parsed.
"""

import re
import shlex

import pytest

from tests.reference_pages import GENERATED, commands
from tests.shared import FIXTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK_PAGES = ("plan-file.md", "python.md", "settings.md", "today.md")
MOST_WORDS = 18_000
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


def test_the_commands_that_are_not_run_are_well_formed():
    blocks = (re.findall(r"^```sh\n(.*?)^```", p.read_text("utf-8"), re.M | re.S) for p in PAGES)
    lines = "".join(text for each in blocks for text in each).replace("\\\n", "").splitlines()
    ours = [shlex.split(line, comments=True) for line in lines if line.startswith("transitplan ")]
    assert ours
    for words in ours:
        name, *arguments = words[2:] if words[1] == "express-local" else words[1:]
        commands()[name].make_context(name, arguments)


def test_every_option_in_the_manual_exists():
    known = {"--help", "--line", "--no-FLAG", "--only"}  # the last is the benchmarks'
    for command in commands().values():
        known.update(name for each in command.params for name in each.opts + each.secondary_opts)
    named = {
        (page.name, option)
        for page in PAGES
        for option in re.findall(r"(?<![\w-])--[a-z][\w-]*", page.read_text("utf-8"))
        if page.name != "performance.md"  # it has the benchmarks' options too
    }
    assert named and sorted(each for each in named if each[1] not in known) == []


@pytest.mark.parametrize("page", GENERATED, ids=lambda page: page.name)
def test_the_generated_pages_are_current(page):
    assert page.read_text("utf-8") == GENERATED[page](), "Run python -m tests.reference_pages."


def test_the_manual_is_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= MOST_WORDS
