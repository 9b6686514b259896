"""The manual's two generated pages. `python -m tests.reference_pages` writes them afresh."""

import ast
import inspect
import re
import textwrap
from collections import defaultdict
from pathlib import Path

import transitplan_core
import transitplan_express_local
from tests.shared import ROOT
from transitplan_core import Host
from transitplan_core.cli.main import build_cli
from transitplan_express_local import plugin
from transitplan_express_local.planning.improve_question import _ONLY_FOR_PLAN

FAMILIES = {
    "Judging": ("check", "compare"),
    "Day": ("day", "try", "edit"),
    "Window": ("improve", "plan", "evaluate", "apply"),
    "Studies": ("strategies", "sites", "screen"),
}
SUMMARISED = {
    *("Host", "InputError", "read_feed", "open_network", "extract_lines", "rewrite_feed"),
    *("read_timetables", "baseline_for", "judge", "compare_lines", "find_conflicts"),
}
"""The host's names that get a line of their own, as all the plugin's do."""


def commands():
    """Every command that has settings, by name."""
    cli = build_cli(Host([plugin], installed=False))
    every = cli.commands | cli.commands["express-local"].commands
    return {name: each for name, each in every.items() if hasattr(each, "settings")}


def options_of(name, command):
    """A command's options, without those that it knows only to say why it cannot honour them."""
    for key, field in command.settings.keys().items():
        refused = command.settings.model_fields[field].description.startswith("Refused")
        refused |= name == "improve" and key in _ONLY_FOR_PLAN
        if command.settings.declared(field)["group"] and not refused:
            yield "--" + key.replace("_", "-")


def in_families(names):
    left, words = list(names), []
    for family, members in FAMILIES.items():
        if set(members) <= set(left):
            words.append(family)
            left = [each for each in left if each not in members]
    return ", ".join([*words, *(f"`{each}`" for each in left)])


def options_page():
    takers, rows = defaultdict(list), defaultdict(list)
    for name, command in commands().items():
        for option in options_of(name, command):
            takers[option].append(name)
    for option, names in takers.items():
        rows[tuple(names)].append(f"`{option}`")
    lines = [
        "# Options by command",
        "",
        "Generated from the code. A command's `--help` gives each option's meaning and default.",
        "All take `--config` and `--all-warnings`.",
        "",
        *(
            f"- {family}: {', '.join(f'`{each}`' for each in members)}"
            for family, members in FAMILIES.items()
        ),
        "",
        "| Commands | Options |",
        "|---|---|",
    ]
    for names in sorted(rows, key=len, reverse=True):
        lines.append(f"| {in_families(names)} | {', '.join(rows[names])} |")
    return "\n".join([*lines, ""])


def public_groups(package):
    """The names in a package's stub, under the comments that head them."""
    stub = Path(package.__file__).with_suffix(".pyi").read_text("utf-8")
    _, *parts = re.split(r"^# (?!ruff)(.*)\n", stub, flags=re.M)
    for heading, imports in zip(parts[::2], parts[1::2], strict=True):
        yield heading, [each.name for node in ast.parse(imports).body for each in node.names]


def summary_line(name, value):
    if inspect.isfunction(value):
        found = inspect.signature(value).parameters.values()
        needed = [p.name for p in found if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        name = f"{name}({', '.join(needed)})"
    first_sentence = re.split(r"(?<=\.)\s", inspect.getdoc(value))[0]
    return f"- `{name}`: {first_sentence}"


def api_page():
    lines = [
        "# Python reference",
        "",
        "Generated from the docstrings. `help(name)` gives every parameter, return and error.",
    ]
    for package in (transitplan_express_local, transitplan_core):
        lines += ["", f"## `{package.__name__}`"]
        for heading, names in public_groups(package):
            full = [n for n in names if package is not transitplan_core or n in SUMMARISED]
            rest = ", ".join(f"`{each}`" for each in names if each not in full)
            lines += ["", f"**{heading}**", ""]
            lines += [summary_line(each, getattr(package, each)) for each in full]
            if rest:
                lines += textwrap.wrap(rest, 100, initial_indent="- ", subsequent_indent="  ")
    return "\n".join([*lines, ""])


GENERATED = {ROOT / "docs" / "options.md": options_page, ROOT / "docs" / "api.md": api_page}

if __name__ == "__main__":
    for path, make in GENERATED.items():
        path.write_text(make(), "utf-8")
