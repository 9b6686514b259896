"""What stops a timetable from running, in a few lines."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd
from rich.table import Table

from transitplan_core.evaluation.results import Blocker
from transitplan_core.report.page import Section
from transitplan_core.report.terminal import facts

_MOST_LISTED = 200


def _by_rule(blockers: Iterable[Blocker]) -> dict[str, list[Blocker]]:
    found: dict[str, list[Blocker]] = {}
    for blocker in blockers:
        found.setdefault(blocker.rule, []).append(blocker)
    return found


def _folded(blockers: Iterable[Blocker], examples: int) -> Iterator[tuple[str, str]]:
    """Each rule's name and count, with its first blockers and their ways out."""
    for rule, found in _by_rule(blockers).items():
        shown = found[:examples]
        lines = [each.problem for each in shown]
        if len(found) > examples:
            lines[-1] += f" And {len(found) - examples:,} more."
        lines += dict.fromkeys(each.way_out for each in shown)
        yield rule if len(found) == 1 else f"{rule} ({len(found):,})", "\n".join(lines)


def blocker_summary(blockers: Iterable[Blocker], examples: int | None = None) -> Table:
    """Some blockers for the terminal, folded by rule.

    Args:
        blockers: As a `Judgement` has them.
        examples: How many of each rule's are shown, with their ways out. The rest are counted.
            Default: two, or one if more than two rules are broken.

    Returns:
        What Rich can print. With no blockers it is empty.
    """
    found = list(blockers)
    return facts(_folded(found, examples or (1 if len(_by_rule(found)) > 2 else 2)))


def blocker_section(blockers: Sequence[Blocker]) -> Section:
    """Some blockers for a report, where each rule's list can be opened.

    Args:
        blockers: Those of a `Judgement`.

    Returns:
        The section, for `render_page`.
    """
    if not blockers:
        return Section("Can it run?", ["It breaks none of the rules of operation."], order=15)
    parts: list[object] = [dict(_folded(blockers, 1))]
    for rule, found in _by_rule(blockers).items():
        if len(found) > 1:
            listed = found[:_MOST_LISTED]
            rows = pd.DataFrame([(each.problem, each.way_out) for each in listed])
            title = f"{'All' if listed == found else 'The first'} {len(listed)} of {rule}"
            parts.append(Section(title, [rows.set_axis(["Problem", "Way out"], axis=1)]))
    return Section("Can it run?", parts, order=15)
